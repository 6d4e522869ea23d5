"""What the master takes a model to be made of: subproblems, which are independent once the design is fixed."""

import math
import time
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from scndlang.formulation.matrices import stacked
from scndlang.network.linear import Linear, Rule
from scndlang.network.risk import greatest_shares, risk_values
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.solution.plan import Operation
from scndlang.solve.benders.subproblems.lp import EXACT, Evaluation
from scndlang.solve.benders.subproblems.terms import MAIN
from scndlang.solve.benders.workers.threads import Workers
from scndlang.solve.search import settings
from scndlang.solve.search.state import SearchState
from scndlang.solve.tolerances import EQUAL, LAST_DIGITS


class Subproblems:
    """One subproblem for each of the workers' LPs. Subclasses have other ways to answer.

    A scenario's value is the sum of its subproblems' values, and every risk in `objective` and `spanning_rules` is of
    a multiple of that. Some subclasses also have *rough* cuts, which are true but weaker, and far quicker.
    """

    root_phases: tuple[bool, ...] = (False,)  # whether each phase of the root uses rough cuts
    likely_account = "likely scenarios"  # what pays for the rough cuts of the likely subproblems at the tree's nodes
    inner_gap = 0.0  # by how much a closer evaluation could still lower the incumbent's objective

    def __init__(self, state: SearchState, workers: Workers) -> None:
        self.state = state
        self.program = state.program
        self.workers = workers
        self.partition = workers.partition
        self.objective: Linear = self.partition.terms.objective
        self.spanning_rules: list[Rule] = self.partition.terms.spanning_rules
        self.unit = self.partition.terms.main.unit  # one scaled unit of a subproblem's value, in the user's
        self.amounts = np.zeros(len(self.program.is_integer), dtype=bool)  # by choice: the subproblem chooses it
        lp_of = self.partition.lp_of
        scenario = np.repeat(np.arange(len(lp_of)), lp_of.shape[1])
        self.members = sparse.csr_array((np.ones(len(scenario)), (scenario, lp_of.ravel())))
        self.probabilities: Floats = self.program.network.probabilities @ self.members
        self.order: Ints = np.argsort(-self.probabilities, kind="stable")
        self.likely: Ints = self.order[self.probabilities[self.order] > settings.LIKELY * self.probabilities.mean()]

    def __len__(self) -> int:
        return len(self.probabilities)

    def least(self) -> Floats:
        """Return, for each subproblem, a value below which no design lets it fall."""
        return np.array([*map(self.partition.least, range(len(self)))])

    def cuts(self, y: Floats, indices: Sequence[int], accuracy: float, is_rough: bool) -> list[Evaluation]:
        """Solve these subproblems at any point, each until its cut is within the share `accuracy` of its value."""
        return self._solve(y, indices, accuracy)

    def evaluate(self, y: Floats, indices: Sequence[int], must_settle: bool) -> list[Evaluation]:
        """Solve these subproblems at a design, with flows. Unless they must be settled, good flows may do."""
        return self._solve(y, indices, EXACT, with_flows=True)

    def operations(self, evaluations: list[Evaluation]) -> tuple[Operation, ...]:
        """Return each scenario's flows, from each subproblem's evaluation at a feasible design."""
        return tuple(joined([evaluations[lp].operations[0] for lp in lps]) for lps in self.partition.lp_of.tolist())

    def _solve(self, y: Floats, lps: Sequence[int], accuracy: float, with_flows: bool = False) -> list[Evaluation]:
        started = time.monotonic()
        evaluations = self.workers.evaluate(y, lps, accuracy, with_flows)
        # More workers help, but less than in proportion.
        self.state.clock.add(sum(each.work for each in evaluations) / min(self.workers.count, len(lps) or 1) ** 0.6)
        statistics = self.state.statistics
        statistics["scenario seconds"] += time.monotonic() - started
        statistics["scenario solves"] += len(lps)
        statistics["rounds"] += 1
        statistics["paths"] = max(statistics["paths"], self.workers.paths)
        return evaluations

    @cached_property
    def valuation(self) -> "Valuation":
        """Return what turns the subproblems' values into the objective."""
        return Valuation(self)


