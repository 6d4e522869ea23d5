"""Rough cuts for a model with many linked periods, from prices that are the same in all of them.

Such prices are nearly right where stock and reserves are cheap, since those even out the periods.
"""

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition.cuts import Cut, Lagrangian
from scndlang.solve.decomposition.summed_lp import SummedLp, row_sums
from scndlang.solve.decomposition.terms import MAIN
from scndlang.solve.decomposition.trunk import Trunk

AJAR = 1e-3


def ajar(program: Program, y: Floats) -> Floats:
    """With every closed site opened a little. The prices of its stock would else be arbitrary, and the cut weak."""
    is_site = np.array([choice.kind in ("option", "state") for choice in program.network.choices], dtype=bool)
    return np.where(is_site, np.maximum(y, AJAR), y)


def can_be_steady(trunk: Trunk) -> bool:
    """Whether the trunk is long, and the objective rises with the main term alone."""
    risks = trunk.branches.terms.objective.risks
    is_main = all(weight * risk.inner.activities.get(MAIN, 0.0) > 0 for weight, risk in risks)
    is_bounded = np.isfinite(trunk.scenario.upper[: len(trunk.layout.extent.activities)]).all()
    return bool(trunk.layout.is_long and risks) and is_main and bool(is_bounded)


class SteadyBranches:
    """Cuts on each branch's value, from prices of its own."""

    def __init__(self, trunk: Trunk) -> None:
        self.branches = branches = trunk.branches
        sums = {layout: row_sums(layout) for layout in branches.layouts.values()}
        self.work = 0.0  # about the seconds spent so far, but the same in every run
        self.lps: list[tuple[SummedLp, Lagrangian, Floats]] = []
        for index in range(len(branches)):
            layout = branches.layout(index)
            lp, _ = branches.lp(index)
            self.lps.append((SummedLp(layout, lp, sums[layout]), Lagrangian(layout, lp), lp.cost))

    def cuts(self, point: Floats) -> dict[int, Cut]:
        """By branch."""
        cuts = {}
        for index, (lp, lagrangian, cost) in enumerate(self.lps):
            work = lp.work
            cuts[index] = _priced(lagrangian, cost, lp.prices(point), lagrangian.layout.gates_at(point)[1])
            self.work += lp.work - work + 3e-8 * len(cost)
        return cuts


def _priced(lagrangian: Lagrangian, cost: Floats, prices: Floats, gate: Ints) -> Cut:
    prices = lagrangian.admissible(prices)
    return lagrangian.cut(prices, lagrangian.shipments(lagrangian.reduced_costs(prices, cost)), gate)
