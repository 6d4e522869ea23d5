"""Which rules hold in the lead-in, and the warnings where it copies or escapes the first period."""

import pytest

# 10 units are wanted in each of 4 periods. Two of the four shipments leave in the lead-in.
SLOW = "+periods 1..4\nlane a -> c { lead_time = 2 }\n"
TRUCKS = SLOW + "decide trucks { whole; per scenario; cost = 100 }\n"


def said(solution):
    return [diagnostic.message for diagnostic in solution.diagnostics]


@pytest.mark.parametrize(
    "rule",
    [
        "during period { require flow(a -> c) <= 6 * trucks }",
        "during 1..4 { require 6 * trucks >= output(a) }",
        "for t in period { during t { require throughput(a) <= 6 * trucks } }",
        "scenario only { during period { require expected(flow(a -> c) - 6 * trucks) <= 0 } }",
    ],
)
def test_early_shipments_need_their_trucks(desk, rule):
    solution = desk.solve(TRUCKS + rule)
    assert (solution.objective, said(solution)) == (pytest.approx(40 + 8 * 100), [])


def test_the_lead_in_has_the_first_periods_design(desk):
    text = "node a { expand up to 50 at 1; phase in }\nduring period { require flow(a -> c) <= expansion(a) + trucks }"
    assert desk.optimum(TRUCKS + text) == 40 + 10


@pytest.mark.parametrize(
    "rule",
    [
        "during period { require flow(a -> c) <= 15 }",
        "during period { require expected(flow(a -> c)) <= 1.5 * demand(c) }",
        "decide fleet { whole; cost = 1 }\nduring period { require flow(a -> c) <= 24 * fleet }",
        "decide trucks { whole; per scenario; cost = 9 }\nduring 1..2 { require flow(a -> c) <= 24 * trucks }",
    ],
)
def test_a_limit_that_the_lead_in_escapes(desk, rule):
    """Buying costs more later, and the shop may store, so everything leaves in the lead-in."""
    text = SLOW + "node c { stores good }\nduring 2..4 { node a { supplies good at 5 } }\n"
    text += "during 1 { node c { demand good = 10 } }\nduring 2 { node c { demand good = 25 } }\n"
    assert any("does not hold in the lead-in" in message for message in said(desk.solve(text + rule)))


@pytest.mark.parametrize("rule", ["flow(a -> c) <= demand(c)", "throughput(c) >= 5", "cost <= 100"])
def test_a_rule_that_the_lead_in_keeps_is_quiet(desk, rule):
    solution = desk.solve(f"{SLOW}during period {{ require {rule} }}")
    assert (solution.objective, said(solution)) == (pytest.approx(40), [])


def test_demand_is_zero_where_a_rule_holds_in_the_lead_in(desk):
    assert "`demand` is 0" in desk.only(
        "warning", TRUCKS + "during period { require flow(a -> c) <= demand(c) * trucks }"
    )


@pytest.mark.parametrize(
    ("change", "warns"),
    [
        ("during 1..2 { disrupt a -> c }", True),
        ("node a { capacity = 50 }\nduring 1 { node a { capacity = 20 } }", True),
        ("for t in period { during t { node a { capacity = 20 * (t - 1) } } }", True),
        ("for t in period { during t { node a { capacity = 20 * t } } }", False),
        ("node a { capacity = 50 }\nduring period { disrupt a by 10% }", False),
        ("during 1 { disrupt c }", False),
        ("during 2 { disrupt a }", False),
    ],
)
def test_a_cut_in_the_first_period_covers_the_lead_in(desk, change, warns):
    assert ["lead-in" in warning for warning in desk.warnings(SLOW + change)] == [True] * warns
