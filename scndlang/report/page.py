"""report.html, and the summary that a notebook shows."""

from collections import Counter
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from scndlang import __version__
from scndlang.network.network import NONE
from scndlang.report.findings import Findings
from scndlang.report.inline import chart_library, json_element, outline_scripts, render
from scndlang.report.map_data import map_data
from scndlang.report.page_tables import MOST_ROWS, page_tables
from scndlang.report.phrases import decision_use, gap_text, lane_label, method_text, objective_terms, verdict
from scndlang.report.provenance import Provenance
from scndlang.solution.statements import Decision, decisions
from scndlang.solve.run import Result
from scndlang.text.names import counted
from scndlang.text.numbers import amount, percent

MOST_DECISIONS = 8  # on the first screen


def notebook_summary(result: Result) -> str:
    return render("notebook.html", **_overview(result, Findings(result.accounts) if result.accounts else None))


def report_page(
    provenance: Provenance, result: Result, findings: Findings | None, frames: dict[str, pd.DataFrame]
) -> str:
    paths = provenance.paths
    scripts, tables = [], page_tables(findings, frames) if findings else []
    if findings:
        data: dict[str, Any] = map_data(findings) | {"charts": _charts(findings), "tables": tables}
        scripts = [chart_library(), json_element("data", data)]
        scripts.append(outline_scripts(data["layouts"]))
    return render(
        "report.html",
        **_overview(result, findings),
        title=_title(paths[0]),
        files=[path.name for path in paths],
        params=provenance.params,
        tables=tables,
        scripts="\n".join(scripts),
        version=__version__,
    )


def _title(path: PurePath) -> str:
    """The folder says more than a file called `model`."""
    name = path.parent.name if path.stem in ("model", "main") else path.stem
    return "" if name in ("<text>", "..") else name.replace("_", " ").replace("-", " ")


def _overview(result: Result, findings: Findings | None) -> dict[str, Any]:
    context: dict[str, Any] = {"status": result.status, "method": method_text(result), "findings": findings}
    context["diagnostics"] = result.diagnostics
    if findings is None:
        text = verdict(result).partition(": ")[2]
        return context | {"headline": text[0].upper() + text[1:]}
    made = [d for d in decisions(result.network, findings.design) if d.choice != NONE or d.cost]
    made.sort(key=lambda decision: -decision.cost)
    shown = made[: MOST_DECISIONS - (len(made) > MOST_DECISIONS)]
    return context | {
        "headline": _headline(findings),
        "assurance": _assurance(result),
        "figures": _figures(findings),
        "decisions": [(_in_words(findings, d), d.cost, decision_use(findings, d)) for d in shown],
        "others": (len(made) - len(shown), sum(d.cost for d in made[len(shown) :])),
        "terms": [] if findings.objective_is_cost else objective_terms(findings),
        "objective": result.objective,
    }


def _headline(findings: Findings) -> str:
    network, is_open = findings.network, findings.node_is_open
    candidates = Counter(node.type for node in network.nodes if node.gate)
    opened = Counter(node.type for node, yes in zip(network.nodes, is_open, strict=True) if node.gate and yes)
    counts = [f"{opened[name]:,} of {counted(count, _site_noun(name))}" for name, count in candidates.items()]
    if len(counts) > 3:
        counts = [f"{opened.total():,} of {candidates.total():,} sites"]
    if gated := network.lanes.gate[network.lanes.gate != NONE].tolist():
        counts.append(f"{int(findings.design[gated].sum()):,} of {counted(len(gated), 'lane')}")
    parts = [f"open {', '.join(counts[:-1])}{' and ' * (len(counts) > 1)}{counts[-1]}"] if counts else []
    upgraded = [
        n.name for n, option in zip(network.nodes, findings.options, strict=True) if option and not n.is_candidate
    ]
    expanded = [network.nodes[n].name for n in np.flatnonzero(findings.expansions)]
    for verb, names in (("upgrade", upgraded), ("expand", expanded)):
        parts += [f"{verb} {names[0] if len(names) == 1 else counted(len(names), 'site')}"] if names else []
    text = "; ".join(parts) or "keep the network as it is"
    return text[0].upper() + text[1:]


