"""`sites`, judged by geometry and by trying every way to share out a few customers."""

import json
import math
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import scndlang
from scndlang.analysis import medians
from scndlang.cli.main import commands
from scndlang.cli.output import exit_code

MODEL = """
product good
type customer
for r in rows {{ customer r.name {{ {kind} = r.a, r.b; demand good = r.demand }} }}
{more}
"""


@pytest.fixture
def find(tmp_path):
    def find(rows, count, kind="position", more=""):
        (tmp_path / "m.scnd").write_text(MODEL.format(kind=kind, more=more))
        frame = pd.DataFrame([(f"c{i}", *row) for i, row in enumerate(rows)], columns=["name", "a", "b", "demand"])
        return scndlang.sites(tmp_path / "m.scnd", count, tables={"rows": frame})

    return find


def km(a, b):
    (p, x), (q, y) = np.radians(a), np.radians(b)
    haversine = math.sin((q - p) / 2) ** 2 + math.cos(p) * math.cos(q) * math.sin((y - x) / 2) ** 2
    return 2 * 6371 * math.asin(math.sqrt(haversine))


def test_one_site_in_a_triangle_is_its_fermat_point(find):
    found = find([(0, 0, 1), (2, 0, 1), (1, 5, 1)], 1)
    assert found.table.loc[0, ["x", "y", "demand"]].tolist() == pytest.approx([1, 3**-0.5, 3], abs=1e-4)
    assert found.distance == pytest.approx(5 + 3**0.5)


def test_a_customer_with_half_of_the_demand_has_the_site_to_the_digit(find):
    found = find([(35.68, 139.69, 10), (34.69, 135.5, 6), (43.06, 141.35, 4)], 1, "location")
    assert found.table.loc[0, ["lat", "lon", "nearest"]].tolist() == [35.68, 139.69, "c0"]


def test_neither_the_date_line_nor_a_pole_is_in_the_way(find):
    [site] = find([(5, 179, 1), (5, -179, 1), (-5, 179, 1), (-5, -179, 1)], 1, "location").to_dict()["sites"]
    assert km((site["lat"], site["lon"]), (0, 180)) < 0.1
    assert find([(80, lon, 1) for lon in (0, 120, -120)], 1, "location").table.lat[0] == pytest.approx(90, abs=1e-3)


@pytest.mark.parametrize(("kind", "seed"), list(product(("position", "location"), range(2))))
def test_two_sites_are_as_good_as_the_best_of_all_ways_to_share_the_customers(find, kind, seed):
    rows = (np.random.default_rng(seed).random((5, 3)) * (60, 150, 9) + (-20, -70, 1)).tolist()
    apart = km if kind == "location" else math.dist

    def least(group):
        def total(site):
            return sum(demand * apart(site, place) for *place, demand in group)

        inner = minimize(total, np.mean(group, axis=0)[:2], method="Nelder-Mead").fun
        return min(inner, *(total(row[:2]) for row in group))

    splits = [(0, *rest) for rest in product((0, 1), repeat=4) if any(rest)]
    best = min(
        sum(least([r for r, s in zip(rows, split, strict=True) if s == side]) for side in (0, 1)) for split in splits
    )
    found = find(rows, 2, kind)
    places = found.table.iloc[:, 1:3].to_numpy()
    assert found.distance == pytest.approx(best, rel=1e-6)
    assert found.distance == pytest.approx(sum(r[2] * min(apart(r[:2], place) for place in places) for r in rows))


@pytest.mark.parametrize("most_pairs", [0, medians.MOST_PAIRS])
def test_each_far_cluster_gets_a_site_whatever_the_order_of_the_rows(find, most_pairs, monkeypatch):
    monkeypatch.setattr(medians, "MOST_PAIRS", most_pairs)
    monkeypatch.setattr(medians, "STARTS", (2, 2))
    centres = [(1e7 + 100 * i, 100 * j) for i in range(3) for j in range(3)]
    rows = [(x + dx, y + dy, 1) for x, y in centres for dx in (-1, 1) for dy in (-1, 1)]
    found = find(rows, 9)
    assert found.distance == pytest.approx(36 * 2**0.5)
    assert found.table.iloc[:, :5].equals(find(rows[::-1], 9).table.iloc[:, :5])


def test_demand_is_weighed_by_the_probability_of_its_scenario(find):
    futures = "scenario a { probability = 75% }\nscenario b { probability = 25%; node c1 { demand good = 50 } }"
    found = find([(0, 0, 10), (8, 0, 2)], 1, more=futures)
    assert (found.table.x[0], found.table.demand[0], found.distance) == (8, 24, 80)


def test_no_more_sites_than_places_and_no_name_that_is_taken(find):
    found = find([(0, 0, 1), (0, 0, 2), (3, 4, 1), (9, 9, 0)], 5, more='customer "site 1"')
    assert found.table[["name", "demand", "customers"]].to_numpy().tolist() == [["Site 2", 3, 2], ["Site 3", 1, 1]]
    assert "lies in 2 places" in found.diagnostics[0].message


@pytest.mark.parametrize(
    ("demand", "more", "message"),
    [
        (0, "", "no demand"),
        (1, "customer lost { demand good = 1 }", "m.scnd:5:.*`lost` has demand but no place"),
        (1, "customer lyon { location = 45, 4; demand good = 1 }", "`c0` has a `position` and `lyon` a `location`"),
        (1, "customer c0 { demnd good = 1 }", "demnd"),
    ],
)
def test_what_cannot_be_placed_is_an_error(find, demand, more, message):
    with pytest.raises(scndlang.ModelError, match=message):
        find([(0, 0, demand)], 1, more=more)


def test_the_table_feeds_a_model_and_replaces_no_other_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scndlang.new(".")
    (tmp_path / "notes.csv").write_text("mine")
    for name, code in {"found.csv": 0, "./found.csv": 0, "depots.csv": 2, "notes.csv": 2, "found.xlsx": 2}.items():
        assert exit_code(commands, ["sites", "model.scnd", "--count", "3", "--to", name]) == code
    assert (tmp_path / "notes.csv").read_text() == "mine"
    printed = capsys.readouterr().out
    assert printed.startswith("Bicycle depots\n") and "demand (bicycles)" in printed and "heuristic" in printed
    assert exit_code(commands, ["sites", "model.scnd", "--count", "3", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == scndlang.sites("model.scnd", 3).to_dict()

    more = 'table found = "found.csv"\nfor r in found { depot r.name { location = r.lat, r.lon; fixed_cost = 1 } }'
    (tmp_path / "more.scnd").write_text(more)
    assert "Site 1" in scndlang.load(["model.scnd", "more.scnd"]).solve().design.open
