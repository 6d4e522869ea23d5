"""What the report's map shows: flows on average and in each scenario, territories, and the change from today."""

from typing import Any

import numpy as np

from scndlang.analysis.differences import lane_key
from scndlang.network.operations import LimitKind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Values
from scndlang.report.facts.change import Change
from scndlang.report.facts.figures import ratio
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.territories import territories
from scndlang.report.html.layouts import layouts
from scndlang.text.names import counted, name_key
from scndlang.text.numbers import amount, percent

MOST_NUMBERS = 700_000  # for all scenarios together: some 4 MB
MOST_HITS = 200  # that are named for one scenario


def brief(numbers: Floats) -> list[float | int | None]:
    """Four digits, or whole numbers, for JSON."""
    return [
        None if not np.isfinite(x) else round(x) if abs(x) >= 1000 or x.is_integer() else float(f"{x:.4g}")
        for x in np.asarray(numbers, dtype=float).tolist()
    ]


def _sparse(numbers: Floats) -> list[list[Any]]:
    at = np.flatnonzero(numbers)
    return [at.tolist(), brief(numbers[at])]


def map_data(findings: Findings, change: Change | None = None) -> dict[str, Any]:
    """For map.js. With very many scenarios, only the likeliest and those with the most expected loss get a view."""
    network = findings.network
    lanes = findings.network.lanes
    flows_before = _flows_before(findings, change.before) if change and change.before else np.zeros(len(lanes))
    views = _Views(findings, np.flatnonzero(findings.lane_is_used | (flows_before > 0)))
    rankings = findings.by_expected_loss, np.argsort(-findings.net_costs), np.argsort(-findings.probabilities)
    picked = {}
    size = 0
    for s in dict.fromkeys([findings.usual, *np.column_stack(rankings).ravel().tolist()]):
        picked[s] = views.scenario(s)
        size += 50 + 2 * sum(len(picked[s][key][0]) for key in ("flow", "throughput", "short", "demand", "use"))
        if size > MOST_NUMBERS:
            break
    found = territories(findings)
    return {
        "nodes": [
            {"name": node.name, "type": node.type, "open": bool(is_open), "decided": bool(node.gate), "option": option}
            for node, is_open, option in zip(network.nodes, findings.node_is_open, findings.options, strict=True)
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
    """Today's expected flows, by the lanes of the proposal's network."""
    flows = {
        lane_key(before.network, lane): before.lane_flows[lane] for lane in np.flatnonzero(before.lane_flows).tolist()
    }
    return np.array([flows.get(lane_key(findings.network, lane), 0.0) for lane in range(len(findings.network.lanes))])


def _change(findings: Findings, change: Change, flows: Floats) -> dict[str, Any]:
    """`nodes` says of each that changes whether it opens, closes or grows."""
    assert change.before is not None and change.steps is not None
    before = change.before
    nodes = {}
    position = {name_key(node.name): n for n, node in enumerate(before.network.nodes)}
    differing = {name_key(each.name) for each in change.steps.differences if each.kind == "node"}
    for n, node in enumerate(findings.network.nodes):
        old = position.get(name_key(node.name))
        was_open = old is not None and before.node_is_open[old]
        if was_open != findings.node_is_open[n]:
            nodes[n] = "closes" if was_open else "opens"
        elif old is not None and findings.expansions[n] > before.expansions[old] * (1 + 1e-7):
            nodes[n] = "grows"
        elif old is not None and (name_key(node.name) in differing or _sizes(findings, n) != _sizes(before, old)):
            nodes[n] = "changes"
    return {"name": change.name, "nodes": nodes, "flow": _sparse(flows), "steps": change.steps.by_verb()}


def _sizes(findings: Findings, n: int) -> list[str]:
    node = findings.network.nodes[n]
    return [f"{findings.design[choice]:.6g}" for choice in (*node.expansions, *node.reserves)]


class _Views:
    """Lanes are numbered among those that are drawn. Quantities are over all periods."""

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
        is_finite = np.isfinite(findings.capacity)
        load, room = (probabilities @ np.where(is_finite, each, 0.0) for each in (findings.load, findings.capacity))
        by_node = [probabilities @ each for each in (findings.throughput, findings.short, findings.demand)]
        return self._view(findings.lane_flows, by_node, load, room) | {"hits": [], "changes": []}

    def scenario(self, s: int) -> dict[str, Any]:
        findings = self.findings
        network = self.network
        by_node = [each[s] for each in (findings.throughput, findings.short, findings.demand)]
        hits = self._hits(s)
        changes = self._changes(network.values(network.scenarios[s]))
        if len(hits) > MOST_HITS:
            changes.append(f"{len(hits) - MOST_HITS:,} more are hit than are marked")
        view = self._view(findings.lane_flows_in(s), by_node, findings.load[s], findings.capacity[s])
        return view | {"hits": hits[:MOST_HITS], "changes": changes}

    def _hits(self, s: int) -> list[list[Any]]:
        """Each is a kind, a position and the share lost in its worst period. Only what the design uses counts."""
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

    def _changes(self, values: Values) -> list[str]:
        stated = self.findings.normal_values
        changes = []
        before, after = stated.demand.sum(), values.demand.sum()
        if before and abs(after - before) > 1e-9 * before:
            changes.append(f"Demand is {percent(abs(after / before - 1))} {'higher' if after > before else 'lower'}")
        elif not np.array_equal(stated.demand, values.demand):
            changes.append("Demand shifts" if before else f"Demand is {amount(after)}")
        moves = np.concatenate([values.cost - stated.cost, values.handling - stated.handling])
        for count, word in ((int((moves > 0).sum()), "Dearer"), (int((moves < 0).sum()), "Cheaper")):
            changes += [f"{word}: {counted(count, 'unit cost')}"] if count else []
        changes += ["Some prices are higher"] * bool((values.price > stated.price).any())
        changes += ["Some prices are lower"] * bool((values.price < stated.price).any())
        return changes + ["Stock is destroyed"] * bool((values.gain < stated.gain).any())
