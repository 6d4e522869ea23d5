"""The sortable tables of the report."""

from typing import Any

import numpy as np
import pandas as pd

from scndlang.network.network import NONE
from scndlang.report.findings import Findings
from scndlang.report.phrases import lane_label, rule_text

MOST_ROWS = 5_000


def _table(title: str, about: str, columns: dict[str, str], rows: list[Any]) -> dict[str, Any]:
    """`columns` maps each heading to how it is shown: text, number or share."""

    def cell(value: Any) -> Any:
        return value if isinstance(value, str) else None if value is None or value != value else float(f"{value:.10g}")

    cells = [[cell(value) for value in row] for row in rows[:MOST_ROWS]]
    return {"title": title, "about": about, "columns": list(columns.items()), "rows": cells, "total": len(rows)}


def page_tables(findings: Findings, frames: dict[str, pd.DataFrame]) -> list[dict[str, Any]]:
    scenarios = frames["scenarios"].sort_values("cost", ascending=False)
    columns = {"Scenario": "text", "Probability": "share", "Cost": "number", "Demand met": "share"}
    columns |= {f"{name} ": "number" for name in scenarios.columns[4:]}
    tables = [
        _sites(findings),
        _table("Scenarios", "", columns, scenarios.to_numpy().tolist()),
        _lanes(findings),
        *(_marginals(frames["marginals"], frames["cost_to_serve"]) if "marginals" in frames else ()),
        _rules(findings),
    ]
    return [table for table in tables if table["rows"]]


def _sites(findings: Findings) -> dict[str, Any]:
    throughput, has_demand = findings.odds @ findings.throughput, findings.demand.sum(axis=0) > 0
    rows: list[tuple[Any, ...]] = []
    for n, node in enumerate(findings.network.nodes):
        if node.gate or node.options or node.expansion is not None or not has_demand[n]:
            option, use = findings.options[n], findings.use_of("node", [n]) or (None, None)
            state = "closed" if not findings.node_is_open[n] else "open" if node.gate else "always open"
            state += f" as {option}" if option not in (None, "open") else ""
            rows.append((node.name, node.type, state, findings.expansions[n] or None, throughput[n], *use))
    columns = {"Site": "text", "Type": "text", "Decision": "text", "Expansion": "number", "Throughput": "number"}
    rows.sort(key=lambda row: -row[4])
    return _table("Sites", "Expected values.", columns | {"Utilization": "share", "Peak": "share"}, rows)


def _lanes(findings: Findings) -> dict[str, Any]:
    network, lanes, flows = findings.network, findings.network.lanes, findings.lane_flows
    listed = np.flatnonzero(findings.lane_is_used | ((lanes.gate != NONE) & findings.lane_is_open))
    rows = [
        (
            lane_label(network, at),
            "always open" if lanes.gate[at] == NONE else "open",
            flows[at],
            *(findings.use_of("lane", [at]) or (None, None)),
        )
        for at in listed[np.argsort(-flows[listed], stable=True)].tolist()
    ]
    columns = {"Lane": "text", "Decision": "text", "Flow": "number", "Utilization": "share", "Peak": "share"}
    return _table("Lanes", "Those that are opened or used, with their expected flow.", columns, rows)


def _marginals(marginals: pd.DataFrame, served: pd.DataFrame) -> list[dict[str, Any]]:
    rows = []
    for row in marginals.to_numpy().tolist():
        node, origin, destination, mode, commodity = (name if isinstance(name, str) else "" for name in row[:5])
        rows.append((node or f"{origin} → {destination}{f' ({mode})' * bool(mode)}", commodity or "all", *row[5:]))
    limit_columns = {"Capacity of": "text", "For": "text", "Capacity": "number", "Chance of being full": "share"}
    demand_columns = {"Customer": "text", "Commodity": "text", "Demand": "number", "Met": "share"}
    costs = dict.fromkeys(("Cost to serve", "Shortage cost", "Per unit delivered", "One more unit costs"), "number")
    return [
        _table(
            "Bottlenecks",
            "What one more unit of each binding capacity would save, with the rest of the design unchanged.",
            limit_columns | {"One more unit saves": "number"},
            rows,
        ),
        _table(
            "Cost to serve",
            "Expected operating cost, traced along the flows to each customer. The design's own cost is left out.",
            demand_columns | costs,
            served.sort_values("unit_cost", ascending=False).to_numpy().tolist(),
        ),
    ]


def _rules(findings: Findings) -> dict[str, Any]:
    by_statement: dict[Any, list[Any]] = {}
    for rule in findings.network.rules:
        if rule.origin == "require":
            by_statement.setdefault(rule.span, []).append(rule)
    rows = [(" ".join(span.text.split()[1:]), rule_text(findings, rules)) for span, rules in by_statement.items()]
    return _table("Rules", "A rule that binds is met with nothing to spare.", {"Rule": "text", "State": "text"}, rows)
