"""`scndlang check`."""

import click

from scndlang.cli.options import load_model, model_options
from scndlang.cli.output import print_success


@click.command()
@model_options
def check(files: tuple[str, ...], params: dict[str, str], as_json: bool, quiet: bool) -> int:
    """Report all errors and warnings, without solving."""
    model = load_model(files, params)
    print_success(f"ok: {model}", model.diagnostics, as_json, quiet)
    return 0
