"""Solves the trunk's LP, with what the branches' cuts say of them."""

import numpy as np
from scipy import sparse

from scndlang.formulation.program import ScenarioProgram
from scndlang.formulation.scaling import power_of_two
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.control import Control
from scndlang.solve.decomposition.arc_solver import ArcSolver
from scndlang.solve.decomposition.cuts import Cut
from scndlang.solve.decomposition.scenario_solver import EXACT, Evaluation, Priced, best_of_each
from scndlang.solve.decomposition.trunk import Trunk

VIOLATION = 2e-9  # in a row's scaled units: a little above the LP solver's own tolerance
AMPLE = 0.5  # periods of a site's throughput
SPARE = 0.3  # and of the mean site's, for one that stands in only during an outage
REWARD = 1e-3  # for a scaled unit of reserve, besides its cost
IDLE_ROUNDS = 2  # a cut that has not bound for so long leaves the LP
STEEPEST = 1e6  # a row is scaled down until no coefficient is larger


class TrunkSolver(ArcSolver):
    """Each cut is a row `weights·x >= constant + gradient·y` over the columns that the branches know of, and enters the
    LP once it is violated. Cuts hold at every design, so none is ever wasted."""

    def __init__(self, trunk: Trunk, control: Control) -> None:
        estimates = sparse.vstack([trunk.estimates, trunk.excess], format="csr")
        self.known: Ints = np.union1d(trunk.handed.indices, estimates.indices).astype(np.intp)  # columns
        super().__init__(trunk.layout, trunk.scenario, control, trunk.constant, self.known)
        self.handed = sparse.csr_array(trunk.handed[:, self.known])
        self.estimates = sparse.csr_array(estimates[:, self.known])
        self.is_given = ~trunk.amounts  # by choice
        self.y = np.zeros(trunk.size)
        self.value = np.inf  # at y
        self.solution = np.zeros(0)  # the last feasible one
        self.constants = np.zeros(0)  # these six are by cut
        self.gradients = np.zeros((0, trunk.size))
        self.weights = np.zeros((0, len(self.known)))
        self.groups: Ints = np.zeros(0, dtype=np.intp)  # of which only the most violated is worth adding
        self.floors = np.zeros(0)  # its right side at y
        self.last_used: Ints = np.zeros(0, dtype=np.intp)  # in which evaluation
        self.held: Ints = np.zeros(0, dtype=np.intp)  # the cuts that are in the LP

    def evaluate(self, y: Floats, accuracy: float = EXACT, with_flows: bool = False) -> Evaluation:
        """The design's amounts are the trunk's to choose, whatever y says of them."""
        found = super().evaluate(y * self.is_given, accuracy, with_flows)
        self.value = found.cost
        return found

    def _note_feasible(self, priced: Priced) -> None:
        self.solution = priced.x

    def columns(self) -> Floats:
        """The last feasible solution, by column of the layout."""
        return self._by_column(self.solution) if len(self.solution) else np.zeros(self.layout.width)

    def with_ample_reserves(self) -> Floats:
        """The columns of a plan like the last, but with reserves as far as the limits allow. The branches' prices say
        little where a reserve is 0, and their LPs are much quicker where it is ample."""
        network = self.layout.program.network
        x = self.columns()
        program = self.layout.program
        activities = network.activities
        choices = network.choices
        reserves = [at for at, choice in enumerate(choices) if choice.kind == "reserve" and not self.is_given[at]]
        if not reserves:
            return x
        arriving = np.flatnonzero(activities.is_throughput)
        passing = np.zeros((len(network.nodes), len(network.commodities)))
        places = activities.node[arriving], activities.commodity[arriving]
        np.add.at(passing, places, x[arriving] * program.activity_unit[arriving] / len(network.periods.planned))
        passing += SPARE * passing.sum(axis=0) / np.maximum(np.count_nonzero(passing, axis=0), 1)
        wanted = AMPLE * np.array([passing[choices[at].owner, choices[at].commodity] for at in reserves])
        columns = self.known[self.handed[reserves].indices]
        scenario = self.scenario
        cost = self.scenario.cost.copy()
        upper = self.scenario.upper.copy()
        upper[columns] = np.clip(wanted / program.choice_unit[reserves], x[columns], upper[columns])
        cost[columns] = -np.abs(cost[columns]) - REWARD
        try:
            self._use(scenario._replace(cost=cost, upper=upper))
            self.evaluate(self.y)
            return self.columns()
        finally:
            self._use(scenario)

    def _use(self, scenario: ScenarioProgram) -> None:
        self.scenario = scenario
        self.cost = scenario.cost

    def point(self, y: Floats, x: Floats) -> Floats:
        """What the branches take as given, at a design and the trunk's columns."""
        point = self.handed @ x[self.known]
        point[: len(y)] += y * self.is_given
        return point

    def add_cuts(self, on_values: dict[int, Cut], on_feasibility: dict[int, Cut]) -> None:
        """Takes in cuts over the point, by branch."""
        excess = self.estimates.shape[0] - 1
        cuts = [*on_values.values(), *map(_magnified, on_feasibility.values())]
        if not cuts:
            return
        gradients = np.array([cut.gradient for cut in cuts])
        bounded = self.estimates[[*on_values, *[excess] * len(on_feasibility)]]
        weights = bounded.toarray() - gradients @ self.handed
        unit = power_of_two(np.maximum(np.abs(weights).max(axis=1) / STEEPEST, 1.0))
        self.weights = np.vstack([self.weights, weights / unit[:, None]])
        self.constants = np.append(self.constants, [cut.constant for cut in cuts] / unit)
        self.gradients = np.vstack([self.gradients, gradients[:, : len(self.y)] * self.is_given / unit[:, None]])
        self.groups = np.append(self.groups, [*on_values, *(~branch for branch in on_feasibility)])
        self.floors = self.constants + self.gradients @ self.y
        self.last_used = np.append(self.last_used, np.zeros(len(cuts), dtype=np.intp))

    def is_ruled_out(self) -> bool:
        """Whether the cuts taken in since rule out the last feasible solution."""
        return len(self._broken_cuts(self.solution)) > 0

    def _go_to(self, y: Floats) -> None:
        self.y = y
        self.floors = self.constants + self.gradients @ y
        super()._go_to(y)
        is_kept = ~self.lp.is_dense_slack | (self.last_used[self.held] >= self.evaluations - IDLE_ROUNDS)
        self.lp.keep_dense_rows(is_kept)
        self.held = self.held[is_kept]
        # Each branch's likeliest cuts go in at once, as every further run of a long LP is dear.
        self._hold(self._broken_cuts(self.solution if len(self.solution) else np.zeros(self.layout.width)))

    def _sides(self) -> tuple[Floats, Floats]:
        lower, upper = super()._sides()
        return np.append(lower, self.floors[self.held]), np.append(upper, np.full(len(self.held), np.inf))

    def _broken_cuts(self, x: Floats) -> Ints:
        lacking = self.floors - self.weights @ x[self.known]
        is_broken = lacking > VIOLATION + 1e-12 * np.abs(self.floors)
        is_broken[self.held] = False
        broken = np.flatnonzero(is_broken)
        return broken[best_of_each(self.groups[broken], -lacking[broken], 2)]

    def _hold(self, cuts: Ints) -> None:
        self.lp.add_dense_rows(self.weights[cuts])
        self.held = np.append(self.held, cuts)
        self.last_used[cuts] = self.evaluations

    def _optimize(self, accuracy: float) -> Priced:
        found = self._solve(accuracy)
        while len(broken := self._broken_cuts(found.x)):
            self._hold(broken)
            found = self._solve(accuracy)
        prices = found.prices[self.layout.height :]
        cuts = self.held[prices > 0]
        prices = prices[prices > 0]
        self.last_used[cuts] = self.evaluations
        cost = self.cost.copy()
        cost[self.known] -= prices @ self.weights[cuts]
        outside = Cut(float(prices @ self.constants[cuts]), prices @ self.gradients[cuts])
        return self._priced(found, cost)._replace(outside=outside)


def _magnified(cut: Cut) -> Cut:
    """A feasibility cut, scaled so that the trunk's tolerance hides less than a branch's test does."""
    largest = max(np.abs(cut.gradient).max(initial=0.0), abs(cut.constant)) or 1.0
    unit = max(0.01 * min(1.0, largest), 1e-6 * largest)
    return Cut(cut.constant / unit, cut.gradient / unit)
