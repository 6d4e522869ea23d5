"""`scndlang run`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from scndlang.cli.options import load_model, model_options, solve_arguments, solve_options
from scndlang.cli.output import EXIT_CODES, print_diagnostics, print_json
from scndlang.cli.progress import live_progress
from scndlang.text.diagnostics import Diagnostic

if TYPE_CHECKING:
    from scndlang.api.solution import Solution


@click.command()
@model_options
@solve_options
@click.option("--annotate", is_flag=True, help="Print the model with the answer beside each statement.")
@click.option("--out", metavar="FOLDER", help="Write the design, the tables, a workbook and the report.")
def run(
    files: tuple[str, ...],
    params: dict[str, str],
    as_json: bool,
    quiet: bool,
    annotate: bool,
    out: str | None,
    **options: Any,
) -> int:
    """Solve a model, and print the answer in its own words."""
    solve_arguments(options)
    if out == "":
        raise click.BadParameter("give a folder's name", param_hint="--out")
    model = load_model(files, params)
    if out:
        from scndlang.report.files import check_results
        from scndlang.report.folder import FILES
        from scndlang.report.model_files import ModelFiles

        try:
            check_results(Path(out), FILES, ModelFiles([model._compilation]))
        except OSError as error:
            raise click.BadParameter(str(error), param_hint="--out") from None
    if not as_json:
        print_diagnostics(model.diagnostics, quiet)
    with live_progress(quiet) as progress:
        solution = model.solve(**solve_arguments(options), progress=progress)
    if not as_json:
        print_diagnostics(solution.diagnostics[len(model.diagnostics) :], quiet)
        _print_answer(solution, annotate)
    told = len(solution.diagnostics)
    failures = _write(solution, Path(out), quiet) if out else []
    if as_json:
        document = solution.to_dict()
        document["diagnostics"] += [failure.to_dict() for failure in failures]
        print_json({**document, "annotated": solution.annotate()} if annotate else document)
    else:
        print_diagnostics([*solution.diagnostics[told:], *failures], quiet)
    return click.UsageError.exit_code if failures else EXIT_CODES[solution.status]


def _print_answer(solution: "Solution", annotate: bool) -> None:
    if annotate and not sys.stdout.isatty():
        # This is a model file, and those are UTF-8 whatever the system's encoding.
        click.echo(solution.annotate().encode(errors="backslashreplace"), nl=False)
    else:
        click.echo(solution.annotate().removesuffix("\n") if annotate else str(solution))


def _write(solution: "Solution", folder: Path, quiet: bool) -> list[Diagnostic]:
    """A failure here must not take the answer with it."""
    try:
        with _busy(f"writing {folder}", quiet):
            written = solution.write(folder)
    except OSError as error:
        return [Diagnostic("error", str(error))]
    except KeyboardInterrupt:
        return [Diagnostic("error", f"interrupted before `{folder}` was written")]
    if not quiet:
        click.echo(f"\nwrote {len(written)} files; open {folder / 'report.html'}", err=True)
    return []


@contextmanager
def _busy(doing: str, quiet: bool) -> Iterator[None]:
    if quiet or not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(doing)):
        yield
