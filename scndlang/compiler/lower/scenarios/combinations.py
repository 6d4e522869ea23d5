"""From scenarios and hazards to the list of what may happen: every combination, or a sample."""

import heapq
import itertools
import math
import random
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from scndlang.compiler.context import Context
from scndlang.compiler.lower.scenarios.balancing import Odds, Strata, balanced, fewest
from scndlang.compiler.lower.scenarios.chances import Chance, Way, drawn_again
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.budget import Pace
from scndlang.compiler.state.drafts import Changes
from scndlang.text.diagnostics import Fault
from scndlang.text.names import counted, listing, name_key


class Combination(NamedTuple):
    """A scenario with the hazards that strike in it."""

    name: str
    probability: float
    parts: tuple[Changes, ...]


Weighted = tuple[list[Way], float]  # what happens together, and its probability or the number of its draws


def combine(chances: list[Chance], context: Context) -> list[Combination]:
    """Return all that may happen, or a sample of it. Note on each scenario and hazard which of them it is part of."""
    possible = [chance for chance in chances if chance.probability > 0]
    if context.stated.sample:
        combinations = _sampled(possible, context)
    else:
        for draft in (way.draft for chance in chances for way in chance.ways):
            if draft.random_at:
                hint = "add `sample 100` to say how many scenarios to draw"
                context.log.error(Fault("a random value needs a sampled model", draft.random_at, hint))
        listed = _listed(_within_limit(possible, context))
        combinations = [Combination(_name(ways), p, tuple(way.changes for way in ways)) for ways, p in listed]
    holds_in: dict[Changes, list[int]] = {}
    for index, combination in enumerate(combinations):
        for changes in combination.parts:
            holds_in.setdefault(changes, []).append(index)
    for changes, indices in holds_in.items():
        changes.holds_in = tuple(indices)
    return _named_apart(combinations)


def _name(ways: list[Way]) -> str:
    base = [] if ways and not ways[0].draft.is_hazard else ["base"]
    return "+".join([*base, *(way.changes.name for way in ways)])


def _apart(chances: list[Chance]) -> tuple[list[Way], list[Chance]]:
    """Return the scenarios, and the hazards."""
    return ([], chances) if not chances or chances[0].ways[0].draft.is_hazard else (chances[0].ways, chances[1:])


def _count(chances: list[Chance]) -> int:
    return math.prod(len(ways) + (probability < 1) for probability, ways in chances)


def _within_limit(chances: list[Chance], context: Context) -> list[Chance]:
    """Return the chances. If they have too many combinations, report that, and leave out the hazards."""
    scenarios, hazards = _apart(chances)
    uncertain = [hazard for hazard in hazards if _count([hazard]) > 1]
    if not uncertain or _count(chances) <= ceilings.LISTED_COMBINATIONS:
        return chances
    if "setting" not in context.failures.lost_kinds:
        what = f"{counted(len(scenarios) or 1, 'scenario')} and {counted(len(uncertain), 'hazard')}"
        what += ", with their outcomes," if any(len(hazard.ways) > 1 for hazard in uncertain) else ""
        message = f"{what} pass the limit of {ceilings.LISTED_COMBINATIONS:,} combinations that are listed"
        hint = f"add `sample {max(200, 2 * _fewest(chances))} balanced`, in which each risk keeps its probability"
        context.log.error(Fault(message, uncertain[-1].ways[0].draft.span, hint))
    return chances[: len(chances) - len(hazards)]


def _listed(chances: list[Chance]) -> Iterator[Weighted]:
    """Yield every combination. The scenario changes most slowly, and the first hazard fastest."""
    scenarios, hazards = _apart(chances)
    turns: list[list[Weighted]] = [[([], 1 - p)] if p < 1 else [] for p, _ in hazards]
    for turn, (p, ways) in zip(turns, hazards, strict=True):
        turn += [([way], p * way.share) for way in ways]
    for first, probability in [([way], way.share) for way in scenarios] or [([], 1.0)]:
        for backwards in itertools.product(*reversed(turns)):
            struck = backwards[::-1]
            yield [*first, *(way for ways, _ in struck for way in ways)], probability * math.prod(p for _, p in struck)


def _sampled(chances: list[Chance], context: Context) -> list[Combination]:
    assert context.stated.sample is not None
    count, seed, span = context.stated.sample
    context.budget.scan(count * len(chances), span)
    # Separate streams, so that adding a random value does not change which hazards strike.
    strikes = random.Random(seed)
    context.random = random.Random(seed + (1 << 64))
    draws = (_balanced_draws if context.stated.is_balanced else _plain_draws)(chances, strikes, context)
    drawn: dict[object, Combination] = {}
    weights: dict[object, float] = {}
    for ways, weight in itertools.chain(draws, _never_drawn(chances)):
        parts = tuple(drawn_again(way, context) for way in ways)
        key = tuple((way.changes, way.draft.random_at and _fingerprint(p)) for way, p in zip(ways, parts, strict=True))
        drawn.setdefault(key, Combination(_name(ways), 0.0, parts))
        weights[key] = weights.get(key, 0.0) + weight
    total = math.fsum(weights.values())
    return [drawn[key]._replace(probability=weights[key] / total) for key in sorted(drawn, key=lambda k: -weights[k])]


