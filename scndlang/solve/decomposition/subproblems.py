"""What the master takes a model to be made of: subproblems, which are independent once the design is fixed."""

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.scenario import Floats
from scndlang.solution.plan import Operation
from scndlang.solve.decomposition.scenario_solver import Evaluation


class Subproblems:
    """One for each scenario. The risks of the objective and of the spanning rules are of their values alone."""

    def __init__(self, program: Program) -> None:
        self.probabilities: Floats = program.network.probabilities
        self.objective = program.network.objective
        self.spanning_rules = program.spanning_rules
        self.least: Floats = np.zeros(len(self.probabilities))  # scaled money: no value is lower, at any design

    def __len__(self) -> int:
        return len(self.probabilities)

    def operations(self, evaluations: list[Evaluation]) -> tuple[Operation, ...]:
        """By scenario, from each subproblem's evaluation at a feasible design."""
        return tuple(each.operation for each in evaluations if each.operation)
