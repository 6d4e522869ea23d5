"""What the master takes a model to be made of: subproblems, which are independent once the design is fixed."""

from functools import cached_property

import numpy as np
from scipy import sparse

from scndlang.formulation.program import Program
from scndlang.network.linear import Linear, Risk, Rule
from scndlang.network.scenario import Flags, Floats
from scndlang.solution.plan import Operation
from scndlang.solve.decomposition.branches import Branches
from scndlang.solve.decomposition.partition import ByPeriod, ByScenario, Partition, by_period, joined, shared_periods
from scndlang.solve.decomposition.scenario_solver import Evaluation
from scndlang.solve.decomposition.terms import MAIN, Terms
from scndlang.solve.decomposition.trunk import Trunk


class Subproblems:
    """One for each scenario; one for each distinct period; or, where scenarios are tied together, one for them all.

    A scenario's value is the sum of its subproblems' values, and every risk in `objective` and `spanning_rules` is of
    a multiple of that.
    """

    def __init__(self, program: Program, is_design_given: bool = False, partition: Partition | None = None) -> None:
        self.program = program
        self.partition = partition = partition if partition is not None else _partition(program, Terms(program))
        terms = partition.terms
        count = len(program.network.scenarios)
        self.objective = terms.objective
        self.spanning_rules: list[Rule] = terms.spanning_rules
        self.lp_of = np.arange(count)[:, None]  # by scenario, its subproblems
        self.amounts = np.zeros(len(program.is_integer), dtype=bool)  # by choice: the subproblem chooses it
        if isinstance(partition, ByPeriod):
            self.lp_of = partition.lp_of
        elif isinstance(partition, Branches):
            whole = Risk("expected", Linear(activities={MAIN: 1.0}, varies=True))
            self.amounts = self.amounts if is_design_given else _free_amounts(program)
            choices = {choice: weight for choice, weight in terms.objective.choices.items() if not self.amounts[choice]}
            self.objective = Linear(terms.objective.constant, choices, risks=[(1.0, whole)])
            self.spanning_rules = []
            self.lp_of = np.zeros((count, 1), dtype=np.intp)
        scenario = np.repeat(np.arange(count), self.lp_of.shape[1])
        self.members = sparse.csr_array((np.ones(len(scenario)), (scenario, self.lp_of.ravel())))
        self.probabilities: Floats = program.network.probabilities @ self.members

    def __len__(self) -> int:
        return len(self.probabilities)

    @cached_property
    def trunk(self) -> Trunk | None:
        """Where the scenarios are tied together."""
        return Trunk(self.partition, self.amounts) if isinstance(self.partition, Branches) else None

    @cached_property
    def unit(self) -> float:
        """One scaled unit of a subproblem's value, in the user's."""
        return self.trunk.unit if self.trunk else self.partition.terms.main.unit

    @cached_property
    def least(self) -> Floats:
        """By subproblem, in scaled units: no value is lower, at any design."""
        return np.array([self.trunk.least()] if self.trunk else [*map(self.partition.least, range(len(self)))])

    def factor(self, inner: Linear) -> float:
        """What a scaled unit of a scenario's value counts in the expression inside a risk."""
        return inner.activities[MAIN] * self.unit

    def operations(self, evaluations: list[Evaluation]) -> tuple[Operation, ...]:
        """By scenario, from each subproblem's evaluation at a feasible design."""
        if self.trunk:
            return evaluations[0].operations
        return tuple(joined([o for lp in lps for o in evaluations[lp].operations]) for lps in self.lp_of.tolist())


def _free_amounts(program: Program) -> Flags:
    """The continuous choices that no rule on the design bears on. The master, with one cut a round, would be slow to
    settle them, while the trunk has a cut from each branch."""
    is_free = ~program.is_integer & np.isfinite(program.choice_upper)
    is_free[[choice for rule in program.design_rules for choice in program.design_terms(rule.expression).choices]] = (
        False
    )
    return is_free


def _partition(program: Program, terms: Terms) -> Partition:
    if terms.tie_scenarios:
        return Branches(program, terms)
    if periods := by_period(program, terms):
        return periods
    return Branches(program, terms) if shared_periods(program).any() else ByScenario(program, terms)
