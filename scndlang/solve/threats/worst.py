"""How a fixed design fares in every set of at most K threats, from the LPs of few of them.

This is the implicit enumeration of Scaparra and Church (2008). The best flows in a set are also the best in each larger
one whose further threats are plain and miss them, so only threats that touch the flows lead to a new LP. The period in
which a set becomes known decides which flows are past and which reserves are open, so each date has a tree of its own,
and so has each set of threats that are not plain.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain, combinations, count, islice
from typing import NamedTuple

import numpy as np

from scndlang.formulation.mip import Mip
from scndlang.formulation.rewards import counts_money
from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.network.scenario import Effect, Flags, Floats, Ints, Scenario, Threat
from scndlang.solve.control import Control
from scndlang.solve.elastic import ElasticLp, Priorities
from scndlang.solve.lp.conditioning import is_far_apart
from scndlang.solve.lp.warm import Basis
from scndlang.solve.threats.footprints import Footprints, footprints
from scndlang.text.diagnostics import Diagnostic, ModelError

MOST_TRIED = 250_000  # sets that need an LP of their own, for one design
BATCH = 8  # trees in one task for a thread
COST_SPREAD = 1e7  # costs that lie further apart need the checked form of the LP

Members = tuple[int, ...]


class Posed(NamedTuple):
    """The LP of one scenario under a fixed design."""

    scenario: Scenario
    form: ElasticLp
    lp: Mip  # the form's, with the past held
    violations: Sequence[Floats]  # weights on the elastic columns: each is minimized in turn, and then the net cost


class Trial(NamedTuple):
    """The best flows in a set. It stands for the larger sets that only add threats which change nothing."""

    members: Members  # ascending
    violated: tuple[float, ...]  # the value of each violation; a single infinite one if there are no flows at all
    lost: float = math.inf  # all demand that is not served
    cost: float = math.inf  # the net cost, without the design's


NO_FLOWS = Trial((), (math.inf,))


class _Node(NamedTuple):
    """Some plain threats, and those that may join them. Until one `is_dated`, it is known sooner than it would be."""

    chosen: Members
    candidates: Ints
    room: int
    is_dated: bool
    basis: Basis | None


@dataclass
class SetSearch:
    """The search among some threats, for one design."""

    network: Network  # with all the rules that hold in each set
    design: Floats
    threats: Sequence[Threat]
    beside: Sequence[Effect]  # what strikes in every set
    date_of: Callable[[Members], int]  # the period in which these threats become known: that of the first of them
    # Returns the LP for these threats, as if known in this period; or None if that has no flows. Threads call it.
    pose: Callable[[Members, int], Posed | None]
    control: Control
    threads: int = 1
    gap: float = 0.0  # for whole numbers that each scenario decides
    # Whether a set rules the design out. Such a set is only made worse by one threat after another, and the search
    # is then no longer exhaustive.
    is_fatal: Callable[[Trial], bool] = lambda _: False
    tries_all: bool = False  # no threat counts as plain, so `pose` is asked for every set

    def trials(self, at_most: int) -> list[Trial]:
        """Return trials that stand for all sets of at most so many threats, the empty one included.

        Raises Stopped, and ModelError if more than MOST_TRIED sets need an LP.
        """
        rules = chain(self.network.rules, *(threat.rules for threat in self.threats))
        has_money = any(counts_money(part) for rule in rules for _, part in rule.expression.parts())
        prints = footprints(self.network, self.design, self.threats, self.beside, has_money)
        prints.is_plain[:] &= not self.tries_all
        others = np.flatnonzero(~prints.is_plain).tolist()
        sizes = range(min(at_most, len(others)) + 1)
        refuse_beyond(sum(math.comb(len(others), size) for size in sizes), self.beside)
        plain = np.flatnonzero(prints.is_plain)
        dates = np.zeros(len(self.threats), dtype=np.intp)
        dates[plain] = [self.date_of((threat,)) for threat in plain.tolist()]
        tried = count(1)

        def trees(members: Members, basis: Basis | None) -> Iterator[tuple[_Tree, _Node]]:
            latest = self.date_of(members)
            room = at_most - len(members)
            for date in [latest, *np.unique(dates[plain][dates[plain] < latest]).tolist()] if room else [latest]:
                tree = _Tree(self, prints, members, self.pose(members, date), dates == date, tried)
                yield tree, _Node((), plain[dates[plain] >= date], room, date == latest, basis)

        # Each LP starts from its parent's basis, so that no answer depends on the number of threads.
        found: list[Trial] = []
        branches: list[tuple[_Tree, _Node]] = []
        basis: Basis | None = None
        for tree, root in trees((), None):
            solver = tree.solver()
            own, children = tree.visit(solver, root._replace(basis=basis))
            basis = solver.checked.warm.basis if solver else basis
            found += own
            branches += [(tree, child) for child in children]

        def below(sets: list[Members]) -> list[Trial]:
            return [trial for members in sets for tree, root in trees(members, basis) for trial in tree.below(root)]

        rest = chain.from_iterable(combinations(others, size) for size in sizes[1:])
        batches = iter(lambda: list(islice(rest, BATCH)), [])
        pool = ThreadPoolExecutor(self.threads, "scndlang threats")
        try:
            parts = chain(pool.map(lambda branch: branch[0].below(branch[1]), branches), pool.map(below, batches))
            return [*found, *chain.from_iterable(parts)]
        finally:
            pool.shutdown(cancel_futures=True)


def refuse_beyond(sets: int, places: Sequence[Effect]) -> None:
    """Raise ModelError, at the first of these effects, if so many sets are too many to try."""
    if sets > MOST_TRIED:
        message = f"more than {MOST_TRIED:,} sets of threats would have to be tried, as no bound rules them out"
        hint = (
            "ask for fewer threats at a time, or merge small threats into one. A threat can be skipped only where it "
            "does no more than `disrupt` or raise a cost, the flows do without it, and the plan has foresight"
        )
        raise ModelError([Diagnostic("error", message, next((effect.span for effect in places), None), hint)])


def best_flows(solver: Priorities, posed: Posed, lp: Mip, ties: Sequence[Floats] = ()) -> Floats | None:
    """Return the flows of least net cost that violate nothing, or else least. Return None if there are none."""
    aims = [lp.cost, *ties]
    x = solver.least(_strict(posed.form, lp), aims)
    return solver.least(lp, [*posed.violations, *aims]) if x is None else x


def trial_of(posed: Posed, lp: Mip, x: Floats, losses: Floats | None = None) -> Trial:
    """Return the figures of a solution, as a trial without members."""
    violated = tuple(float(aim @ x) for aim in posed.violations)
    lost = (_losses(posed.form) if losses is None else losses) @ x
    return Trial((), violated, float(lost), float(lp.cost @ x) * posed.form.program.money)


def _losses(form: ElasticLp) -> Floats:
    """Return the demand that a unit of each column loses, at a price or not."""
    is_short = form.program.network.activities.kind == Kind.SHORT
    return form.unmet_demand() + form.on_flows((form.program.activity_unit * is_short)[form.activities])


def _strict(form: ElasticLp, lp: Mip) -> Mip:
    upper = lp.upper.copy()
    upper[form.flows.stop :] = 0.0
    return replace(lp, upper=upper)


class _Tree:
    """The sets that have the same date, and the same threats that are not plain. Threads may share it."""

    def __init__(
        self,
        search: SetSearch,
        prints: Footprints,
        members: Members,
        posed: Posed | None,
        has_date: Flags,
        tried: Iterator[int],
    ) -> None:
        self.search = search
        self.prints = prints
        self.members = members
        self.posed = posed
        self.has_date = has_date  # by threat
        self.tried = tried
        if posed is None:
            return
        form = posed.form
        lp = posed.lp
        program = form.program
        network = program.network
        self.limits = program.rows["limit"]
        self.loading = lp.matrix[self.limits]
        self.losses = _losses(form)
        self.own_costs = np.zeros(0)
        if prints.rises.nnz:
            costs = network.values(posed.scenario).cost * network.activity_discount
            self.own_costs = (costs * program.activity_unit / program.money)[form.activities]
        sizes = np.abs(lp.cost[lp.cost != 0])
        is_even = sizes.max(initial=0.0) * prints.rises.data.max(initial=1.0) < COST_SPREAD * sizes.min(initial=1.0)
        self.is_well_scaled = is_even and not len(lp.integers) and not is_far_apart(lp)

    def solver(self) -> Priorities | None:
        return self.posed and Priorities(self.posed.lp, self.search.control, self.search.gap)

    def below(self, top: _Node) -> list[Trial]:
        """Return the trials of a node and of all its descendants."""
        solver = self.solver()
        found = []
        waiting = [top]
        while waiting:
            own, children = self.visit(solver, waiting.pop())
            found += own
            waiting += children[:1] if any(map(self.search.is_fatal, own)) else children
        return found

    def visit(self, solver: Priorities | None, node: _Node) -> tuple[list[Trial], list[_Node]]:
        """Solve a node. Return its trial, unless it stands for no set with the tree's date; and its children."""
        self.search.control.check()
        refuse_beyond(next(self.tried), self.search.beside)
        trial, touched = self._solve(solver, node)
        candidates = node.candidates[np.argsort(-touched[node.candidates], kind="stable")]
        hits = np.count_nonzero(touched[candidates])
        basis = Basis._make(each.copy() for each in solver.checked.warm.basis) if solver and hits else None
        children = []
        for at, threat in enumerate(candidates[:hits].tolist()):
            rest = candidates[at + 1 :]
            is_dated = node.is_dated or bool(self.has_date[threat])
            if is_dated or (node.room > 1 and self.has_date[rest].any()):
                children.append(_Node((*node.chosen, threat), rest, node.room - 1, is_dated, basis))
        missed = candidates[hits:]
        dating = [] if node.is_dated else np.sort(missed[self.has_date[missed]])[:1].tolist()
        members = tuple(sorted((*self.members, *node.chosen, *dating)))
        return [trial._replace(members=members)] if node.is_dated or dating else [], children

    def _solve(self, solver: Priorities | None, node: _Node) -> tuple[Trial, Floats]:
        """Return a node's trial, and how much of its flows each threat touches."""
        untouched = np.zeros(len(self.has_date))
        if solver is None or (posed := self.posed) is None:
            return NO_FLOWS, untouched
        lp = self.prints.struck(posed.lp, node.chosen, self.limits.start, self.own_costs)
        warm = solver.checked.warm
        if node.basis and len(node.basis.status) == len(warm.basis.status):
            warm.start_from(node.basis)
        x = None
        if self.is_well_scaled:
            numbers = lp.cost, (lp.lower, _strict(posed.form, lp).upper), (lp.row_lower, lp.row_upper)
            found = warm.solve(*numbers, check=solver.control.check, may_be_infeasible=True)
            x = found and found.x
        if x is None:
            solver.basis = None
            x = best_flows(solver, posed, lp)
        if x is None:
            return NO_FLOWS, untouched
        trial = trial_of(posed, lp, x, self.losses)
        if not node.room:
            return trial, untouched
        return trial, self.prints.touched(x[posed.form.flows], self.loading @ x, lp.row_upper[self.limits], node.room)
