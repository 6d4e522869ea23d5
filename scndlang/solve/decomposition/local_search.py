"""Better designs, by changing one or two decisions of the best."""

import numpy as np

from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.oracle import Oracle


class LocalSearch:
    """The cuts bound every neighbour's cost from below, so only those that could be better are costed, the most
    promising first. The master settles a neighbour's amounts, and its derived choices."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle = oracle
        self.master = oracle.master
        self.splits = oracle.splits
        self.derived = np.flatnonzero([choice.kind == "derived" for choice in oracle.program.network.choices])
        self.work = 0.0
        self.exhausted_at: float | None = None

    def improve(self) -> None:
        """Until it has had its share of the work, or no neighbour is left."""
        oracle = self.oracle
        budget = tuning.SEARCH_SHARE * oracle.total_work
        while self.work < budget and oracle.best and oracle.objective != self.exhausted_at:
            oracle.control.check()
            before = oracle.total_work
            if not self.step(oracle.best.design):
                self.exhausted_at = oracle.objective
            self.work += oracle.total_work - before

    def step(self, design: Floats) -> bool:
        """Costs the most promising neighbour of a design. False if there is none."""
        oracle = self.oracle
        points = self._neighbours(design / oracle.program.choice_unit)
        estimates = oracle.estimates(points, with_rules=not len(self.derived))
        order = np.argsort(estimates, kind="stable")
        # A gain of less than the gap asked for still counts, since it shortens the proof.
        worthwhile = oracle.objective - (tuning.PROMISE * max(0.0, oracle.cutoff - oracle.bound) if oracle.best else 0)
        # The first is the design itself, whose amounts may not be the best yet.
        for at in (0, *order[: tuning.MOST_COSTED]):
            if estimates[at] >= worthwhile and at:
                break
            relaxed = self.master.solve(self.splits.fixed_at(self.master.box, points[at], self.derived), worthwhile)
            if relaxed and relaxed.value < worthwhile and oracle.try_design(relaxed.y, must_settle=False):
                return True
        return False

    def _neighbours(self, y: Floats) -> Floats:
        moves, owner = self._moves(y)
        promise = self.oracle.estimates(y + moves) if len(moves) else np.zeros(0)
        best = np.argsort(promise, kind="stable")[: tuning.MOST_PAIRED]
        first, second = (best[side] for side in np.triu_indices(len(best), 1))
        apart = owner[first] != owner[second]
        return np.vstack([y, y + moves, y + moves[first[apart]] + moves[second[apart]]])

    def _moves(self, y: Floats) -> tuple[Floats, Ints]:
        """Steps from a design to those that differ in one decision, and for each a number for that decision."""
        singles = np.setdiff1d(self.splits.singles, self.derived)
        steps: list[tuple[int, int | None, int | None]] = [
            (c, c, None) for c in singles[y[singles] < self.master.box.upper[singles]]
        ]
        steps += [(c, None, c) for c in singles[y[singles] > 0]]
        for options in self.splits.sites:
            chosen = next((option for option in options if y[option]), None)
            steps += [(options[0], option, chosen) for option in (None, *options) if option != chosen]
        steps = steps[:: len(steps) // tuning.MOST_SCREENED + 1]
        moves = np.zeros((len(steps), len(y)))
        for move, (_, added, dropped) in zip(moves, steps, strict=True):
            if added is not None:
                move[added] = 1.0
            if dropped is not None:
                move[dropped] = -1.0
        return moves, np.array([step[0] for step in steps], dtype=np.intp)