class WaitAndSeeScenarios(Subproblems):
    """The wait-and-see relaxation, without the rules across scenarios, and with time-aggregated duals.

    Those are poor for the scenario without disruption, which may not draw on a reserve to even out its periods, and
    counts the most. So it and any other likely scenario have their whole LPs, except in rough cuts.
    """

    root_phases = True, False

    def __init__(self, state: SearchState, workers: Workers, undisrupted: int) -> None:
        super().__init__(state, workers)
        self.spanning_rules = []
        self.whole = {undisrupted, *self.likely.tolist()} if settings.uses("whole likely LPs") else set()

    def cuts(self, y: Floats, indices: Sequence[int], accuracy: float, is_rough: bool) -> list[Evaluation]:
        """Return cuts for these scenarios at any point."""
        return self._solve(y, [each if each in self.whole and not is_rough else ~each for each in indices], accuracy)

    def evaluate(self, y: Floats, indices: Sequence[int], must_settle: bool) -> list[Evaluation]:
        """Return the best cuts at a design. A scenario's value is that of its cut."""
        return self.cuts(y, indices, EXACT, is_rough=False)

    def operations(self, evaluations: list[Evaluation]) -> tuple[Operation, ...]:
        """Return no flows, since duals come with none."""
        return ()


def joined(operations: list[Operation]) -> Operation:
    """Return operations that have no activity in common as one."""
    if len(operations) == 1:
        return operations[0]
    activity = np.concatenate([each.activity for each in operations])
    order = np.argsort(activity)
    return Operation(activity[order], np.concatenate([each.quantity for each in operations])[order])


class Valuation:
    """The objective and the rules, given designs and each subproblem's value.

    Designs and values are in scaled units, with a row for each design. Objectives are in the user's units.
    """

    def __init__(self, subproblems: Subproblems) -> None:
        self.program = program = subproblems.program
        self.members = subproblems.members
        self.is_by_scenario = subproblems.partition.lp_of.shape == (len(subproblems), 1)
        rules = subproblems.spanning_rules
        expressions = [subproblems.objective, *(rule.expression for rule in rules)]
        fixed = [program.design_terms(expression) for expression in expressions]
        weights = stacked([part.choices for part in fixed], len(program.choice_unit))
        self.whole = (weights * (program.choice_unit * program.is_integer)).tocsr()
        self.continuous = (weights * (program.choice_unit * ~program.is_integer)).tocsr()
        self.constants = np.array([[part.constant] for part in fixed])
        self.whole_sizes = abs(self.whole)
        self.continuous_sizes = abs(self.continuous)
        self.risks = [
            (row, weight * risk.inner.activities[MAIN] * subproblems.unit, risk)
            for row, expression in enumerate(expressions)
            for weight, risk in expression.risks
        ]
        self.is_capped = np.array([[False], *([rule.sense != ">="] for rule in rules)])
        self.is_floored = np.array([[False], *([rule.sense != "<="] for rule in rules)])

    def _sums(self, points: Floats, costs: Floats) -> tuple[Floats, Floats]:
        """Return each expression's value at each design, and the size of its terms.

        The whole-number part counts as one term, so that a large constant which the design cancels excuses nothing.
        """
        whole = self.whole @ points.T + self.constants
        values = whole + self.continuous @ points.T
        sizes = np.abs(whole) + self.continuous_sizes @ points.T
        costs = costs if self.is_by_scenario else (self.members @ costs.T).T
        for row, weight, risk in self.risks:
            term = weight * risk_values(risk, costs, self.program.network.probabilities)
            values[row] += term
            sizes[row] += np.abs(term)
        return values, sizes

    def values(self, points: Floats, costs: Floats) -> tuple[Floats, Flags]:
        """Return the objectives, which are infinite where a subproblem is infeasible; and whether the rules hold."""
        is_feasible = np.isfinite(costs.sum(axis=1))
        values, sizes = self._sums(points, np.where(is_feasible[:, None], costs, 0.0))
        slack = EQUAL * sizes + LAST_DIGITS * (self.whole_sizes @ points.T + np.abs(self.constants))
        is_broken = (self.is_capped & (values > slack)) | (self.is_floored & (values < -slack))
        return np.where(is_feasible, values[0], math.inf), ~is_broken.any(axis=0) & self.program.design_holds(points)

    def objective(self, y: Floats, costs: Floats) -> float:
        """Return one design's objective, or infinity if it is infeasible or breaks a rule."""
        values, holds = self.values(y[None], costs[None])
        return float(values[0]) if holds[0] else math.inf

    def size(self, y: Floats, costs: Floats) -> float:
        """Return the size of the objective's terms at a feasible design, which its rounding is relative to."""
        return float(self._sums(y[None], costs[None])[1][0, 0])

    def weights(self, kinds: tuple[str, ...] = ("expected", "worst", "cvar")) -> Floats:
        """Return the largest share with which each subproblem's value enters any risk of these kinds."""
        probabilities = self.program.network.probabilities
        weights = np.zeros(len(probabilities))
        for _, weight, risk in self.risks:
            weights = np.maximum(weights, greatest_shares(risk, probabilities) * (weight != 0 and risk.kind in kinds))
        return np.minimum(weights @ self.members, 1.0)
