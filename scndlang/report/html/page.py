"""report.html, and the summary that a notebook shows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from scndlang.analysis.standby import Closure
from scndlang.network.operations import LimitKind
from scndlang.network.parts import NONE
from scndlang.report.facts.answer import Answer
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.runners_up import agreement
from scndlang.report.facts.territories import territories
from scndlang.report.html.inline import chart_library, json_element, outline_scripts, render
from scndlang.report.html.map_data import map_data
from scndlang.report.html.tables import MOST_ROWS, page_tables
from scndlang.report.html.timeline import timeline
from scndlang.report.wording.commitments import commitments, passed_over
from scndlang.report.wording.narrative import assurance, cost_name, headline, key_figures, reasons
from scndlang.report.wording.numbers import roughly, signed
from scndlang.report.wording.phrases import lane_label, method_text, objective_terms, objective_unit, summed_terms
from scndlang.report.wording.schedule import schedule
from scndlang.report.wording.standby import standby_sites
from scndlang.report.wording.text import sentence, some, titled
from scndlang.solution.accounts import DESIGN_KINDS
from scndlang.text.version import VERSION

MOST_OF_A_KIND = 12  # decisions that get a row each
MOST_NAMES = 60  # in one cell
MOST_SCENARIOS = 12  # that are shown before and after
MOST_RISKS = 6
MOST_TERRITORIES = 40
MOST_FAILURES = 8


def notebook_summary(answer: Answer) -> str:
    """The top of the report, without scripts."""
    return render("notebook.html", **_overview(answer))


def report_page(answer: Answer, frames: Mapping[str, pd.DataFrame], closures: Mapping[int, Closure]) -> str:
    """One file that works offline. `frames` may lack the tables that take more solving."""
    findings = answer.findings
    provenance = answer.provenance
    context = _overview(answer)
    context |= {"files": provenance.files, "params": provenance.params, "version": VERSION}
    if findings:
        data = map_data(findings, answer.change) | {"tables": page_tables(findings, frames)}
        data |= {"charts": _charts(answer, findings), "timeline": timeline(findings)}
        scripts = [chart_library(), json_element("data", data), outline_scripts(data["layouts"])]
        context |= _sections(answer, findings, closures) | {"data": data, "scripts": "\n".join(scripts)}
    return render("report.html", **context)


def _overview(answer: Answer) -> dict[str, Any]:
    result = answer.result
    findings = answer.findings
    context = {
        "title": answer.title,
        "status": result.status,
        "method": method_text(result),
        "diagnostics": result.diagnostics,
        "findings": findings,
        "headline": headline(answer),
        "reasons": reasons(answer),
        "titled": titled,
        "roughly": roughly,
        "signed": signed,
        "money": answer.network.labels.money or "",
    }
    if findings is None:
        return context
    return context | {
        "assurance": assurance(answer),
        "figures": key_figures(findings, answer.change),
        "commitments": commitments(answer, MOST_OF_A_KIND),
        "passed_over": some(passed_over(answer), MOST_NAMES),
        "objective": answer.network.sign * findings.accounts.objective,
        "objective_unit": objective_unit(answer.network),
    }


def _sections(answer: Answer, findings: Findings, closures: Mapping[int, Closure]) -> dict[str, Any]:
    change = answer.change
    nodes = findings.network.nodes
    steps = change.steps.by_verb() if change and change.steps else {}
    return {
        "change": change,
        "steps": {verb: some(words, MOST_NAMES) for verb, words in steps.items()},
        "failures": [sentence(line) for line in change.failure_lines(MOST_FAILURES)] if change else [],
        "before_and_after": change.weightiest(MOST_SCENARIOS) if change else [],
        "terms": "" if findings.objective_is_outcome else summed_terms(objective_terms(findings)),
        "schedule": {period: some(words, MOST_NAMES) for period, words in schedule(findings).items()},
        "standby": standby_sites(findings, answer.decisions, closures),
        "usual": findings.network.scenarios[findings.usual].name,
        "territories": [
            (nodes[each.site].name, each.share, len(each.customers), some(each.names(findings), MOST_NAMES // 3))
            for each in territories(findings)
        ],
        "most_territories": MOST_TERRITORIES,
        "runners_up": answer.runners_up,
        "agreement": sentence(agreement(findings, answer.runners_up, MOST_NAMES)) if answer.runners_up else "",
    }


def _charts(answer: Answer, findings: Findings) -> dict[str, Any]:
    """A chart's list is empty, or its flag false, where it would have nothing to show."""
    network = findings.network
    accounts = findings.accounts
    losses = findings.expected_losses
    costs = [(kind, cost) for kind, cost in findings.costs.items() if cost]
    changes = answer.change.cost_changes if answer.change else {}
    risks = [(s, float(losses[s])) for s in findings.by_expected_loss[:MOST_RISKS] if losses[s] > 0]
    varies = bool(np.ptp(findings.outcomes) > 1e-9 * np.abs(findings.outcomes).max())
    figures = zip(network.probabilities, findings.outcomes, accounts.fill_rates, strict=True)
    return {
        "money": findings.units.money,
        "demandUnit": findings.units.demand,
        "periodUnit": network.labels.period or "period",
        "outcome": findings.outcome_name,
        "costs": [
            (
                cost_name(kind).capitalize(),
                cost,
                "shortage" if kind == "shortage" else "design" if kind in DESIGN_KINDS else "",
            )
            for kind, cost in (costs if len(costs) > 1 else ())
        ],
        "costChanges": [(cost_name(kind).capitalize(), change) for kind, change in changes.items()],
        "expectedCost": findings.expected_cost,
        "expectedOutcome": findings.expected(findings.outcomes),
        "fillRate": findings.fill_rate(),
        "scenarios": [
            (scenario.name, *(float(f"{x:.10g}") for x in numbers))
            for scenario, numbers in zip(network.scenarios, figures, strict=True)
        ],
        "risks": risks if len(risks) > 1 else [],
        "hasSpread": varies and len(network.scenarios) > 2,
        "hasService": bool(np.ptp(accounts.fill_rates) > 1e-9) and len(network.scenarios) > 2,
        "utilization": _utilization(findings),
    }


def _utilization(findings: Findings) -> list[tuple[str, float, float]]:
    network = findings.network
    limits = findings.network.limits
    counts = findings.load.any(axis=0) | (findings.capacity.any(axis=0) & (limits.node != NONE))
    used = np.flatnonzero(counts & (limits.kind == LimitKind.CAPACITY))
    # Lanes are many, so theirs are charted only where no node has a limit.
    at_nodes = used[limits.node[used] != NONE]
    by_label: dict[str, list[int]] = {}
    for limit in (at_nodes if len(at_nodes) else used).tolist():
        node = limits.node[limit]
        commodity = limits.commodity[limit]
        owner = network.nodes[node].name if node != NONE else lane_label(network, limits.lane[limit])
        label = owner if commodity == NONE else f"{owner}: {network.commodities[commodity].name}"
        by_label.setdefault(label, []).append(limit)
    uses = [(label, use.mean, use.peak) for label, at in by_label.items() if (use := findings.use(at))]
    return sorted(uses, key=lambda row: -row[1])[:MOST_ROWS] if any(peak for _, _, peak in uses) else []
