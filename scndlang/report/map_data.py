"""What the report's map shows, on average and in each scenario that can be picked."""

from typing import Any

import numpy as np

from scndlang.network.network import NONE, Kind
from scndlang.network.scenario import Floats, Scenario, Values
from scndlang.report.findings import Findings, ratio
from scndlang.report.layouts import layouts
from scndlang.text.names import counted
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


def map_data(findings: Findings) -> dict[str, Any]:
    network, odds, views = findings.network, findings.odds, _Views(findings)
    # The likeliest scenario is what the others are compared with; of equally likely ones, the least disturbed.
    usual = min(np.flatnonzero(odds == odds.max()).tolist(), key=views.disturbance)
    by_cost, by_odds = np.argsort(-findings.accounts.costs, stable=True), np.argsort(-odds, stable=True)
    picked, size = {}, 0
    for s in dict.fromkeys([usual, *np.column_stack([by_cost, by_odds]).ravel().tolist()]):
        picked[s] = views.scenario(s)
        size += 50 + 2 * sum(len(picked[s][key][0]) for key in ("flow", "throughput", "short", "demand", "use"))
        if size > MOST_NUMBERS:
            break
    lanes = network.lanes
    return {
        "nodes": [
            {"name": node.name, "type": node.type, "open": bool(is_open), "decided": bool(node.gate), "option": option}
            for node, is_open, option in zip(network.nodes, findings.node_is_open, findings.options, strict=True)
        ],
        "expansion": brief(findings.expansions),
        "lanes": [[int(lanes.origin[at]), int(lanes.destination[at]), lanes.mode[at]] for at in views.lanes],
        "layouts": layouts(network, findings.lane_flows, findings.demand.sum(axis=0) > 0),
        "expected": views.expected(),
        "usual": usual,
        "views": picked,
    }


class _Views:
    """Lanes are numbered among those that are ever used."""

    def __init__(self, findings: Findings) -> None:
        self.findings, self.network = findings, findings.network
        self.lanes = np.flatnonzero(findings.lane_is_used)
        self.stated = self.network.values(Scenario("", 0.0))

    def disturbance(self, s: int) -> tuple[int, float]:
        effects = self.network.scenarios[s].effects
        changes = sum(len(e.replacements) + len(e.factors) + sum(len(loss.at) for loss in e.losses) for e in effects)
        return changes, self.findings.accounts.costs[s]

    def _view(self, flow: Floats, by_node: list[Floats], use: Floats) -> dict[str, Any]:
        view = dict(zip(("throughput", "short", "demand"), map(_sparse, by_node), strict=True))
        at_nodes = np.nan_to_num(np.append(use, 0.0)[self.findings.shared_limit])
        return view | {"flow": _sparse(flow[self.lanes]), "use": _sparse(at_nodes)}

    def expected(self) -> dict[str, Any]:
        findings, odds = self.findings, self.findings.odds
        is_finite = np.isfinite(findings.capacity)
        use = ratio(odds @ (findings.load * is_finite), odds @ np.where(is_finite, findings.capacity, 0.0))
        by_node = [odds @ each for each in (findings.throughput, findings.short, findings.demand)]
        return self._view(findings.lane_flows, by_node, use) | {"hits": [], "changes": []}

    def scenario(self, s: int) -> dict[str, Any]:
        findings, network, (activity, quantity) = self.findings, self.network, self.findings.operations[s]
        is_flow = network.activities.kind[activity] == Kind.FLOW
        flow = np.bincount(network.activities.lane[activity[is_flow]], quantity[is_flow], len(network.lanes)).astype(
            float
        )
        by_node = [each[s] for each in (findings.throughput, findings.short, findings.demand)]
        hits, changes = self._hits(s), self._changes(network.values(network.scenarios[s]))
        if len(hits) > MOST_HITS:
            changes.append(f"{len(hits) - MOST_HITS:,} more are hit than are marked")
        return self._view(flow, by_node, findings.utilization[s]) | {"hits": hits[:MOST_HITS], "changes": changes}

    def _hits(self, s: int) -> list[list[Any]]:
        """Each is a kind, a position and the share lost. Only what the design uses counts."""
        findings, network = self.findings, self.network
        nodes, lanes = (np.append(left, 1.0) for left in network.remaining(network.scenarios[s]))
        left = np.nan_to_num(ratio(findings.capacity[s], findings.stated_capacity), nan=1.0)
        left[np.isinf(findings.stated_capacity) & (findings.capacity[s] == 0)] = 0
        for shares, owner in ((nodes, network.limits.node), (lanes, network.limits.lane)):
            np.minimum.at(shares, owner[owner != NONE], left[owner != NONE])
        lost = {"node": (1 - nodes[:-1]) * findings.node_is_open, "lane": 1 - lanes[self.lanes]}
        hits = [
            [kind, int(at), round(float(of[at]), 4)] for kind, of in lost.items() for at in np.flatnonzero(of > 1e-4)
        ]
        return sorted(hits, key=lambda hit: -hit[2])

    def _changes(self, values: Values) -> list[str]:
        stated, changes = self.stated, []
        before, after = stated.demand.sum(), values.demand.sum()
        if before and abs(after - before) > 1e-9 * before:
            changes.append(f"Demand is {percent(abs(after / before - 1))} {'higher' if after > before else 'lower'}")
        elif not np.array_equal(stated.demand, values.demand):
            changes.append("Demand shifts" if before else f"Demand is {amount(after)}")
        moves = np.concatenate([values.cost - stated.cost, values.handling - stated.handling])
        for count, word in ((int((moves > 0).sum()), "Dearer"), (int((moves < 0).sum()), "Cheaper")):
            changes += [f"{word}: {counted(count, 'unit cost')}"] if count else []
        return changes
