"""The root relaxation, stabilized: each round cuts between a good point and the master's (Ben-Ameur and Neto, 2007)."""

import math

import numpy as np

from scndlang.network.scenario import Floats
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.lane_rows import source_limits
from scndlang.solve.decomposition.oracle import Oracle


def everything_open(oracle: Oracle) -> Floats:
    """With each site's largest option. It is feasible if any design is, rules apart."""
    upper = oracle.master.box.upper[: oracle.master.size]
    y = np.where(np.isfinite(upper), upper, 0.0)
    for options in oracle.splits.sites:
        y[options[:-1]] = 0.0
    return y


class Root:
    """Starts from the design with everything open, which is also a first answer if the rules allow it."""

    def __init__(self, oracle: Oracle, start: Floats | None = None) -> None:
        """Or from `start`, once a design has been costed."""
        self.oracle = oracle
        self.core = everything_open(oracle) if start is None else start  # the best point so far
        self.best = math.inf
        self.tolerance = oracle.cutting.root_tolerance
        self.step = tuning.STEP
        self.previous = -math.inf
        self.rounds = 0
        if start is None:
            self._start_from_everything_open()

    def _start_from_everything_open(self) -> None:
        oracle = self.oracle
        oracle.try_design(self.core)
        if len(oracle.program.firm_balances):
            # With nothing open, the feasibility cuts compare total capacity with total demand.
            oracle.cut_at(np.zeros_like(self.core), tuning.ROUGH)
        self.best = oracle.estimate(self.core, with_rules=True)
        for options in oracle.splits.sites:
            self.core[options] = 1 / len(options)  # inside the polytope, cuts price every option
        self._limit_sources()

    def _limit_sources(self) -> None:
        """Cuts say most at points that obey `max_sources`. Each node shares its allowance among its cheapest lanes."""
        lanes = self.oracle.master.lanes
        rank = np.full(len(self.core), -1)
        rank[lanes.choice] = lanes.rank
        for choices, allowed in source_limits(self.oracle.program.network):
            kept = choices[np.argsort(rank[choices], kind="stable")[: allowed + tuning.SPARE_LANES]]
            self.core[choices] = 0.0
            self.core[kept] = allowed / len(kept)
            self.best = math.inf

    def advance(self) -> bool:
        """One round. False once the relaxation is near its optimum or stalls, or nothing is left to find."""
        oracle = self.oracle
        relaxed = oracle.master.solve(oracle.master.box)
        oracle.raise_bound(relaxed.value if relaxed else math.inf)
        if relaxed is None or relaxed.value >= oracle.cutoff or self.rounds == tuning.MOST_ROOT_ROUNDS:
            return False
        size = abs(relaxed.value) or 1.0
        left = self.best - relaxed.value
        if left <= self.tolerance * size:
            return False
        if relaxed.value - self.previous <= tuning.STALLED * size:
            if self.step == 1:
                return False
            self.step = min(1.0, 2 * self.step)
        self.previous = relaxed.value
        self.rounds += 1
        y = self.core + self.step * (relaxed.y - self.core)
        oracle.cut_at(y, min(tuning.ROUGH, tuning.ACCURACY * left / size))
        value = oracle.estimate(y, with_rules=True)
        if value < self.best or self.best == math.inf:
            self.core = y
            self.best = value
        return True
