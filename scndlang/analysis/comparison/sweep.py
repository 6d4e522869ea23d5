"""A sweep, which solves a model for each value of a param and notes where the design changes."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from numbers import Real
from typing import NamedTuple

import numpy as np

from scndlang.analysis.designs import carried
from scndlang.analysis.differences import Choices, Difference, differences
from scndlang.analysis.time_limit import Budget
from scndlang.compiler.evaluate.scope import variable_key
from scndlang.compiler.evaluate.values import SIGNED_NUMBER
from scndlang.compiler.inputs import Inputs, RepeatableCompilation
from scndlang.network.network import Network
from scndlang.network.scenario import Floats
from scndlang.network.threats import with_sets, without_sets
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import ClusterError, SolverError
from scndlang.solve.evaluation import net_cost
from scndlang.solve.run import Result, evaluate_network
from scndlang.solve.tolerances import EQUAL, SMALLEST_GAP
from scndlang.syntax.lexer import number_value
from scndlang.text.diagnostics import Diagnostic, ModelError


class Point(NamedTuple):
    """One value of the param, and what came of it."""

    value: object
    compilation: RepeatableCompilation
    result: Result | None = None  # None if the value makes the model wrong, or the solver failed
    previous: int | None = None  # the position of the last point that had a design, if this one has one too
    changes: Sequence[Difference] = ()  # from that point
    failure: ModelError | SolverError | None = None

    @property
    def status(self) -> str:
        """Return the status of the solve, or `error` where the model is wrong."""
        if self.result:
            return self.result.status
        return "error" if isinstance(self.failure, ModelError) else "unknown"

    @property
    def errors(self) -> list[Diagnostic]:
        """Return why this value has no result."""
        return errors_of(self.failure) if self.failure else []


def errors_of(failure: ModelError | SolverError) -> list[Diagnostic]:
    """Return what went wrong with one of many solves."""
    if isinstance(failure, ModelError):
        return [diagnostic for diagnostic in failure.diagnostics if diagnostic.severity == "error"]
    return [Diagnostic("error", str(failure))]


def plain_value(value: object) -> float | str | bool:
    """Return a value as JSON holds it. On the command line, numbers are text too."""
    if isinstance(value, str):
        text = value.strip()
        is_code = text[:1] == "0" and text[1:2].isdigit()
        return plain_value(number_value(text)) if SIGNED_NUMBER.fullmatch(text) and not is_code else value
    if isinstance(value, list | tuple):
        return str(list(value))
    if isinstance(value, Real) and not isinstance(value, bool):
        return "unlimited" if math.isinf(value) else float(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value if isinstance(value, bool) else str(value)


def solving_order(values: Sequence[object]) -> list[int]:
    """Return the positions of the values such that each number follows its neighbour in size.

    Numbers are put in rising order, unless they were given in falling order. Other values come last, as given.
    """
    plain = [math.inf if value == "unlimited" else value for value in map(plain_value, values)]
    sizes = {at: value for at, value in enumerate(plain) if isinstance(value, float)}
    is_falling = all(a >= b for a, b in pairwise(sizes.values()))
    ordered = list(sizes) if is_falling else sorted(sizes, key=sizes.__getitem__)
    return ordered + [at for at in range(len(values)) if at not in sizes]


def compile_each(inputs: Inputs, param: str, values: Sequence[object]) -> list[RepeatableCompilation]:
    """Compile the model for every value before the first solve, so that only those that can be solved get time."""
    others = {name: value for name, value in inputs.params.items() if variable_key(name) != variable_key(param)}
    return [replace(inputs, params=others | {param: value}).compile() for value in values]


def sweep(
    param: str, values: Sequence[object], compilations: Sequence[RepeatableCompilation], budget: Budget
) -> list[Point]:
    """Return a point for each value, in the order given. A value that fails does not stop the others."""
    points = [Point(value, compilation) for value, compilation in zip(values, compilations, strict=True)]
    previous: int | None = None
    last: Accounts | None = None
    waiting = sum(compilation.network is not None for compilation in compilations)
    for count, at in enumerate(solving_order(values), 1):
        network = compilations[at].network
        if network is None:
            points[at] = points[at]._replace(failure=ModelError(compilations[at].diagnostics))
            continue
        stage = f"{param} = {values[at]} ({count} of {len(values)})"
        share = 1 / waiting
        waiting -= 1
        try:
            design = carried(last.plan.design, last.network, network) if last else None
            result = budget.solve(network, stage, share, start=design)
            if design is not None and result.status != "infeasible":
                result = _keeping(design, result, budget, stage)
        except ClusterError:
            raise
        except (ModelError, SolverError) as failure:
            points[at] = points[at]._replace(failure=failure)
            continue
        points[at] = points[at]._replace(result=result)
        if result.accounts:
            changes = differences([Choices.of(last), Choices.of(result.accounts)]) if last else []
            points[at] = points[at]._replace(previous=previous, changes=changes)
            previous = at
            last = result.accounts
    return points


def _keeping(design: Floats, result: Result, budget: Budget, stage: str) -> Result:
    if not budget.control.remaining or (result.accounts and np.array_equal(design, result.accounts.plan.design)):
        return result
    network = without_sets(result.network)
    return staying_with(evaluate_network(network, design, budget.options_for(stage, 1.0)), network, result, budget)


def staying_with(held: Result, network: Network, result: Result, budget: Budget) -> Result:
    """Return the network's result with the held plan if that is no worse, so that no tie or gap shows as a change."""
    kept = moved_to(network, held).accounts
    if kept is None:
        return result
    if found := result.accounts:
        slack = EQUAL * abs(found.objective)
        money = net_cost(network)
        before, after = (each.network.probabilities @ each.evaluate(money).value for each in (found, kept))
        costs_more = after > before + EQUAL * abs(before)
        if kept.objective > found.objective + (-slack if costs_more else slack):
            return result
    bound = None if result.bound is None else min(result.bound, kept.objective)
    gap = max(budget.options.gap, SMALLEST_GAP)
    is_proven = bound is not None and kept.objective - bound <= (gap + EQUAL) * abs(kept.objective)
    result = replace(result, network=kept.network, accounts=kept, worst_sets=held.worst_sets)
    return replace(result, status="optimal" if is_proven else "feasible", bound=bound)


def moved_to(network: Network, result: Result) -> Result:
    """Return the result as that of this network. Its own is a copy of it, perhaps with more rules."""
    network = with_sets(network, [scenario.threat_set for scenario in result.network.scenarios if scenario.threat_set])
    return replace(result, network=network, accounts=result.accounts and Accounts(network, result.accounts.plan))
