"""Solves a model for each value of a param, and notes where the design changes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndlang.analysis.appraisal import appraise
from scndlang.analysis.designs import carried
from scndlang.analysis.differences import Choices, Difference, differences
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import net_cost
from scndlang.compiler.compilation import Compilation
from scndlang.compiler.evaluate.scope import variable_key
from scndlang.compiler.inputs import Inputs
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import ClusterError, SolverError
from scndlang.solve.control import SMALLEST_GAP
from scndlang.solve.run import Result
from scndlang.text.diagnostics import ModelError

TIE = 1e-9  # relative


class Point(NamedTuple):
    """One value of the param, and what came of it."""

    value: object
    compilation: Compilation
    result: Result | None = None  # None if the value makes the model wrong, or the solver failed
    changes: list[Difference] | None = None  # from the last value that had a design; None without two designs
    failure: ModelError | SolverError | None = None

    @property
    def status(self) -> str:
        """That of the solve, or `error` where the model is wrong."""
        if self.result:
            return self.result.status
        return "error" if isinstance(self.failure, ModelError) else "unknown"


def compile_each(inputs: Inputs, param: str, values: Sequence[object]) -> list[Compilation]:
    """All come before the first solve, so that the time is shared among the values that can be solved."""
    others = {name: value for name, value in inputs.params.items() if variable_key(name) != variable_key(param)}
    return [replace(inputs, params=others | {param: value}).compile() for value in values]


def sweep(param: str, values: Sequence[object], compilations: Sequence[Compilation], budget: Budget) -> list[Point]:
    """A point for each value. A value that fails does not stop the others."""
    points: list[Point] = []
    last: Accounts | None = None
    waiting = sum(compilation.network is not None for compilation in compilations)
    for value, compilation in zip(values, compilations, strict=True):
        if compilation.network is None:
            points.append(Point(value, compilation, failure=ModelError(compilation.diagnostics)))
            continue
        stage = f"{param} = {value} ({len(points) + 1} of {len(values)})"
        share = 1 / waiting
        waiting -= 1
        try:
            result = budget.solve(compilation.network, stage, share)
            if last and result.status != "infeasible":
                result = _keeping(last, result, budget, stage)
        except ClusterError:
            raise
        except (ModelError, SolverError) as failure:
            points.append(Point(value, compilation, failure=failure))
            continue
        changes = None
        if last and result.accounts:
            changes = differences([Choices.of(last), Choices.of(result.accounts)])
        last = result.accounts or last
        points.append(Point(value, compilation, result, changes))
    return points


def _keeping(last: Accounts, result: Result, budget: Budget, stage: str) -> Result:
    """Stays with the last design where it is no worse, so that a tie or the gap does not show as a change."""
    found = result.accounts
    design = carried(last.plan.design, last.network, result.network)
    if design is None or (found and np.array_equal(design, found.plan.design)):
        return result
    appraisal = appraise(result.network, design, budget, stage)
    if appraisal is None or not appraisal.is_feasible:
        return result
    kept = appraisal.accounts
    if found:
        slack = TIE * abs(found.objective)
        cheaply = net_cost(result.network)
        before, after = (result.network.probabilities @ each.evaluate(cheaply).value for each in (found, kept))
        is_dearer = after > before + TIE * abs(before)
        if kept.objective > found.objective + (-slack if is_dearer else slack):
            return result
    bound = None if result.bound is None else min(result.bound, kept.objective)
    gap = max(budget.options.gap, SMALLEST_GAP)
    is_proven = bound is not None and kept.objective - bound <= (gap + TIE) * abs(kept.objective)
    return replace(result, status="optimal" if is_proven else "feasible", accounts=kept, bound=bound)
