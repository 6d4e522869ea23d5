"""What a search knows at any moment, and the clock by which its tasks share the work."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager

from scndlang.formulation.program import Program
from scndlang.network.scenario import Floats
from scndlang.solution.plan import Plan
from scndlang.solve.alternatives import node_options
from scndlang.solve.control import Control, resolution
from scndlang.solve.search import settings
from scndlang.text.diagnostics import Diagnostic


class WorkClock:
    """A clock that counts work from iterations and sizes, so that a run can be repeated exactly.

    A unit is about a second on one slow core. Work also goes to each account that is being charged.
    """

    def __init__(self) -> None:
        self.total = 0.0
        self.spent: dict[Hashable, float] = defaultdict(float)

    def add(self, work: float, account: Hashable = None) -> None:
        """Count this much work."""
        self.total += work
        self.spent[account] += work

    @contextmanager
    def charging(self, account: Hashable) -> Iterator[None]:
        """Charge all work within the block to this account."""
        before = self.total
        try:
            yield
        finally:
            self.spent[account] += self.total - before


class SearchState:
    """The incumbent, the bound and the evaluated designs of one model, in the user's units.

    Both are true between any two steps, so the search can be reported on or stopped there. The search of a relaxation
    has a state of its own, which shares the clock, the statistics and the resources of its `parent`.
    """

    def __init__(self, program: Program, gap: float, control: Control, parent: "SearchState | None" = None) -> None:
        self.program = program
        self.gap = gap
        self.control = control
        self.clock: WorkClock = parent.clock if parent else WorkClock()
        self.statistics: dict[str, float] = parent.statistics if parent else defaultdict(int)
        self.resources: ExitStack = parent.resources if parent else ExitStack()
        self.options = node_options(program.network)
        self.may_exclude: bool = parent.may_exclude if parent else False  # if so, a tree must keep what it prunes
        self.start: Floats | None = None  # a design to try first
        self.incumbent: Plan | None = None
        self.method: str | None = None  # `arc`, if the MIP solver found the incumbent
        self.cutoff = math.inf  # what cannot get below this is not worth finding
        self.bound = -math.inf  # on all designs that have not been excluded
        self.is_rounded = False  # until then, the incumbent is at best the design with everything open
        self.evaluated: dict[bytes, float | None] = {}  # by design: a bound on it, or None if that is still open
        self.excluded: list[Floats] = []
        # A MIP solver's figures before we have checked them. They are shown as progress, and prove nothing.
        self.claimed = math.inf, -math.inf
        self.diagnostics: list[Diagnostic] = []
        self._watchers: list[Callable[[Floats], None]] = []

    @property
    def objective(self) -> float:
        """Return the incumbent's objective, or infinity."""
        return self.incumbent.objective if self.incumbent else math.inf

    @property
    def is_proven(self) -> bool:
        """Say whether the gap is closed, or the model is proven infeasible."""
        return self.bound >= self.cutoff

    @property
    def progress(self) -> tuple[float, float]:
        """Return the best objective and bound that any task has found or claimed."""
        objective = min(self.objective, self.claimed[0])
        return objective, min(objective, max(self.bound, self.claimed[1]))

    @property
    def relative_gap(self) -> float:
        """Return the open gap as a share of the bound, but no more than that of a fair design."""
        if not math.isfinite(self.bound):
            return settings.FAIR_GAP
        return min((self.objective - self.bound) / (abs(self.bound) or 1.0), settings.FAIR_GAP)

    def offer(self, plan: Plan, size: float | None = None, method: str | None = None) -> None:
        """Keep a feasible plan if it is the best so far. `size` is that of its objective's terms."""
        if plan.objective < self.objective and not self.excludes(plan.design):
            self.incumbent = plan
            self.method = method
            least = resolution(abs(plan.objective) if size is None else size, self.program.money)
            self.cutoff = plan.objective - 0.999 * max(self.gap * abs(plan.objective), least)

    def raise_bound(self, bound: float) -> None:
        """Note a bound on all designs that have not been excluded."""
        self.bound = max(self.bound, min(bound, self.objective))

    def excludes(self, design: Floats) -> bool:
        """Say whether a design has the same options at all nodes as an excluded one."""
        return any((design[self.options] == other[self.options]).all() for other in self.excluded)

    def exclude(self, design: Floats) -> None:
        """Rule out all designs with the same options at all nodes as this one, and forget the incumbent."""
        self.excluded.append(design)
        self.incumbent = None
        self.cutoff = math.inf
        self.claimed = math.inf, -math.inf
        self.evaluated.clear()
        self.raise_bound(-math.inf if len(self.options) else math.inf)
        for watcher in self._watchers:
            watcher(design)

    def watch_exclusions(self, watcher: Callable[[Floats], None]) -> None:
        """Have a function called with each design that has been excluded, or will be."""
        self._watchers.append(watcher)
        for design in self.excluded:
            watcher(design)
