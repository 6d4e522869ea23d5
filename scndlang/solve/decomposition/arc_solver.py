"""The scenario solver of `--method benders`: the arc LP, holding only the columns that pricing has called for."""

import numpy as np

from scndlang.network.network import Kind
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.control import Control
from scndlang.solve.decomposition.layout import Layout
from scndlang.solve.decomposition.scenario_solver import Priced, ScenarioSolver
from scndlang.solve.highs import set_row_bounds
from scndlang.solve.program import ScenarioProgram

FEW_ACTIVITIES = 500  # so few are all taken from the start
PER_STOCK = 2  # columns added for one stock in one pass
PRICE_TOLERANCE = 1e-9


def best_of_each(group: Ints, value: Floats, most: int) -> Ints:
    """The positions of the lowest few values in each group."""
    order = np.lexsort((value, group))
    ordered = group[order]
    is_early = np.ones(len(order), dtype=bool)
    is_early[most:] = ordered[most:] != ordered[:-most]
    return order[is_early]


class ArcSolver(ScenarioSolver):
    def __init__(self, layout: Layout, scenario: ScenarioProgram, control: Control) -> None:
        super().__init__(layout, scenario, control)
        self.columns: Ints = np.zeros(0, dtype=np.intp)  # activities
        self.is_column = np.zeros(len(scenario.cost), dtype=bool)
        self.upper, self.shift = np.zeros(0), np.full(layout.program.height, np.nan)
        self._start(layout.program.height, layout.elastic_rows)

    def start_from(self, other: ScenarioSolver) -> None:
        assert isinstance(other, ArcSolver)
        self._add(other.columns)
        self.highs.setBasis(other.highs.getBasis())

    def _upper(self, activities: Ints) -> Floats:
        upper = self.scenario.upper[activities] * self.layout.slack_factor[activities]
        return upper * self.openness[self.gate[activities]] if len(self.y) else upper

    def _add(self, activities: Ints) -> None:
        upper = self._upper(activities)
        self.columns, self.upper = np.concatenate([self.columns, activities]), np.concatenate([self.upper, upper])
        self.is_column[activities] = True
        self._append(self.scenario.cost[activities], upper, self.scenario.matrix[:, activities])

    def _move(self, shift: Floats) -> None:
        if not len(self.columns):
            kinds = self.layout.program.network.activities.kind
            self._add(np.flatnonzero((kinds != Kind.FLOW) | (len(kinds) <= FEW_ACTIVITIES)))
        rows = np.flatnonzero(shift != self.shift)
        lower, upper = self.scenario.row_lower[rows] - shift[rows], self.scenario.row_upper[rows] - shift[rows]
        set_row_bounds(self.highs, rows, lower, upper)
        self.shift, upper = shift, self._upper(self.columns)
        changed = np.flatnonzero(upper != self.upper)
        self.highs.changeColsBounds(len(changed), changed + self.artificials, np.zeros(len(changed)), upper[changed])
        self.upper = upper

    def _optimize(self, accuracy: float) -> Priced:
        stock = self.layout.program.network.activities.stock
        while True:
            objective, x, prices = self._run()
            prices = self.lagrangian.admissible(prices)
            reduced = self.lagrangian.reduced_costs(prices, self.with_costs)
            wanted = np.flatnonzero(reduced < -PRICE_TOLERANCE)
            wanted = wanted[~self.is_column[wanted]]
            gains = reduced[wanted] * self.scenario.upper[wanted] * self.openness[self.gate[wanted]]
            if -gains.sum() <= accuracy * abs(objective):
                return Priced(objective, x, prices, reduced)
            wanted = wanted[gains < 0]
            self._add(np.sort(wanted[best_of_each(stock[wanted], reduced[wanted], PER_STOCK)]))

    def _activities(self, x: Floats) -> tuple[Ints, Floats]:
        return self.columns, x
