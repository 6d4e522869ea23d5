"""The sortable tables of the report."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from scndlang.analysis.differences import lane_key, site_state
from scndlang.network.parts import NONE
from scndlang.report.facts.document import scenario_dates
from scndlang.report.facts.figures import NOISE
from scndlang.report.facts.findings import Findings, Use, lane_label
from scndlang.report.wording.phrases import rule_text, scenario_text
from scndlang.report.wording.steps import state_text
from scndlang.report.wording.text import joined, titled

MOST_ROWS = 5_000
DATE_HEADINGS = {"known_from": "Known from", "alone_from": "Planned alone from"}


def _table(title: str, about: str, columns: Iterable[tuple[str, str]], rows: list[Any]) -> dict[str, Any]:
    """Return a table for tables.js. Each column has a heading and a kind.

    A `number` is an amount, a `rate` is money for one unit, and `mixed` amounts differ in their unit from row to row.
    The other kinds are `text` and `share`.
    """
    columns = list(columns)
    by_column = zip(*rows[:MOST_ROWS], strict=True)
    cells = [_cells(values, kind) for values, (_, kind) in zip(by_column, columns, strict=False)]
    return {
        "title": title,
        "about": about,
        "columns": columns,
        "rows": list(zip(*cells, strict=True)),
        "total": len(rows),
    }


def _cells(values: Sequence[Any], kind: str) -> list[Any]:
    if kind == "text":
        return [value if isinstance(value, str) else None for value in values]
    numbers = np.array(values, dtype=float)
    noise = NOISE * np.nanmax(np.abs(numbers), initial=0.0) if kind == "rate" else 0.0
    return [None if np.isnan(x) else 0.0 if abs(x) <= noise else float(f"{x:.10g}") for x in numbers.tolist()]


def _from_frame(title: str, about: str, frame: pd.DataFrame, columns: dict[str, tuple[str, str]]) -> dict[str, Any]:
    """Return a table of a frame. `columns` has the heading and the kind of those that the frame may have."""
    shown = {name: column for name, column in (columns | {"period": ("Period", "text")}).items() if name in frame}
    rows = frame[list(shown)].head(MOST_ROWS).to_numpy().tolist()
    return _table(title, about, shown.values(), rows) | {"total": len(frame)}


def page_tables(findings: Findings, frames: Mapping[str, pd.DataFrame]) -> list[dict[str, Any]]:
    """Return the tables that have any rows."""
    tables = [_sites(findings), *([_scenarios(findings)] if findings.is_uncertain else [])]
    tables += [_sets(findings), _lanes(findings)]
    tables += [_contracts(findings, frames["contracts"])] if "contracts" in frames else []
    tables += [_own_decisions(findings)]
    tables += [_bottlenecks(findings, frames["marginals"])] if "marginals" in frames else []
    tables += [_cost_to_serve(findings, frames["cost_to_serve"])] if "cost_to_serve" in frames else []
    return [table for table in [*tables, _rules(findings)] if table["rows"]]


def _scenarios(findings: Findings) -> dict[str, Any]:
    usual = scenario_text(findings, findings.usual)
    about = f"Expected loss is the probability times how much worse it is than {usual}."
    return _by_scenario(findings, findings.by_expected_loss, "Scenarios", about)


def _sets(findings: Findings) -> dict[str, Any]:
    about = "Those that were added to find the design, the worst first. It is checked against all the others too."
    return _by_scenario(findings, findings.sets_by_harm, "Sets of threats", about)


def _by_scenario(findings: Findings, listed: list[int], title: str, about: str) -> dict[str, Any]:
    network = findings.network
    accounts = findings.accounts
    has_odds = findings.usual in listed
    money = {"Cost": accounts.costs}
    money |= {"Revenue": accounts.revenues, "Profit": accounts.profits} if network.has_prices else {}
    money |= {"Expected loss": findings.expected_losses} if has_odds else {}
    columns: list[tuple[str, str, Any]] = [
        ("Scenario" if has_odds else "Set", "text", [scenario.name for scenario in network.scenarios]),
        *([("Probability", "share", findings.probabilities)] if has_odds else []),
        *((titled(name, findings.units.money), "number", values) for name, values in money.items()),
        ("Demand met", "share", accounts.fill_rates),
    ]
    for key, date in scenario_dates(network).items():
        columns.append((DATE_HEADINGS[key], "text", [date(network, s) for s in range(len(network.scenarios))]))
    columns += [(name, "number", values) for name, values in findings.own_by_scenario.items()]
    rows = [[values[s] for *_, values in columns] for s in listed]
    return _table(title, about, [column[:2] for column in columns], rows)


def _expected(findings: Findings) -> str:
    """Return the words that go with a table of amounts."""
    periods = "Totals over all periods." if len(findings.network.periods.planned) > 1 else ""
    return joined("Expected values." if findings.is_uncertain else "", periods, by=" ")


def _use_cells(findings: Findings, use: Use | None) -> tuple[float | None, float | None]:
    """Return the mean and the peak. A column with no cell, such as the peak where nothing varies, is not shown."""
    return (use.mean, use.peak if findings.is_varied else None) if use else (None, None)


def _sites(findings: Findings) -> dict[str, Any]:
    throughput = findings.probabilities @ findings.throughput
    has_demand = findings.demand.sum(axis=0) > 0
    rows: list[tuple[Any, ...]] = []
    for n, node in enumerate(findings.network.nodes):
        if node.gate or node.options or node.expansions or not has_demand[n]:
            use = _use_cells(findings, findings.use_of("node", [n]))
            is_decided = node.gate or node.options
            state = state_text(site_state(findings.network, node, findings.design)) if is_decided else "always open"
            rows.append((node.name, node.type, state, findings.expansions[n] or None, throughput[n], *use))
    columns = {"Site": "text", "Type": "text", "Decision": "text", "Expansion": "number"}
    columns |= {titled("Throughput", findings.goods_unit): "number", "Utilization": "share", "Peak": "share"}
    about = joined(_expected(findings), _about_peaks(rows), by=" ")
    return _table("Sites", about, columns.items(), sorted(rows, key=lambda row: -row[4]))


def _lanes(findings: Findings) -> dict[str, Any]:
    network = findings.network
    lanes = findings.network.lanes
    flows = findings.lane_flows
    listed = np.flatnonzero(findings.lane_is_used | ((lanes.gate != NONE) & findings.lane_is_open))
    rows = []
    for at in listed[np.argsort(-flows[listed], stable=True)].tolist():
        is_decided = lanes.gate[at] != NONE or at in lanes.options
        state = state_text(findings.choices.state(lane_key(network, at))) if is_decided else "always open"
        rows.append((lane_label(network, at), state, flows[at], *_use_cells(findings, findings.use_of("lane", [at]))))
    columns = {"Lane": "text", "Decision": "text", titled("Flow", findings.goods_unit): "number"}
    columns |= {"Utilization": "share", "Peak": "share"}
    about = joined("Those that are opened or used.", _expected(findings), _about_peaks(rows), by=" ")
    return _table("Lanes", about, columns.items(), rows)


def _about_peaks(rows: list[tuple[Any, ...]]) -> str:
    is_partial = any(mean is None and peak is not None for *_, mean, peak in rows)
    return "A capacity that holds only at times has a peak, but no utilization." if is_partial else ""


def _owners(frame: pd.DataFrame) -> list[str]:
    """Return the name of the node or the lane of each row."""
    rows = frame[["node", "from", "to", "mode"]].astype(object).fillna("").to_numpy().tolist()
    return [node or titled(f"{origin} → {destination}", mode) for node, origin, destination, mode in rows]


def _contracts(findings: Findings, frame: pd.DataFrame) -> dict[str, Any]:
    probabilities = {scenario.name: scenario.probability for scenario in findings.network.scenarios}
    weighted = frame[["quantity", "cost"]].mul(frame["scenario"].map(probabilities).astype(float), axis=0)
    sums = weighted.assign(owner=_owners(frame), kind=frame["kind"]).groupby(["owner", "kind"], as_index=False).sum()
    columns = {"owner": ("At", "text"), "kind": ("What", "text"), "quantity": ("Quantity", "number")}
    columns["cost"] = titled("Cost", findings.units.money), "number"
    about = f"Surges called on, and commitments paid for but not used. {_expected(findings)}"
    return _from_frame("Contracts", about, sums.sort_values("cost", ascending=False), columns)


def _own_decisions(findings: Findings) -> dict[str, Any]:
    later = "per scenario" if findings.is_uncertain else "in operation"
    rows = [
        (each.label, later if each.choice == NONE else "in the design", findings.own_decision(each))
        for each in findings.network.decisions
    ]
    about = f"For those that are made {later}: {_expected(findings).lower()}" if findings.is_varied else ""
    columns = [("Decision", "text"), ("Made", "text"), ("Value", "mixed")]
    return _table("Own decisions", about, columns, sorted(rows, key=lambda row: not row[2]))


def _bottlenecks(findings: Findings, frame: pd.DataFrame) -> dict[str, Any]:
    columns = {
        "owner": ("Capacity of", "text"),
        "commodity": ("For", "text"),
        "kind": ("Kind", "text"),
        "capacity": ("Capacity", "number"),
        **({"probability_full": ("Chance of being full", "share")} if findings.is_uncertain else {}),
        "saving": (titled("One more unit is worth", findings.units.objective), "rate"),
    }
    about = "How much one more unit of each full capacity would improve the objective, with the design unchanged."
    return _from_frame("Bottlenecks", about, frame.assign(owner=_owners(frame)), columns)


def _cost_to_serve(findings: Findings, frame: pd.DataFrame) -> dict[str, Any]:
    columns = {"node": ("Customer", "text"), "commodity": ("Commodity", "text")}
    columns |= {"demand": (titled("Demand", findings.units.demand), "number"), "fill_rate": ("Met", "share")}
    headings = {"cost": "Cost to serve", "shortage_cost": "Shortage cost"}
    columns |= {name: (titled(heading, findings.units.money), "number") for name, heading in headings.items()}
    columns["unit_cost"] = titled("Per unit delivered", findings.units.money), "rate"
    marginal = "One more unit costs" + (", less its price" if findings.network.has_prices else "")
    marginal = marginal if findings.objective_is_outcome else "One more unit worsens the objective by"
    columns["marginal_cost"] = titled(marginal, findings.units.objective), "rate"
    cost = "Expected operating cost" if findings.is_uncertain else "Operating cost"
    about = f"{cost}, traced along the flows to each customer. The design's own cost is left out."
    return _from_frame("Cost to serve", about, frame.sort_values("unit_cost", ascending=False), columns)


def _rules(findings: Findings) -> dict[str, Any]:
    by_statement: dict[Any, list[Any]] = {}
    for rule in findings.network.rules:
        if rule.origin == "require":
            by_statement.setdefault(rule.span, []).append(rule)
    rows = [(" ".join(span.text.split()[1:]), rule_text(findings, rules)) for span, rules in by_statement.items()]
    return _table(
        "Rules", "A rule that binds is met with nothing to spare.", [("Rule", "text"), ("State", "text")], rows
    )
