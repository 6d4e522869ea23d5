"""From findings to diagnostics: the cause in the message, the remedy in the hint, and no claim that is not proven."""

from collections.abc import Iterable

import numpy as np

from scndlang.analysis.infeasibility.conditions import CEILINGS, Condition, statement_of
from scndlang.analysis.infeasibility.conflicts import Conflict, Shortfall
from scndlang.analysis.infeasibility.cutoff import Cutoff
from scndlang.analysis.infeasibility.events import Event, events_of
from scndlang.analysis.infeasibility.investigation import MOST_CONFLICTS, Findings
from scndlang.analysis.infeasibility.relaxation import Relaxation
from scndlang.analysis.infeasibility.remedies import Remedy
from scndlang.network.network import Network
from scndlang.network.operations import Kind, LimitKind
from scndlang.network.scenario import Ints
from scndlang.network.tree import Tree
from scndlang.report.wording.infeasibility.advice import ALLOW_SHORTAGE, MOST_CHANGES, advice, part_of_remedy
from scndlang.report.wording.infeasibility.phrases import (
    balances_phrase,
    change_phrase,
    conditions_phrase,
    event_phrase,
    joined,
    number,
    periods_phrase,
    scenarios_phrase,
)
from scndlang.report.wording.infeasibility.threats import failing_sets
from scndlang.text.diagnostics import Diagnostic, Label
from scndlang.text.source import Span

MOST_OTHER_LABELS = 4  # for demand and events; every condition of a minimal conflict has its label
MOST_UNSIFTED_LABELS = 8

Note = tuple[Span | None, str]


def explain(findings: Findings) -> list[Diagnostic]:
    """Return at least one diagnostic that says why no design can meet the model."""
    network = findings.network
    ending = _ending(findings)
    told = [_cutoff(network, cutoff) for cutoff in findings.cutoffs[:MOST_CONFLICTS]]
    if rest := findings.cutoffs[MOST_CONFLICTS:]:
        balances = np.concatenate([c.balances for c in rest])
        where = sorted({c.scenario for c in rest})
        message = (
            f"in {scenarios_phrase(network, where)}, demand for {balances_phrase(network, balances)} is cut off too"
        )
        told.append(Diagnostic("error", message, network.balances.demand_spans[balances[0]], ALLOW_SHORTAGE))
    relaxation = findings.relaxation
    conflicts = findings.conflicts
    remedies = findings.remedies
    if relaxation and len(conflicts) == 1:
        hint = advice(relaxation, findings)
        told.append(_conflict(relaxation, conflicts[0], hint, _change_notes(relaxation, remedies), ending))
    elif relaxation and conflicts:
        told += [_conflict(relaxation, c, part_of_remedy(relaxation, c, remedies), [], ending) for c in conflicts]
        count = f"{'' if findings.is_complete else 'at least '}{len(conflicts)}"
        notes = _grouped(_change_notes(relaxation, remedies))
        message = f"the model has {count} separate conflicts, and each must be resolved"
        told.append(
            Diagnostic("error", message, notes[0].span if notes else None, advice(relaxation, findings), notes[1:])
        )
    elif not told and findings.is_complete:
        hint = "look for a capacity or a rule that is met almost exactly, and give it a little room"
        told.append(Diagnostic("error", "no design can meet the model, but only by a rounding error", None, hint))
    elif not told:
        hint = "to see what falls short, state a `shortage` cost for all demand and leave out the `require` rules"
        subject = scenarios_phrase(network, sorted(findings.failing)) if findings.failing else "the model"
        message = f"no design can meet {subject}; {ending} before the cause was found"
        told.append(Diagnostic("error", message, None, hint))
    found = findings.failing_sets
    return [failing_sets(network, found), *told] if found and found.sets else told


def _ending(findings: Findings) -> str:
    """Say why the work stopped, should it be unfinished."""
    if findings.failure:
        return "the solver met numerical trouble"
    return "the explanation was stopped" if findings.is_interrupted else "the explanation reached its limit"


def _grouped(notes: Iterable[Note]) -> tuple[Label, ...]:
    """Return one label for each place: a statement in a loop stands for many."""
    by_span: dict[Span, list[str]] = {}
    for span, text in notes:
        if span:
            by_span.setdefault(span, []).append(text)
    return tuple(Label(span, joined(texts, 4, "; ")) for span, texts in by_span.items())


def _demand_notes(network: Network, balances: Ints) -> list[Note]:
    by_span: dict[Span, list[int]] = {}
    for balance in balances.tolist():
        by_span.setdefault(network.balances.demand_spans[balance], []).append(balance)
    notes: list[Note] = [(s, f"the demand for {balances_phrase(network, np.array(at))}") for s, at in by_span.items()]
    return notes[:MOST_OTHER_LABELS]


