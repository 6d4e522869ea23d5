"""Solving `withstand`, on models whose answers follow by arithmetic."""

import numpy as np
import pytest

import scndlang
from scndlang.analysis.protection import protection
from scndlang.solution.plan import SolverError
from scndlang.solve.control import Control, Options
from scndlang.solve.run import evaluate_network, solve_network
from scndlang.solve.threats import checking, generation, worst
from scndlang.solve.threats.families import Families
from scndlang.solve.threats.listing import with_only

DEPOTS = """
product good
type depot { supplies good }
type shop
depot a { capacity = 100; fixed_cost = 10 }
depot b { capacity = 100; fixed_cost = 20 }
depot c { capacity = 50; fixed_cost = 12 }
depot d { capacity = 100; fixed_cost = 40 }
shop store { demand good = 100 }
lane depot -> shop { cost = 1 }
for n in depot { threat "loss of {n}" { disrupt n } }
"""
PLANT = """
product good
type site
site works { supplies good at 1; capacity = 100 }
site store { demand good = 100; shortage = 9 }
lane works -> store { cost = 0 }
"""


def network_of(text):
    return scndlang.loads(text)._network


def solved(text, **options):
    return solve_network(network_of(text), Options(**options))


def worst_name(result):
    return result.network.scenarios[result.worst_sets[-1]].name


def opened(accounts):
    return "".join(accounts.network.nodes[at].name for at in np.flatnonzero(accounts.plan.design))


@pytest.mark.parametrize("method", ["benders", "path"])
def test_a_million_sets_take_a_few_hundred_lps(method):
    result = solved(
        """
        product good
        type depot { supplies good }
        type shop
        for i in 1..200 { depot "d{i}" { capacity = 10; fixed_cost = i } }
        shop store { demand good = 40 }
        lane depot -> shop { cost = 1 }
        for n in depot { threat "loss of {n}" { disrupt n } }
        withstand 3
        """,
        method=method,
    )
    assert (result.status, result.objective, result.unprotected.objective) == ("optimal", 28 + 40, 10 + 40)
    assert result.statistics["sets_tried"] < 300


def test_losses_that_each_leave_room_count_together():
    text = PLANT.replace("= 100 }", "= 250 }") + 'for i in 1..3 { threat "t{i}" { disrupt works by 50% } }\n'
    result = solved(text + "withstand 2\nminimize worst(cost)")
    assert result.objective == pytest.approx(62.5 + 9 * 37.5)


def test_the_worst_set_loses_most_demand_although_another_costs_more():
    result = solved(
        PLANT + "threat spike { scale cost at works by 8 }\nthreat strike { disrupt works by 10% }\nwithstand 1"
    )
    assert worst_name(result) == "withstand 1: strike"
    assert result.accounts.costs[result.worst_sets[0]] == pytest.approx(90 + 90)


def test_a_second_threat_can_help_by_making_a_set_known_early():
    # Known in period 1, the plan would hold stock for the fire. So the fire is worst alone: 100 + 900.
    text = PLANT.replace("= 100 }", "= 200; stores good at 1 }") + "site idle { supplies good at 50 }\n"
    text += "lane idle -> store { cost = 0 }\nperiods 1..2\n"
    text += "threat fire { during 2 { disrupt works } }\nthreat rumour { during 1 { disrupt idle } }\nwithstand 2\n"
    result = solved(text)
    assert (result.objective, worst_name(result)) == (200, "withstand 2: fire")
    assert result.accounts.costs[result.worst_sets[0]] == 1000


def test_sets_that_look_alike_decide_alike():
    # Either way, the 100 in reserve are needed in a different period, and nobody can tell which.
    text = """
        periods 1..2
        product good
        type site
        site works { supplies good at 0 }
        site store { demand good = 100; shortage = 9; reserve good up to unlimited at 1; restock good = 0 }
        lane works -> store { cost = 0 }
        threat early { disrupt works; during 1 { require short(store) == 0 } }
        threat late { disrupt works; during 2 { require short(store) == 0 } }
        withstand 1
    """
    assert [solved(text + end).objective for end in ("", "no foresight")] == pytest.approx([100, 200])


def test_next_best_designs_withstand_all_sets_too():
    result = solved(DEPOTS + "withstand 1", alternatives=3)
    found = [(opened(each.accounts), each.objective, each.status) for each in (result, *result.alternatives)]
    assert found == [(names, cost, "optimal") for names, cost in (("ab", 130), ("abc", 142), ("ad", 150), ("bd", 160))]


@pytest.mark.parametrize(("design", "objective"), [([1, 1, 0, 1], 170), ([1, 1, 1, 0], None)])
def test_a_given_design_is_tried_against_all_sets(design, objective):
    result = evaluate_network(network_of(DEPOTS + "withstand 2"), np.array(design, dtype=float), Options())
    assert (result.status, result.objective) == ("optimal" if objective else "infeasible", objective)


