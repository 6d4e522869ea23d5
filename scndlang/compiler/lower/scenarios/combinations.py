"""From scenarios and hazards to the list of what may happen: every combination, or a sample."""

import itertools
import math
import random
from bisect import bisect_right
from collections import Counter
from typing import NamedTuple

from scndlang.compiler.context import Context
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.budget import Pace
from scndlang.compiler.state.drafts import REST, Changes, ScenarioDraft
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import counted, listing, name_key

PROBABILITY_SLACK = 0.001


class Combination(NamedTuple):
    """A scenario with the hazards that strike in it."""

    name: str
    probability: float
    parts: tuple[Changes, ...]


Draw = tuple[tuple[int, object], ...]  # each scenario or hazard in it, by index, with its random values
Weighted = list[tuple[ScenarioDraft | None, float]]  # None is the base


def combine(context: Context) -> list[Combination]:
    """Return all that may happen, or a sample of it. Note on each scenario and hazard which of them it is part of."""
    drafts = list(context.declared.scenarios.values())
    scenarios = _weighted_scenarios([d for d in drafts if not d.is_hazard], context)
    hazards = [(d, p) for d in drafts if d.is_hazard and (p := _hazard_probability(d, context)) > 0]
    if context.stated.sample:
        combinations = _sampled(scenarios, hazards, context)
    else:
        for draft in drafts:
            if draft.random_at:
                hint = "add `sample 100` to say how many scenarios to draw"
                context.log.error(Fault("a random value needs a sampled model", draft.random_at, hint))
        combinations = _listed(scenarios, hazards, context)
    holds_in: dict[Changes, list[int]] = {}
    for index, combination in enumerate(combinations):
        for changes in combination.parts:
            holds_in.setdefault(changes, []).append(index)
    for changes, indices in holds_in.items():
        changes.holds_in = tuple(indices)
    return _named_apart(combinations)


def _hazard_probability(hazard: ScenarioDraft, context: Context) -> float:
    probability = hazard.changes.value("probability")
    if isinstance(probability, float):
        return probability
    if not hazard.changes.flawed:
        message = f"the hazard `{hazard.name}` needs a probability" + (", and `rest` is none" if probability else "")
        context.log.error(Fault(message, hazard.span, "add one like `probability = 2%`"))
    return 0.5


def _weighted_scenarios(scenarios: list[ScenarioDraft], context: Context) -> Weighted:
    if not scenarios:
        return [(None, 1.0)]
    try:
        probabilities = _stated_probabilities(scenarios)
    except Fault as fault:
        if "scenario" not in context.failures.lost_kinds and not any(s.changes.flawed for s in scenarios):
            context.log.error(fault)
        probabilities = [1.0] * len(scenarios)
    total = math.fsum(probabilities)
    return [(scenario, p / total) for scenario, p in zip(scenarios, probabilities, strict=True)]


def _stated_probabilities(scenarios: list[ScenarioDraft]) -> list[float]:
    stated = [setting for s in scenarios if (setting := s.changes.setting("probability"))]
    if not stated:
        return [1.0] * len(scenarios)
    if silent := [s for s in scenarios if not s.changes.setting("probability")]:
        raise Fault(
            f"no probability is given for {listing(s.name for s in silent)}",
            silent[0].span,
            "state one for every scenario (one may be `rest`), or for none; or is the name misspelt?",
            [Label(stated[0].span, "this scenario has one")],
        )
    rests = [setting for setting in stated if setting.value == REST]
    if len(rests) > 1:
        label = Label(rests[0].span, "the first")
        raise Fault("only one scenario's probability may be `rest`", rests[1].span, "give this one a number", [label])
    total = math.fsum(setting.value for setting in stated if setting.value != REST)
    if total - 1 > PROBABILITY_SLACK + 1e-12 or (not rests and 1 - total > PROBABILITY_SLACK + 1e-12):
        hint = "lower some of them" if total > 1 else "raise them, or give one scenario `probability = rest`"
        raise Fault(f"the scenarios' probabilities add up to {total:.6g}, not 1", stated[-1].span, hint)
    return [max(0.0, 1 - total) if setting.value == REST else setting.value for setting in stated]


def _name(scenario: ScenarioDraft | None, struck: list[ScenarioDraft]) -> str:
    return "+".join([scenario.name if scenario else "base", *(hazard.name for hazard in struck)])


