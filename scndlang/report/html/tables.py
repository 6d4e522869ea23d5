"""The sortable tables of the report."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from scndlang.network.parts import NONE
from scndlang.report.facts.findings import Findings
from scndlang.report.wording.phrases import lane_label, reserve_text, rule_text
from scndlang.report.wording.text import titled
from scndlang.solution.design import chosen

MOST_ROWS = 5_000


def _table(title: str, about: str, columns: dict[str, str], rows: list[Any]) -> dict[str, Any]:
    """`columns` maps each heading to how it is shown: text, number or share."""

    def cell(value: Any) -> Any:
        return value if isinstance(value, str) else None if value is None or value != value else float(f"{value:.10g}")

    cells = [[cell(value) for value in row] for row in rows[:MOST_ROWS]]
    return {"title": title, "about": about, "columns": list(columns.items()), "rows": cells, "total": len(rows)}


def _from_frame(title: str, about: str, frame: pd.DataFrame, columns: dict[str, tuple[str, str]]) -> dict[str, Any]:
    """`columns` maps those that the frame may have to their heading and how they are shown."""
    shown = {name: column for name, column in (columns | {"period": ("Period", "text")}).items() if name in frame}
    rows = frame[list(shown)].head(MOST_ROWS).to_numpy().tolist()
    return _table(title, about, dict(shown.values()), rows) | {"total": len(frame)}


def page_tables(findings: Findings, frames: Mapping[str, pd.DataFrame]) -> list[dict[str, Any]]:
    """Those that have any rows."""
    tables = [_sites(findings), _reserves(findings), _scenarios(findings, frames["scenarios"]), _lanes(findings)]
    tables += [_contracts(findings, frames["contracts"])] if "contracts" in frames else []
    tables += [_own_decisions(findings)]
    tables += [_bottlenecks(findings, frames["marginals"])] if "marginals" in frames else []
    tables += [_cost_to_serve(findings, frames["cost_to_serve"])] if "cost_to_serve" in frames else []
    return [table for table in [*tables, _rules(findings)] if table["rows"]]


def _scenarios(findings: Findings, frame: pd.DataFrame) -> dict[str, Any]:
    money = findings.units.money
    measures = findings.accounts.measures
    columns = {"scenario": ("Scenario", "text"), "probability": ("Probability", "share")}
    columns |= {name: (titled(name.capitalize(), money), "number") for name in ("cost", "revenue", "profit")}
    columns |= {"loss": (titled("Expected loss", money), "number"), "fill_rate": ("Demand met", "share")}
    columns |= {"known_from": ("Known from", "text")}
    # The space keeps a measure apart from a column of the same name.
    columns |= {f"{name} ": (f"{name} ", "number") for name in measures}
    frame = frame.iloc[:, : len(frame.columns) - len(measures)].assign(loss=findings.expected_losses)
    frame = pd.concat([frame, pd.DataFrame({f"{name} ": values for name, values in measures.items()})], axis=1)
    about = f"Expected loss is the probability times how much worse it is than {frame['scenario'][findings.usual]}."
    if len(frame) == 1:
        return _from_frame(
            "Measures", "", frame.head(1 if measures else 0), {n: c for n, c in columns.items() if n[-1] == " "}
        )
    return _from_frame("Scenarios", about, frame.iloc[findings.by_expected_loss], columns)


def _sites(findings: Findings) -> dict[str, Any]:
    throughput = findings.probabilities @ findings.throughput
    has_demand = findings.demand.sum(axis=0) > 0
    rows: list[tuple[Any, ...]] = []
    for n, node in enumerate(findings.network.nodes):
        if node.gate or node.options or node.expansions or not has_demand[n]:
            option = findings.options[n]
            use = findings.use_of("node", [n]) or (None, None)
            state = "closed" if not findings.node_is_open[n] else "open" if node.gate else "always open"
            state += f" as {option}" if option not in (None, "open") else ""
            rows.append((node.name, node.type, state, findings.expansions[n] or None, throughput[n], *use))
    columns = {"Site": "text", "Type": "text", "Decision": "text", "Expansion": "number"}
    columns |= {titled("Throughput", findings.goods_unit): "number", "Utilization": "share", "Peak": "share"}
    return _table("Sites", "Expected values.", columns, sorted(rows, key=lambda row: -row[4]))


def _reserves(findings: Findings) -> dict[str, Any]:
    network = findings.network
    rows = []
    for choice in (choice for node in network.nodes for choice in node.reserves if findings.design[choice] > 0):
        made = network.choices[choice]
        size = findings.design[choice]
        names = network.nodes[made.owner].name, network.commodities[made.commodity].name
        unit = network.labels.commodities.get(made.commodity)
        rows.append((*names, size, unit, size * made.cost, reserve_text(findings, [choice])))
    columns = {"Site": "text", "Commodity": "text", "Quantity": "number", "Unit": "text"}
    columns |= {titled("Cost", findings.units.money): "number", "Use": "text"}
    about = "Safety stock, untouched until a scenario becomes known."
    return _table("Reserves", about, columns, sorted(rows, key=lambda row: -row[4]))


def _lanes(findings: Findings) -> dict[str, Any]:
    network = findings.network
    lanes = findings.network.lanes
    flows = findings.lane_flows
    listed = np.flatnonzero(findings.lane_is_used | ((lanes.gate != NONE) & findings.lane_is_open))
    rows = []
    for at in listed[np.argsort(-flows[listed], stable=True)].tolist():
        option = chosen(lanes.options.get(at, ()), findings.design)
        state = "always open" if lanes.gate[at] == NONE else "open"
        state += "" if option == NONE else f" as {network.choices[option].name}"
        rows.append((lane_label(network, at), state, flows[at], *(findings.use_of("lane", [at]) or (None, None))))
    columns = {"Lane": "text", "Decision": "text", titled("Flow", findings.goods_unit): "number"}
    columns |= {"Utilization": "share", "Peak": "share"}
    return _table("Lanes", "Those that are opened or used, with their expected flow.", columns, rows)


def _owners(frame: pd.DataFrame) -> list[str]:
    """The node or the lane of each row."""
    rows = frame[["node", "from", "to", "mode"]].astype(object).fillna("").to_numpy().tolist()
    return [node or f"{origin} → {destination}" + f" ({mode})" * bool(mode) for node, origin, destination, mode in rows]


def _contracts(findings: Findings, frame: pd.DataFrame) -> dict[str, Any]:
    probabilities = {scenario.name: scenario.probability for scenario in findings.network.scenarios}
    weighted = frame[["quantity", "cost"]].mul(frame["scenario"].map(probabilities).astype(float), axis=0)
    sums = weighted.assign(owner=_owners(frame), kind=frame["kind"]).groupby(["owner", "kind"], as_index=False).sum()
    columns = {"owner": ("At", "text"), "kind": ("What", "text"), "quantity": ("Quantity", "number")}
    columns["cost"] = titled("Cost", findings.units.money), "number"
    about = "Surges called on, and commitments paid for but not used. Expected values."
    return _from_frame("Contracts", about, sums.sort_values("cost", ascending=False), columns)


def _own_decisions(findings: Findings) -> dict[str, Any]:
    rows = [
        (each.label, "per scenario", findings.quantities[list(each.activities)].sum())
        if each.choice == NONE
        else (each.label, "in the design", findings.design[each.choice])
        for each in findings.network.decisions
    ]
    about = "One that is made per scenario shows its expected value, over all periods."
    columns = {"Decision": "text", "Made": "text", "Value": "number"}
    return _table("Own decisions", about, columns, sorted(rows, key=lambda row: not row[2]))


def _bottlenecks(findings: Findings, frame: pd.DataFrame) -> dict[str, Any]:
    columns = {
        "owner": ("Capacity of", "text"),
        "commodity": ("For", "text"),
        "kind": ("Kind", "text"),
        "capacity": ("Capacity", "number"),
        "probability_full": ("Chance of being full", "share"),
        "saving": (titled("One more unit saves", findings.units.money), "number"),
    }
    about = "What one more unit of each binding capacity would save, with the rest of the design unchanged."
    return _from_frame("Bottlenecks", about, frame.assign(owner=_owners(frame)), columns)


def _cost_to_serve(findings: Findings, frame: pd.DataFrame) -> dict[str, Any]:
    columns = {"node": ("Customer", "text"), "commodity": ("Commodity", "text")}
    columns |= {"demand": (titled("Demand", findings.units.demand), "number"), "fill_rate": ("Met", "share")}
    headings = {"cost": "Cost to serve", "shortage_cost": "Shortage cost", "unit_cost": "Per unit delivered"}
    headings["marginal_cost"] = "One more unit costs" + ", less its price" * findings.network.has_prices
    columns |= {name: (titled(heading, findings.units.money), "number") for name, heading in headings.items()}
    about = "Expected operating cost, traced along the flows to each customer. The design's own cost is left out."
    return _from_frame("Cost to serve", about, frame.sort_values("unit_cost", ascending=False), columns)


def _rules(findings: Findings) -> dict[str, Any]:
    by_statement: dict[Any, list[Any]] = {}
    for rule in findings.network.rules:
        if rule.origin == "require":
            by_statement.setdefault(rule.span, []).append(rule)
    rows = [(" ".join(span.text.split()[1:]), rule_text(findings, rules)) for span, rules in by_statement.items()]
    return _table("Rules", "A rule that binds is met with nothing to spare.", {"Rule": "text", "State": "text"}, rows)
