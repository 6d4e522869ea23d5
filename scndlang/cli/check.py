"""`scndlang check`."""

import click

from scndlang.cli.options import load_model, model_options
from scndlang.cli.output import print_success
from scndlang.text.diagnostics import ModelError, has_errors


@click.command()
@model_options
@click.option(
    "--data", is_flag=True, help="Show each table's rows read and not used, and the sums of its used columns."
)
def check(files: tuple[str, ...], params: dict[str, str], data: bool, as_json: bool, quiet: bool) -> int:
    """Report all errors and warnings, without solving."""
    model = load_model(files, params)
    diagnostics = [*model.diagnostics, *model._compilation.check_cases()]
    if has_errors(diagnostics):
        raise ModelError(diagnostics)
    line = f"ok: {model}"
    details = {}
    if data:
        from scndlang.report.wording.blocks import as_text
        from scndlang.report.wording.table_use import table_use_blocks

        uses = model._compilation.data
        line += "\n\n" + as_text(table_use_blocks(uses))
        details["data"] = [{**use._asdict(), "columns": [each._asdict() for each in use.columns]} for use in uses]
    print_success(line, diagnostics, as_json, quiet, **details)
    return 0
