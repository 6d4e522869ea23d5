"""`scndlang check`."""

import click

from scndlang.cli.options import load_model, model_options
from scndlang.cli.output import print_diagnostics, print_json
from scndlang.report.document import FORMAT


@click.command()
@model_options
def check(files: tuple[str, ...], params: dict[str, str], as_json: bool, quiet: bool) -> int:
    """Report all errors and warnings, without solving."""
    model = load_model(files, params)
    if as_json:
        print_json({"format": FORMAT, "status": "ok", "diagnostics": [d.to_dict() for d in model.diagnostics]})
    else:
        print_diagnostics(model.diagnostics, quiet)
        click.echo(f"ok: {model}")
    return 0
