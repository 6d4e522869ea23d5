"""The sets of threats, groups or sites that together hurt a design most."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, islice

from scndlang.analysis.rerouting import violations
from scndlang.analysis.stress.outages import Outages
from scndlang.analysis.stress.targets import Target
from scndlang.formulation.program import NOISE
from scndlang.network.scenario import Threat
from scndlang.solve.control import available_cores
from scndlang.solve.evaluation import counts_revenue
from scndlang.solve.threats.worst import Members, Posed, SetSearch, Trial

SAME_WITHIN = 1e-7
MOST_PADDINGS = 50  # of one smaller set, that are tried for a tie with it


class WorstSets:
    """The sets of at most so many targets, ranked as single knock-outs are.

    The search raises Stopped, and ModelError if too many sets need an LP.
    """

    def __init__(
        self,
        targets: Sequence[Target],
        size: int,
        start_of: Callable[[Target], int],
        outages_from: Callable[[int], Outages],
    ) -> None:
        self.targets = targets
        self.size = min(size, len(targets))
        self.start_of = start_of
        self.outages_from = outages_from
        latest = max(map(start_of, targets))
        outages = outages_from(latest)
        network = outages.network
        budget = outages.budget
        # Without foresight, what a set may do depends on which scenarios it looks like, and on each later blow.
        has_later_blows = network.no_foresight and bool(targets[0].threats and network.lanes.lead_time.any())
        search = SetSearch(
            network,
            outages.form.design,
            [network.threats[each.threats[0]] if each.threats else Threat(outages.effect(each)) for each in targets],
            network.scenarios[0].effects,
            lambda members: start_of(self._joined(members)) if members else latest,
            self._pose,
            budget.control,
            budget.options.workers or available_cores(),
            budget.options.gap,
            tries_all=outages.past.may_mislead or has_later_blows,
        )
        self.trials = {trial.members: trial for trial in search.trials(self.size)}
        self.keys = {members: _severity(trial, self.trials[()]) for members, trial in self.trials.items()}
        self.ranked = sorted(self.keys, key=lambda members: (self.keys[members], -len(members)), reverse=True)

    def _joined(self, members: Members) -> Target:
        return Target.joining([self.targets[at] for at in members])

    def _pose(self, members: Members, start: int) -> Posed:
        stricken, form, lp = self.outages_from(start).posed(self._joined(members))
        return Posed(stricken.scenarios[0], form, lp, violations(form))

    def minimal(self) -> Iterator[Target]:
        """Yield the sets that hurt more than each of their parts, the worst first."""
        for members in filter(None, self.ranked):
            parts = (part for count in range(1, len(members)) for part in combinations(members, count))
            if all(self.keys[part] < self.keys[members] for part in parts if part in self.keys):
                yield self._joined(members)

    def full(self) -> Iterator[Target]:
        """Yield the sets of the full size, the worst first. A smaller one is among them if no such set with it hurts
        as much, as where another threat would cut demand."""
        found: list[Members] = []
        for members in self.ranked:
            # The search has left out the sets that only add what changes nothing.
            others = [at for at in range(len(self.targets)) if at not in members]
            padded = (tuple(sorted((*members, *more))) for more in combinations(others, self.size - len(members)))
            for each in islice((each for each in padded if each not in found), MOST_PADDINGS):
                if self.keys[each] == self.keys[members] if each in self.keys else self._ties(each, members):
                    found.append(each)
                    yield self._joined(each)
            if members and not any(set(members) <= set(each) for each in found):
                found.append(members)
                yield self._joined(members)

    def _ties(self, members: Members, part: Members) -> bool:
        target = self._joined(members)
        outages = self.outages_from(self.start_of(target))
        routing = outages.route(target)
        trial = self.trials[part]
        net_cost = routing.cost - outages.design_cost - routing.revenue * counts_revenue(outages.network)
        is_as_costly = abs(net_cost - trial.cost) <= SAME_WITHIN * (routing.cost + routing.revenue)
        if max(trial.violated) <= NOISE:
            return routing.is_feasible and is_as_costly
        is_as_short = abs(routing.lost - trial.lost) <= SAME_WITHIN * routing.demand
        return not routing.is_feasible and is_as_short and (is_as_costly or routing.unmet > 0)


def _severity(trial: Trial, calm: Trial) -> tuple[float, ...]:
    """Return the key of `Damage.severity`, with the whole net cost in place of what is added to it."""
    if math.isinf(trial.cost):
        return (math.inf,)
    breach, unmet = (amount > NOISE for amount in trial.violated)
    breaks_more = trial.violated[0] > calm.violated[0] * (1 + 1e-6) + NOISE
    lost = trial.lost if trial.lost > calm.lost * (1 + 1e-9) + NOISE else 0.0
    figures = lost if breach or unmet else 0.0, breaks_more, math.inf if unmet else trial.cost, lost
    return tuple(float(f"{figure:.8g}") for figure in figures)
