"""What a compilation still has to do: steps that wait for their phase, and checks that wait for the end."""

from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple

from scndlang.compiler.state import ceilings
from scndlang.compiler.state.budget import Budget
from scndlang.compiler.state.drafts import NodeDraft
from scndlang.compiler.state.errors import AlreadyReported, Failures, too_deep
from scndlang.compiler.state.steps import Env, Phase, Step
from scndlang.text.diagnostics import Diagnostic, Fault
from scndlang.text.source import Span


class View(NamedTuple):
    """A set that a statement looked at while it could still grow."""

    what: str
    members: Collection[Any]
    seen: int


class LaneFilter(NamedTuple):
    """The ends of a `lane` statement whose `where` left some pairs out."""

    condition: Span
    origins: list[NodeDraft]
    destinations: list[NodeDraft]


class Deferred:
    """What can be judged only when all statements have run."""

    def __init__(self) -> None:
        self.checks: list[Callable[[], None]] = []  # these run only if the model has no error
        self.misses: dict[Span, Diagnostic | None] = {}
        self.total_columns: set[str] = set()  # the name keys of the headers that were reported as totals
        self.filters: list[LaneFilter] = []
        self.partial_views: dict[Span, View] = {}
        self.fresh_views: list[Span] = []  # those that the running step has taken

    def note_match(self, span: Span, complaint: Diagnostic | None) -> None:
        """Note that one run of a statement matched something, or has this complaint. One match cancels it."""
        if complaint is None or span not in self.misses:
            self.misses[span] = complaint

    def end_step(self) -> None:
        """Count what a step has declared as seen by that step: a loop does not expect to run over its own results."""
        while self.fresh_views:
            view = self.partial_views[span := self.fresh_views.pop()]
            self.partial_views[span] = view._replace(seen=len(view.members))


class Agenda:
    """Runs the steps of the current phase, and keeps the others until their phase comes."""

    def __init__(self, budget: Budget, failures: Failures, deferred: Deferred) -> None:
        self.phase = Phase.NAMES
        self.waiting: list[tuple[Step, Env, Any]] = []
        self._budget = budget
        self._failures = failures
        self._deferred = deferred

    def run(self, steps: Iterable[Step], env: Env, owner: Any) -> None:
        """Run the steps for `owner`, the draft whose block they stand in. One that fails does not stop the others."""
        for step in steps:
            if step.phase > self.phase:
                self.waiting.append((step, env, owner))
                self._budget.add(ceilings.WAITING_STEPS, 1, step.statement.span)
                continue
            try:
                step.run(env, owner)
            except (Fault, AlreadyReported) as failure:
                self._failures.fail(failure, step.statement, owner)
            except RecursionError:
                self._failures.fail(too_deep(step.statement.span), step.statement, owner)

    def run_phase(self, phase: Phase) -> None:
        """Begin the phase, and run the steps that have waited for it."""
        self.phase = phase
        earlier = self.waiting
        self.waiting = []
        for waiting in earlier:
            step, env, owner = waiting
            if step.phase > phase:
                self.waiting.append(waiting)
                continue
            self._budget.checkpoint()
            self.run((step,), env, owner)
            self._deferred.end_step()
