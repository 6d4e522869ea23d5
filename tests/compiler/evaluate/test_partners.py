"""A join that loses rows says so, and one that leaves them out on purpose does not."""

import pytest

TABLES = 'table orders = "o.csv"\ntable zones = "z.csv"\n'
FILES = {
    "o_csv": "code,town,units,year\nLDS,c,1,2025\nLDS,c,2,2025\nHUL,Hull,4,2024\n",
    "z_csv": "code,town,rate\nLDS,c,1\nDOV,Dover,2\n",
}
ADD = "node c { demand good += o.units }"


def warnings(desk, text, **files):
    diagnostics = desk.compile(f"+{TABLES}{text}", **(FILES | files)).diagnostics
    assert all(d.severity == "warning" for d in diagnostics), diagnostics
    return [str(d) for d in diagnostics]


@pytest.mark.parametrize(
    "text",
    [
        f"for o in orders, z in zones where o.code == z.code {{ {ADD} }}",
        f"for z in zones, o in orders where o.code == z.code {{ {ADD} }}",
        f"for o in orders {{ for z in zones where z.code == o.code {{ {ADD} }} }}",
        f"for z in zones {{ let n = 1; for o in orders where z.code == o.code {{ {ADD} }} }}",
        f"for o in orders, n in customer where n == o.town {{ {ADD} }}",
        "for n in customer { node n { demand good = sum(o.units for o in orders where o.town == n) } }",
        "for n in customer { let q = sum(o.units for o in orders where o.town == n.name); node n { demand good = q } }",
        "measure m = sum(o.units * z.rate for z in zones, o in orders where o.code == z.code)",
    ],
)
def test_the_order_without_a_partner_is_named_and_the_zone_without_orders_is_not(desk, text):
    [warning] = warnings(desk, text)
    assert "o.csv row 4 finds no partner" in warning


@pytest.mark.parametrize(
    "text",
    [
        f"for o in orders, z in zones where o.code == z.code and o.year == 2025 {{ {ADD} }}",
        f"for z in zones, o in orders where o.code == z.code and o.year == 2025 {{ {ADD} }}",
        f"for o in orders, z in zones where o.code == z.code and o.code in distinct(k.code for k in zones) {{ {ADD} }}",
        f"for z in zones, o in orders where o.code == z.code and o.code in distinct(k.code for k in zones) {{ {ADD} }}",
        f"for o in orders where o.town in customer {{ {ADD} }}",
        f"for y in [2025], o in orders where o.year == y {{ {ADD} }}",
        'for o in orders { measure "m{o.units}" = default(lookup(z.rate for z in zones where z.code == o.code), 9) }',
        f'table more = "more.csv"\nfor o in orders, z in zones where o.code == z.code {{ {ADD} }}\n'
        f"for o in orders, z in more where o.code == z.code {{ {ADD} }}",
    ],
)
def test_rows_that_are_left_out_on_purpose_need_no_warning(desk, text):
    assert warnings(desk, text, more_csv="code,n\nHUL,1\n") == []


@pytest.mark.parametrize(("ours", "theirs"), [("1001.0", "1001"), ("1067", "01067"), ("Koln", "Köln"), ("A 1", "A-1")])
def test_a_default_does_not_hide_a_key_that_an_export_has_mangled(desk, ours, theirs):
    text = "for o in orders { node a { handling = default(lookup(z.rate for z in zones where z.code == o.code), 9) } }"
    [warning] = warnings(desk, text, o_csv=f"code,n\n{ours},x\n", z_csv=f"code,rate,n\n{theirs},1,x\n")
    assert f"is `{ours}`" in warning and f"has `{theirs}`" in warning


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("lane a -> c { cost = 2 * sum(z.rate for z in zones where z.town == from) }", 1),
        ("lane a -> c { let rate = sum(z.rate for z in zones where z.town == from); cost = rate / 2 }", 1),
        ("node a { supplies good at sum(z.rate for z in zones where z.rate > 5) }", 1),
        ("lane a -> c { cost = 1 + sum(z.rate for z in zones where z.town == from) }", 0),
        ("lane a -> c { cost = max(0, sum(z.rate for z in zones where z.town == from)) }", 0),
    ],
)
def test_a_sum_of_nothing_that_makes_something_free(desk, text, count):
    assert ["finds nothing in `zones`" in warning for warning in warnings(desk, text)] == [True] * count
