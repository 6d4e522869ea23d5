"""What the report draws of each scenario: the flows on its map, and the course of demand and stock over time."""

from collections import defaultdict
from typing import Any

import numpy as np

from scndlang.analysis.differences import SiteState, lane_key, site_state
from scndlang.network.operations import HELD_IN_RESERVE, HELD_IN_STOCK, Kind, LimitKind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Scenario
from scndlang.report.facts.change import Change
from scndlang.report.facts.design import territories
from scndlang.report.facts.document import known_from
from scndlang.report.facts.figures import difference, ratio
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.steps import Step
from scndlang.report.html.layouts import layouts
from scndlang.report.wording.change import other_name
from scndlang.report.wording.numbers import roughly
from scndlang.report.wording.steps import by_verb, state_text, step_words
from scndlang.report.wording.text import in_prose, titled
from scndlang.text.names import name_key
from scndlang.text.numbers import percent

MOST_NUMBERS = 700_000  # for all scenarios together: some 4 MB
FIRST_SETS = 3  # of threats, which get a view before the model's own scenarios do
MOST_HITS = 200  # that are named for one scenario
MOST_TIMELINES = 1_024
MOST_LINES = 4  # of stock; with more, commodities are added up


def brief(numbers: Floats) -> list[float | int | None]:
    """Return the numbers for JSON, as whole numbers or to four digits."""
    return [
        None if not np.isfinite(x) else round(x) if abs(x) >= 1000 or x.is_integer() else float(f"{x:.4g}")
        for x in np.asarray(numbers, dtype=float).tolist()
    ]


def _sparse(numbers: Floats) -> list[list[Any]]:
    at = np.flatnonzero(numbers)
    return [at.tolist(), brief(numbers[at])]


def map_data(findings: Findings, change: Change | None = None) -> dict[str, Any]:
    """Return the data of map.js. Of very many scenarios, only the likeliest and the most harmful get a view."""
    network = findings.network
    lanes = findings.network.lanes
    flows_before = _flows_before(findings, change.before) if change and change.before else np.zeros(len(lanes))
    views = _Views(findings, np.flatnonzero(findings.lane_is_used | (flows_before > 0)))
    own = findings.own
    rankings = findings.by_expected_loss, np.argsort(-findings.net_costs[own]), np.argsort(-findings.probabilities[own])
    ranked = np.column_stack(rankings).ravel().tolist()
    picked = {}
    size = 0
    for s in dict.fromkeys([findings.usual, *findings.sets_by_harm[:FIRST_SETS], *ranked, *findings.sets_by_harm]):
        picked[s] = views.scenario(s)
        size += 50 + 2 * sum(len(picked[s][key][0]) for key in ("flow", "throughput", "short", "demand", "use"))
        if size > MOST_NUMBERS:
            break
    found = territories(findings)
    return {
        "nodes": [
            {"name": node.name, "type": node.type, "open": bool(is_open), "decided": bool(node.gate)}
            | {"state": state_text(site_state(network, node, findings.design)) if node.gate or node.options else ""}
            for node, is_open in zip(network.nodes, findings.node_is_open, strict=True)
        ],
        "expansion": brief(findings.expansions),
        "lanes": [[int(lanes.origin[at]), int(lanes.destination[at]), lanes.mode[at]] for at in views.lanes],
        "layouts": layouts(network, findings.lane_flows, findings.demand.sum(axis=0) > 0),
        "expected": views.expected(),
        "usual": findings.usual,
        "views": picked,
        "territories": [[each.site, each.share, each.customers] for each in found] if len(found) > 1 else [],
        "change": _change(findings, change, flows_before[views.lanes]) if change and change.steps else None,
    }


def _flows_before(findings: Findings, before: Findings) -> Floats:
    """Return the other design's expected flows, by the lanes of the proposal's network."""
    flows = {
        lane_key(before.network, lane): before.lane_flows[lane] for lane in np.flatnonzero(before.lane_flows).tolist()
    }
    return np.array([flows.get(lane_key(findings.network, lane), 0.0) for lane in range(len(findings.network.lanes))])


