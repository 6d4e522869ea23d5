"""`scndlang stress`."""

from functools import partial
from typing import Any

import click

from scndlang.cli.analyses import analyse, out_option
from scndlang.cli.options import load_model, model_options, solve_options


@click.command()
@click.option("--scenario", metavar="NAME", help="Where the knock-outs happen.  [default: the likeliest]")
@click.option("--pairs", is_flag=True, help="Also knock out every two sites together.")
@click.option(
    "--lasting", type=click.IntRange(min=1), metavar="N", help="Periods that a knock-out lasts.  [default: to the end]"
)
@click.option("--from", "start", metavar="PERIOD", help="When it strikes, unforeseen.  [default: the first]")
@click.option("--stock-ships", is_flag=True, help="Let the stricken site's own stock leave.")
@out_option
@model_options
@solve_options
def stress(files: tuple[str, ...], params: dict[str, str], **options: Any) -> int:
    """Knock out each node and lane in turn, and rank the damage.

    The design is the optimal one. To test another, name its file after the model's:

        scndlang stress model.scnd design.scnd

    Where the model has stock or a reserve, each site also gets its time to survive.
    """
    from scndlang.report.analyses.stress import StressReport

    model = load_model(files, params)
    own = {name: options.pop(name) for name in ("scenario", "pairs", "lasting", "start", "stock_ships")}
    return analyse(model, partial(model.stress, **own), StressReport.file_names(), options)
