"""`scndlang stress`."""

from functools import partial
from typing import Any

import click

from scndlang.cli.analyses import analyse, out_option
from scndlang.cli.options import load_model, model_options, solve_options


@click.command()
@click.option("--scenario", metavar="NAME", help="Where the knock-outs happen.  [default: the likeliest]")
@click.option("--pairs", is_flag=True, help="Also knock out every two sites together.")
@out_option
@model_options
@solve_options
def stress(files: tuple[str, ...], params: dict[str, str], scenario: str | None, pairs: bool, **options: Any) -> int:
    """Knock out each node and lane in turn, and rank the damage.

    The design is the optimal one. To test another, name its file after the model's:

        scndlang stress model.scnd design.scnd
    """
    from scndlang.report.analyses.stress import StressReport

    model = load_model(files, params)
    return analyse(model, partial(model.stress, scenario=scenario, pairs=pairs), StressReport.file_names(), options)
