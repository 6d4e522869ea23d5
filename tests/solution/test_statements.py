"""A design's statements, put after the model, give that design again."""

from pathlib import Path

import pytest

import scndlang
from scndlang.solution.statements import decisions

CASES = Path(__file__).parents[1] / "cases"
DECIDING = [
    *("time/close_when_it_pays", "time/open_when_it_pays", "time/discounted_expansion"),
    *("time/a_reserve_bridges_an_outage", "money/a_freight_discount", "money/a_fleet_is_bought_once"),
    "money/one_source_for_each_product",
]


def statements(solution, rounded=False):
    made = decisions(solution._result.network, solution._result.accounts.plan.design, rounded=rounded)
    return "\n" + "\n".join(decision.statement for decision in made)


@pytest.mark.parametrize("name", DECIDING)
def test_the_statements_fix_the_design_against_an_objective_that_wants_nothing(name):
    text = (CASES / f"{name}.scnd").read_text("utf-8")
    solution = scndlang.loads(text).solve(gap=0)
    again = scndlang.loads(text + "\nminimize expected(throughput(x))" + statements(solution)).solve("arc", gap=0)
    assert again.design == solution.design


def test_a_site_that_opens_grows_twice_and_closes():
    text = """
periods "jan 1", from, 3, may, jun
product p
type site
site a { supplies p at 9 }
site b { supplies p; option small { capacity = 1; running_cost = 2 }; expand up to 9 at 1; phase in; phase out }
site c
lane a, b -> c { cost = 0 }
discount 10%
during "from" { node c { demand p = 4 } }
during 3 { node c { demand p = 6 } }
"""
    solution = scndlang.loads(text).solve(gap=0)
    assert statements(solution).split("\n")[1:] == [
        'open b as small from "from"',
        'expand b by 3 from "from"',
        "expand b by 2 from 3",
        "close b from may",
    ]
    assert [tuple(action)[1:] for action in solution.design.schedule] == [
        ("from", "open", "small", None),
        ("from", "expand", None, 3),
        ("3", "expand", None, 2),
        ("may", "close", "small", None),
    ]
    assert scndlang.loads(text + statements(solution)).solve(gap=0).objective == pytest.approx(solution.objective)


@pytest.mark.parametrize(
    "rule", ["require expansion(site) <= 100", "require cost <= 100", "require expansion(b) == 2 * expansion(a)"]
)
def test_a_rounded_design_still_meets_a_rule_that_binds(rule):
    text = f"""
product p
type site {{ supplies p; expand up to 99 at 1 }}
site a {{ demand p = 100 / 3 }}
site b {{ demand p = 200 / 3 }}
{rule}
"""
    solution = scndlang.loads(text).solve(gap=0)
    assert scndlang.loads(text + statements(solution, rounded=True)).solve().objective == pytest.approx(100)
