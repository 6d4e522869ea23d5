"""Column-and-constraint generation (Zeng and Zhao, 2013): solve with a few sets, add those that the plan fails, go on.

The model with some of its sets is a relaxation, so each round's bound is true. A round's plan is an answer only once it
has been checked against all sets. Early rounds are solved roughly, as their plans serve only to find sets.
"""

import math
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from scndlang.formulation.diagnostics import EndlessObjective
from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.network.threats import all_sets, count_sets, unprotected, with_sets
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Outcome, Plan, SolverError
from scndlang.solution.verify.threats import verify_others
from scndlang.solve.control import Control, Options, Share, Stopped, available_cores, objective_and_bound, resolution
from scndlang.solve.threats.checking import Checker, Verdict, figures, worst_of
from scndlang.solve.threats.families import Families, families
from scndlang.solve.threats.listing import capped, largest_size, sets_in, with_all_sets
from scndlang.solve.threats.worst import Trial
from scndlang.solve.ties import OVERTIME, TINY, Overtime
from scndlang.solve.tolerances import EQUAL, SMALLEST_GAP
from scndlang.text.diagnostics import Diagnostic, ModelError

FIRST_GAP = 0.05
NARROWING = 0.2  # of a round's gap, once that hides more than the missing sets do
FAILING_SETS = 8, 48  # added in a round: twice as many as there are already, within these limits
EXCEEDING_SETS = 4  # added in a round
ROUGH_SHARE = 0.3  # of the time left, for a round that is not meant to be the last
UNPROTECTED_SECONDS = 10.0  # for the model without `withstand`, or as long as the model itself took
UNPROTECTED_SHARE = 0.1  # of a time limit, for a first go at that

UNCHECKED = Diagnostic(
    "warning",
    "the run stopped before any design was shown to withstand every set of threats",
    hint="allow more time, or withstand fewer threats at a time",
)

Search = Callable[[Program, Options, Control], Outcome]  # solves a program with just the scenarios that it has


class _Round(Share):
    """The time of one round. Its bound is worth showing, but its plans are not yet answers."""

    def report(self, **news: Any) -> None:
        objective, known = objective_and_bound(self.whole.latest)
        news.pop("objective", None)
        if (bound := news.pop("bound", None)) is not None and bound > known:
            news["bound"] = min(bound, objective)
        if not self.is_aside:
            self.whole.report(**news)


class _Answer(NamedTuple):
    network: Network
    outcome: Outcome  # whose plans have all been checked
    checkers: list[Checker]  # of those plans, as they were found


