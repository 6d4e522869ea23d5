"""What the analyses share: the output folder, progress, and printing the answer."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from scndlang.cli.options import solve_arguments
from scndlang.cli.output import EXIT_CODES, print_diagnostics, print_json
from scndlang.cli.progress import live_progress
from scndlang.report.output.files import OutputError, check_results

if TYPE_CHECKING:
    from scndlang.api.analysis import Analysis
    from scndlang.api.model import Model

out_option = click.option(
    "--out", type=click.Path(path_type=Path), metavar="FOLDER", help="Write the results there as files too."
)


@contextmanager
def blaming(argument: str) -> Iterator[None]:
    """Report a folder that cannot be written as a fault of this argument."""
    try:
        yield
    except OutputError as error:
        raise click.BadParameter(str(error), param_hint=argument) from None


def analyse(model: Model, work: Callable[..., Analysis], names: Sequence[str], options: dict[str, Any]) -> int:
    """Run an analysis, print it, and return the exit code.

    `options` holds `out`, `as_json` and `quiet`, and those of the solve. `names` are the files of `--out`.
    """
    from scndlang.report.output.model_files import ModelFiles

    out, as_json, quiet = (options.pop(name) for name in ("out", "as_json", "quiet"))
    if out:
        with blaming("--out"):
            check_results(out, names, ModelFiles([model._compilation]))
    with live_progress(quiet) as progress:
        answer = work(**solve_arguments(options), progress=progress)
    if as_json:
        print_json(answer.to_dict())
    else:
        print_diagnostics(answer.diagnostics, quiet)
        click.echo(str(answer))
    if out:
        with blaming("--out"):
            answer.write(out)
        if not quiet:
            click.echo(f"\nWrote {', '.join(names)} in {out}", err=True)
    return EXIT_CODES[answer.status]
