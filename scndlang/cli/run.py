"""`scndlang run`."""

from typing import Any

import click

from scndlang.cli.options import load_model, model_options, solve_arguments, solve_options
from scndlang.cli.output import EXIT_CODES, print_diagnostics, print_json
from scndlang.cli.progress import live_progress


@click.command()
@model_options
@solve_options
def run(files: tuple[str, ...], params: dict[str, str], as_json: bool, quiet: bool, **options: Any) -> int:
    """Solve a model, and print the answer in its own words."""
    from scndlang.report.terminal import summary

    solve_arguments(options)
    model = load_model(files, params)
    if not as_json:
        print_diagnostics(model.diagnostics, quiet)
    with live_progress(quiet) as progress:
        solution = model.solve(**solve_arguments(options), progress=progress)
    if as_json:
        print_json(solution.to_dict())
    else:
        print_diagnostics(solution.diagnostics[len(model.diagnostics) :], quiet)
        click.echo(summary(solution._result))
    return EXIT_CODES[solution.status]