class Generation:
    """One solve of a model with `withstand`."""

    def __init__(self, network: Network, options: Options, control: Control, search: Search, is_fixed: bool) -> None:
        """Prepare to solve. If the design `is_fixed`, `search` only evaluates it."""
        self.network = with_sets(network, all_sets(network, at_most=0))  # with the sets so far
        self.options = options
        self.control = control
        self.search = search
        self.is_fixed = is_fixed
        self.gap = max(options.gap, SMALLEST_GAP)
        self.bound = -math.inf
        self.answer: _Answer | None = None
        self.statistics: Counter[str] = Counter()
        self.unprotected: Outcome | None = None  # of the model without `withstand`
        self._overtime = Overtime(control)
        self._checking_seconds = 0.0
        self._money = 0.0  # the last round's unit
        self._families = Families({})
        self._latest: Plan | None = None  # checked or not

    def run(self) -> tuple[Network, Outcome]:
        """Return the network with the sets that were added, and an outcome that holds for all sets."""
        try:
            self._families = families(self.network, self._overtime)
        except Stopped:
            return self.network, Outcome(None, -math.inf)
        if self.options.time_limit is not None:  # the search may take all the rest
            self._solve_unprotected(UNPROTECTED_SHARE * self.control.remaining)
        last = self._find_best()
        if self.answer is None:
            diagnostics = last.diagnostics + [UNCHECKED] * bool(self._latest and self.bound < math.inf)
            outcome = Outcome(None, self.bound, diagnostics, dict(self.statistics))
            return self.network, replace(outcome, method=last.method, reason=last.reason)
        if self.options.alternatives:
            self._find_alternatives()
        network, outcome, checkers = self.answer
        self.control.report(stage="verifying")
        for each, checker in zip((outcome, *outcome.next_best), checkers, strict=False):
            assert each.plan
            verify_others(network, each.plan, checker.extended)
        self._solve_unprotected(max(UNPROTECTED_SECONDS, self.control.seconds))
        diagnostics = [*outcome.diagnostics, *(each for each in last.diagnostics if last.bound == -math.inf)]
        return network, replace(
            outcome, bound=self.bound, diagnostics=list(dict.fromkeys(diagnostics)), statistics=dict(self.statistics)
        )

    def _find_best(self) -> Outcome:
        """Solve in rounds until the answer is proven or the time is up. Return the last round's outcome."""
        control = self.control
        is_tiny = len(self.network.activities) * len(self.network.scenarios) <= TINY
        gap = self.gap if self.is_fixed or is_tiny else max(self.gap, FIRST_GAP)
        is_hurried = not self.is_fixed
        while True:
            share = ROUGH_SHARE if is_hurried and (gap > self.gap or not self.answer) else 1.0
            try:
                outcome, was_cut = self._round(gap, share, 0)
            except EndlessObjective:
                if not self._add_next_size():
                    raise
                continue
            if outcome.plan is None:
                if not (was_cut and control.remaining):
                    return outcome
                is_hurried = False
                continue
            checker = self._checker(outcome)
            if (verdict := self._verdict(checker)) is None:
                return outcome
            excess = math.inf if verdict.failing else self._offer(outcome, [checker], [verdict]) - outcome.objective
            if not control.remaining or (self.answer and self._is_proven(self.answer.outcome)):
                return outcome
            if not self._add([verdict]) and gap == self.gap and not was_cut:
                return outcome
            if was_cut and self.answer:  # the gap is slow to close, so the rest of the time goes to one search
                gap = self.gap
            elif excess <= 0.5 * gap * abs(outcome.objective):
                is_last = NARROWING * gap < 2 * self.gap or excess <= self.gap * abs(outcome.objective)
                gap = self.gap if is_last else NARROWING * gap

    def _find_alternatives(self) -> None:
        """Solve for the next-best designs, until none of them calls for another set."""
        while self.control.remaining:
            outcome, _ = self._round(self.gap, 1.0, self.options.alternatives)
            checkers = [self._checker(each) for each in (outcome, *outcome.next_best) if each.plan]
            verdicts = [verdict for checker in checkers if (verdict := self._verdict(checker))]
            clear = next((at for at, v in enumerate(verdicts) if v.failing or v.exceeding), len(verdicts))
            if clear and self._is_proven(outcome) and len(verdicts) == len(checkers):
                kept = outcome.next_best[: clear - 1] if clear < len(checkers) else outcome.next_best
                self.answer = None
                self._offer(replace(outcome, next_best=kept), checkers[:clear], verdicts[:clear])
            if not self._add(verdicts):
                return

    def _round(self, gap: float, share: float, alternatives: int) -> tuple[Outcome, bool]:
        """Solve with the sets so far. Return the outcome, and whether the round ran out of time."""
        control = self.control
        if 0 < (reserve := 1.5 * self._checking_seconds - OVERTIME) < control.remaining:
            share = min(share, 1 - reserve / control.remaining)
        own = _Round(control, share)
        plan = self.answer.outcome.plan if self.answer else self._latest
        start = plan.design if plan else self.options.start
        options = replace(self.options, gap=gap, alternatives=alternatives, start=start)
        program = Program(replace(self.network, withstands=()) if options.only_added_sets else self.network)
        self._money = program.money
        outcome = self.search(program, options, own)
        self.bound = max(self.bound, outcome.bound)
        control.report(bound=self.bound)
        self.statistics.update({**outcome.statistics, "set_rounds": 1})
        self._latest = outcome.plan or self._latest
        return outcome, not own.remaining

    def _checker(self, outcome: Outcome) -> Checker:
        assert outcome.plan
        return Checker(self.network, outcome.plan, self._families, self.options.workers or available_cores(), self.gap)

    def _verdict(self, checker: Checker) -> Verdict | None:
        """Return what all sets say of a plan, or None if there was no time to ask them all."""
        network = self.network
        if len(checker.present) == sum(count_sets(network, at) for at in range(len(network.withstands))):
            return Verdict([], [], [], 0)
        self.control.report(stage="trying the sets of threats")
        started = time.monotonic()
        try:
            verdict = checker.verdict(self._overtime)
        except Stopped:
            return None
        self._checking_seconds = max(self._checking_seconds, time.monotonic() - started)
        self.statistics["sets_tried"] += verdict.trials
        return verdict

    def _offer(self, outcome: Outcome, checkers: list[Checker], verdicts: list[Verdict]) -> float:
        """Keep plans that no set fails, unless the answer so far is better. Return the first one's true objective."""
        leaders = [each for verdict in verdicts for each in verdict.leaders]
        best, *others = (checker.extended(leaders) for checker in checkers)
        if not self.answer or best.objective <= self.answer.outcome.objective + EQUAL * abs(best.objective):
            later = [replace(each, plan=own.plan) for each, own in zip(outcome.next_best, others, strict=False)]
            outcome = replace(outcome, plan=best.plan, next_best=later + outcome.next_best[len(later) :])
            self.answer = _Answer(best.network, outcome, checkers)
            self.control.report(objective=best.objective)
        return best.objective

    def _is_proven(self, outcome: Outcome) -> bool:
        return replace(outcome, bound=self.bound + resolution(abs(outcome.objective), self._money)).is_proven(self.gap)

    def _add(self, verdicts: list[Verdict]) -> bool:
        """Add the worst of the sets that these verdicts name, and return whether there were any."""
        most = int(np.clip(2 * len(sets_in(self.network)), *FAILING_SETS))
        sets = [each for v in verdicts for each in (*v.failing[:most], *v.exceeding[:EXCEEDING_SETS])]
        self.network = with_sets(self.network, sets)
        return bool(sets)

    def _add_next_size(self) -> bool:
        """Add all missing sets of the smallest size, as any might bound the objective. Return whether there were any.

        Raises ModelError if they are too many.
        """
        before = len(self.network.scenarios)
        for size in range(1, largest_size(self.network) + 1):
            reason = "the objective improves without end, unless one of the sets of threats limits it"
            listed = with_all_sets(capped(self.network, size), reason)
            self.network = with_sets(self.network, sets_in(listed))
            if len(self.network.scenarios) > before:
                return True
        return False

    def _solve_unprotected(self, seconds: float) -> None:
        """Improve on what is known of the model without `withstand`."""
        known = self.unprotected
        # Two answers that are each within the gap could make it seem that protection saves money.
        best = self.answer.outcome if self.answer else None
        is_beaten = known and best and best.objective < known.objective
        is_settled = known and known.is_proven(self.gap) and not is_beaten
        if self.is_fixed or not self.options.with_unprotected or not self.control.remaining or is_settled:
            return
        own = Share(self.control, 1.0)
        own.deadline = time.monotonic() + seconds
        plan = known.plan if known and not is_beaten else best and best.plan
        options = replace(self.options, alternatives=0, start=plan.design if plan else None)
        self.control.report(stage="solving without `withstand`")
        with suppress(ModelError, SolverError):  # without the block's rules, the objective may improve without end
            found = self.search(Program(unprotected(self.network)), options, own)
            self.unprotected = found.joined(known) if known else found


def worst_sets(accounts: Accounts) -> tuple[int, ...]:
    """Return, for each `withstand`, the scenario of the set that loses most demand, or failing that costs most."""
    network = accounts.network
    lost, costs = figures(accounts)
    places = {scenario.threat_set: at for at, scenario in enumerate(network.scenarios)}
    tried = [(each, Trial(each.threats, (), lost[places[each]], costs[places[each]])) for each in sets_in(network)]
    return tuple(places[worst_of(tried, at, accounts.demand.max())] for at in range(len(network.withstands)))
