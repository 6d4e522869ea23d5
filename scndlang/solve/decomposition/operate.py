"""The cheapest flows for a given design, scenario by scenario."""

import math

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.scenario import Floats
from scndlang.solution.plan import Plan
from scndlang.solve.control import Control
from scndlang.solve.decomposition.arc_solver import ArcSolver
from scndlang.solve.decomposition.layout import Layout
from scndlang.solve.decomposition.subproblems import Subproblems
from scndlang.solve.decomposition.valuation import Valuation


def operate(program: Program, design: Floats) -> Plan | None:
    """None if the design is infeasible. For models without an `obstacle` to decomposition."""
    layout, y = Layout(program), design / program.choice_unit
    start, costs, operations = None, [], []
    for index in range(len(program.network.scenarios)):
        solver = ArcSolver(layout, program.scenario(index), Control())
        if start:
            solver.resume(start)
        evaluation = solver.evaluate(y, with_flows=True)
        if evaluation.operation is None:
            return None
        start = start or solver.snapshot()
        costs.append(evaluation.cost)
        operations.append(evaluation.operation)
    objective = Valuation(program, Subproblems(program)).objective(y, np.array(costs))
    return Plan(design, tuple(operations), objective) if objective < math.inf else None
