"""report.html, and the summary that a notebook shows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from scndlang.analysis.protection import Protection
from scndlang.analysis.standby import Closure
from scndlang.network.operations import LimitKind
from scndlang.network.parts import NONE
from scndlang.report.facts.answer import Answer
from scndlang.report.facts.design import idle_sites, passed_over, schedule, territories
from scndlang.report.facts.figures import NOISE
from scndlang.report.facts.findings import Findings, lane_label
from scndlang.report.facts.history import Retraced
from scndlang.report.facts.lines import are_only_fill_rates, without_totals
from scndlang.report.html.inline import chart_library, json_element, outline_scripts, render
from scndlang.report.html.map_data import map_data, timeline
from scndlang.report.html.tables import MOST_ROWS, page_tables
from scndlang.report.wording import history, phrases, steps
from scndlang.report.wording.change import failure_lines, other_name
from scndlang.report.wording.lines import cost_title, figure_table
from scndlang.report.wording.narrative import alerts, assurance, headline, key_figures, reasons
from scndlang.report.wording.numbers import unit_affixes
from scndlang.report.wording.protection import forced_table, level_name, worst_sets_table
from scndlang.report.wording.provenance import run_origin
from scndlang.report.wording.table_use import table_use_blocks
from scndlang.report.wording.text import sentence, some
from scndlang.solution.accounts import DESIGN_KINDS
from scndlang.text.version import VERSION

MOST_OF_A_KIND = 12  # decisions that get a row each
MOST_NAMES = 60  # in one cell
MOST_SCENARIOS = 12  # that are shown before and after
MOST_RISKS = 6
MOST_FAILURES = 8
MOST_MISFITS = 4  # of each kind
MOST_INVOICES = 6  # of each grouping


def notebook_summary(answer: Answer) -> str:
    """Return the top of the report, without scripts."""
    return render("notebook.html", **_overview(answer))


def report_page(
    answer: Answer, frames: Mapping[str, pd.DataFrame], closures: Mapping[int, Closure], protection: Protection
) -> str:
    """Return one file that works offline. `frames` may lack the tables that take more solving."""
    findings = answer.findings
    context = _overview(answer) | {"version": VERSION}
    if findings:
        data = map_data(findings, answer.change) | {"tables": page_tables(findings, frames)}
        charts = _charts(answer, findings) | {"levels": _levels(answer, protection)}
        data |= {"charts": charts, "timeline": timeline(findings)}
        context["forced"] = forced_table(answer.premium, protection) if answer.premium else None
        scripts = [chart_library(), json_element("data", data), outline_scripts(data["layouts"])]
        context |= _sections(answer, findings, closures) | {"data": data, "scripts": "\n".join(scripts)}
    return render("report.html", **context)


def _overview(answer: Answer) -> dict[str, Any]:
    result = answer.result
    findings = answer.findings
    context = {
        "title": answer.title,
        "status": result.status,
        "method": phrases.method_text(result),
        "origin": run_origin(answer),
        "diagnostics": result.diagnostics,
        "network": answer.network,
        "findings": findings,
        "headline": headline(answer),
        "reasons": reasons(answer),
        "money": answer.network.labels.money or "",
        "phrases": phrases,
    }
    if findings is None:
        return context
    return context | {
        "assurance": assurance(answer),
        "figures": key_figures(answer, findings),
        "striking": [sentence(text) for text in alerts(answer)],
        "figure_table": None
        if are_only_fill_rates(answer.figures)
        else figure_table(answer.figures, has_history=answer.retraced is not None),
        "worst_sets": worst_sets_table(answer) if answer.withstood else None,
        "history": _history(answer.retraced) if answer.retraced else None,
        "commitments": steps.commitment_rows(answer.commitments, answer.network, MOST_OF_A_KIND),
        "passed_over": some(passed_over(findings, answer.commitments), MOST_NAMES),
        "reserves": answer.reserves,
    }


def _history(retraced: Retraced) -> dict[str, Any]:
    return {
        "setting": history.setting(retraced),
        "steps": history.details_table(retraced) if sum(map(bool, retraced.steps)) > 1 else None,
        "misfits": [sentence(line) for line in history.misfit_lines(retraced, MOST_MISFITS)],
        "invoices": history.invoices_table(retraced, MOST_INVOICES),
        "unmatched": sentence(history.unmatched_text(retraced)),
    }


def _sections(answer: Answer, findings: Findings, closures: Mapping[int, Closure]) -> dict[str, Any]:
    change = answer.change
    network = findings.network
    by_verb = steps.by_verb(change.steps) if change and change.steps else {}
    dated = steps.schedule_texts(schedule(findings, answer.commitments), network)
    return {
        "change": change,
        "other": other_name(change) if change else "",
        "steps": {verb: some(words, MOST_NAMES) for verb, words in by_verb.items()},
        "failures": [sentence(line) for line in failure_lines(change, MOST_FAILURES)] if change else [],
        "before_and_after": change.weightiest(MOST_SCENARIOS) if change else [],
        "terms": "" if findings.objective_is_outcome else phrases.summed_terms(findings.objective_terms()),
        "schedule": {period: some(words, MOST_NAMES) for period, words in dated.items()},
        "idle_sites": idle_sites(findings, answer.decisions, closures),
        "table_use": table_use_blocks(answer.provenance.data) if answer.provenance.data else [],
        "usual": phrases.scenario_text(findings, findings.usual),
        "territories": [
            (network.nodes[each.site].name, each, some(phrases.customer_names(each, network), MOST_NAMES // 3))
            for each in territories(findings)
        ],
        "runners_up": [(each, steps.runner_up_text(each, 8)) for each in answer.runners_up],
        "agreement": sentence(steps.agreement(findings, answer.runners_up, MOST_NAMES)) if answer.runners_up else "",
    }


def _charts(answer: Answer, findings: Findings) -> dict[str, Any]:
    """Return the data of charts.js. A chart's list is empty, or its flag false, where it has nothing to show."""
    network = findings.network
    accounts = findings.accounts
    own = findings.own
    losses = findings.expected_losses
    costs = without_totals(answer.cost_lines)
    changes = answer.change.cost_changes(without_totals(answer.change.cost_lines)) if answer.change else {}
    risks = [(s, float(losses[s])) for s in findings.by_expected_loss[:MOST_RISKS] if losses[s] > 0]
    varies = bool(np.ptp(findings.outcomes[own]) > NOISE * np.abs(findings.outcomes[own]).max())
    figures = zip(network.probabilities, findings.outcomes, accounts.fill_rates, strict=True)
    return {
        "money": findings.units.money,
        "moneyAffixes": unit_affixes(findings.units.money),
        "demandUnit": findings.units.demand,
        "periodUnit": network.labels.period or "period",
        "outcome": findings.outcome_name,
        "costs": [
            (
                cost_title(line),
                line.values[0],
                "design" if line.kind in DESIGN_KINDS else line.kind if line.kind == "shortage" else "",
            )
            for line in (costs if len(costs) > 1 else ())
        ],
        "costChanges": [(cost_title(line), change) for line, change in changes.items()],
        "expectedCost": findings.expected_cost,
        "expectedOutcome": findings.expected_outcome,
        "fillRate": findings.fill_rate(),
        "scenarios": [
            (scenario.name, *(float(f"{x:.10g}") for x in numbers))
            for scenario, numbers in zip(network.scenarios, figures, strict=True)
        ],
        "ownScenarios": own.stop,
        "usualName": phrases.scenario_text(findings, findings.usual),
        "risks": risks if len(risks) > 1 else [],
        "hasSpread": varies and own.stop > 2,
        "hasService": bool(np.ptp(accounts.fill_rates[own]) > NOISE) and own.stop > 2,
        "utilization": _utilization(findings),
    }


def _levels(answer: Answer, protection: Protection) -> list[tuple[str, float, float]]:
    """Return the bars of cost against the number of threats. Two would only repeat what the protection costs."""
    levels = answer.premium.levels(protection) if answer.premium and answer.premium.cost else []
    return [(level_name(each), each.extra, each.objective) for each in levels] if len(levels) > 2 else []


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
    found = {label: findings.use(at) for label, at in by_label.items()}
    uses = [(label, use.mean, use.peak) for label, use in found.items() if use and use.mean is not None]
    return sorted(uses, key=lambda row: -row[1])[:MOST_ROWS] if any(peak for _, _, peak in uses) else []
