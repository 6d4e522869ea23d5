"""The root relaxation of a large model whose scenarios are tied together. It asks the branches as seldom as it can."""

import math

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.scenario import Floats
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.nested import STEP, Nested
from scndlang.solve.decomposition.oracle import Oracle
from scndlang.solve.decomposition.root import Root

FEW_VARIABLES = 20_000  # over all scenarios; a pass over so few costs no more than a solve of the trunk
EXPLORED = 0.5  # of the open gap: the trunk's own optimum is sought to this accuracy before each pass
MOST_TRUNK_ROUNDS = 15  # between two passes
MOST_IDLE_PASSES = 3


class NestedRoot(Root):
    """Rounds on the trunk alone take turns with passes over the branches, each between the best point so far and the
    trunk's."""

    def __init__(self, oracle: Oracle, nested: Nested, start: Floats | None) -> None:
        self.nested = nested
        self.centre: tuple[Floats, Floats] | None = None  # the design and the trunk's columns
        self.value = math.inf  # there, with the branches' true costs
        self.idle_passes = 0
        self.is_exploring = False
        super().__init__(oracle, start)

    def advance(self) -> bool:
        """One pass. False once the relaxation is near its optimum or stalls, or nothing is left to find."""
        oracle = self.oracle
        nested = self.nested
        bound = self.oracle.bound
        with nested.asking(nested.from_trunk):
            if not self.is_exploring:
                self._start_exploring()
            if nested.steady and (is_open := super().advance()):
                return is_open
            if not nested.can_afford_a_pass:
                return False
            is_feasible = self._explore()
        size = abs(oracle.bound) if math.isfinite(oracle.bound) and oracle.bound else 1.0
        self.idle_passes = self.idle_passes + 1 if oracle.bound - bound <= tuning.STALLED * size else 0
        if oracle.bound >= oracle.cutoff or self.value - oracle.bound <= oracle.cutting.root_tolerance * size:
            return False
        if not is_feasible or self.idle_passes > MOST_IDLE_PASSES:
            return False
        work = nested.work
        y = nested.solver.y
        x = nested.solver.columns()
        # A cut is lifted above the LP's own value at a fractional design, and the true value with it.
        lift = self.best - oracle.valuation.objective(y, np.array([nested.solver.value]))
        if self.centre:
            y, x = (old + STEP * (new - old) for old, new in zip(self.centre, (y, x), strict=True))
        asked = nested.ask_branches(y, x, tuning.ROUGH / 10)
        value = oracle.valuation.objective(y, np.array([asked.value])) + (lift if math.isfinite(lift) else 0.0)
        if value < self.value:
            self.centre = (y, x)
            self.value = value
        oracle.work += nested.work - work
        return True

    def _start_exploring(self) -> None:
        """The trunk knows more than when the core was last costed."""
        self.oracle.cut_at(self.core, tuning.ROUGH / 10)
        self.best = self.oracle.estimate(self.core, with_rules=True)
        self.step = tuning.STEP
        self.previous = -math.inf
        self.rounds = 0
        self.is_exploring = True

    def _explore(self) -> bool:
        """Moves the core towards the trunk's optimum, and leaves the trunk solved there. False if it is infeasible."""
        oracle = self.oracle
        solver = self.nested.solver
        self.is_exploring = False
        self.tolerance = oracle.cutting.root_tolerance / 4
        for _ in range(MOST_TRUNK_ROUNDS if self.centre or self.idle_passes or self.best == math.inf else 0):
            if not super().advance() or self.best - oracle.bound < EXPLORED * (self.value - oracle.bound) < math.inf:
                break
        if not np.array_equal(solver.y, self.core * ~self.nested.trunk.amounts):
            oracle.cut_at(self.core, tuning.ROUGH / 10)
        return solver.value < math.inf


def is_large(program: Program) -> bool:
    """Whether it pays to be sparing with passes over the branches."""
    return len(program.network.activities) * len(program.network.scenarios) > FEW_VARIABLES


def root_of(oracle: Oracle, start: Floats | None) -> Root:
    """The root that suits the model."""
    if isinstance(oracle.workers, Nested) and is_large(oracle.program):
        return NestedRoot(oracle, oracle.workers, start)
    return Root(oracle, start)
