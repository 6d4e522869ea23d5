"""Solves a model for each value of a param, and notes where the design changes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndlang.analysis.appraisal import appraise
from scndlang.analysis.designs import Choices, Difference, carried, differences
from scndlang.analysis.time_limit import Budget
from scndlang.compiler.compilation import Compilation
from scndlang.compiler.evaluate.scope import variable_key
from scndlang.compiler.inputs import Inputs
from scndlang.solution.accounts import Accounts
from scndlang.solve.control import SMALLEST_GAP
from scndlang.solve.run import Result
from scndlang.text.diagnostics import Diagnostic, ModelError

TIE = 1e-9  # relative


class Point(NamedTuple):
    value: object
    compilation: Compilation
    result: Result
    changes: list[Difference] | None  # from the last value that had a design; None without two designs


def compile_each(inputs: Inputs, param: str, values: Sequence[object]) -> list[Compilation]:
    """All come before the first solve, so that a bad last value does not waste the wait."""
    others = {name: value for name, value in inputs.params.items() if variable_key(name) != variable_key(param)}
    compilations = []
    for value in values:
        compilations.append(replace(inputs, params=others | {param: value}).compile())
        if compilations[-1].network is None:
            raise ModelError(at_value(d, param, value) for d in compilations[-1].diagnostics)
    return compilations


def at_value(diagnostic: Diagnostic, param: str, value: object) -> Diagnostic:
    return replace(diagnostic, message=f"with {param} = {value}, {diagnostic.message}")


def sweep(param: str, values: Sequence[object], compilations: Sequence[Compilation], budget: Budget) -> list[Point]:
    points: list[Point] = []
    last: Accounts | None = None
    for value, compilation in zip(values, compilations, strict=True):
        assert compilation.network is not None
        stage = f"{param} = {value} ({len(points) + 1} of {len(values)})"
        result = budget.solve(compilation.network, stage, 1 / (len(values) - len(points)))
        if last and result.status != "infeasible":
            result = _keeping(last, result, budget, stage)
        changes = None
        if last and result.accounts:
            changes = differences([Choices(a.network, *a.plan[:2]) for a in (last, result.accounts)])
        last = result.accounts or last
        points.append(Point(value, compilation, result, changes))
    return points


def _keeping(last: Accounts, result: Result, budget: Budget, stage: str) -> Result:
    """Stays with the last design where it is no worse, so that a tie or the gap does not show as a change."""
    found, design = result.accounts, carried(last.plan.design, last.network, result.network)
    if design is None or (found and np.array_equal(design, found.plan.design)):
        return result
    appraisal = appraise(result.network, design, budget, stage)
    if appraisal is None or not appraisal.is_feasible:
        return result
    kept = appraisal.accounts
    if found:
        odds, slack = result.network.probabilities, TIE * abs(found.objective)
        is_dearer = odds @ kept.costs > (1 + TIE) * (odds @ found.costs)
        if kept.objective > found.objective + (-slack if is_dearer else slack):
            return result
    bound = None if result.bound is None else min(result.bound, kept.objective)
    gap = max(budget.options.gap, SMALLEST_GAP)
    is_proven = bound is not None and kept.objective - bound <= (gap + TIE) * abs(kept.objective)
    return replace(result, status="optimal" if is_proven else "feasible", accounts=kept, bound=bound)
