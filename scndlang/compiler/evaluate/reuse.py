"""Keeps the result of an aggregate for later turns of a loop, so that `r.x / sum(q.x for q in t)` takes linear time."""

from collections.abc import Hashable
from functools import partial
from typing import Any

from scndlang.compiler.drafts import Cell
from scndlang.compiler.evaluate.scope import CHANCE, UNKNOWN, Env, Mark, Reader, Scope, attempt
from scndlang.compiler.memory import Basis
from scndlang.network.linear import Linear

MOST_KEPT = 50_000
# The work on the first results says nothing of a loop's pace, as its later turns may only use them again.
FIRST_RESULTS = 50
MOST_EXCUSED = 300_000  # iterations


def reusing(compute: Reader, scope: Scope, mark: Mark) -> Reader:
    """`compute`, which was compiled since `mark`, but run only when something that it reads has changed."""
    # Trying a `let` ahead of its time might change the order of the random numbers.
    variables = scope.varying_since(mark)
    if CHANCE in variables or (scope.in_scenario and scope.draws and any(v.kind == "let" for v in variables)):
        return compute
    context = scope.context
    inputs = scope.inputs_since(mark)
    memory = context.memory
    budget = context.budget
    kept: dict[Hashable, tuple[Any, Basis, list[Any]]] = {}
    computed = 0
    excused = 0.0

    def read(env: Env) -> Any:
        nonlocal computed, excused
        values = [attempt(context, each, env) for each in inputs]
        key = tuple(map(_content, values))
        if (known := kept.get(key)) and memory.still_holds(known[1]):
            return known[0]
        before = budget.iterations - budget.done_once
        result, basis = memory.with_basis(partial(compute, env))
        # A term means another quantity in each period, and is added to in place.
        if type(result) is not Linear and UNKNOWN not in key:
            if len(kept) == MOST_KEPT:
                kept.clear()
            kept[key] = result, basis, values  # the values, so that a list's identity stays its own
            computed += 1
            if computed <= FIRST_RESULTS and excused < MOST_EXCUSED:
                excused += budget.iterations - budget.done_once - before
                budget.done_once = budget.iterations - before
        return result

    return read


def _content(value: Any) -> object:
    """The same for values that no expression can tell apart."""
    if type(value) is Cell:
        return value.table, value.column, value.table.content(value.row, value.column)
    if value is UNKNOWN or type(value) is Linear:
        return UNKNOWN
    return type(value), id(value) if type(value) is list else value
