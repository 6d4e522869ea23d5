"""Solves the trunk's LP, with what the branches' cuts say of them."""

import numpy as np
from scipy import sparse

from scndlang.formulation.program import ScenarioProgram
from scndlang.formulation.scaling import power_of_two
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.control import Control
from scndlang.solve.decomposition.arc_solver import ArcSolver
from scndlang.solve.decomposition.cuts import Cut
from scndlang.solve.decomposition.restricted import ABSENT
from scndlang.solve.decomposition.scenario_solver import EXACT, Evaluation, Part, best_of_each
from scndlang.solve.decomposition.trunk import Trunk

VIOLATION = 2e-9  # in a row's scaled units: a little above the LP solver's own tolerance
AMPLE = 0.5  # periods of a site's throughput
SPARE = 0.3  # and of the mean site's, for one that stands in only during an outage
REWARD = 1e-3  # for a scaled unit of reserve, besides its cost
STEEPEST = 1e6  # a row is scaled down until no coefficient is larger


class TrunkSolver(ArcSolver):
    """Each cut is a row `weights·x >= constant + gradient·y`, numbered after the layout's rows. It concerns only
    columns that last, and enters the LP once it is violated. Cuts hold at every design, so none is ever wasted."""

    def __init__(self, trunk: Trunk, control: Control) -> None:
        self.is_given = ~trunk.amounts  # by choice
        self.y = np.zeros(trunk.size)
        self.value = np.inf  # at y
        self.constants = np.zeros(0)  # these four are by cut
        self.gradients = np.zeros((0, trunk.size))
        self.weights = sparse.csr_array((0, len(trunk.layout.lasting_columns)))
        self.groups: Ints = np.zeros(0, dtype=np.intp)  # of which only the most violated is worth adding
        self.floors = np.zeros(0)  # by cut: its right side at y
        super().__init__(trunk.layout, trunk.scenario, control, trunk.constant)
        lasting = trunk.layout.lasting_columns
        self.handed = sparse.csr_array(trunk.handed[:, lasting])
        self.estimates = sparse.csr_array(sparse.vstack([trunk.estimates, trunk.excess], format="csr")[:, lasting])

    def evaluate(
        self, y: Floats, accuracy: float = EXACT, with_flows: bool = False, news: Part | None = None
    ) -> Evaluation:
        """The design's amounts are the trunk's to choose, whatever y says of them."""
        found = super().evaluate(y * self.is_given, accuracy, with_flows, news)
        self.value = found.cost
        return found

    def columns(self) -> Floats:
        """The last feasible solution, by column of the layout."""
        return self._by_column(self.solution)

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
        columns = self.layout.lasting_columns[self.handed[reserves].indices]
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
        self.lp.set_costs(np.concatenate([self.penalty, self._costs()]))

    def point(self, y: Floats, x: Floats) -> Floats:
        """What the branches take as given, at a design and the trunk's columns."""
        point = self.handed @ x[self.layout.lasting_columns]
        point[: len(y)] += y * self.is_given
        return point

    def _lasting(self, x: Floats) -> Floats:
        return x[self.artificials : self.lasting_columns]

    def add_cuts(self, on_values: dict[int, Cut], on_feasibility: dict[int, Cut]) -> None:
        """Takes in cuts over the point, by branch."""
        excess = self.estimates.shape[0] - 1
        cuts = [*on_values.values(), *map(_magnified, on_feasibility.values())]
        if not cuts:
            return
        gradients = np.array([cut.gradient for cut in cuts])
        bounded = self.estimates[[*on_values, *[excess] * len(on_feasibility)]]
        weights = bounded - sparse.csr_array(gradients) @ self.handed
        unit = power_of_two(np.maximum(abs(weights).max(axis=1).toarray().ravel() / STEEPEST, 1.0))
        self.weights = sparse.vstack([self.weights, sparse.csr_array(weights / unit[:, None])], format="csr")
        self.constants = np.append(self.constants, [cut.constant for cut in cuts] / unit)
        self.gradients = np.vstack([self.gradients, gradients[:, : len(self.y)] * self.is_given / unit[:, None]])
        self.groups = np.append(self.groups, [*on_values, *(~branch for branch in on_feasibility)])
        self.floors = self.constants + self.gradients @ self.y
        self.lp.extend(len(cuts))

    def is_ruled_out(self) -> bool:
        """Whether the cuts taken in since rule out the last feasible solution."""
        return len(self._broken_cuts(self.solution)) > 0

    def _go_to(self, y: Floats) -> None:
        self.y = y
        self.floors = self.constants + self.gradients @ y
        super()._go_to(y)
        # Each branch's likeliest cuts go in at once, as every further run of a long LP is dear.
        x = self.solution if len(self.solution) else np.zeros(self.lasting_columns)
        if len(broken := self._broken_cuts(x)):
            self._add_rows(broken)

    def _sides(self, rows: Ints) -> tuple[Floats, Floats]:
        is_cut = rows >= self.layout.height
        lower, upper = super()._sides(np.where(is_cut, 0, rows))
        lower[is_cut], upper[is_cut] = self.floors[rows[is_cut] - self.layout.height], np.inf
        return lower, upper

    def _broken_cuts(self, x: Floats) -> Ints:
        lacking = self.floors - self.weights @ self._lasting(x)
        is_broken = lacking > VIOLATION + 1e-12 * np.abs(self.floors)
        broken = np.flatnonzero(is_broken & (self.lp.place[self.layout.height :] == ABSENT))
        return self.layout.height + broken[best_of_each(self.groups[broken], -lacking[broken], 2)]

    def _broken_rows(self, x: Floats) -> Ints:
        return np.concatenate([super()._broken_rows(x), self._broken_cuts(x)])

    def _add_rows(self, rows: Ints) -> None:
        own = rows[rows < self.layout.height]
        cuts = rows[rows >= self.layout.height]
        if len(own):
            super()._add_rows(own)
        if len(cuts):
            weights = self.weights[cuts - self.layout.height]
            self.lp.add_given_rows(cuts, *self._sides(cuts), weights, self.artificials)

    def _with_outside_rows(self, duals: Floats) -> tuple[Floats, Cut | None]:
        binding = np.flatnonzero((self.lp.rows >= self.layout.height) & (duals > 0))
        prices = duals[binding]
        cuts = self.lp.rows[binding] - self.layout.height
        cost = self.cost.copy()
        cost[self.layout.lasting_columns] -= prices @ self.weights[cuts]
        return cost, Cut(float(prices @ self.constants[cuts]), prices @ self.gradients[cuts])


def _magnified(cut: Cut) -> Cut:
    """A feasibility cut, scaled so that the trunk's tolerance hides less than a branch's test does."""
    largest = max(np.abs(cut.gradient).max(initial=0.0), abs(cut.constant)) or 1.0
    unit = max(0.01 * min(1.0, largest), 1e-6 * largest)
    return Cut(cut.constant / unit, cut.gradient / unit)
