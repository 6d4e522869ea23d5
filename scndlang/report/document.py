"""The JSON document of `run --json` and `solution.json`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from scndlang.text.diagnostics import Diagnostic

if TYPE_CHECKING:
    from scndlang.solve.run import Result

FORMAT = 1


def failure_document(status: str, diagnostics: Iterable[Diagnostic]) -> dict[str, Any]:
    """Has every key of a solution's document, so that readers need not ask which it is."""
    unknown = dict.fromkeys(("method", "objective", "bound", "gap", "seconds", "design"))
    return {
        "format": FORMAT,
        "status": status,
        **unknown,
        "scenarios": [],
        "diagnostics": [d.to_dict() for d in diagnostics],
    }


def solution_document(result: Result) -> dict[str, Any]:
    from scndlang.solution.design import named_design

    document = failure_document(result.status, result.diagnostics)
    document.update(method=result.method, objective=result.objective, bound=result.bound, gap=result.gap)
    document["seconds"] = round(result.seconds, 3)
    if accounts := result.accounts:
        document["design"] = named_design(result.network, accounts.plan.design, accounts.design_cost).to_dict()
        document["scenarios"] = [
            {
                "name": scenario.name,
                "probability": scenario.probability,
                "cost": float(accounts.costs[s]),
                "fill_rate": float(accounts.fill_rates[s]),
                "measures": {name: float(values[s]) for name, values in accounts.measures.items()},
            }
            for s, scenario in enumerate(result.network.scenarios)
        ]
    return document
