"""`scndlang export`."""

from pathlib import Path

import click

from scndlang.cli.options import load_model, model_options
from scndlang.cli.output import print_success


@click.command()
@model_options
@click.option("--to", required=True, type=click.Path(dir_okay=False, path_type=Path), help="An .mps or .lp file.")
def export(files: tuple[str, ...], params: dict[str, str], as_json: bool, quiet: bool, to: Path) -> int:
    """Write the arc model with readable names, for any solver."""
    from scndlang.interop.export import check_kind
    from scndlang.report.output.files import OutputError

    try:
        check_kind(to)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="'--to'") from None
    model = load_model(files, params)
    try:
        model.export(to)
    except OutputError as error:
        raise click.BadParameter(str(error), param_hint="'--to'") from None
    sets = ", each as one more scenario with flow variables of its own" if model._network.withstands else ""
    print_success(f"wrote {click.format_filename(to)}: {model}{sets}", model.diagnostics, as_json, quiet, file=str(to))
    return 0
