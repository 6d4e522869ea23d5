"""The scenario solver of `--method benders`: the arc LP, holding only the columns that pricing has called for.

The links from flows to openings are bounds on columns, and so cost nothing.
"""

import numpy as np

from scndlang.formulation.program import ScenarioProgram
from scndlang.network.network import Kind
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.control import Control
from scndlang.solve.decomposition.layout import Layout
from scndlang.solve.decomposition.restricted import columns_of
from scndlang.solve.decomposition.scenario_solver import PRICE_TOLERANCE, Priced, ScenarioSolver, best_of_each

FEW_ACTIVITIES = 500  # so few are all taken from the start
PER_BALANCE = 2  # columns added for one balance in one pass


class ArcSolver(ScenarioSolver):
    def __init__(self, layout: Layout, scenario: ScenarioProgram, control: Control) -> None:
        super().__init__(layout, scenario, control, layout.lasting_rows, layout.program.height)
        kinds = layout.program.network.activities.kind
        self._add(np.flatnonzero((kinds != Kind.FLOW) | (len(kinds) <= FEW_ACTIVITIES)))
        self.lasting_columns = len(self.lp.upper)

    @property
    def activities(self) -> Ints:
        return self.lp.columns.key[self.artificials :]

    def _described(self, columns: Ints) -> Ints:
        return self.lp.columns.key[columns]

    def _add_new(self, described: Ints) -> None:
        is_absent = np.ones(len(self.scenario.cost), dtype=bool)
        is_absent[self.activities] = False
        if len(new := described[is_absent[described]]):
            self._add(new)

    def _upper(self, activities: Ints) -> Floats:
        return (
            self.scenario.upper[activities]
            * self.layout.slack_factor[activities]
            * self.openness[self.gate[activities]]
        )

    def _add(self, activities: Ints) -> None:
        cost = self.scenario.cost[activities] * self.with_costs
        self.lp.add_columns(columns_of(self.scenario.matrix, activities), cost, self._upper(activities))

    def _move(self) -> None:
        self.lp.set_uppers(np.concatenate([self.lp.upper[: self.artificials], self._upper(self.activities)]))

    def _costs(self) -> Floats:
        return self.scenario.cost[self.activities]

    def _price(self, x: Floats, duals: Floats, negligible: float, lacks_rows: bool) -> Priced | None:
        prices = self._prices(duals)
        reduced = self.lagrangian.reduced_costs(prices, self.with_costs)
        self.lp.work += 1e-8 * len(reduced)
        is_wanted = reduced < -PRICE_TOLERANCE
        is_wanted[self.activities] = False
        wanted = np.flatnonzero(is_wanted)
        gains = reduced[wanted] * self.scenario.upper[wanted] * self.openness[self.gate[wanted]]
        if -gains.sum() <= negligible:
            return Priced(x, prices, reduced)
        wanted, balance = wanted[gains < 0], self.layout.program.network.activities.balance
        self._add(np.sort(wanted[best_of_each(balance[wanted], reduced[wanted], PER_BALANCE)]))
        return None

    def _activities(self, x: Floats) -> tuple[Ints, Floats]:
        return self.activities, x[self.artificials :]
