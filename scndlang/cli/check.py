"""`scndlang check`."""

import click

from scndlang.cli.options import load_model, model_options
from scndlang.cli.output import print_success
from scndlang.text.diagnostics import ModelError, has_errors


@click.command()
@model_options
def check(files: tuple[str, ...], params: dict[str, str], as_json: bool, quiet: bool) -> int:
    """Report all errors and warnings, without solving."""
    model = load_model(files, params)
    diagnostics = [*model.diagnostics, *model._compilation.check_cases()]
    if has_errors(diagnostics):
        raise ModelError(diagnostics)
    print_success(f"ok: {model}", diagnostics, as_json, quiet)
    return 0
