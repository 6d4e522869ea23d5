"""Which periods a `during` means, and what they hold once the blocks are laid over one another."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scndlang

MONTHS = "jan, feb, mar, apr"


@pytest.mark.parametrize(
    ("periods", "when", "expected"),
    [
        (MONTHS, "feb", [1]),
        (MONTHS, '"FEB"..apr', [1, 2, 3]),
        (MONTHS, "apr, jan..feb, jan", [0, 1, 3]),
        (MONTHS, "mar lasting 5", [2, 3]),
        (MONTHS, "feb lasting unlimited", [1, 2, 3]),
        (MONTHS, "feb lasting 0", []),
        (MONTHS, "period", [0, 1, 2, 3]),
        (MONTHS, "[jan, mar]", [0, 2]),
        ("1..4", "0..2", [0, 1]),
        ("1..4", "start + 1..99", [2, 3]),
        ("1..4", "start..unlimited", [1, 2, 3]),
        ("1..4", "-1 lasting 4", [0, 1]),
        ("2025, 2030, 2035", "2026..2035", [1, 2]),
        ("2025, 2030, 2035", "2025 lasting 2", [0, 1]),
        ("51, 52, 1, 2", "52..1", [1, 2]),
        ('"01", "02", "03"', "2..3", [1, 2]),
        ("start, end", "start", [0]),
    ],
)
def test_the_periods_of_a_block(desk, periods, when, expected):
    compilation = desk.compile(f"+let start = 2\nperiods {periods}\nduring {when} {{ scale demand by 2 }}")
    assert compilation.diagnostics == []
    assert list(compilation.context.stated.normal.during[0].periods) == expected


def test_periods_are_values(desk):
    assert desk.value("sum(t.index * t.name for t in period where t != 6)", "periods 5..7") == 5 + 3 * 7
    assert (
        desk.value("sum(r[t] * t.index for r in q, t in period)", 'table q = "q.csv"\nperiods b, a', q_csv="a,b\n1,10")
        == 12
    )
    assert desk.value("sum(1 for t in period)") == 1


def test_periods_may_be_declared_below_their_use(desk):
    assert desk.optimum("+for t in period { during t { scale demand by t.index } }\nperiods 1..3") == 60


def test_stock_is_destroyed_once_and_shares_compound(desk):
    text = """+periods 1..3
    node c { stock good = 40; closing_stock good = 0 }
    scenario fire { during 1..3 { destroy stock at c by 50%; destroy stock of good at c by 50% } }"""
    assert desk.optimum(text) == 30 - 10


CHANGES = st.tuples(
    st.none() | st.tuples(st.integers(1, 3), st.integers(1, 3)),
    st.sampled_from(["set", "add", "scale"]),
    st.integers(1, 5),
)
WRITTEN = {
    "set": "node c {{ demand good = {} }}",
    "add": "node c {{ demand good += {} }}",
    "scale": "scale demand by {}",
}


def demand_by_hand(normal, scenario, period):
    demand, factors = 10, []
    for changes in (normal, scenario):
        factors.append(1)
        for when, kind, number in changes:
            if when is None or when[0] <= period < sum(when):
                demand = {"set": number, "add": demand + number}.get(kind, demand)
                factors[-1] = number if kind == "scale" else factors[-1]
    return demand * factors[0] * factors[1]


def written(changes):
    for when, kind, number in changes:
        statement = WRITTEN[kind].format(number)
        yield f"during {when[0]} lasting {when[1]} {{ {statement} }}" if when else statement


@settings(max_examples=25)
@given(st.lists(CHANGES.filter(lambda change: change[0]), max_size=3), st.lists(CHANGES, max_size=5))
def test_changes_apply_in_the_order_in_which_they_are_written(normal, scenario):
    lines = [
        "product good; type site; site a { supplies good }; site c { demand good = 10 }; lane a -> c { cost = 1 }",
        "periods 1..3",
        *written(normal),
        f"scenario s {{ {'; '.join(written(scenario))} }}",
        "measure weighted = sum(1_000 ^ (t.index - 1) * within(t, demand(c)) for t in period)",
    ]
    solution = scndlang.loads("\n".join(lines)).solve(method="arc")
    expected = sum(1_000 ** (period - 1) * demand_by_hand(normal, scenario, period) for period in (1, 2, 3))
    assert solution.to_dict()["scenarios"][0]["measures"]["weighted"] == pytest.approx(expected, abs=0.01)
