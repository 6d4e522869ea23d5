"""`scndlang new`."""

from pathlib import Path

import click

from scndlang.api import starter
from scndlang.cli.analyses import blaming
from scndlang.cli.output import print_success
from scndlang.report.wording.text import command_line


@click.command()
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--excel", is_flag=True, help="Put all the data in one workbook, to type over.")
@click.option(
    "--template",
    type=click.Choice(starter.TEMPLATES),
    default="simple",
    help="simple: depots for one product. full: a workbook for any tiers, products, risks, cases and history.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document, on failure too.")
def new(folder: Path, excel: bool, template: str, as_json: bool) -> int:
    """Write a small working model with its tables, to start from."""
    from scndlang.report.facts.provenance import path_argument

    with blaming("FOLDER"):
        model = path_argument(starter.new(folder, excel=excel, template=template))
    names = list(starter.contents(excel, template))
    against = ["--against", path_argument(folder / "today.scnd")] if "today.scnd" in names else []
    commands = (
        ["run", model, *against],
        ["stress", model],
        ["compare", model],
        ["cases", model] if template == "full" else ["sweep", model, "--over", "rate=2..10:2"],
    )
    lines = [f"Wrote {', '.join(names)} in {folder}. Try:", "", *(f"  {command_line(each)}" for each in commands)]
    lines += ["", f'To ask "what if" in a browser: {command_line(["app", model])}']
    print_success("\n".join(lines), [], as_json, False, files=[str(folder / name) for name in names])
    return 0
