"""Among the plans that tie on the objective, the cheapest.

An objective that does not count every scenario's cost leaves some flows arbitrary, and one that does not count cost at
all leaves useless sites open.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from scndlang.formulation.program import Program
from scndlang.network.linear import Linear, Risk, Rule
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Plan, SolverError
from scndlang.solve.control import Stopped
from scndlang.solve.decomposition.subproblems import Subproblems
from scndlang.solve.decomposition.terms import MAIN, NET_COST

MEAN_COST = Linear(risks=[(1.0, Risk("expected", NET_COST))])
NUDGES = 1e-3, 1e-6  # weights of the mean cost beside the objective; an LP's optimum stays put under a small one
SAME = 1e-9  # relative to the size of the objective's terms


def cheapest_tie(
    subproblems: Subproblems,
    plan: Plan,
    search: Callable[[Program], Plan | None] | None,
    operate: Callable[[Program, Plan], Plan | None],
) -> Plan:
    """`search` solves a model, and `operate` finds its best flows under a plan's design. If they fail or run out of
    time, the plan stays as it is: it is no less optimal."""
    network = subproblems.program.network
    with suppress(Stopped, SolverError):
        if search and not any(part.cost or part.period_costs for _, part in network.objective.parts()):
            as_good = network.objective.times(1.0).add(-plan.objective)
            rule = Rule(as_good, "<=", "require", network.objective_span or network.nodes[0].span)
            found = search(Program(replace(network, objective=MEAN_COST, rules=(*network.rules, rule))))
            return _if_as_good(subproblems.program, found, plan) or plan
        for nudge in NUDGES if _leaves_flows_free(subproblems) else ():
            weight = nudge * max(abs(w * part.cost) or 1.0 for w, part in network.objective.parts() if w)
            nudged = Program(replace(network, objective=network.objective.times(1.0).add(MEAN_COST, weight)))
            if found := _if_as_good(subproblems.program, operate(nudged, plan), plan):
                return found
    return plan


def _leaves_flows_free(subproblems: Subproblems) -> bool:
    terms = subproblems.partition.terms
    if not terms.main.expression.cost:
        return True
    is_mean_counted = any(
        risk.kind == "expected" and MAIN in risk.inner.activities for _, risk in terms.objective.risks
    )
    return subproblems.trunk is not None and not is_mean_counted


def _if_as_good(program: Program, found: Plan | None, plan: Plan) -> Plan | None:
    if found is None:
        return None
    value, size = (float(each[0]) for each in Accounts(program.network, found).evaluate(program.network.objective))
    is_as_good = math.isfinite(value) and value <= plan.objective + SAME * size
    return found._replace(objective=value) if is_as_good else None
