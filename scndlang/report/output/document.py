"""The JSON document of `run --json` and `solution.json`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from scndlang.report.facts.analyses import rule_names
from scndlang.report.facts.answer import Answer
from scndlang.report.facts.document import design_document, solution_document
from scndlang.report.facts.protection import withstand_document
from scndlang.report.facts.steps import sites_in_all
from scndlang.report.wording.change import failure_reasons
from scndlang.report.wording.history import misfit_text

if TYPE_CHECKING:
    from scndlang.report.facts.change import Change
    from scndlang.report.facts.history import Retraced


def answer_document(answer: Answer) -> dict[str, Any]:
    """Return the whole document."""
    document = solution_document(answer.result)
    if answer.network.withstands:
        document["withstand"] = withstand_document(answer.result)
        document["protection"] = answer.premium.document() if answer.premium else None
    if answer.findings and (deliveries := answer.findings.deliveries):
        shares = [{"distance": each, "share": deliveries.within(each)} for each in deliveries.round_distances()]
        document["service"] = {"mean_distance": deliveries.mean, "within": shares}
    if answer.provenance.params:
        document["params"] = dict(answer.provenance.params)
    if answer.provenance.case:
        document["case"] = answer.provenance.case
    if answer.change:
        document["against"] = change_document(answer.change) | {"figures": _before_and_after(answer)}
    if answer.retraced:
        document["against"]["shipped"] = shipped_document(answer.retraced)
    if answer.alternatives_asked or answer.runners_up:
        document["alternatives"] = [each.document() for each in answer.runners_up]
        document["sites_in_all"] = sites_in_all(answer.findings, answer.runners_up) if answer.findings else []
    return document


def _before_and_after(answer: Answer) -> list[dict[str, Any]]:
    return [
        {"kind": each.kind, "name": each.name or None, "before": each.values[0], "after": each.values[1]}
        for each in answer.figures
        if len(each.values) > 1
    ]


def shipped_document(retraced: Retraced) -> dict[str, Any]:
    """Return the part under `against.shipped`."""
    misfits = [
        {"kind": each.kind, "place": each.place, "recorded": each.recorded, "allowed": each.allowed}
        | {"reason": misfit_text(each)}
        for each in retraced.history.misfits
    ]
    return retraced.document() | {"misfits": misfits, "broken_rules": rule_names(retraced.history.broken)}


def change_document(change: Change) -> dict[str, Any]:
    """Return the part under `against`."""
    name = change.after.outcome_name if change.after else "cost"
    return {
        "name": change.name,
        "feasible": change.is_feasible,
        "objective": change.objective,
        "saving": change.saving,
        f"expected_{name}": change.expected_outcome,
        "demand_met": change.fill_rate_before,
        "changes": change.steps.document() if change.steps else [],
        "design": design_document(change.before.accounts) if change.before else None,
        "scenarios": [
            {"name": row.name, name: row.outcome_before, "fill_rate": row.fill_rate_before}
            | {"feasible": not row.failed_before}
            for row in change.scenarios
        ],
        "failures": [{"scenario": scenario, "reason": reason} for scenario, reason in failure_reasons(change)],
    }
