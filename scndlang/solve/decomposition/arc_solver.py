"""The scenario solver of `--method benders`: the arc LP. The links from flows to openings are bounds on columns."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from scndlang.formulation.program import ScenarioProgram
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.control import Control
from scndlang.solve.decomposition.layout import Layout
from scndlang.solve.decomposition.scenario_solver import Priced, ScenarioSolver
from scndlang.solve.decomposition.serving import DirectServing
from scndlang.solve.lp.warm import Basis, Lp, Matrix, Solution, slack_basis

WHOLE = 1e-6  # a gate that lacks no more is open

_SHARED: WeakKeyDictionary[Layout, Matrix] = WeakKeyDictionary()


def _matrix(layout: Layout, own: sparse.csc_array) -> Matrix:
    """The layout's columns, and then the artificial ones. The flows into a balance are rivals."""
    if own is layout.matrix and layout in _SHARED:
        return _SHARED[layout]
    count = len(layout.elastic_rows)
    elastic = sparse.csc_array((layout.elastic_signs, (layout.elastic_rows, np.arange(count))), (layout.height, count))
    groups = np.full(layout.width + count, NONE)
    groups[layout.flows] = layout.head[layout.flows]
    matrix = Matrix.of(sparse.hstack([own, elastic], format="csc"), groups)
    return _SHARED.setdefault(layout, matrix) if own is layout.matrix else matrix


class ArcSolver(ScenarioSolver):
    """Each column of the LP is one column of the layout."""

    def __init__(
        self,
        layout: Layout,
        scenario: ScenarioProgram,
        control: Control,
        constant: float = 0.0,
        dense_columns: Ints | None = None,
    ) -> None:
        self.serving = DirectServing(layout, scenario)
        super().__init__(layout, self.serving.scenario, control)
        self.constant = constant
        self.on_time = layout.late.on_time(self.scenario)
        self.lp = Lp(_matrix(layout, self.scenario.matrix), "a scenario's flows", dense_columns)

    def snapshot(self) -> Basis:
        """The basis."""
        return Basis._make(each.copy() for each in self.lp.basis)

    def resume(self, snapshot: Basis) -> None:
        """Starts from another scenario's basis."""
        self.lp.start_from(snapshot)

    def _start_afresh(self) -> None:
        self.lp.start_from(slack_basis(self.lp.matrix.width, self.lp.height))

    def prices(self, y: Floats, accuracy: float) -> Floats:
        """By row: the LP's own at y, for a caller that makes the cut."""
        self._go_to(y)
        return self._optimize(accuracy).prices

    def _upper(self) -> Floats:
        upper = self.scenario.upper
        openness = self.openness[self.gate]
        if len(self.layout.late):
            # Through a gate that is partly open, the LP lets nothing late pass. That gives the prices of a strong cut.
            upper = np.where(openness < 1 - WHOLE, np.minimum(self.on_time, upper), upper)
        openness *= self.layout.slack_factor
        openness *= upper
        return openness

    def _sides(self) -> tuple[Floats, Floats]:
        return self.scenario.row_lower - self.shift, self.scenario.row_upper - self.shift

    def _solve(self, accuracy: float) -> Solution:
        self.control.check()
        lp = self.lp
        cost = self.cost
        upper = self._upper()
        if len(self.penalty):
            cost = np.concatenate([cost, self.penalty])
            upper = np.concatenate([upper, self.most_unmet])
        work = lp.work
        found = lp.solve(cost, (lp.matrix.zeros, upper), self._sides(), accuracy, self.control.check)
        assert found is not None
        self.work += lp.work - work + 4e-9 * len(cost)
        return found

    def _optimize(self, accuracy: float) -> Priced:
        return self._priced(self._solve(accuracy), self.cost)

    def _priced(self, found: Solution, cost: Floats) -> Priced:
        """`cost` includes the prices of any rows beyond the layout's."""
        x = found.x[: self.layout.width]
        own = found.prices[: self.layout.height]
        prices = self.lagrangian.admissible(own)
        is_as_solved = cost is self.cost and np.array_equal(prices, own)
        reduced = found.reduced[: len(x)] if is_as_solved else None
        return Priced(float(self.cost @ x), found.x[len(x) :], x, prices, reduced, cost)

    def _quantities(self, x: Floats) -> tuple[Ints, Floats]:
        quantities = self._by_column(x)
        used = quantities.nonzero()[0]
        return used, quantities[used]

    def _by_column(self, x: Floats) -> Floats:
        return self.serving.restored(np.maximum(x, 0.0))
