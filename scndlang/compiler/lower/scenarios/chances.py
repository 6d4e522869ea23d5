"""The independent choices that chance makes: one of the scenarios, and for each hazard none or one of its outcomes."""

import math
from typing import NamedTuple

from scndlang.compiler.context import Context
from scndlang.compiler.state.drafts import ANY, REST, Changes, Draft, ScenarioDraft
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import listing

PROBABILITY_SLACK = 0.001


class Way(NamedTuple):
    """A scenario, a hazard that has no outcomes, or a hazard with one of them."""

    draft: ScenarioDraft
    changes: Changes
    share: float  # of its `Chance`
    outcome: str | None = None  # its name key


class Chance(NamedTuple):
    """With this probability, exactly one of the ways happens."""

    probability: float
    ways: list[Way]


def chances(context: Context) -> list[Chance]:
    """Return the choice among the scenarios, if the model has any, and then each hazard."""
    drafts = context.declared.scenarios.values()
    scenarios = [draft for draft in drafts if draft.keyword == "scenario"]
    shares = _shares([draft.changes for draft in scenarios], scenarios, "scenario", context)
    ways = [Way(draft, draft.changes, share) for draft, share in zip(scenarios, shares, strict=True)]
    return ([Chance(1.0, ways)] if ways else []) + [_hazard(draft, context) for draft in drafts if draft.is_hazard]


def drawn_again(way: Way, context: Context) -> Changes:
    """Return what the way says, with new random values if it has any."""
    draft = way.draft
    if not draft.random_at or way.changes.flawed:
        return way.changes
    changes = Changes(draft.name, draft.changes.span)
    changes.outcomes = {} if draft.is_hazard else None
    context.budget.spend(len(draft.blocks), draft.span)
    for block in draft.blocks:
        block(changes)
    outcomes = changes.outcomes or {}
    if outcomes.keys() != (draft.changes.outcomes or {}).keys():
        hint = "give each outcome a `probability`, and draw values inside it"
        context.log.error(Fault(f"the outcomes of `{draft.name}` depend on a random value", draft.random_at, hint))
        return way.changes
    return changes if way.outcome is None else _with_outcome(changes, outcomes[way.outcome], context)


def _hazard(hazard: ScenarioDraft, context: Context) -> Chance:
    probability = hazard.changes.value("probability")
    if not isinstance(probability, float):
        if not hazard.changes.flawed:
            message = f"the hazard `{hazard.name}` needs a probability"
            hint = "add one like `probability = 2%`"
            hint += "; those of its outcomes are shares of it" if hazard.changes.outcomes else ""
            context.log.error(Fault(message + (", and `rest` is none" if probability else ""), hazard.span, hint))
        probability = 0.5
    outcomes = hazard.changes.outcomes
    if not outcomes:
        return Chance(probability, [Way(hazard, hazard.changes, 1.0)])
    each = [_with_outcome(hazard.changes, outcome, context) for outcome in outcomes.values()]
    shares = _shares(each, list(outcomes.values()), "outcome", context)
    return Chance(probability, [Way(hazard, *way) for way in zip(each, shares, outcomes, strict=True)])


def _with_outcome(hazard: Changes, outcome: ScenarioDraft, context: Context) -> Changes:
    """Return what the hazard says, and then the outcome. The probability is the outcome's, and each has its notice."""
    changes = _copy(hazard, f"{hazard.name} ({outcome.name})", context)
    changes.values.pop(("probability", ANY), None)
    if notice := changes.values.pop(("foreseen", ANY), None):
        changes.notices[hazard.name] = notice.value
    for block in outcome.blocks:
        block(changes)
    return changes


def _copy(block: Changes, name: str, context: Context) -> Changes:
    def overlay(draft: Draft) -> Draft:
        copy = Draft(draft.name, draft.span, draft.index, draft.cell)
        copy.values = dict(draft.values)
        copy.attributes = draft.attributes and dict(draft.attributes)
        copy.options = None if draft.options is None else {key: overlay(each) for key, each in draft.options.items()}
        copy.flawed = draft.flawed
        return copy

    context.budget.spend(1 + len(block.nodes) + len(block.lanes), block.span)
    changes = Changes(name, block.span, block.periods)
    changes.flawed = block.flawed
    changes.values = dict(block.values)
    changes.nodes = {node: overlay(each) for node, each in block.nodes.items()}
    changes.lanes = {lane: overlay(each) for lane, each in block.lanes.items()}
    changes.destroyed = list(block.destroyed)
    changes.rules = list(block.rules)
    changes.during = [_copy(each, name, context) for each in block.during]
    return changes


def _shares(blocks: list[Changes], drafts: list[ScenarioDraft], noun: str, context: Context) -> list[float]:
    """Return the probabilities of the scenarios, or of one hazard's outcomes. They add up to 1."""
    try:
        shares = _stated_shares(blocks, drafts, noun)
    except Fault as fault:
        if noun not in context.failures.lost_kinds and not any(block.flawed for block in blocks):
            context.log.error(fault)
        shares = [1.0] * len(blocks)
    total = math.fsum(shares)
    return [share / total for share in shares]


def _stated_shares(blocks: list[Changes], drafts: list[ScenarioDraft], noun: str) -> list[float]:
    stated = [setting for block in blocks if (setting := block.setting("probability"))]
    if not stated:
        return [1.0] * len(blocks)
    if silent := [draft for draft, block in zip(drafts, blocks, strict=True) if not block.setting("probability")]:
        raise Fault(
            f"no probability is given for {listing(draft.name for draft in silent)}",
            silent[0].span,
            f"state one for every {noun} (one may be `rest`), or for none; or is the name misspelt?",
            [Label(stated[0].span, f"this {noun} has one")],
        )
    rests = [setting for setting in stated if setting.value == REST]
    if len(rests) > 1:
        label = Label(rests[0].span, "the first")
        raise Fault(f"only one {noun}'s probability may be `rest`", rests[1].span, "give this one a number", [label])
    total = math.fsum(setting.value for setting in stated if setting.value != REST)
    if total - 1 > PROBABILITY_SLACK + 1e-12 or (not rests and 1 - total > PROBABILITY_SLACK + 1e-12):
        hint = "lower some of them" if total > 1 else f"raise them, or give one {noun} `probability = rest`"
        hint += "; they are shares of their hazard's probability" if noun == "outcome" else ""
        raise Fault(f"the {noun}s' probabilities add up to {total:.6g}, not 1", stated[-1].span, hint)
    return [max(0.0, 1 - total) if setting.value == REST else setting.value for setting in stated]
