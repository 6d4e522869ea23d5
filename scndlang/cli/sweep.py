"""`scndlang sweep`."""

from __future__ import annotations

import re
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from scndlang.cli.analyses import analyse, out_option
from scndlang.cli.options import load_model, model_options, solve_options
from scndlang.text.diagnostics import ModelError

if TYPE_CHECKING:
    from scndlang.api.model import Model

MOST_VALUES = 1_000
_NUMBER = r"\s*([+-]?[0-9]+(?:_[0-9]+)*(?:\.[0-9]+)?)(%?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}(?::{_NUMBER})?")
_ITEM = re.compile(r'(?:^|,)((?:"[^"]*"|\[[^]]*]|[^,])*)')  # a comma in quotes or brackets belongs to the value
_GROUPED = re.compile(r"(?:^|,)\s*[1-9][0-9]{0,2},0[0-9]{2}\s*(?:,|$)")


def _expanded(item: str) -> list[str]:
    """Return the values of an item. A range is counted in decimals, so that they are what a person would have typed."""
    match = _RANGE.fullmatch(item)
    if not match:
        return [item.strip()]
    parts = match.groups()
    unit = "%" if parts[3] else ""
    start, end, step = (
        Decimal(digits).scaleb(2 * (bool(unit) - bool(sign))) if digits else Decimal(1)
        for digits, sign in zip(parts[::2], parts[1::2], strict=True)
    )
    if step <= 0:
        raise click.BadParameter(f"the step of {item!r} must be above 0")
    if abs(end - start) / step >= MOST_VALUES:
        raise click.BadParameter(
            f"{item!r} has more than {MOST_VALUES:,} values; give a larger step, as in 0..5000:500"
        )
    count = int(abs(end - start) // step) + 1
    step = step.copy_sign(end - start)
    if count == 1 and start != end:
        raise click.BadParameter(f"{item!r} has a single value; give a smaller step, as in 0..0.5:0.1")
    return [f"{(start + index * step).normalize():f}{unit}" for index in range(count)]


def _over(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> tuple[str, list[str]]:
    if len(given) > 1:
        raise click.BadParameter("a sweep is over one param; fix the others with --set")
    name, _, text = given[0].partition("=")
    items = _ITEM.findall(text)
    if not name.strip() or text.startswith(",") or not all(item.strip() for item in items):
        raise click.BadParameter(f"write NAME=1,2,3 or NAME=0..1:0.25, not {given[0]!r}")
    if _GROUPED.search(text):
        raise click.BadParameter("commas separate the values, so write thousands as 1000 or 1_000")
    return name.strip(), [value for item in items for value in _expanded(item)]


def _first_that_loads(files: tuple[str, ...], params: dict[str, str], name: str, values: list[str]) -> Model:
    """Return the model at the first value that is not wrong. A wrong one gets its row in the sweep."""
    refusals = []
    for value in values:
        try:
            return load_model(files, params | {name: value})
        except ModelError as refusal:
            refusals.append(refusal)
    raise refusals[0]


@click.command()
@click.option(
    "--over",
    required=True,
    multiple=True,
    callback=_over,
    metavar="NAME=VALUES",
    help="A param and its values: rate=1,2,5, or from..to:step, as in rate=0..1:0.25.",
)
@out_option
@model_options
@solve_options
def sweep(files: tuple[str, ...], params: dict[str, str], over: tuple[str, list[str]], **options: Any) -> int:
    """Solve for each value of a param, and show where the design changes."""
    from scndlang.compiler.evaluate.scope import variable_key
    from scndlang.report.analyses.comparison import SweepReport

    name, values = over
    if variable_key(name) in map(variable_key, params):
        raise click.UsageError(f"`{name}` is in both --set and --over; keep one")
    model = _first_that_loads(files, params, name, values)
    return analyse(model, partial(model.sweep, name, values), SweepReport.file_names(), options)
