"""What a design commits to, and why: its steps and their dates, its reserves, its idle sites, and who serves whom."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scndlang.analysis.differences import Choices, Place, SiteState, State, Subject, choice_key, lane_key
from scndlang.analysis.standby import Closure
from scndlang.network.operations import Kind
from scndlang.network.parts import NONE, Node
from scndlang.network.scenario import Floats
from scndlang.report.facts.findings import Findings, Use, lane_label
from scndlang.report.facts.steps import Step, Verb, verbs
from scndlang.solution.statements import Decision
from scndlang.text.names import name_key

NOTABLE = 0.05  # the share of the leading scenario's weight from which another is named as a purpose too
MOST_PURPOSES = 3


class Commitment(NamedTuple):
    """One decision of the design, as a step from what there is today."""

    step: Step
    decision: Decision
    use: Use | None


def commitments(findings: Findings, decisions: Sequence[Decision], today: Choices | None) -> list[Commitment]:
    """Return all that the design pays for or closes. Lanes that only give a customer its source are left out.

    Without `today`, a site is taken to run today if it is always open or costs something to close.
    """
    network = findings.network
    design = findings.choices
    found = []
    for decision in decisions:
        if decision.lane in findings.assignment_lanes or (decision.choice == NONE and decision.verb != "close"):
            continue
        kind: Subject
        unknown: State
        if decision.lane != NONE:
            kind = "lane"
            key = lane_key(network, decision.lane)
            place = Place(lane_label(network, decision.lane))
            unknown = SiteState(False)
        elif decision.verb in ("open", "close"):
            node = network.nodes[decision.node]
            kind = "node"
            key = "node", name_key(node.name)
            place = Place(node.name)
            unknown = _assumed_state(node)
        else:
            kind = "expansion" if decision.verb == "expand" else "reserve" if decision.verb == "reserve" else "decision"
            key = choice_key(network, decision.choice)
            place = design.places[key] if kind != "decision" else Place(design.names[key])
            unknown = 0.0
        step = Step("keep", kind, place, today.state(key) if today else unknown, design.state(key))
        if verb := _verb(step, decision, is_today_known=today is not None):
            found.append(Commitment(step._replace(verb=verb), decision, findings.use_by(decision)))
    return found


def _assumed_state(node: Node) -> SiteState:
    is_upgrade = bool(node.options) and not node.is_candidate
    return SiteState(bool(node.closing_cost) or not node.is_candidate, is_upgrade=is_upgrade)


def _verb(step: Step, decision: Decision, is_today_known: bool) -> Verb | None:
    """Return the verb of one statement of the design, or None if the statement only leaves something unbuilt."""
    needed = verbs(step.kind, step.before, step.after)
    if decision.verb == "close":
        if isinstance(step.after, SiteState) and step.after.closes_in:
            return "give up" if step.after.is_upgrade else "close"
        if step.kind == "node" and needed == ["close"]:
            return "close"
        # A closing cost is paid also where today's design has the site closed already.
        return None if not decision.cost else "cancel" if needed else "keep"
    verb: Verb = next((verb for verb in needed if verb not in ("close", "give up")), "keep")
    return "run" if verb == "switch" and not is_today_known else verb


def passed_over(findings: Findings, made: Sequence[Commitment]) -> list[str]:
    """Return the candidates that do not run today and are not opened."""
    closed = {each.decision.node for each in made}
    nodes = findings.network.nodes
    return [
        node.name for n, node in enumerate(nodes) if node.options and not findings.node_is_open[n] and n not in closed
    ]


def schedule(findings: Findings, made: Sequence[Commitment]) -> dict[str, list[Step]]:
    """Return the steps at phased sites by the name of their period, in order of time."""
    periods = findings.network.periods
    nodes = findings.network.nodes
    dated = defaultdict(list)
    for step, decision, _ in made:
        node = nodes[decision.node] if step.kind in ("node", "expansion") else None
        if node and (node.phases_in or node.phases_out):
            dated[max(decision.period, periods.first)].append(step)
    return {periods.names[period]: dated[period] for period in sorted(dated)}


class Purpose(NamedTuple):
    """The scenarios that a reserve or an idle site is there for."""

    leading: list[int]  # the weightiest first
    others: int  # how many more it serves
    sets: list[int]  # the sets of threats that it serves, the weightiest first


def _purpose(findings: Findings, worth: Floats) -> Purpose:
    sets = sorted((s for s in findings.sets if worth[s]), key=lambda s: -worth[s])
    expected = (findings.probabilities * worth)[findings.own]
    worth = worth[findings.own]
    weights = expected if expected.any() else worth
    ranked = np.argsort(-weights, stable=True)[: np.count_nonzero(worth)].tolist()
    leading = [s for s in ranked[:MOST_PURPOSES] if weights[s] >= NOTABLE * weights[ranked[0]]]
    return Purpose(leading, len(ranked) - len(leading), sets)


class Reserve(NamedTuple):
    """One reserve that the design holds."""

    choice: int
    place: Place
    quantity: float
    unit: str
    cost: float
    cover: float | None  # in periods of what the site uses and ships in the usual scenario; None if that is nothing
    chance: float  # that it is drawn on
    purpose: Purpose


def reserves(findings: Findings) -> list[Reserve]:
    """Return the reserves above 0, the costliest first."""
    network = findings.network
    held = [choice for node in network.nodes for choice in node.reserves if findings.design[choice] > 0]
    uses = _use_per_period(findings) if held else np.zeros((0, 0))
    found = []
    for index in held:
        choice = network.choices[index]
        quantity = float(findings.design[index])
        use = float(uses[choice.owner, choice.commodity])
        drawn = findings.draws[index]
        found.append(
            Reserve(
                index,
                findings.choices.places[choice_key(network, index)],
                quantity,
                network.labels.commodities.get(choice.commodity, ""),
                quantity * choice.cost,
                quantity / use if use else None,
                findings.draw_chance([index]),
                _purpose(findings, drawn),
            )
        )
    return sorted(found, key=lambda reserve: -reserve.cost)


def _use_per_period(findings: Findings) -> Floats:
    """Return, by node and commodity, what is demanded, used up and shipped in a mean period of the usual scenario."""
    network = findings.network
    activities = network.activities
    balances = network.balances
    quantities = findings.operations[findings.usual].dense(len(activities))
    flows = activities.of_kind(Kind.FLOW)
    making, drawn_from, per_unit = network.inputs
    taken = network.values(network.scenarios[findings.usual]).demand
    np.add.at(taken, activities.source[flows], quantities[flows])
    np.add.at(taken, drawn_from, quantities[making] * per_unit)
    totals = np.zeros((len(network.nodes), len(network.commodities)))
    np.add.at(totals, (balances.node, balances.commodity), taken)
    return totals / len(network.periods.planned)


class IdleSite(NamedTuple):
    """One open site that does little or nothing in the usual scenario."""

    name: str
    cost: float  # of all that the design pays for there
    purpose: Purpose
    closure: Closure | None  # None if its closing was not tried


def idle_sites(findings: Findings, decisions: Sequence[Decision], closures: Mapping[int, Closure]) -> list[IdleSite]:
    """Return the idle sites, the costliest first."""
    found = []
    for site in findings.idle_sites:
        closure = closures.get(site)
        worth = findings.handled[:, site] - findings.handled[findings.usual, site]
        if closure and 0 < len(closure.failed) < len(worth):
            worth = np.isin(np.arange(len(worth)), closure.failed).astype(float)
        elif closure and (closure.losses[worth > 0] > 0).any():
            worth = closure.losses * (worth > 0)
        cost = sum(decision.cost for decision in decisions if decision.node == site)
        found.append(IdleSite(findings.network.nodes[site].name, cost, _purpose(findings, worth.clip(min=0)), closure))
    return sorted(found, key=lambda site: -site.cost)


class Territory(NamedTuple):
    """One site's customers in the usual scenario."""

    site: int  # a node
    share: float  # of all that is delivered to customers
    customers: list[tuple[int, float]]  # the largest first: a node, and the share of its deliveries that come from here


def territories(findings: Findings) -> list[Territory]:
    """Return who serves whom, the largest first. With one customer or one source there is nothing to tell."""
    lanes = findings.network.lanes
    flows = findings.lane_flows_in(findings.usual)
    flows = flows * (findings.demand[findings.usual, lanes.destination] > 0)
    received = np.bincount(lanes.destination, flows, len(findings.network.nodes))
    delivered: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for lane in np.flatnonzero(flows).tolist():
        delivered[int(lanes.origin[lane])][int(lanes.destination[lane])] += flows[lane]
    if not findings.assignment_lanes and (len(delivered) < 2 or np.count_nonzero(received) < 2):
        return []
    found = [
        Territory(
            site,
            float(sum(amounts.values()) / received.sum()),
            [(n, float(amounts[n] / received[n])) for n in sorted(amounts, key=lambda n: -amounts[n])],
        )
        for site, amounts in delivered.items()
    ]
    return sorted(found, key=lambda territory: -territory.share)