@pytest.mark.parametrize(
    ("ending", "objective"), [("", None), ("node store { shortage = 5 }\nminimize worst(cost)", 500)]
)
def test_a_stopped_run_reports_only_what_all_sets_allow(monkeypatch, ending, objective):
    verdict = generation.Generation._verdict

    def interrupting(self, checker):
        self.control.interrupted = True
        return verdict(self, checker)

    monkeypatch.setattr(generation.Generation, "_verdict", interrupting)
    result = solved(DEPOTS + "withstand 1\n" + ending)
    assert (result.status, result.bound) == ("feasible" if objective else "unknown", 110)
    assert result.objective == (objective and objective + 10)
    assert (generation.UNCHECKED in result.diagnostics) == (objective is None)


@pytest.mark.parametrize("ending", ["", "node store { shortage = 5 }\nminimize worst(cost)"])
def test_the_verifier_catches_a_search_that_overlooks_sets(monkeypatch, ending):
    monkeypatch.setattr(checking.Checker, "verdict", lambda *_: checking.Verdict([], [], [], 0))
    with pytest.raises(SolverError, match="failed verification"):
        solved(DEPOTS + "withstand 1\n" + ending)


def test_the_answer_does_not_depend_on_the_number_of_threads():
    network = network_of(DEPOTS + "node store { shortage = 5 }\nwithstand 3\nminimize worst(cost)")
    alone = with_only(network, [])
    plan = evaluate_network(alone, np.ones(4), Options()).accounts.plan
    one, four = (checking.Checker(network, plan, Families({}), n, 0.0).verdict(Control()) for n in (1, 4))
    assert one == four
    assert one.leaders[0].threats == (0, 1, 3)


def test_too_many_sets_without_a_bound_are_refused():
    text = PLANT + 'for i in 1..200 { threat "t{i}" { scale demand by 1 + i / 1000 } }\nwithstand 3'
    with pytest.raises(scndlang.ModelError, match=f"more than {worst.MOST_TRIED:,} sets") as refusal:
        solved(text)
    assert refusal.value.diagnostics[-1].line == text.count("\n") + 1
    with pytest.raises(scndlang.ModelError, match="there are 1,333,501"):
        scndlang.loads(text).to_linopy()


def test_the_linopy_model_has_every_set():
    model = scndlang.loads(DEPOTS + "withstand 2")
    lp = model.to_linopy()
    lp.solve("highs", output_flag=False)
    assert lp.variables["flow"].sizes["scenario"] == 1 + 11
    assert model.from_linopy(lp).objective == pytest.approx(170)


def test_protection_has_a_price_for_each_size_and_a_set_for_each_decision():
    result = solved(DEPOTS + "withstand 2")
    found = protection(result, Options())
    assert [(step.at_most, step.result.objective) for step in found.curve] == [(0, 110), (1, 130), (2, 170)]
    assert found.is_complete
    assert {result.network.nodes[each.node].name: each.sets for each in found.forced} == {
        "b": ("withstand 2: loss of a+loss of d",),
        "d": ("withstand 2: loss of a+loss of b",),
    }


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("withstand 4", "no design withstands `loss of a`, `loss of b` and `loss of d` together; no smaller set"),
        ("withstand 1\nrequire sum(open(n) for n in depot) <= 1", "no one design withstands all of these 3 sets"),
        ("withstand 3\nrequire sum(open(n) for n in depot) <= 1", "`loss of a`, `loss of b` and `loss of d` together"),
        ("withstand 1 { scale demand by 4 }", "no design meets `withstand 1` even when no threat strikes"),
        ("withstand 1\nscenario boom { scale demand by 4 }", "in scenario `boom`, demand for `good`"),
    ],
)
def test_the_explanation_names_the_sets_to_blame(ending, message):
    solution = scndlang.loads(DEPOTS + ending).solve(workers=1)
    assert solution.status == "infeasible"
    assert message in solution.diagnostics[0].message
    assert not any("would do" in (each.hint or "") for each in solution.diagnostics)


def test_the_explanation_finds_the_sets_that_the_decomposition_never_added(monkeypatch):
    monkeypatch.setattr("scndlang.solve.run.choose_method", lambda *_: ("benders", "as for a large model"))
    solution = scndlang.loads(DEPOTS + "withstand 3").solve(workers=1)
    assert len(solution._result.network.scenarios) == 2
    assert "`loss of a`, `loss of b` and `loss of d` together" in solution.diagnostics[0].message


def test_one_threat_may_be_all_that_limits_the_objective():
    text = DEPOTS + "decide x\nwithstand 1\nminimize expected(cost) - x\n"
    assert solved(text + "threat audit { require x <= flow(a -> store) }").objective == pytest.approx(130 - 100)
    with pytest.raises(scndlang.ModelError, match="`x` can grow without end"):
        solved(text)
