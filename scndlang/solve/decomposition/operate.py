"""The cheapest flows for a given design, scenario by scenario."""

import numpy as np

from scndlang.network.linear import Linear
from scndlang.network.scenario import Floats
from scndlang.solution.plan import Plan
from scndlang.solve.control import Control
from scndlang.solve.decomposition.arc_solver import ArcSolver
from scndlang.solve.decomposition.layout import Layout
from scndlang.solve.program import Program

RULE_TOLERANCE = 1e-8


def value_of(program: Program, expression: Linear, design: Floats, costs: Floats) -> tuple[float, float]:
    """An expression in the design and in `cost`, given each scenario's operating cost; and the size of its terms."""
    odds, terms = program.network.probabilities, []
    for weight, part in expression.parts():
        fixed = program.design_part(part)
        terms += [weight * fixed.constant, *(weight * w * design[choice] for choice, w in fixed.choices.items())]
    for weight, risk in expression.risks:
        if risk.kind == "cvar":
            order = np.argsort(costs)
            above = np.cumsum((odds * costs)[order][::-1])[::-1] - costs[order] * np.cumsum(odds[order][::-1])[::-1]
            risked = (costs[order] + above / (1 - risk.level)).min()
        else:
            risked = costs.max() if risk.kind == "worst" else odds @ costs
        terms.append(weight * risk.inner.cost * float(risked))
    return sum(terms), sum(map(abs, terms))


def objective_of(program: Program, design: Floats, costs: Floats) -> float:
    """Infinite if the design breaks a rule."""
    for rule in (*program.design_rules, *program.spanning_rules):
        value, size = value_of(program, rule.expression, design, costs)
        if any(sign * value > RULE_TOLERANCE * size for sign in rule.signs):
            return np.inf
    return value_of(program, program.network.objective, design, costs)[0]


def operate(program: Program, design: Floats) -> Plan | None:
    """None if the design is infeasible. For models without an `obstacle` to decomposition."""
    layout, y = Layout(program), design / program.choice_unit
    first, costs, operations = None, [], []
    for index in range(len(program.network.scenarios)):
        solver = ArcSolver(layout, program.scenario(index), Control())
        if first:
            solver.start_from(first)
        cost, _, operation = solver.evaluate(y, with_flows=True)
        if operation is None:
            return None
        first = first or solver
        costs.append(cost * program.money)
        operations.append(operation)
    objective = objective_of(program, design, np.array(costs))
    return Plan(design, tuple(operations), objective) if np.isfinite(objective) else None
