"""`scndlang run`."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from scndlang.cli.options import load_model, model_options, solve_arguments, solve_options
from scndlang.cli.output import EXIT_CODES, explained, print_diagnostics, print_json
from scndlang.cli.progress import live_progress
from scndlang.report.wording.text import printable
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.names import counted

if TYPE_CHECKING:
    from scndlang.api.model import Model
    from scndlang.api.solution import Solution

LOG_SECONDS = 2.0  # between lines of progress, where stderr is no terminal


@click.command()
@model_options
@solve_options
@click.option("--against", metavar="FILE", help="Today's design: cost it too, and lead with what changes.")
@click.option(
    "--alternatives", type=click.IntRange(min=0), default=0, metavar="N", help="Find the N next-best designs too."
)
@click.option("--annotate", is_flag=True, help="Print the model with the answer beside each statement.")
@click.option("--out", metavar="FOLDER", help="Write the design, the tables, a workbook and the report.")
@click.option("--only", metavar="PART,…", help="Write just these of report, design, workbook, tables and json.")
def run(
    files: tuple[str, ...],
    params: dict[str, str],
    as_json: bool,
    quiet: bool,
    against: str | None,
    alternatives: int,
    annotate: bool,
    out: str | None,
    only: str | None,
    **options: Any,
) -> int:
    """Solve a model, and print the answer in its own words."""
    solve_arguments(options)
    if out == "":
        raise click.BadParameter("give a folder's name", param_hint="--out")
    if against == "":
        raise click.BadParameter("give a file's name", param_hint="--against")
    if only is not None and not out:
        raise click.BadParameter("it chooses among the files of `--out`, so give that too", param_hint="--only")
    model = load_model(files, params)
    if out:
        _check_folder(model, Path(out), only, against)
    if not as_json:
        print_diagnostics(model.diagnostics, quiet)
    with live_progress(quiet) as progress:
        solution = model.solve(
            **solve_arguments(options), progress=progress, against=against, alternatives=alternatives
        )
    if out:
        _save_design(solution, Path(out), only)
    if not as_json:
        print_diagnostics(solution.diagnostics[len(model.diagnostics) :], quiet)
        _print_answer(solution, annotate)
    told = len(solution.diagnostics)
    failures = _write(solution, Path(out), only, quiet) if out else []
    if as_json:
        document = solution.to_dict()
        document["diagnostics"] += [failure.to_dict() for failure in failures]
        print_json({**document, "annotated": solution.annotate()} if annotate else document)
    else:
        print_diagnostics([*solution.diagnostics[told:], *failures], quiet)
    return click.UsageError.exit_code if failures else EXIT_CODES[solution.status]


def _check_folder(model: "Model", folder: Path, only: str | None, against: str | None) -> None:
    """Refuse a folder that cannot be written before the solve, which may be long."""
    from scndlang.report.output.files import check_folder, check_results
    from scndlang.report.output.folder import FILES, file_names
    from scndlang.report.output.model_files import ModelFiles

    try:
        names = file_names(model._network, only)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--only") from None
    try:
        check_folder(folder, names, [Path(against)] if against else [])
        check_results(folder, names, ModelFiles([model._compilation]), outdated=FILES)
    except OSError as error:
        raise click.BadParameter(str(error), param_hint="--out") from None


def _print_answer(solution: "Solution", annotate: bool) -> None:
    if annotate and not sys.stdout.isatty():
        # This is a model file, and those are UTF-8 whatever the system's encoding.
        click.echo(solution.annotate().encode(errors="backslashreplace"), nl=False)
    else:
        click.echo(solution.annotate().removesuffix("\n") if annotate else str(solution))


def _save_design(solution: "Solution", folder: Path, only: str | None) -> None:
    """Write the design and the JSON before anything else can fail. `_write` meets any failure again, and reports it."""
    from scndlang.report.output.folder import PARTS, file_names

    names = file_names(solution._result.network, only)
    for part in ("design", "json"):
        if PARTS[part][0] in names:
            with suppress(OSError):
                solution.write(folder, part)


def _write(solution: "Solution", folder: Path, only: str | None, quiet: bool) -> list[Diagnostic]:
    """Write the files, and return what went wrong. A failure here must not take the answer with it."""
    try:
        with _writing_progress(quiet) as progress:
            written = solution.write(folder, only, progress=progress)
    except OSError as error:
        return [Diagnostic("error", str(error))]
    except KeyboardInterrupt:
        return [Diagnostic("error", f"interrupted before all of `{folder}` was written")]
    except Exception as error:
        return [Diagnostic("error", f"not all of `{folder}` was written"), *explained(error)[1]]
    if not quiet:
        report = folder / "report.html"
        where = f"; open {report}" if report in written else f" in {folder}"
        click.echo(f"\nwrote {counted(len(written), 'file')}{where}", err=True)
    return []


@contextmanager
def _writing_progress(quiet: bool) -> Iterator[Callable[[str], None] | None]:
    """Yield a callback for a live line on a terminal. A log gets a line now and then, and none if all is quick."""
    if quiet or not sys.stderr:
        yield None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        console = Console(stderr=True)
        with console.status("writing", spinner="dots" if console.encoding.startswith("utf") else "line") as status:
            yield lambda step: status.update(Text(printable(step), no_wrap=True, overflow="ellipsis"))
    else:
        last = time.monotonic()

        def log(step: str) -> None:
            nonlocal last
            if time.monotonic() - last >= LOG_SECONDS:
                click.echo(printable(step), err=True)
                last = time.monotonic()

        yield log
