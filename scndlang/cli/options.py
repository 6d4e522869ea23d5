"""The arguments and options that several commands take."""

import math
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

from scndlang.cli.shell import matching_files
from scndlang.cli.startup import import_numpy_lightly

if TYPE_CHECKING:
    from scndlang.api.model import Model

Command = Callable[..., Any]
STARTED = "scndlang.started"  # its key in the context's `meta`
CASE = "scndlang.case"


def _settings(_context: click.Context, _option: click.Parameter, pairs: Sequence[str]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair or not pair.partition("=")[0].strip():
            raise click.BadParameter(f"write NAME=VALUE, not {pair!r}")
    return {name.strip(): value for name, _, value in (pair.partition("=") for pair in pairs)}


def _gap(_context: click.Context, _option: click.Parameter, text: str) -> float:
    try:
        gap = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        gap = math.nan
    if not 0 <= gap < 1:
        raise click.BadParameter(f"give a share from 0 to below 1, like 0.01 or 1%, not {text!r}")
    return gap


def _start_clock(context: click.Context, _option: click.Parameter, seconds: float | None) -> float | None:
    context.meta[STARTED] = time.monotonic()
    return seconds


def _note_case(context: click.Context, _option: click.Parameter, name: str | None) -> None:
    context.meta[CASE] = name


def chosen_case() -> str | None:
    """Return the name after `--case`, if the command has one."""
    return click.get_current_context().meta.get(CASE)


def _all_of(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


model_files = _all_of(
    click.argument(
        "files", nargs=-1, required=True, metavar="FILE...", callback=lambda *given: matching_files(given[-1])
    ),
    click.option(
        "--set", "params", multiple=True, metavar="NAME=VALUE", callback=_settings, help="Replace a param; repeatable."
    ),
)
case_option = click.option(
    "--case", metavar="NAME", callback=_note_case, expose_value=False, help="Make the changes of this `case`."
)
base_model_options = _all_of(
    model_files,
    click.option("--json", "as_json", is_flag=True, help="Print one JSON document, on failure too."),
    click.option("--quiet", is_flag=True, help="Show no progress and no warnings."),
)
model_options = _all_of(case_option, base_model_options)
solve_options = _all_of(
    click.option(
        "--method",
        type=click.Choice(["auto", "arc", "path", "benders"]),
        default="auto",
        show_default=True,
        help="How to solve; each is exact.",
    ),
    click.option(
        "--gap",
        default="0.0001",
        callback=_gap,
        metavar="SHARE",
        show_default=True,
        help="Stop this near the proven bound; 1% works too.",
    ),
    click.option(
        "--time-limit",
        type=click.FloatRange(min=0),
        callback=_start_clock,
        metavar="SECONDS",
        help="Stop then, with the best design so far.",
    ),
    click.option("--workers", type=click.IntRange(min=1), metavar="N", help="Threads.  [default: the cores available]"),
    click.option("--scheduler", metavar="ADDRESS", help="Spread the scenarios over this Dask cluster."),
    click.option("--solver", metavar="NAME", help="One of linopy's solvers, like scip or gurobi, for the arc method."),
)


def load_model(files: Sequence[str], params: dict[str, str]) -> "Model":
    """Load the model. The compiler is imported only now, so that `--help` is answered at once."""
    import_numpy_lightly()
    from scndlang.api.model import load

    return load(files, params, case=chosen_case())


def check_options(options: dict[str, Any]) -> None:
    """Raise UsageError if the values of `solve_options` do not go together."""
    from scndlang.solve.control import Options

    try:
        Options(**options)
        if options.get("solver") is not None:
            from scndlang.interop.other_solvers import linopy_engine

            linopy_engine(options["solver"])
    except ValueError as error:
        raise click.UsageError(str(error)) from None


def solve_arguments(options: dict[str, Any]) -> dict[str, Any]:
    """Return the values of `solve_options`, checked. A command's time limit counts from its start."""
    check_options(options)
    if options["time_limit"] is None:
        return options
    from scndlang.report.facts.provenance import TimeLeft

    spent = time.monotonic() - click.get_current_context().meta[STARTED]
    left = TimeLeft(max(0.0, options["time_limit"] - spent))
    left.given = options["time_limit"]
    return options | {"time_limit": left}
