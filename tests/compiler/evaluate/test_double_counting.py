"""A repeated key is reported in every way of writing a join, and a second partner that is meant is not."""

import pytest

TABLES = '+customer d\nlane a -> d { cost = 1 }\ntable orders = "o.csv"\ntable zones = "z.csv"\n'
ORDERS = "code,units\nA1,10\nB7,20\n"
ADD = "node c { demand good += o.units }"
JOINS = [
    f"for z in zones, o in orders where o.code == z.code {{ {ADD} }}",
    f"for o in orders {{ for z in zones where z.code == o.code {{ {ADD} }} }}",
    f"for o in orders, z in zones {{ if o.code == z.code {{ {ADD} }} }}",
    "for o in orders, z in zones where o.code == z.code { let q = o.units * z.rate; node z.zone { demand good += q } }",
    "measure m = sum(o.units * z.rate for o in orders, z in zones where o.code == z.code)",
    "measure m = sum(sum(o.units for z in zones where z.code == o.code) for o in orders)",
    "for z in zones { node z.zone { demand good += sum(o.units for o in orders where o.code == z.code) } }",
]


@pytest.mark.parametrize("join", JOINS)
def test_a_repeated_row(desk, join):
    zones = "code,zone,rate\nA1,c,1\nB7,c,2\n"
    warning = desk.only(
        "warning", TABLES + "node d { demand good = 1 }\n" + join, o_csv=ORDERS, z_csv=zones + "B7,c,2\n"
    )
    assert "z.csv row 3 (`B7, c, 2`) and z.csv row 4" in warning
    assert desk.warnings(TABLES + "node d { demand good = 1 }\n" + join, o_csv=ORDERS + "B7,20\n", z_csv=zones) == []


def test_a_key_in_two_zones(desk):
    text = TABLES + "for o in orders, z in zones where o.code == z.code { node z.zone { demand good += o.units } }"
    assert "counted twice" in desk.only("warning", text, o_csv=ORDERS, z_csv="code,zone\nA1,c\nB7,c\nB7,d\n")
    assert desk.warnings(text, o_csv=ORDERS, z_csv="code,zone\nA1,c\nA1,d\nB7,c\nB7,d\n") == []


def test_bands_that_overlap(desk):
    text = TABLES + f"for o in orders, z in zones where o.units in z.least..z.most {{ {ADD} }}"
    assert "counted twice" in desk.warnings(text, o_csv=ORDERS, z_csv="least,most\n0,20\n20,40\n")[-1]


@pytest.mark.parametrize(
    "body",
    ["node c { demand good += o.units * z.share }", f"during z.week {{ {ADD} }}", f"scenario z.week {{ {ADD} }}"],
)
def test_a_second_partner_that_changes_something(desk, body):
    text = TABLES + "periods 1..2\nnode d { demand good = 1 }\n"
    text += f"for o in orders, z in zones where o.code == z.code {{ {body} }}"
    assert desk.warnings(text, o_csv=ORDERS, z_csv="code,week,share\nA1,1,1\nB7,1,0.4\nB7,2,0.6\n") == []


def test_a_fraction_between_two_bands(desk):
    text = '+table t = "t.csv"\n'
    text += "measure m = sum(default(lookup(b.rate for b in t where kg in b.least..b.most), 9) for kg in [20.5, 41.5])"
    assert "20.5 is in no band" in desk.only("warning", text, t_csv="least,most,rate\n0,20,3\n21,40,2\n")


@pytest.mark.parametrize(
    ("when", "returned", "outcome"),
    [("", 12, 3), ("", 16, "adds up to -1"), ("during 2", 16, "in period 2 adds up to -1")],
)
def test_returns_are_taken_off_the_orders(desk, when, returned, outcome):
    change = "node c { demand good += r.units }"
    text = '+table t = "t.csv"\n' + (
        f"periods 1..2\nfor r in t {{ {when} {{ {change} }} }}" if when else f"for r in t {{ {change} }}"
    )
    table = f"id,units\nx,-{returned}\ny,5\n"
    if isinstance(outcome, str):
        assert outcome in desk.only("error", text, t_csv=table)
    else:
        assert desk.optimum(text, t_csv=table) == outcome
