"""The sets of threats, groups or sites that together hurt a design most."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

from scndlang.analysis.rerouting import concessions
from scndlang.analysis.stress.outages import Outages
from scndlang.analysis.stress.targets import Target
from scndlang.formulation.program import NOISE
from scndlang.network.scenario import Threat
from scndlang.solve.control import available_cores
from scndlang.solve.threats.worst import Members, Posed, SetSearch, Trial


def worst_sets(
    targets: Sequence[Target], size: int, start_of: Callable[[Target], int], outages_from: Callable[[int], Outages]
) -> Iterator[Target]:
    """Yield the sets of at most so many of these targets, the worst first, ranked as single knock-outs are.

    A set is left out if a part of it hurts as much. Raises Stopped, and ModelError if too many sets need an LP.
    """
    if not targets:
        return
    latest = max(map(start_of, targets))
    outages = outages_from(latest)
    network = outages.network
    budget = outages.budget

    def joined(members: Members) -> Target:
        return Target.joining([targets[at] for at in members])

    def pose(members: Members, start: int) -> Posed:
        stricken, form, lp = outages_from(start).posed(joined(members))
        return Posed(stricken.scenarios[0], form, lp, concessions(form))

    search = SetSearch(
        network,
        outages.form.design,
        [network.threats[each.threats[0]] if each.threats else Threat(outages.effect(each)) for each in targets],
        network.scenarios[0].effects,
        lambda members: start_of(joined(members)) if members else latest,
        pose,
        budget.control,
        budget.options.workers or available_cores(),
        budget.options.gap,
        # Then what a set may do depends on how it looks, and on when each of its members strikes.
        tries_all=network.no_foresight
        and (len(outages.past.network.scenarios) > 1 or bool(targets[0].threats and network.lanes.lead_time.any())),
    )
    trials = {trial.members: trial for trial in search.trials(size)}
    calm = trials.pop(())
    keys = {members: _severity(trial, calm) for members, trial in trials.items()}
    ranked = sorted(keys, key=lambda members: (keys[members], -len(members)), reverse=True)
    for members in ranked:
        parts = (part for count in range(1, len(members)) for part in combinations(members, count))
        if all(keys[part] < keys[members] for part in parts if part in keys):
            yield joined(members)


def _severity(trial: Trial, calm: Trial) -> tuple[float, ...]:
    """Return the key of `Damage.severity`, with the whole net cost in place of what is added to it."""
    if math.isinf(trial.cost):
        return (math.inf,)
    breach, unmet = (amount > NOISE for amount in trial.conceded)
    breaks_more = trial.conceded[0] > calm.conceded[0] * (1 + 1e-6) + NOISE
    lost = trial.lost if trial.lost > calm.lost * (1 + 1e-9) + NOISE else 0.0
    figures = lost if breach or unmet else 0.0, breaks_more, math.inf if unmet else trial.cost, lost
    return tuple(float(f"{figure:.8g}") for figure in figures)
