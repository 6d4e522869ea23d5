"""The scenario solver of `--method benders`: the arc LP, holding only the columns that pricing has called for.

The links from flows to openings are bounds on columns, and so cost nothing.
"""

import numpy as np

from scndlang.formulation.program import ScenarioProgram
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.control import Control
from scndlang.solve.decomposition.cuts import Cut
from scndlang.solve.decomposition.layout import Layout
from scndlang.solve.decomposition.restricted import columns_of
from scndlang.solve.decomposition.scenario_solver import PRICE_TOLERANCE, Priced, ScenarioSolver, best_of_each

PER_BALANCE = 2  # columns added for one balance in one pass


class ArcSolver(ScenarioSolver):
    """Each column of the LP is one column of the layout."""

    def __init__(self, layout: Layout, scenario: ScenarioProgram, control: Control, constant: float = 0.0) -> None:
        super().__init__(layout, scenario, control, layout.lasting_rows, layout.height)
        self.constant = constant
        self._add(layout.lasting_columns)
        self.lasting_columns = len(self.lp.upper)

    @property
    def held(self) -> Ints:
        """The layout's columns that are in the LP, in its order."""
        return self.lp.columns.key[self.artificials :]

    def _described(self, columns: Ints) -> Ints:
        return self.lp.columns.key[columns]

    def _add_new(self, described: Ints) -> None:
        is_absent = np.ones(self.layout.width, dtype=bool)
        is_absent[self.held] = False
        if len(new := described[is_absent[described]]):
            self._add(new)

    def _upper(self, columns: Ints) -> Floats:
        return self.scenario.upper[columns] * self.layout.slack_factor[columns] * self.openness[self.gate[columns]]

    def _add(self, columns: Ints) -> None:
        self.lp.add_columns(columns_of(self.scenario.matrix, columns), self.cost[columns], self._upper(columns))

    def _move(self) -> None:
        self.lp.set_uppers(np.concatenate([self.lp.upper[: self.artificials], self._upper(self.held)]))

    def _costs(self) -> Floats:
        return self.cost[self.held]

    def _price(self, x: Floats, duals: Floats, negligible: float, lacks_rows: bool) -> Priced | None:
        prices = self._prices(duals)
        cost, outside = self._with_outside_rows(duals)
        reduced = self.lagrangian.reduced_costs(prices, cost)
        self.lp.work += 1e-8 * len(reduced)
        is_wanted = reduced < -PRICE_TOLERANCE
        is_wanted[self.held] = False
        wanted = is_wanted.nonzero()[0]
        gains = reduced[wanted] * self.scenario.upper[wanted] * self.openness[self.gate[wanted]]
        if -gains.sum() <= negligible:
            return Priced(x, prices, reduced, cost, outside)
        wanted = wanted[gains < 0]
        self._add(np.sort(wanted[best_of_each(self.layout.head[wanted], reduced[wanted], PER_BALANCE)]))
        return None

    def _with_outside_rows(self, duals: Floats) -> tuple[Floats, Cut | None]:
        """The costs with the prices of any rows that are not the layout's, and what those rows add to a cut."""
        return self.cost, None

    def _quantities(self, x: Floats) -> tuple[Ints, Floats]:
        return self.held, x[self.artificials :]
