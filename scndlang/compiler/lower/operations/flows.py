"""Flows, for just the lane and commodity pairs that can be used, and their arrival after a lead time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from scndlang.compiler.lower.design.choices import Choices
from scndlang.compiler.lower.lookups import safe_lookup, spread
from scndlang.compiler.lower.operations.template import Template
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import ANY, Draft, Found, LaneDraft, PerCommodity
from scndlang.network.graph import near_cycles, reachable
from scndlang.network.operations import ANY_TIME, Kind, Pot
from scndlang.network.parts import NONE, Gate
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.text.diagnostics import Fault

LANE, COST, SPAN, OPTION, GATE, COMMODITY = range(6)  # the columns of the table of what lanes carry


class Rate(NamedTuple):
    """One cost of an activity, and when it applies."""

    cost: Found
    option: int = NONE
    gates: Sequence[Gate] = ()  # by period; none if it applies whenever its node or lane is open


def rates(choices: Choices, owner: Draft, find: Callable[[Sequence[Draft]], dict[int, Found]]) -> dict[int, list[Rate]]:
    """Return, by commodity, the rate of each option that states one, and the owner's own rate for when none is chosen.

    `find` gives the value for each commodity that some layers state.
    """
    own = find(owner.layers)
    options = choices.stated_options(owner) if owner in choices.options else {}
    offered = {key: found for key, option in options.items() if (found := find(option.layers))}
    if not offered:
        return {commodity: [Rate(found)] for commodity, found in own.items()}
    result: dict[int, list[Rate]] = {}
    for commodity in sorted(set(own).union(*offered.values())):
        keys = [key for key, found in offered.items() if commodity in found]
        result[commodity] = []
        for key in keys:
            cost = offered[key][commodity]
            if cost.adds and commodity in own:
                cost = cost._replace(value=cost.value + own[commodity].value)
            result[commodity].append(Rate(cost, options[key].choice, [(state,) for state in options[key].dates.state]))
        if commodity in own and (gates := choices.gates_without(owner, keys)) is not None:
            result[commodity].append(Rate(own[commodity], NONE, gates if keys else ()))
    return result


class Carried(NamedTuple):
    """Every pair of a lane and a commodity, usable or not, as an arc between pairs of a node and a commodity."""

    width: int
    tails: Ints
    heads: Ints
    sources: Ints


class UnusedFlows(NamedTuple):
    """The pairs of a lane and a commodity that have no flow from some period on, sorted by lane."""

    lane: Ints
    commodity: Ints
    cost: Floats
    start: Ints  # among the user's periods: 0 if the pair is of no use, or else when goods would arrive too late

    def costs_on(self, lane: LaneDraft, period: int) -> list[tuple[int, float]]:
        """Return each unused commodity of the lane in that period, with its cost."""
        own = np.arange(*np.searchsorted(self.lane, [lane.index, lane.index + 1]))
        own = own[self.start[own] <= period]
        return list(zip(self.commodity[own].tolist(), self.cost[own].tolist(), strict=True))


def add_flows(
    template: Template, choices: Choices, node_gates: Ints, sources: Ints, sinks: Ints, rewards_flow: bool
) -> tuple[Carried, UnusedFlows, Ints]:
    """Add the flows, and return the pairs that they touch.

    With `rewards_flow`, goods may be shipped for the sake of it.
    """
    lanes = choices.lanes
    table = _carried(template, choices)
    lane, commodity = (table[:, column].astype(np.intp) for column in (LANE, COMMODITY))
    tail, head = (ends[lane] * template.width + commodity for ends in (lanes.origin, lanes.destination))
    carried = Carried(template.width, tail, head, sources)
    gain = 1 - _by_commodity(choices, "loss", lane, commodity, 0.0)
    lead_time = lanes.lead_time[lane]
    if rewards_flow:  # goods can then be got rid of: lost on the way, or never received
        sinks = np.concatenate([sinks, head[(gain < 1) | (lead_time > 0)]])
    keep = _usable(tail, head, sources, sinks, rewards_flow)
    touched = np.union1d(tail[keep], head[keep])
    keep &= lead_time < len(template.periods)
    ends_early = ~keep | (lead_time > 0)
    start = np.where(keep, len(template.periods.planned) - lead_time, 0)
    unused = UnusedFlows(lane[ends_early], commodity[ends_early], table[ends_early, COST], start[ends_early])
    table = table[keep]
    gain = gain[keep]
    lane, commodity, tail, head, lead_time = (array[keep] for array in (lane, commodity, tail, head, lead_time))

    lane_gates = np.full(len(lanes), NONE)
    for gated in np.flatnonzero(lanes.gate != NONE).tolist():
        lane_gates[gated] = template.timed_gate([(int(lanes.gate[gated]),)] * len(template.periods))
    is_direct = lead_time == 0
    template.flows = {
        "kind": np.full(len(lane), Kind.FLOW),
        "node": lanes.destination[lane],
        "commodity": commodity,
        "stop": len(template.periods) - lead_time,
        "span_index": table[:, SPAN],
        "cost": table[:, COST],
        "head": np.where(is_direct, template.key(head), template.key(head, Pot.DUE, lead_time)),
        "head_delay": lead_time,
        "tail": template.key(tail),
        "lane": lane,
        "usage": _by_commodity(choices, "usage", lane, commodity, 1.0),
        "gain": gain,
        "is_throughput": is_direct,
        "node_gate": np.where(is_direct, node_gates[lanes.destination[lane]], NONE),
        "origin_gate": node_gates[lanes.origin[lane]],
        "own_gate": np.where(table[:, GATE] == NONE, lane_gates[lane], table[:, GATE]),
        "option": table[:, OPTION],
    }
    _add_arrivals(template, node_gates, head[~is_direct], lead_time[~is_direct], lane[~is_direct])
    return carried, unused, touched


def _add_arrivals(template: Template, node_gates: Ints, heads: Ints, lead_times: Ints, lanes: Ints) -> None:
    """Add the activities by which goods arrive.

    Goods that left before the scenario became known, and are due after, may be received late or never.
    """
    first = template.periods.first
    end = len(template.periods)
    lane_of = dict(zip(zip(heads.tolist(), lead_times.tolist(), strict=True), lanes.tolist(), strict=True))
    may_wait = set()
    for (pair, lead_time), lane in sorted(lane_of.items()):
        span = template.context.declared.lanes[lane].values["lead_time", ANY].span
        gate = int(node_gates[pair // template.width])
        received = {"head": template.key(pair), "is_throughput": True, "node_gate": gate}
        waiting = template.key(pair, Pot.WAITING)
        waits = {"head": waiting, "head_delay": 1}
        due = template.key(pair, Pot.DUE, lead_time)
        template.add_activity(Kind.RECEIVE, pair, range(lead_time, end), span, tail=due, **received)
        when = range(max(lead_time, first), end)
        template.add_activity(Kind.WAIT, pair, when, span, tail=due, known_within=lead_time, **waits)
        if pair not in may_wait:
            may_wait.add(pair)
            later = range(when.start + 1, end)
            template.add_activity(Kind.RECEIVE, pair, later, span, tail=waiting, known_within=ANY_TIME, **received)
            template.add_activity(Kind.WAIT, pair, later, span, tail=waiting, known_within=ANY_TIME, **waits)


def _carried(template: Template, choices: Choices) -> Floats:
    """Return each lane with each commodity that it has a cost for, once for each rate, by lane and commodity."""
    context = template.context
    stated: dict[int, list[tuple[int, float, int, int, int]]] = {}
    by_option = []
    for lane in context.declared.lanes:
        costs = [(code, s) for (name, code), s in lane.values.items() if name == "cost"]
        if lane.options and (rows := _rates_of(template, choices, lane)):
            context.budget.add(ceilings.LANE_PAIRS, len(rows), lane.span)
            by_option += rows
            continue
        if any(type(s.value) is PerCommodity for _, s in costs):
            costs = list(spread(context, (lane,), "cost").items())  # type: ignore[arg-type]
        elif not costs and not lane.flawed and "lane" not in context.failures.lost_kinds:
            hint = "give it one, such as `cost = 0`: a lane carries just what it has a cost for"
            context.log.error(Fault(f"the lane `{lane.label}` has no cost", lane.span, hint))
            lane.flawed = True
        for code, setting in costs:
            stated.setdefault(code, []).append((lane.index, setting.value, template.span_id(setting.span), NONE, NONE))
    arrays = {code: np.array(rows) for code, rows in stated.items()}
    parts = [np.array(by_option).reshape(-1, COMMODITY + 1)]
    for code, array in arrays.items():
        ceilings.LANE_PAIRS.check(
            len(array) * len(context.declared.members(code)), context.declared.lanes[int(array[-1, LANE])].span
        )
    for commodity in context.declared.commodity_list:
        layers = [arrays[code] for code in (commodity.index, commodity.group, ANY) if code in arrays]
        if layers:
            array = np.concatenate(layers)
            array = array[np.unique(array[:, LANE], return_index=True)[1]]  # the first, which is the most specific
            parts.append(np.column_stack([array, np.full(len(array), commodity.index)]))
            context.budget.add(ceilings.LANE_PAIRS, len(array), context.declared.lanes[int(array[-1, LANE])].span)
    table = np.concatenate(parts)
    return table[np.argsort(table[:, LANE], kind="stable")]


def _rates_of(template: Template, choices: Choices, lane: LaneDraft) -> list[tuple[int, float, int, int, int, int]]:
    offered = rates(choices, lane, lambda layers: spread(template.context, layers, "cost"))
    return [
        (lane.index, rate.cost.value, template.span_id(rate.cost.span), rate.option, template.timed_gate(rate.gates), k)
        for k, each in offered.items()
        for rate in each
    ]


def _usable(tail: Ints, head: Ints, sources: Ints, sinks: Ints, rewards_flow: bool) -> Flags:
    pairs, ids = np.unique(np.concatenate([tail, head, sources, sinks]), return_inverse=True)
    tail, head, sources, sinks = np.split(ids, np.cumsum([len(tail), len(head), len(sources)]))
    usable = reachable(tail, head, sources, len(pairs))[tail] & reachable(head, tail, sinks, len(pairs))[head]
    # Shipping in a circle needs neither a source nor a demand.
    return usable | near_cycles(tail, head, len(pairs)) if rewards_flow else usable


def _by_commodity(choices: Choices, name: str, lanes: Ints, commodities: Ints, otherwise: float) -> Floats:
    values = np.full(len(lanes), otherwise)
    context = choices.context
    stating = [lane.index for lane in choices.lanes_with(name)]
    for at in np.flatnonzero(np.isin(lanes, stating)).tolist() if stating else ():
        if found := safe_lookup(
            context, (context.declared.lanes[lanes[at]],), name, context.declared.commodity_list[commodities[at]]
        ):
            values[at] = found.value
    return values