def _site_noun(type_name: str) -> str:
    """A type's name may be in any language, so it is `site` that takes the plural."""
    return type_name if type_name.endswith("site") else f"{type_name} site"


def _assurance(result: Result) -> str:
    rules = [rule for rule in result.network.rules if rule.origin == "decision"]
    fixed = ", given the decisions that the model fixes" if rules else ""
    if result.status == "optimal":
        margin = f" by more than {gap_text(result.gap)}" if result.gap else ""
        return f"It is proven that no design is better{margin}{fixed}."
    room = (
        "A better design may exist" if result.gap is None else f"A design up to {gap_text(result.gap)} better may exist"
    )
    return f"The search stopped before a proof. {room}{fixed}."


def _figures(findings: Findings) -> list[tuple[str, str, str]]:
    accounts, scenarios, fill_rate = findings.accounts, findings.network.scenarios, findings.fill_rate()
    is_uncertain, worst, lowest = len(scenarios) > 1, int(accounts.costs.argmax()), accounts.fill_rates.min()
    running = f"and {amount(findings.expected_cost - accounts.design_cost)} to operate"
    figures = [
        ("Expected cost", amount(findings.expected_cost), f"over {counted(len(scenarios), 'scenario')}")
        if is_uncertain
        else ("Total cost", amount(findings.expected_cost), ""),
        ("Cost of the design", amount(accounts.design_cost), running),
    ]
    if is_uncertain:
        odds = f"{scenarios[worst].name}, probability {percent(scenarios[worst].probability)}"
        figures.append(("Costliest scenario", amount(accounts.costs[worst]), odds))
    if fill_rate is not None:
        note = "" if not is_uncertain else "in every scenario" if lowest == 1 else f"{percent(lowest)} at the lowest"
        figures.append(("Demand met", percent(fill_rate), note))
    return figures


def _in_words(findings: Findings, decision: Decision) -> str:
    if decision.lane != NONE:
        return f"{decision.verb.capitalize()} {lane_label(findings.network, decision.lane)}"
    name, option = findings.network.nodes[decision.node].name, findings.options[decision.node]
    if decision.verb == "expand":
        return f"Expand {name} by {amount(findings.expansions[decision.node])}"
    return f"{decision.verb.capitalize()} {name}" + (f" as {option}" if option not in (None, "open") else "")


def _charts(findings: Findings) -> dict[str, Any]:
    network, accounts, limits = findings.network, findings.accounts, findings.network.limits
    # Lanes are many, so theirs are charted only where no node has a limit.
    used = np.flatnonzero(findings.load.any(axis=0) | (findings.capacity.any(axis=0) & (limits.node != NONE)))
    at_nodes = used[limits.node[used] != NONE]
    uses = [
        (_limit_label(findings, at), use)
        for at in (at_nodes if len(at_nodes) else used).tolist()
        if (use := findings.use([at]))
    ]
    return {
        "costs": [(kind, cost) for kind, cost in findings.costs.items() if cost],
        "expectedCost": findings.expected_cost,
        "fillRate": findings.fill_rate(),
        "scenarios": [
            (scenario.name, *(float(f"{x:.10g}") for x in (scenario.probability, cost, fill_rate)))
            for scenario, cost, fill_rate in zip(network.scenarios, accounts.costs, accounts.fill_rates, strict=True)
        ],
        "utilization": [(label, *use) for label, use in sorted(uses, key=lambda row: -row[1].mean)[:MOST_ROWS]],
    }


def _limit_label(findings: Findings, limit: int) -> str:
    network, limits = findings.network, findings.network.limits
    node, commodity = limits.node[limit], limits.commodity[limit]
    owner = network.nodes[node].name if node != NONE else lane_label(network, limits.lane[limit])
    return owner if commodity == NONE else f"{owner}: {network.commodities[commodity].name}"
