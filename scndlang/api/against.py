"""A solve that is measured against a given design."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from scndlang.analysis.comparison.baseline import Baseline, no_worse_than, try_baseline
from scndlang.analysis.comparison.history import retrace
from scndlang.analysis.time_limit import Budget
from scndlang.api.given import Given
from scndlang.network.network import Network
from scndlang.report.wording.comparison import unasked_warning
from scndlang.solve.control import Options
from scndlang.solve.run import Result, solve_network
from scndlang.text.diagnostics import Diagnostic

if TYPE_CHECKING:
    from scndlang.api.given import Against

BASELINE_SHARE = 0.4  # of a time limit, at most


class Measured(NamedTuple):
    """The proposal, and what it is measured against."""

    result: Result
    baseline: Baseline


def solve_against(network: Network, against: Against, given: Given, options: Options) -> Measured:
    """Solve beside a given design. That is tried first, since the search may use up the time limit."""
    limit = options.time_limit
    budget = Budget(replace(options, alternatives=0, time_limit=None if limit is None else BASELINE_SHARE * limit))
    name = _name(against)
    shipments = list(given.compilation.context.stated.history.values()) if given.compilation else []

    def tried() -> Baseline:
        history = retrace(given.design.network, shipments, budget) if shipments else None
        return replace(try_baseline(name, given.design, budget), history=history)

    baseline = budget.control.supervise(tried)
    spent = budget.control.seconds
    left = 0.0 if budget.control.interrupted else None if limit is None else max(0.0, limit - spent)
    result = no_worse_than(baseline, solve_network(network, replace(options, time_limit=left)))
    warnings = [*given.warnings, *filter(None, [unasked_warning(baseline.tried)])]
    if baseline.tried.appraisal and baseline.tried.status == "feasible":
        message = f"the time ran out on what `{name}` leaves open, so it may do better than is shown"
        warnings.append(Diagnostic("warning", message, hint="give a longer time limit, or fix every decision in it"))
    interrupted = result.interrupted or budget.control.interrupted
    result = replace(result, seconds=result.seconds + spent, interrupted=interrupted)
    return Measured(replace(result, diagnostics=[*result.diagnostics, *warnings]), baseline)


def _name(against: Against) -> str:
    """Return the design's name, as it reads after "against" in a sentence."""
    if not isinstance(against, str | os.PathLike):
        return "the given design"
    return "today" if Path(against).stem.lower() == "today" else Path(against).name