def _change(findings: Findings, change: Change, flows: Floats) -> dict[str, Any]:
    """Return the change for the map. `nodes` has, for each that changes, how it is marked and its steps in words."""
    assert change.steps is not None
    network = findings.network
    at_node = defaultdict(list)
    for step in change.steps.steps:
        if step.kind not in ("lane", "decision"):
            at_node[name_key(step.place.node)].append(step)
    nodes = {}
    for n, node in enumerate(network.nodes):
        if steps := at_node.get(name_key(node.name)):
            texts = [f"{step.verb} {step_words(step, network)}" for step in steps]
            nodes[n] = [_mark(steps), texts]
    return {"name": other_name(change), "nodes": nodes, "flow": _sparse(flows), "steps": by_verb(change.steps)}


def _mark(steps: list[Step]) -> str:
    verbs = {step.verb for step in steps}
    if any(step.before == SiteState(False) for step in steps):
        return "opens"
    if "close" in verbs:
        return "closes"
    return "grows" if verbs == {"expand"} else "shrinks" if verbs == {"shrink"} else "changes"


class _Views:
    """Makes the view of each scenario. Lanes are numbered among those drawn, and quantities are over all periods."""

    def __init__(self, findings: Findings, lanes: np.ndarray) -> None:
        self.findings = findings
        self.network = findings.network
        self.lanes = lanes

    def _view(self, flow: Floats, by_node: list[Floats], load: Floats, room: Floats) -> dict[str, Any]:
        view = dict(zip(("throughput", "short", "demand"), map(_sparse, by_node), strict=True))
        limits = self.findings.shared_limit[self.network.periods.first :]
        use = ratio(*(np.append(each, 0.0)[limits].sum(axis=0) for each in (load, room)))
        return view | {"flow": _sparse(flow[self.lanes]), "use": _sparse(np.nan_to_num(use).clip(0, 1))}

    def expected(self) -> dict[str, Any]:
        findings = self.findings
        probabilities = self.findings.probabilities
        load = probabilities @ findings.load
        # A capacity that is unlimited in some scenario has no mean use.
        room = probabilities @ np.nan_to_num(findings.capacity, posinf=0.0)
        room[np.isinf(findings.capacity).any(axis=0)] = np.inf
        by_node = [probabilities @ each for each in (findings.throughput, findings.short, findings.demand)]
        return self._view(findings.lane_flows, by_node, load, room) | {"hits": [], "changes": [], "rerouted": []}

    def scenario(self, s: int) -> dict[str, Any]:
        findings = self.findings
        by_node = [each[s] for each in (findings.throughput, findings.short, findings.demand)]
        hits = self._hits(s)
        changes = self._changes(s)
        if len(hits) > MOST_HITS:
            changes.append(f"{len(hits) - MOST_HITS:,} more are hit than are marked")
        view = self._view(findings.lane_flows_in(s), by_node, findings.load[s], findings.capacity[s])
        rerouted = np.searchsorted(self.lanes, findings.rerouted_lanes(s)).tolist()
        return view | {"hits": hits[:MOST_HITS], "changes": changes, "rerouted": rerouted}

    def _hits(self, s: int) -> list[list[Any]]:
        """Return the kind, the position and the share lost at worst of each node and lane that the design uses."""
        findings = self.findings
        network = self.network
        limits = self.network.limits
        nodes, lanes = (np.append(left, 1.0) for left in network.remaining(network.scenarios[s]))
        left = np.nan_to_num(ratio(findings.capacity[s], findings.stated_capacity), nan=1.0)
        left[np.isinf(findings.stated_capacity) & (findings.capacity[s] == 0)] = 0
        left[(limits.kind != LimitKind.CAPACITY) | ~findings.limit_is_open] = 1.0
        for shares, owner in ((nodes, limits.node), (lanes, limits.lane)):
            np.minimum.at(shares, owner[owner != NONE], left[owner != NONE])
        lost = {"node": (1 - nodes[:-1]) * findings.node_is_open, "lane": 1 - lanes[self.lanes]}
        hits = [
            [kind, int(at), round(float(of[at]), 4)] for kind, of in lost.items() for at in np.flatnonzero(of > 1e-4)
        ]
        return sorted(hits, key=lambda hit: -hit[2])

    def _changes(self, s: int) -> list[str]:
        """Return how the scenario differs from the model's own figures, apart from what is hit."""
        findings = self.findings
        network = self.network
        stated = findings.normal_values
        values = network.values(network.scenarios[s])
        before = stated.demand.sum()
        rise = difference(values.demand.sum(), before)
        changes = []
        if rise and before:
            changes.append(f"Total demand is {percent(abs(rise / before))} {'higher' if rise > 0 else 'lower'}")
        elif rise:
            changes.append(f"Total demand is {roughly(rise, findings.units.demand)}")
        elif not np.allclose(stated.demand, values.demand, atol=0):
            changes.append("Demand shifts")
        limits = network.limits
        is_limited = np.isinf(findings.stated_capacity) & np.isfinite(findings.capacity[s]) & (findings.capacity[s] > 0)
        if sites := [network.nodes[n].name for n in np.unique(limits.node[is_limited & (limits.node != NONE)])]:
            changes.append(f"Capacity is limited at {in_prose(sites)}")
        costs = np.concatenate([values.cost - stated.cost, values.handling - stated.handling])
        moved = {"costs": costs, "charges": values.charge - stated.charge, "prices": values.price - stated.price}
        for what, moves in moved.items():
            changes += [f"Some {what} are {way}" for way, x in (("higher", moves), ("lower", -moves)) if (x > 0).any()]
        return [*changes, "Stock is destroyed"] if (values.gain < stated.gain).any() else changes