def _event_notes(network: Network, events: list[Event]) -> list[Note]:
    spans = list(dict.fromkeys(event.span for event in events))[:MOST_OTHER_LABELS]
    return [(event.span, event_phrase(network, event)) for event in events if event.span in spans]


def _events(network: Network, scenarios: list[int], events: list[Event]) -> str:
    """Name each event with the scenario or hazard that it belongs to, unless that has been said."""
    said = network.scenarios[scenarios[0]].name if len(scenarios) == 1 else None
    places = (" in the normal course" if e.effect is network.normal else f" in `{e.effect.name}`" for e in events)
    in_name = network.scenarios[scenarios[0]].effects if said and network.scenarios[scenarios[0]].threat_set else ()
    named = {said, *(effect.name for effect in in_name)}
    return joined(
        event_phrase(network, event) + ("" if event.effect.name in named and event.effect.span else place)
        for event, place in zip(events, places, strict=True)
    )


def _change_notes(relaxation: Relaxation, remedies: list[Remedy]) -> list[Note]:
    changes = [change for remedy in remedies for change in remedy.changes[:MOST_CHANGES]]
    return [(stated.span, change_phrase(relaxation, stated, change)) for stated, change in changes]


def _setting(network: Network, scenarios: list[int]) -> str:
    if not scenarios or (len(network.scenarios) == 1 and not network.scenarios[0].effects):
        return ""
    return f"in {scenarios_phrase(network, scenarios)}, "


def _cutoff(network: Network, cutoff: Cutoff) -> Diagnostic:
    scenario, balances, demand, losses, inputs, waits_for_news = cutoff
    message = (
        f"{_setting(network, [scenario])}demand for {balances_phrase(network, balances)} falls short by all of its "
    )
    message += f"{number(demand.sum())}: "
    message += f"the input {balances_phrase(network, inputs)} cannot be had" if len(inputs) else "nothing can reach it"
    if not losses and not waits_for_news and network.lanes.lead_time.any():
        message += " in time"
    if losses:
        message += f" after {_events(network, [scenario], losses)}"
    if waits_for_news:
        message += f"; {_untouched_reserve(network, scenario)}"
    hint = f"{_way_to_reach(network, cutoff)}, or {ALLOW_SHORTAGE}"
    makers = network.inputs[0][np.isin(network.inputs[1], inputs)][:MOST_OTHER_LABELS]
    stalled = [
        (network.activities.span(a), f"`{network.nodes[network.activities.node[a]].name}` lacks an input")
        for a in makers
    ]
    first, *labels = _grouped([*_demand_notes(network, balances), *stalled, *_event_notes(network, losses)])
    return Diagnostic("error", message, first.span, f"no capacity can help: {hint}", tuple(labels))


def _way_to_reach(network: Network, cutoff: Cutoff) -> str:
    if cutoff.waits_for_news:
        return "hold opening `stock` in place of the reserve"
    if not cutoff.losses and network.lanes.lead_time.any():
        return "give a longer `lead_in`, a shorter `lead_time`, opening `stock` or a `backlog` cost"
    if len(cutoff.missing_inputs):
        return f"add a source, a lane or a `recipe` for {balances_phrase(network, cutoff.missing_inputs)}"
    bridge = ", let a node hold stock or a `reserve`" if network.periods.are_stated else ""
    return f"add a source or a lane that survives{bridge}, make the loss partial with `by`"


def _untouched_reserve(network: Network, scenario: int) -> str:
    known = network.scenarios[scenario].known_from
    when = "never differs from the normal course"
    if known < len(network.periods):
        when = f"is not known before period {network.periods.names[known]}"
    return f"a reserve is untouched until the scenario is known, and this one {when}"


def _shortfall(network: Network, shortfall: Shortfall) -> str:
    balances, wanted, missing, is_exact = shortfall
    least, most = ("", "") if is_exact else ("at least ", "at most ")
    left = wanted - missing if wanted - missing > 1e-9 * wanted else 0.0
    amounts = f"{number(wanted)} wanted, {most}{number(left)} can be had"
    return f"demand for {balances_phrase(network, balances)} falls short by {least}{number(missing)} ({amounts})"


