"""`scndlang compare`."""

from functools import partial
from typing import Any

import click

from scndlang.cli.analyses import analyse, out_option
from scndlang.cli.options import load_model, model_options, solve_options


@click.command()
@click.option("--against", multiple=True, metavar="FILE", help="Add this design, such as today's; repeatable.")
@click.option(
    "--fresh",
    type=click.IntRange(min=0),
    metavar="N",
    help="Try a sampled model's designs on N new draws; 0 for none. If given, it also bounds the optimality gap."
    "  [default: 1000]",
)
@out_option
@model_options
@solve_options
def compare(
    files: tuple[str, ...], params: dict[str, str], against: tuple[str, ...], fresh: int | None, **options: Any
) -> int:
    """Show what planning for uncertainty is worth.

    The optimal design stands beside one planned on mean values, and one planned for the likeliest scenario alone.
    """
    from scndlang.report.analyses.comparison import ComparisonReport

    if fresh == 1:
        raise click.BadParameter("a confidence interval takes at least 2 draws", param_hint="--fresh")
    model = load_model(files, params)
    return analyse(model, partial(model.compare, against, fresh=fresh), ComparisonReport.file_names(), options)
