"""`scndlang stress`."""

from functools import partial
from typing import Any

import click

from scndlang.cli.analyses import analyse, out_option
from scndlang.cli.options import load_model, model_options, solve_options


def _lengths(_context: click.Context, _option: click.Parameter, text: str | None) -> list[int] | None:
    if text is None:
        return None
    parts = [part.strip() for part in text.split(",")]
    if not all(part.isdecimal() and len(part) < 100 and int(part) for part in parts):
        raise click.BadParameter(f"give whole numbers of periods from 1, as in 4 or 2,6,12, not `{text}`")
    return list(map(int, parts))


@click.command()
@click.option("--scenario", metavar="NAME", help="Where the knock-outs happen.  [default: the likeliest]")
@click.option("--by", metavar="ATTRIBUTE", help="Also knock out all sites that share a value, such as a country.")
@click.option(
    "--worst",
    type=click.IntRange(min=1),
    metavar="K",
    help="Find the K threats, groups or sites that hurt most together.",
)
@click.option("--pairs", is_flag=True, help="Also knock out every two sites together.")
@click.option(
    "--lasting",
    callback=_lengths,
    metavar="N,…",
    help="Periods that a knock-out lasts; several give a table.  [default: to the end]",
)
@click.option("--from", "start", metavar="PERIOD", help="When it strikes, unforeseen.  [default: the first]")
@click.option("--stock-ships", is_flag=True, help="Let the stricken site's own stock leave.")
@click.option("--against", metavar="FILE", help="Test this design too, such as today's, and show both.")
@out_option
@model_options
@solve_options
def stress(files: tuple[str, ...], params: dict[str, str], **options: Any) -> int:
    """Try each threat, knock out each node and lane in turn, and rank the damage.

    The design is the optimal one. To test another, name its file after the model's:

        scndlang stress model.scnd design.scnd

    Where the model has stock or a reserve, each site also gets its time to survive.
    """
    from scndlang.report.analyses.stress import StressReport

    model = load_model(files, params)
    names = "scenario", "pairs", "lasting", "start", "stock_ships", "by", "worst", "against"
    own = {name: options.pop(name) for name in names}
    return analyse(model, partial(model.stress, **own), StressReport.file_names(), options)
