"""No claim rests on a guessed ceiling: it is proven, or done without, or else the answer says what needs a limit."""

import math

import pytest

import scndlang
from scndlang.solve.arc import method as arc
from tests.solve.no_ceilings import optimum_without_ceilings, tied_amounts

START = "product g, spare\ntype site\n"
# The comments give each optimum.
FAR_ABOVE_THE_NEED = {
    # 100,000 × 40 + 5,000 spares
    "spares in step with output": (
        4_005_000,
        """site p { supplies g at 40; reserve spare up to unlimited at 1 }
        site m { demand g = 100_000; shortage = 100 }
        lane p -> m { cost g = 0 }
        require reserve(p, spare) >= 5% * expected(output(p, g))""",
    ),
    # 50,000 × (1 + 1) + 5,000 × 2. Under the guess there is no plan at all.
    "spares in step with the expansion": (
        110_000,
        """site p { supplies g at 1; capacity = 0; expand up to unlimited at 1; reserve spare up to unlimited at 2 }
        site m { demand g = 50_000 }
        lane p -> m { cost g = 0 }
        require reserve(p, spare) >= 10% * expansion(p)""",
    ),
    # 7 + 10,000 + 9,998 × 0.01 + 2
    "a batch at a candidate": (
        10_108.98,
        """site p { supplies g at 1; stores g at 0.01; fixed_cost = 7 }
        site q { supplies g at 9_000 }
        site m { demand g = 2 }
        lane p, q -> m { cost = 1 }
        decide batches { whole }
        require output(p) == 10_000 * batches""",
    ),
    # 10,000 × (100 - 40 - 5)
    "offsets in step with revenue": (
        550_000,
        """site p { supplies g at 40 }
        site registry { supplies spare at 5; stores spare }
        site m { demand g = 10_000; price g = 100; shortage = 0 }
        lane p -> m { cost g = 0 }
        require stock(registry, spare) >= revenue / 100""",
    ),
    # 10 + 30. Cost puts no limit on the batches, and the closed site must not make one.
    "free goods at candidates": (
        40,
        """site p { supplies g; stores g; fixed_cost = 30 }
        site q { supplies g; stores g; fixed_cost = 50 }
        site m { demand g = 10; shortage = 100 }
        lane p, q -> m { cost = 1 }
        decide batches { whole }
        require output(site) == 1e6 * batches""",
    ),
    # 5 + 10. The reward has no end only at a site that may not open.
    "a reward that a rule shuts out": (
        15,
        """site p { supplies g at 1; fixed_cost = 5; demand g = 10 }
        site q { supplies g; stores g; fixed_cost = 1 }
        require open(p) + open(q) <= 1
        minimize expected(cost - stock(q))""",
    ),
}


@pytest.mark.parametrize("method", ["auto", "benders"])
@pytest.mark.parametrize("case", FAR_ABOVE_THE_NEED)
def test_a_rule_may_call_for_far_more_than_the_need(case, method):
    optimum, text = FAR_ABOVE_THE_NEED[case]
    solution = scndlang.loads(START + text).solve(method, gap=1e-7)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("seed", range(24))
def test_tied_amounts_agree_with_trying_every_design_without_ceilings(seed):
    model = scndlang.loads(tied_amounts(seed))
    optimum = optimum_without_ceilings(model._network)
    if optimum == -math.inf:
        with pytest.raises(scndlang.ModelError, match="without end"):
            model.solve()
        return
    solution = model.solve(("auto", "benders")[seed % 2], gap=1e-7, workers=1)
    if optimum == math.inf:
        assert solution.status == "infeasible"
    else:
        assert (solution.status, solution.objective) == ("optimal", pytest.approx(model._network.sign * optimum))


def test_each_next_best_design_gets_ceilings_of_its_own():
    """The batch at `p` costs 10,000 more than the best design, which has no surplus at all."""
    text = """site p { supplies g at 1; stores g; fixed_cost = 7 }
    site q { supplies g at 1; fixed_cost = 1 }
    site m { demand g = 2 }
    lane p, q -> m { cost = 0 }
    decide batches { whole }
    require output(p) == 10_000 * batches
    require open(p) + open(q) <= 1"""
    solution = scndlang.loads(START + text).solve(alternatives=2)
    assert [each["objective"] for each in solution.to_dict()["alternatives"]] == [pytest.approx(10_007)]


def test_a_search_without_a_proof_says_feasible_and_names_the_statement(monkeypatch):
    monkeypatch.setattr(arc, "MOST_SOLVES", 0)
    model = scndlang.loads(START + FAR_ABOVE_THE_NEED["free goods at candidates"][1])
    solution = model.solve("benders")
    assert solution.status == "feasible" and solution.bound <= 40
    assert ("any amount of `g`" in solution.diagnostics[-1].message, solution.diagnostics[-1].span.line) == (True, 8)
