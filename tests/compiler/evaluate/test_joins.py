"""An equality in `where` is served by an index, which must not change what the loop sees."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scndlang.compiler.compilation import compile_model
from scndlang.text.source import Source

ROWS = "k,v\n" + "".join(f"n{i},{i}\n" for i in range(1000))
TABLE = 'table t = "t.csv"\n'
NODES = "for r in t { site r.k { let v = r.v; supplies good }; lane r.k -> c { cost = 1 } }\n"


@pytest.mark.parametrize(
    "expression",
    [
        "sum(y.v for x in t, y in t where x.k == y.k)",
        "sum(y.v for x in t, y in t where y.v >= 0 and (y.k == x.k and x.v == y.v))",
        "sum(sum(y.v for y in t where y.k == x.k) for x in t)",
        "sum(sum(y.v for y in t where y.v == i) for i in 0..999)",
        "sum(sum(n.v for l in lane where l.from == n) for n in site where n != a)",
        "sum(r.v for r in t where r.k in site)",
    ],
)
def test_a_join_takes_linear_work(desk, expression):
    compilation = desk.compile(f"+{TABLE}{NODES}measure m = {expression}", t_csv=ROWS)
    assert compilation.network.measures[0].expression.constant == sum(range(1000))
    assert compilation.context.budget.iterations < 10_000


KEYS = st.lists(st.sampled_from(["1", "1.0", "01", "2", "a", "A", ""]), min_size=1, max_size=5)


@settings(max_examples=40)
@given(KEYS, KEYS, st.sampled_from(["x.k == y.k", "x.k + 0 == y.k", "x.k == y.k + 0", '"{x.k}" == y.k']))
def test_the_index_agrees_with_trying_every_pair(left, right, equality):
    import pandas as pd

    tables = {name: pd.DataFrame({"k": keys, "i": range(len(keys))}) for name, keys in (("t", left), ("u", right))}

    def outcome(condition):
        text = f'type site\nsite a\nfor x in t, y in u where {condition} {{ site "{{x.i}} {{y.i}}" }}'
        compilation = compile_model([Source("m", text)], tables=tables)
        return list(compilation.context.declared.nodes), compilation.network is None

    assert outcome(equality) == outcome(f"not not {equality}")


@pytest.mark.parametrize(
    "statement",
    [
        "for n in site where n != a { require flow(n -> customer) <= 1 }",
        'for r in t { customer "c{r.k}"; lane r.k -> "c{r.k}" { cost = 1 } }\n'
        "for n in customer { require flow(site -> n) <= 1; require flow(node <-> n) <= 1 }",
        "for n in site { require sum(flow(l) for l in lane where l.from == n or l.to == n) <= 1 }",
        "for n in site { require sum(flow(l) for l in lane where n in [l.from, l.to]) <= 1 }",
        "for r in t { node r.k { handling = r.v / sum(q.v for q in t) } }",
        "for r in t { node r.k { handling = r.v / max(q.v for q in t where q.v > 5) } }",
        "for r in t { node r.k { let g = ceil(r.v / 300); handling = sum(1 for q in t where q.v < 300 * g) } }",
        'for r in t { site "x{r.k}" { let v = r.v; handling = v / sum(q.v for q in t) } }',
        "for n in site where n != a { node n { let share = n.v / sum(q.v for q in site where q != a) } }",
        "for n in site where n != a { node n { handling = sum(q.v for q in site where q.name == n.name) } }",
        "for n in site { require output(n) <= sum(flow(l) for l in lane where l.from == a) }",
        "sample 2\nscenario s { for r in t { node r.k { handling = uniform(1, 2) * r.v / sum(q.v for q in t) } } }",
        "for r in t { node r.k { handling = lookup(q.v for q in t where r.v in q.v..q.v) } }",
        "for r in t { node r.k { handling = lookup(q.v for q in t where\n"
        "0 * q.v <= r.v + 1 and r.v + 1 < q.v + 2000 and q.v <= r.v and r.v <= q.v) } }",
        "lane site -> c { cost = 1 / sum(q.v for q in t) }",
        "for r in t where r.k in distinct(q.k for q in t) { node r.k { handling = 1 } }",
        "for r in t { node r.k { handling = lookup(q.v for q in t where q.v <= r.v + 0.5 and r.v + 0.5 < q.v + 1) } }",
    ],
)
def test_a_loop_does_not_repeat_work_that_grows_with_the_table(desk, statement):
    compilation = desk.compile(f"+{TABLE}{NODES}{statement}", t_csv=ROWS)
    assert compilation.network is not None, compilation.diagnostics
    assert compilation.context.budget.iterations < 15_000


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ('for i in 1..4 { site "s{i}" { let x = sum(1 for n in site) } }\nlet y = s4.x', 5),
        (
            'for i in 1..4 { site i { let x = 1; let z = sum(default(n.x, 0) for n in site) } }\nlet y = "4".z',
            4,
        ),
        (
            "site p, u\nfor n in site { node n { let x = 1 + sum(default(m.x, 0) for m in site) } }\nlet y = u.x",
            4,
        ),
        (
            "site p, u\nfor n in site { node n { location = 1 + sum(default(m.lat, 0) for m in site), 0 } }\n"
            "let y = u.lat",
            4,
        ),
        (
            "site p, q\nfor i in 1..2 { if i == 2 { node a { let x = 1 } }\n"
            "for n in site where default(n.x, 0) == 1 { node q { let x = 1 }; node n { let seen = i } } }\n"
            "let y = q.seen",
            2,
        ),
        ("let y = sum(sum(i * j for j in 1..2) for i in [1, 2, 1])", 12),
    ],
)
def test_a_sum_is_worked_out_again_when_what_it_reads_has_changed(desk, statements, expected):
    assert desk.value("y", statements) == expected


def test_a_value_that_a_sum_never_reads_causes_no_error(desk):
    loop = 'for i in 0..2 { let share = 1 / i; measure "m{i}" = sum(share for j in 1..i) }'
    assert [m.expression.constant for m in desk.network("+" + loop).measures] == [0, 1, 1]


BANDS = st.lists(st.tuples(st.sampled_from("ab"), st.integers(0, 5), st.none() | st.integers(0, 6)), max_size=8)
ORDERS = st.lists(st.tuples(st.sampled_from("abc"), st.integers(0, 6)), min_size=3, max_size=6)
CONDITIONS = {
    "r.zone == o.zone and r.low <= o.w and (blank(r.high) or o.w < r.high)": (
        lambda zone, low, high, at, w: zone == at and low <= w and (high is None or w < high)
    ),
    "default(r.high, unlimited) >= o.w and o.w > r.low": lambda _, low, high, at, w: (
        low < w and (high is None or high >= w)
    ),
    'r.low >= o.w and r.zone == "a"': lambda zone, low, _, at, w: low >= w and zone == "a",
    "o.w in r.low..default(r.high, 9)": lambda _, low, high, at, w: low <= w and (high is None or w <= high),
    "0 * r.low <= o.w + 1 and o.w + 1 < default(r.high, 9) and r.low <= o.w and o.w < r.low + 2": (
        lambda _, low, high, at, w: w + 1 < (9 if high is None else high) and low <= w < low + 2
    ),
    "r.zone == o.zone or r.low == o.w + 0": lambda zone, low, _, at, w: zone == at or low == w,
}


@settings(max_examples=60)
@given(BANDS, ORDERS, st.sampled_from(list(CONDITIONS)))
def test_bands_and_alternatives_find_the_rows_that_python_does(bands, orders, condition):
    import pandas as pd

    tables = {
        "rates": pd.DataFrame([(*band, 2**i) for i, band in enumerate(bands)], columns=["zone", "low", "high", "bit"]),
        "orders": pd.DataFrame([(*order, i) for i, order in enumerate(orders)], columns=["zone", "w", "i"]),
    }
    text = f'type site\nsite a\nfor o in orders {{ measure "m{{o.i}}" = sum(r.bit for r in rates where {condition}) }}'
    measures = compile_model([Source("m", text)], tables=tables).network.measures
    holds = CONDITIONS[condition]
    expected = [sum(2**i for i, band in enumerate(bands) if holds(*band, *order)) for order in orders]
    assert [measure.expression.constant for measure in measures] == expected
