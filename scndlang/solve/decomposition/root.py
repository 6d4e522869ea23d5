"""The root relaxation, stabilized: each round cuts between a good point and the master's (Ben-Ameur and Neto, 2007)."""

import math
from collections.abc import Callable

import numpy as np

from scndlang.network.scenario import Floats
from scndlang.solve.decomposition.oracle import Oracle

STEP = 0.3  # from the good point towards the master's
ROUGH = 1e-3  # the accuracy of pricing far from the optimum
ACCURACY = 0.02  # and near it, as a share of the open gap
STALLED = 1e-5
MOST_ROUNDS = 500


def everything_open(oracle: Oracle) -> Floats:
    """With each site's largest option. It is feasible if any design is, rules apart."""
    upper = oracle.program.choice_upper
    y = np.where(np.isfinite(upper), upper, 0.0)
    for options in oracle.splits.sites:
        y[options[:-1]] = 0.0
    return y


class Root:
    def __init__(self, oracle: Oracle) -> None:
        self.oracle, self.core = oracle, everything_open(oracle)
        oracle.try_design(self.core)
        if len(oracle.program.firm_balances):
            # With nothing open, the feasibility cuts compare total capacity with total demand.
            oracle.cut_at(np.zeros_like(self.core), ROUGH)
        self.best = oracle.estimate(self.core, with_rules=True)
        for options in oracle.splits.sites:
            self.core[options] = 1 / len(options)  # inside the polytope, cuts price every option
        self.step, self.previous = STEP, -math.inf

    def solve(self, tolerance: float, must_pause: Callable[[], bool]) -> bool:
        """Until the relaxation is within this share of its optimum, or stalls. False if nothing is left to find."""
        oracle, master = self.oracle, self.oracle.master
        for _ in range(MOST_ROUNDS):
            relaxed = master.solve(master.box)
            oracle.raise_bound(relaxed.value if relaxed else math.inf)
            if relaxed is None or relaxed.value >= oracle.cutoff:
                return False
            size, left = abs(relaxed.value) or 1.0, self.best - relaxed.value
            if left <= tolerance * size or must_pause():
                break
            if relaxed.value - self.previous <= STALLED * size:
                if self.step == 1:
                    break
                self.step = min(1.0, 2 * self.step)
            self.previous, y = relaxed.value, self.core + self.step * (relaxed.y - self.core)
            oracle.cut_at(y, min(ROUGH, ACCURACY * left / size))
            value = oracle.estimate(y, with_rules=True)
            if value < self.best or self.best == math.inf:
                self.core, self.best = y, value
        return True
