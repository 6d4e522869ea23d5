"""The figures of `report`: any arithmetic of terms, which is worked out after the solve."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple, TypeVar

import numpy as np

from scndlang.network.linear import Linear
from scndlang.network.scenario import Floats
from scndlang.text.source import Span

NOISE = 1e-9  # a term this small beside its own parts is 0, so that a ratio is null and not huge

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Formula:
    """A function of numbers, applied to terms. It must be one that can be pickled."""

    function: Callable[..., float]
    operands: tuple["float | Linear | Formula", ...]
    depth: int = 1


class Report(NamedTuple):
    """One `report NAME = E`."""

    name: str
    value: float | Linear | Formula
    span: Span


class Reported(NamedTuple):
    """A report's values. Where it has none, as after a division by 0, `whole` is None and `by_scenario` holds NaN."""

    whole: float | None  # with each term at its mean
    by_scenario: Floats


def _folding(
    leaf: Callable[[float | Linear], Result], join: Callable[[Formula, list[Result]], Result]
) -> Callable[[float | Linear | Formula], Result]:
    """Return a function that works a value out from its leaves. What reports share is worked out once."""

    @cache
    def inner(formula: Formula) -> Result:
        return join(formula, [fold(operand) for operand in formula.operands])

    def fold(value: float | Linear | Formula) -> Result:
        return inner(value) if isinstance(value, Formula) else leaf(value)

    return fold


def with_terms(reports: Iterable[Report], change: Callable[[Linear], Linear]) -> tuple[Report, ...]:
    """Return the reports with each term changed."""
    fold: Callable[[float | Linear | Formula], float | Linear | Formula] = _folding(
        lambda leaf: change(leaf) if isinstance(leaf, Linear) else leaf,
        lambda formula, operands: replace(formula, operands=tuple(operands)),
    )
    return tuple(report._replace(value=fold(report.value)) for report in reports)


def reported(
    reports: Iterable[Report], evaluate: Callable[[Linear], tuple[Floats, Floats]], probabilities: Floats
) -> dict[str, Reported]:
    """Return the values of each report, by its name. `evaluate` gives a term's value and size in each scenario."""

    def leaf(term: float | Linear) -> list[float]:
        if not isinstance(term, Linear):
            return [term] * (len(probabilities) + 1)
        values, sizes = evaluate(term)
        values = np.where(abs(values) < NOISE * sizes, 0.0, values)
        return [*values.tolist(), float(probabilities @ values)]

    def join(formula: Formula, operands: list[list[float]]) -> list[float]:
        return [_applied(formula.function, numbers) for numbers in zip(*operands, strict=True)]

    fold = _folding(leaf, join)
    result = {}
    for report in reports:
        *each, whole = (value if math.isfinite(value) else math.nan for value in fold(report.value))
        result[report.name] = Reported(None if math.isnan(whole) else whole, np.array(each))
    return result


def _applied(function: Callable[..., float], numbers: tuple[float, ...]) -> float:
    try:
        return math.nan if any(map(math.isnan, numbers)) else float(function(*numbers))
    except (ArithmeticError, ValueError):
        return math.nan
