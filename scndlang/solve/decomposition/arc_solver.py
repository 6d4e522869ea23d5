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
from scndlang.solve.decomposition.scenario_solver import PRICE_TOLERANCE, Priced, ScenarioSolver, Snapshot, best_of_each
from scndlang.solve.decomposition.serving import DirectServing

LIKELY_FLOWS = 2.5  # for each balance, weighted by how open they are
WHOLE = 1e-6  # a gate that lacks no more is open
PER_BALANCE = 2  # columns added for one balance in one pass


class ArcSolver(ScenarioSolver):
    """Each column of the LP is one column of the layout."""

    def __init__(self, layout: Layout, scenario: ScenarioProgram, control: Control, constant: float = 0.0) -> None:
        self.serving = DirectServing(layout, scenario)
        super().__init__(layout, self.serving.scenario, control, layout.lasting_rows, layout.height)
        self.constant = constant
        self.reduced = self.cost  # by column, at the last prices
        self._add(layout.lasting_columns)
        self.lasting_columns = len(self.lp.upper)

    @property
    def held(self) -> Ints:
        """The layout's columns that are in the LP, in its order."""
        return self.lp.columns.key[self.artificials :]

    def snapshot(self) -> Snapshot:
        """With the reduced costs of a long LP, for it to foresee its columns."""
        return super().snapshot()._replace(reduced=self.reduced if self.layout.is_long else None)

    def resume(self, snapshot: Snapshot) -> None:
        """Starts from another scenario's LP. Only before the first evaluation."""
        super().resume(snapshot)
        self.reduced = self.reduced if snapshot.reduced is None else snapshot.reduced

    def _described(self, columns: Ints) -> Ints:
        return self.lp.columns.key[columns]

    def _add_new(self, described: Ints) -> None:
        is_absent = np.ones(self.layout.width, dtype=bool)
        is_absent[self.held] = False
        if len(new := described[is_absent[described]]):
            self._add(new)

    def _upper(self, columns: Ints) -> Floats:
        upper = self.scenario.upper[columns]
        openness = self.openness[self.gate[columns]]
        if len(self.layout.late):
            # Through a gate that is partly open, the LP lets nothing late pass. That gives the prices of a strong cut.
            upper = np.where(openness < 1 - WHOLE, np.minimum(self.lagrangian.on_time[columns], upper), upper)
        return upper * self.layout.slack_factor[columns] * openness

    def _add(self, columns: Ints) -> None:
        self.lp.add_columns(columns_of(self.scenario.matrix, columns), self.cost[columns], self._upper(columns))

    def _move(self) -> None:
        self.lp.set_uppers(np.concatenate([self.lp.upper[: self.artificials], self._upper(self.held)]))
        if self.layout.is_long:
            self._add_likely()

    def _add_likely(self) -> None:
        """In a long LP, a column that comes late sets off thousands of pivots. So each balance gets its best few open
        flows beforehand, by the last prices."""
        openness = self.openness[self.gate] * (self.scenario.upper > 0)
        flows = self.layout.flows[openness[self.layout.flows] > 0]
        flows = flows[np.lexsort((self.reduced[flows], self.layout.head[flows]))]
        head = self.layout.head[flows]
        before = np.cumsum(openness[flows]) - openness[flows]
        most = LIKELY_FLOWS * (2 if self.reduced is self.scenario.cost else 1)  # costs alone are a poorer guide
        likely = flows[before - before[np.searchsorted(head, head)] < most]
        self._add_new(np.sort(likely))
        self.lp.keep(self.artificials + np.flatnonzero(np.isin(self.held, likely, kind="table")))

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
        gains = reduced[wanted] * self._upper(wanted) / self.layout.slack_factor[wanted]
        if -gains.sum() <= negligible:
            self.reduced = reduced if self.layout.is_long and self.cost is self.scenario.cost else self.reduced
            return Priced(x, prices, reduced, cost, outside)
        wanted = wanted[gains < 0]
        self._add(np.sort(wanted[best_of_each(self.layout.head[wanted], reduced[wanted], PER_BALANCE)]))
        return None

    def _with_outside_rows(self, duals: Floats) -> tuple[Floats, Cut | None]:
        """The costs with the prices of any rows that are not the layout's, and what those rows add to a cut."""
        return self.cost, None

    def _quantities(self, x: Floats) -> tuple[Ints, Floats]:
        if not len(self.serving.columns):
            return self.held, x[self.artificials :]
        quantities = self._by_column(x)
        return quantities.nonzero()[0], quantities[quantities != 0]

    def _by_column(self, x: Floats) -> Floats:
        quantities = np.zeros(self.layout.width)
        x = x[self.artificials :]
        quantities[self.held[: len(x)]] = np.maximum(x, 0.0)
        return self.serving.restored(quantities)