def _conflict(relaxation: Relaxation, conflict: Conflict, hint: str, changes: list[Note], ending: str) -> Diagnostic:
    network = relaxation.original
    scenarios = conflict.scenarios
    values = network.values(network.scenarios[scenarios[0]]) if len(scenarios) == 1 else None
    rank = ("require", "floor", "max_sources", "decision", *CEILINGS)
    conditions = sorted((relaxation.conditions[c] for c in conflict.conditions), key=lambda c: rank.index(c.kind))
    by_span: dict[Span, list[Condition]] = {}
    for condition in conditions:
        by_span.setdefault(condition.span, []).append(condition)
    causes = conditions_phrase(network, conditions, values)
    wishes, limits = ([c for c in conditions if (c.kind in CEILINGS) == is_ceiling] for is_ceiling in (False, True))
    is_across = any(c.binds == "all scenarios" for c in conditions)

    if conflict.with_the_rest:
        message = f"{causes} cannot be met together with the rest of the model, which is feasible by itself"
    elif conflict.shortfall:
        message = _shortfall(network, conflict.shortfall) + (f" because of {causes}" if causes else "")
    elif conflict.involves_demand is not False:
        message = f"demand cannot be met under {causes}" if causes else "demand cannot be met"
    elif wishes and limits and all(c.kind in ("require", "floor") and c.span == wishes[0].span for c in wishes):
        wish, limit = (conditions_phrase(network, some, values) for some in (wishes, limits))
        message = f"{wish} cannot be met because of {limit}"
    else:
        verb = {1: "hold", 2: "both hold"}.get(len({statement_of(network, c) for c in conditions}), "all hold")
        message = f"{causes} cannot {verb}"
        if scenarios and wishes and not limits:
            reason = " (goods move only to meet demand)" if _asks_for_flow(network, wishes[0]) else ""
            message += f", whatever the capacities{reason}"
    if conflict.is_due_to_sharing:
        message = f"{_sharing(network, scenarios)}: between them, {message}"
    elif len(scenarios) > 1 and not is_across:
        message = f"no one design serves {scenarios_phrase(network, scenarios)}: between them, {message}"
    elif len(scenarios) > 1:
        message = f"over all {len(scenarios):,} scenarios, {message}"
    else:
        message = _setting(network, scenarios) + message
    if conflict.blame:
        message += f"; to blame: {_events(network, scenarios, conflict.blame)}"
    elif conflict.blame == [] and any(events_of(network, network.scenarios[s].effects) for s in scenarios):
        message += f"; it would be so even if nothing happened in {'them' if len(scenarios) > 1 else 'this scenario'}"
    if conflict.only_in_integers:
        activities = network.activities
        whole = any(c.is_whole and c.kind == "decision" for c in network.choices)
        whole |= bool(activities.is_whole[activities.of_kind(Kind.DECISION)].any())
        message += "; it would fit if sites, options and lanes could be opened in part"
        message += ", and decisions need not be whole" if whole else ""
        message += ", and curves had no set-up costs or discounts" if len(activities.of_kind(Kind.CURVE_SWITCH)) else ""
    if len(scenarios) == 1 and conflict.shortfall and _reserve_waits(network, scenarios[0], conflict.shortfall):
        message += f"; {_untouched_reserve(network, scenarios[0])}"
    if len(scenarios) == 1 and (others := [s for s in conflict.failing if s not in scenarios]):
        message += f"; {scenarios_phrase(network, others)} cannot be met either"
    if not conflict.is_minimal and not conflict.with_the_rest:
        message += f" ({ending}, so not all of these may matter)"

    spans = list(by_span)[: None if conflict.is_minimal else MOST_UNSIFTED_LABELS]
    labels = [Label(span, conditions_phrase(network, by_span[span], values)) for span in spans]
    context = _demand_notes(network, conflict.shortfall.balances) if conflict.shortfall else []
    labels += _grouped([*context, *_event_notes(network, conflict.blame or [])])
    shown = {label.span for label in labels}
    labels += _grouped(note for note in changes if note[0] not in shown)
    return Diagnostic("error", message, labels[0].span if labels else None, hint, tuple(labels[1:]))


def _asks_for_flow(network: Network, condition: Condition) -> bool:
    if condition.kind == "floor":
        return bool(network.limits.kind[condition.at] == LimitKind.COMMITMENT)
    rule = network.rules[condition.at]
    return any(sign * weight < 0 for sign in rule.signs for weight in rule.expression.activities.values())


def _sharing(network: Network, scenarios: list[int]) -> str:
    until = int(Tree.of(network.periods, [network.scenarios[s] for s in scenarios]).shared.max())
    shared = periods_phrase(network, range(network.periods.first if until > network.periods.first else 0, until))
    names = scenarios_phrase(network, scenarios)
    return f"no one plan serves {names}, which share decisions{shared} as nobody can tell them apart yet"


def _reserve_waits(network: Network, scenario: int, shortfall: Shortfall) -> bool:
    has_reserve = any(node.reserves for node in network.nodes)
    return has_reserve and network.balances.period[shortfall.balances].min() < network.scenarios[scenario].known_from
