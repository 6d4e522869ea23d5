"""Good designs early: rounding the relaxation, and then local search."""

import math

import numpy as np

from scndlang.network.scenario import Floats
from scndlang.solve.decomposition.branching import Box
from scndlang.solve.decomposition.oracle import Oracle

CLEAR = 0.8  # a share this high is rounded up without a look at the other side
MOST_TRIES = 20
MOST_MOVES = 40  # single changes that are combined in pairs
MOST_SCREENED = 600
MOST_COSTED = 3  # neighbours in one step
PROMISE = 0.1  # the share of the open gap that a change must be able to save


def dive(oracle: Oracle, cuts: int) -> None:
    """Rounds one choice after another, and lets the relaxation adjust the rest. The cuts come from the root, so a few
    fresh rounds on the way keep it from believing in designs that are far from there."""
    master, splits, box = oracle.master, oracle.splits, oracle.master.box
    relaxed, since, interval, tries = master.solve(box), 0, 0, MOST_TRIES
    while relaxed and relaxed.value < oracle.cutoff:
        oracle.control.check()
        shares, fractional = splits.fractional(relaxed.x)
        if not len(fractional):
            oracle.try_design(relaxed.y)
            tries -= 1
            if not tries or oracle.estimate(relaxed.y, with_rules=True) < math.inf:
                return
            # It was infeasible. What has been opened stays, and more may be.
            box = Box(box.lower, np.concatenate([master.box.upper[: master.size], box.upper[master.size :]]))
            relaxed = master.solve(box)
            continue
        interval = interval or max(2, len(fractional) // (cuts + 1))
        if cuts and since >= interval:
            oracle.cut_at(relaxed.y, 1e-4)
            relaxed, since, cuts = master.solve(box), 0, cuts - 1
            continue
        split = int(fractional[np.argmax(shares[fractional])])
        sides = [splits.child(box, split, up) for up in (True, False)]
        if shares[split] > CLEAR and (found := master.solve(sides[0])):
            solved = [(found, sides[0])]
        else:
            solved = [(found, side) for side in sides if (found := master.solve(side))]
        if not solved:
            return
        relaxed, box = min(solved, key=lambda pair: pair[0].value)
        since += 1


class LocalSearch:
    """Changes one or two decisions of the best design. The cuts bound every neighbour's cost from below, so only
    those that could be better are costed, the most promising first."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle, self.master, self.splits = oracle, oracle.master, oracle.master.splits
        self.work = 0.0
        self.exhausted_at: float | None = None

    def improve(self, budget: float) -> None:
        """Until its work in all reaches the budget, or no neighbour is left."""
        oracle = self.oracle
        while self.work < budget and oracle.best and oracle.objective != self.exhausted_at:
            oracle.control.check()
            before = oracle.total_work
            if not self._step(oracle.best.design / oracle.program.choice_unit):
                self.exhausted_at = oracle.objective
            self.work += oracle.total_work - before

    def _step(self, y: Floats) -> bool:
        oracle = self.oracle
        points = self._neighbours(y)
        estimates = oracle.estimates(points, with_rules=True)
        self.master.work += 2e-9 * points.size * self.master.pool.length / 8
        order = np.argsort(estimates, kind="stable")
        # A gain of less than the gap asked for still counts, since it shortens the proof.
        worthwhile = oracle.objective - PROMISE * max(0.0, oracle.cutoff - oracle.bound)
        # The first is the design itself, whose expansions may not be the best yet.
        for at in (0, *order[:MOST_COSTED]):
            if estimates[at] >= worthwhile and at:
                break
            relaxed = self.master.solve(self.splits.fixed_at(self.master.box, points[at]), worthwhile)
            if relaxed and relaxed.value < worthwhile and oracle.try_design(relaxed.y, must_settle=False):
                return True
        return False

    def _neighbours(self, y: Floats) -> Floats:
        moves, owner = self.splits.moves(y, MOST_SCREENED)
        promise = self.oracle.estimates(y + moves) if len(moves) else np.zeros(0)
        best = np.argsort(promise, kind="stable")[:MOST_MOVES]
        first, second = (best[side] for side in np.triu_indices(len(best), 1))
        apart = owner[first] != owner[second]
        return np.vstack([y, y + moves, y + moves[first[apart]] + moves[second[apart]]])
