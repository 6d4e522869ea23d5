"""What only a solution shows: that it serves nobody, or keeps customers waiting for a higher price."""

import pytest

import scndlang

MODEL = """\
product good
type site, customer
site a { supplies good; fixed_cost = 1 }
customer c { demand good = 10; shortage = 100 }
lane a -> c { cost = 1 }
measure co2 = 2 * flow(a -> c)
"""
RISE = "periods 1..3\nnode c {{ price = 20; backlog = {} }}\nduring 3 {{ node c {{ price = 25 }} }}"


def warnings(tmp_path, text):
    (tmp_path / "m.scnd").write_text(MODEL + text)
    return [d.message for d in scndlang.load(tmp_path / "m.scnd").solve().diagnostics]


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        ("minimize expected(co2)", "serves no demand at all"),
        ("require output(a) >= 5 * open(a)\nminimize expected(co2)", "serves no demand at all"),
        ("minimize open(site)", "serves no demand at all"),
        ("minimize expected(co2) + 0.001 * expected(cost)", "counts for little"),
        ("site b { supplies good; capacity = 4 }\nlane b -> c { cost = 1 }\nminimize worst(co2)", "at most 40%"),
        (RISE.format(2), "waits for a higher price"),
    ],
)
def test_a_plan_that_surprises(tmp_path, text, finding):
    [warning] = warnings(tmp_path, text)
    assert finding in warning


@pytest.mark.parametrize(
    "text",
    [
        "require short(c) <= 5\nminimize expected(co2)",
        "require flow(a -> c) >= 5\nminimize expected(co2)",
        "require cost <= 600\nminimize expected(co2)",
        "node a { capacity = 5 }\nminimize expected(cost + co2)",
        "node a { fixed_cost = 5_000 }",
        RISE.format(6),
        "periods 1..3\nnode c { price = 20; backlog = 1 }\nduring 1 { disrupt a }",
    ],
)
def test_a_plan_that_does_not(tmp_path, text):
    assert warnings(tmp_path, text) == []
