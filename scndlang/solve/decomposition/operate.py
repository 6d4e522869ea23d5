"""The best flows for a given design."""

import math
from contextlib import closing

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.scenario import Floats
from scndlang.solution.plan import Plan
from scndlang.solve.control import Control
from scndlang.solve.decomposition.nested import as_subproblems
from scndlang.solve.decomposition.scenario_solver import EXACT
from scndlang.solve.decomposition.valuation import Valuation
from scndlang.solve.decomposition.workers import Threads


def operate(program: Program, design: Floats, control: Control | None = None, threads: int = 1) -> Plan | None:
    """None if the design is infeasible. For models without whole numbers per scenario."""
    control = control or Control()
    y = design / program.choice_unit
    with closing(
        as_subproblems(Threads(program, "benders", threads, control, is_design_given=True), control)
    ) as workers:
        subproblems = workers.subproblems
        evaluations = workers.evaluate(y, list(range(len(subproblems))), EXACT, True)
    objective = Valuation(program, subproblems).objective(y, np.array([each.cost for each in evaluations]))
    return Plan(design, subproblems.operations(evaluations), objective) if objective < math.inf else None