def _plain_draws(chances: list[Chance], strikes: random.Random, context: Context) -> Iterator[Weighted]:
    assert context.stated.sample is not None
    count, _, span = context.stated.sample
    has_scenarios = bool(_apart(chances)[0])
    ends = [list(itertools.accumulate(way.share for way in chance.ways)) for chance in chances]
    drawn: set[Changes] = set()
    pace = Pace(context.budget, count, span)
    for _ in range(count):
        if not has_scenarios:
            strikes.random()  # for the base, so that stating scenarios does not change which hazards strike
        # One number says whether a hazard strikes, and how: outcomes do not change the rest of the draw.
        ways = [
            own[min(bisect_right(end, number / p * end[-1]), len(end) - 1)]
            for (p, own), end in zip(chances, ends, strict=True)
            if (number := strikes.random()) < p
        ]
        drawn.update(way.changes for way in ways)
        yield ways, 1.0
        pace.turned()
    _warn_of_undrawn(drawn, chances, context)


def _odds(chances: list[Chance]) -> list[Odds]:
    return [(probability, [way.share for way in ways]) for probability, ways in chances]


def _fewest(chances: list[Chance]) -> int:
    """Return the size of the smallest balanced sample."""
    return fewest(_odds(chances)) + sum(way.share == 0 for chance in chances for way in chance.ways)


def _balanced_draws(chances: list[Chance], strikes: random.Random, context: Context) -> Iterator[Weighted]:
    assert context.stated.sample is not None
    count, _, span = context.stated.sample
    least = _fewest(chances)
    if count < least:
        message = f"a balanced sample needs at least {least} scenarios here, to give each risk its probability"
        hint = f"write `sample {least} balanced`, or more"
        context.log.error(Fault(message, span, hint))
        yield [], 1.0
        return
    # Random values need draws of their own, so they get half of the room.
    is_random = any(way.draft.random_at for chance in chances for way in chance.ways)
    kept = least - fewest(_odds(chances))  # for what has probability 0
    room = max(least, count // 2) if is_random else count
    if _count(chances) + kept * is_random <= room:
        rows = list(_listed(chances))
        context.stated.is_exact = not is_random
    else:
        found = balanced(_odds(chances), room - kept, strikes, context.budget.checkpoint)
        rows = [([chances[chance].ways[way] for chance, way in ways], p) for ways, p in found]
    copies = [1] * len(rows)
    heaviest = [(-p, at) for at, (ways, p) in enumerate(rows) if p and any(way.draft.random_at for way in ways)]
    heapq.heapify(heaviest)
    for _ in range(count - kept - len(rows)) if heaviest else ():
        at = heaviest[0][1]
        copies[at] += 1
        heapq.heapreplace(heaviest, (-rows[at][1] / copies[at], at))
    source = context.random
    context.random = strata = Strata(source)
    for (ways, probability), times in zip(rows, copies, strict=True):
        yield from ((ways, probability / times) for _ in strata.draws(times))
    context.random = source


def _never_drawn(chances: list[Chance]) -> Iterator[Weighted]:
    """Yield a combination for each scenario and outcome of probability 0, as these must still be feasible."""
    usual = [[max(ways, key=lambda way: way.share)] if p == 1 else [] for p, ways in chances]
    for at, chance in enumerate(chances):
        for way in (way for way in chance.ways if way.share == 0):
            yield [*itertools.chain(*usual[:at]), way, *itertools.chain(*usual[at + 1 :])], 0.0


def _warn_of_undrawn(drawn: set[Changes], chances: list[Chance], context: Context) -> None:
    """Warn of what no draw holds: the design will not be protected against it."""
    assert context.stated.sample is not None
    count, _, span = context.stated.sample
    scenarios, hazards = _apart(chances)
    struck = [hazard for hazard in hazards if not drawn.isdisjoint(way.changes for way in hazard.ways)]
    missing: dict[str, Iterable[str]] = {
        "hazard": (ways[0].draft.name for _, ways in hazards if drawn.isdisjoint(way.changes for way in ways)),
        "outcome": (way.changes.name for _, ways in struck for way in ways if way.share and way.changes not in drawn),
        "scenario": (way.changes.name for way in scenarios if way.share and way.changes not in drawn),
    }
    for noun, names in missing.items():
        if missed := list(names):
            message = f"the sample of {count:,} never draws the {noun}{'s' if len(missed) > 1 else ''} "
            message += f"{listing(missed, most=12)}, so the design ignores {'them' if len(missed) > 1 else 'it'}"
            hint = f"write `sample {max(count, _fewest(chances))} balanced`, which gives each {noun} its probability"
            context.log.warn(message, span, hint)


def _fingerprint(changes: Changes) -> object:
    """Return a value that two draws share only if they say the same of the same periods."""
    if any(block.rules for block in changes.blocks()):  # these may hold random values of their own
        return changes
    return tuple(map(_block_fingerprint, changes.blocks()))


def _block_fingerprint(block: Changes) -> object:
    drafts = [block, *block.nodes.values(), *block.lanes.values()]
    drafts += [option for draft in drafts for option in (draft.options or {}).values()]
    values = tuple((d.name, key, repr(setting.value)) for d in drafts for key, setting in d.values.items())
    destroyed = tuple((tuple(nodes), codes, share) for nodes, codes, share, _ in block.destroyed)
    return block.periods, values, destroyed


def _named_apart(combinations: list[Combination]) -> list[Combination]:
    shared = Counter(name_key(c.name) for c in combinations)
    taken = set(shared)
    numbers = Counter[str]()
    result = []
    for combination in combinations:
        name = combination.name
        key = name_key(combination.name)
        while shared[key] > 1 and name_key(name) in taken:
            numbers[key] += 1
            name = f"{combination.name} ({numbers[key]})"
        taken.add(name_key(name))
        result.append(combination._replace(name=name))
    return result