def timeline(findings: Findings) -> dict[str, Any] | None:
    """Return the data of timeline.js: the usual scenario, then others by expected loss. With one period, None."""
    network = findings.network
    first = findings.network.periods.first
    if len(network.periods.planned) < 2:
        return None
    order = list(dict.fromkeys([findings.usual, *findings.by_expected_loss, *findings.sets_by_harm]))[:MOST_TIMELINES]
    backlog = _held(findings, order, (Kind.BACKLOG,)).sum(axis=2)
    lines = _stock_lines(findings, order)
    drawn = []
    for at, s in enumerate(order):
        demand, short = (each[s].sum(axis=1)[first:] for each in (findings.demand_by_period, findings.short_by_period))
        served = demand - short - np.diff(backlog[at], prepend=0.0)
        series = {"demand": demand, "served": np.where(served > 1e-9 * demand.max(), served, 0.0), "short": short}
        drawn.append(
            {name: brief(values) for name, values in (series | {"backlog": backlog[at]}).items()}
            | {"scenario": s, "knownFrom": known_from(network, s), "outage": _outage(findings, s)[first:].tolist()}
            | {"stock": [brief(values[at]) for values in lines.values()]}
        )
    return {"periods": network.periods.names[first:], "lines": list(lines), "scenarios": drawn}


def _held(findings: Findings, scenarios: list[int], kinds: tuple[Kind, ...]) -> Floats:
    """Return what is held, by scenario, each of the user's periods, and commodity."""
    network = findings.network
    activities = findings.network.activities
    found = np.zeros((len(scenarios), len(network.periods), len(network.commodities)))
    for at, s in enumerate(scenarios):
        activity, quantity = findings.operations[s]
        counts = np.isin(activities.kind[activity], kinds)
        np.add.at(
            found[at], (activities.period[activity[counts]], activities.commodity[activity[counts]]), quantity[counts]
        )
    return found[:, network.periods.first :]


def _stock_lines(findings: Findings, scenarios: list[int]) -> dict[str, Floats]:
    network = findings.network
    pots = {"stock": _held(findings, scenarios, HELD_IN_STOCK), "reserve": _held(findings, scenarios, HELD_IN_RESERVE)}
    lines = {
        titled(f"{commodity.name} in {pot}", network.labels.commodities.get(k, "")): held[:, :, k]
        for pot, held in pots.items()
        for k, commodity in enumerate(network.commodities)
        if held[:, :, k].any()
    }
    if len(lines) <= MOST_LINES:
        return lines
    return {f"all goods in {pot}": held.sum(axis=2) for pot, held in pots.items() if held.any()}


def _outage(findings: Findings, s: int) -> Flags:
    """Flag the periods in which the scenario takes away capacity or stock."""
    network = findings.network
    limits = findings.network.limits
    scenario = findings.network.scenarios[s]
    found = np.zeros(len(network.periods), dtype=bool)
    for normal, left in zip(network.shares_left(Scenario("", 0.0)), network.shares_left(scenario), strict=True):
        found |= (left < normal).any(axis=1)
    values = network.values(scenario)
    is_cut = values.base < findings.normal_values.base
    is_cut[network.additions.limit[values.added < findings.normal_values.added]] = True
    found[limits.period[is_cut & (limits.kind == LimitKind.CAPACITY)]] = True
    found[network.balances.period[network.activities.balance[values.gain < network.activities.gain]]] = True
    return found
