"""`scndlang cases`."""

from functools import partial
from typing import Any

import click

from scndlang.cli.analyses import analyse, out_option
from scndlang.cli.options import base_model_options, load_model, solve_options


@click.command()
@click.option("--case", "names", multiple=True, metavar="NAME", help="Only this case and the base; repeatable.")
@out_option
@base_model_options
@solve_options
def cases(files: tuple[str, ...], params: dict[str, str], names: tuple[str, ...], **options: Any) -> int:
    """Solve the base and every `case`, and set them side by side.

    Each case is also solved with the base's design held, which shows what that design would regret. The time limit is
    for all the work.
    """
    from scndlang.report.analyses.cases import CasesReport

    model = load_model(files, params)
    return analyse(model, partial(model.cases, names or None), CasesReport.file_names(), options)