def _listed(scenarios: Weighted, hazards: list[tuple[ScenarioDraft, float]], context: Context) -> list[Combination]:
    uncertain = [hazard for hazard, p in hazards if p < 1]
    if uncertain and len(scenarios) << len(uncertain) > ceilings.LISTED_COMBINATIONS:
        if "setting" not in context.failures.lost_kinds:
            what = f"{counted(len(scenarios), 'scenario')} and {counted(len(uncertain), 'hazard')}"
            message = f"{what} pass the limit of {ceilings.LISTED_COMBINATIONS:,} combinations that are listed"
            context.log.error(Fault(message, uncertain[-1].span, "add `sample 200` to draw that many scenarios"))
        hazards = []
    outcomes = [((False, 1 - p), (True, p)) if p < 1 else ((True, 1.0),) for _, p in hazards]
    combinations = []
    for scenario, probability in scenarios:
        for reversed_outcome in itertools.product(*reversed(outcomes)):
            outcome = reversed_outcome[::-1]
            struck = [hazard for (hazard, _), (strikes, _) in zip(hazards, outcome, strict=True) if strikes]
            parts = tuple(draft.changes for draft in (scenario, *struck) if draft)
            combinations.append(
                Combination(_name(scenario, struck), probability * math.prod(p for _, p in outcome), parts)
            )
    return combinations


def _sampled(scenarios: Weighted, hazards: list[tuple[ScenarioDraft, float]], context: Context) -> list[Combination]:
    assert context.stated.sample is not None
    count, seed, span = context.stated.sample
    context.budget.scan(count * len(hazards), span)
    # Separate streams, so that adding a random value does not change which hazards strike.
    strikes = random.Random(seed)
    context.random = random.Random(seed + (1 << 64))
    ends = list(itertools.accumulate(p for _, p in scenarios))
    drawn: dict[Draw, Combination] = {}
    times: Counter[Draw] = Counter()

    def note(scenario: ScenarioDraft | None, struck: list[ScenarioDraft], weight: int) -> None:
        drafts = [draft for draft in (scenario, *struck) if draft]
        parts = tuple(_drawn_again(draft, context) for draft in drafts)
        key = tuple(
            (d.index, _fingerprint(part) if d.random_at else None) for d, part in zip(drafts, parts, strict=True)
        )
        drawn.setdefault(key, Combination(_name(scenario, struck), 0.0, parts))
        times[key] += weight

    pace = Pace(context.budget, count, span)
    for _ in range(count):
        scenario = scenarios[min(bisect_right(ends, strikes.random() * ends[-1]), len(ends) - 1)][0]
        note(scenario, [hazard for hazard, p in hazards if strikes.random() < p], 1)
        pace.turned()
    _warn_of_undrawn({key[0] for keys in drawn for key in keys}, [*scenarios, *hazards], context)
    for scenario, probability in scenarios:
        if probability == 0:  # never drawn, yet it must be feasible
            note(scenario, [hazard for hazard, p in hazards if p == 1], 0)
    return [drawn[key]._replace(probability=n / count) for key, n in times.most_common()]


def _warn_of_undrawn(drawn: set[int], possible: Weighted, context: Context) -> None:
    """Warn of the hazards and scenarios that no draw holds: the design will not be protected against them."""
    assert context.stated.sample is not None
    count, _, span = context.stated.sample
    for is_hazard, noun in ((True, "hazard"), (False, "scenario")):
        chances = {draft: p for draft, p in possible if draft and p > 0 and draft.is_hazard == is_hazard}
        if missed := [draft.name for draft in chances if draft.index not in drawn]:
            message = f"the sample of {count:,} never draws the {noun}{'s' if len(missed) > 1 else ''} "
            message += f"{listing(missed, most=12)}, so the design ignores {'them' if len(missed) > 1 else 'it'}"
            # By the union bound, all are drawn with a probability of at least 95%.
            enough = math.ceil(math.log(20 * len(chances)) / min(chances.values()))
            hint = f"draw more: `sample {enough}` would very likely hold every {noun}"
            if enough > ceilings.SCENARIOS.most:
                hint = f"no sample is large enough for so rare a {noun}; test the design against it with `stress`"
            context.log.warn(message, span, hint)


def _drawn_again(draft: ScenarioDraft, context: Context) -> Changes:
    if not draft.random_at or draft.changes.flawed:
        return draft.changes
    changes = Changes(draft.name, draft.changes.span)
    context.budget.spend(len(draft.blocks), draft.span)
    for block in draft.blocks:
        block(changes)
    return changes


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
