"""`scndlang sites`."""

from pathlib import Path

import click

from scndlang.cli.analyses import blaming
from scndlang.cli.options import chosen_case, model_options
from scndlang.cli.output import print_diagnostics, print_json


@click.command()
@click.option("--count", required=True, type=click.IntRange(min=1), metavar="N", help="How many sites to place.")
@click.option("--to", type=click.Path(dir_okay=False, path_type=Path), help="Write them to this CSV file too.")
@model_options
def sites(
    files: tuple[str, ...], params: dict[str, str], count: int, to: Path | None, as_json: bool, quiet: bool
) -> int:
    """Propose where new sites could lie, from the demand alone.

    This is a heuristic: it makes demand × distance small, and proves nothing. The model needs only its demand, with
    a `location` or `position`. Give the table to a model as candidates, and `run` chooses among them exactly.
    """
    from scndlang.api import sites as api

    found = api.sites(files, count, params, case=chosen_case())
    if to:
        with blaming("--to"):
            found.write(to)
    if as_json:
        print_json(found.to_dict() | ({"file": str(to)} if to else {}))
        return 0
    print_diagnostics(found.diagnostics, quiet)
    click.echo(str(found))
    if to and not quiet:
        click.echo(f"\nwrote {click.format_filename(to)}", err=True)
    return 0
