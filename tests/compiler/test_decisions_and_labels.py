"""The names of a model's own decisions, the order of fixed ones, and `title` and `unit`."""

import pytest

import scndlang
from scndlang.network.parts import Labels

# `b` costs 4 a period to run, and saves 10 in each.
PHASED = """+periods 1..4
site b { supplies good; running_cost = 4; phase in; phase out }
lane b -> c { cost = 0 }
"""


@pytest.mark.parametrize(
    ("statements", "periods_open"),
    [
        ("open b from 2", 3),
        ("open b from 2; open b", 4),
        ("open b from 2; close b from 4", 2),
        ("close b from 4; open b from 2", 2),
        ("close b from 2; open b from 3", 2),
        ("open b from 3; close b from 2", 1),
        ("close b; close b from 3", 2),
        ("close b from 3; close b", 0),
        ("close b from 1", 0),
    ],
)
def test_a_later_date_replaces_only_what_it_contradicts(desk, statements, periods_open):
    assert desk.optimum(PHASED + statements) == 40 - 6 * periods_open


def test_closing_a_node_drops_its_fixed_reserve(desk):
    text = "+site b { reserve up to 9 at 1 }\nlane b -> c { cost = 1 }\nreserve at b = 5"
    assert (desk.optimum(text), desk.optimum(text + "\nclose b")) == (15, 10)


def test_a_design_names_every_kind_of_index_so_that_it_reads_back(desk):
    text = """+periods jan
    lane a -> c mode "by air" { cost = 9 }
    for i in [a, good, jan, 007, 1.5, -2, "São Paulo", "x]{1}\\"", "in"] {
      decide x[i] { up to 9; cost = 1 }
      require x[i] >= 1
    }
    for l in lane { decide "y z"[l, 1] { cost = 1 }; require "y z"[l, 1] >= 2 }
    param a = 4
    let jan = "other" """
    solution = desk.solve(text)
    solution.write("out")
    again = scndlang.load(["m.scnd", "out/design.scnd"]).solve()
    assert (solution.objective, again.objective) == (pytest.approx(10 + 9 + 4),) * 2


def test_indices_match_as_names_do(desk):
    text = '+table x = "x.csv"\nfor r in x { decide x[r.site, r.n] { cost = 1 } }\nrequire X[a, 1 + 1] >= 3'
    assert desk.optimum(text, x_csv="site,n\n A ,2") == 13


def test_labels(desk):
    text = """+material ore; product other
    param year = 2028
    title "first"; title "Europe  {year}"
    unit good = "box"; unit product = "t"; unit money = "k€"; unit period = week"""
    assert desk.network(text).labels == Labels("Europe 2028", "k€", "week", {0: "box", 2: "t"})
