"""`scndlang locate`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from scndlang.cli.analyses import blaming
from scndlang.cli.output import print_success
from scndlang.text.diagnostics import Diagnostic, Fault, ModelError
from scndlang.text.names import counted

MOST_LISTED = 20
WAYS = {
    "zip": "by US ZIP code",
    "city": "by city",
    "largest": "as the largest of several",
    "given": "with coordinates of their own",
}
# The reader's hints speak of a model's `table` statement, whose clauses are options here.
_CLAUSE = re.compile(r"`(sheet|range|header|encoding|separator|decimal)\b")
_STATEMENT = re.compile(r" (?:to|in) the (?:table|`table` statement)| Write it as `\[.*")


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--city", default="", metavar="COLUMN", help="The column with the town.")
@click.option("--region", default="", metavar="COLUMN", help="The column with the state or province.")
@click.option("--country", default="", metavar="COLUMN", help="The column with the country, or one for all rows.")
@click.option("--zip", "zip_", default="", metavar="COLUMN", help="The column with the US ZIP code.")
@click.option("--to", required=True, type=click.Path(dir_okay=False, path_type=Path), help="The new .csv or .xlsx.")
@click.option("--largest", is_flag=True, help="Of several places with one name, take the one with most people.")
@click.option("--sheet", help="The sheet of a workbook. Without it, the first.")
@click.option("--range", metavar="B4:H90", help="The cells to read.")
@click.option("--header", type=click.IntRange(min=1), metavar="ROW", help="The row with the names of the columns.")
@click.option("--encoding", help="That of a text file, such as windows-1252.")
@click.option("--separator", help="That of a text file, such as ; or tab.")
@click.option("--decimal", help="The decimal mark of a text file, which the coordinates get too.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document, on failure too.")
@click.option("--quiet", is_flag=True, help="Leave out warnings.")
def locate(file: Path, city: str, region: str, country: str, zip_: str, to: Path, largest: bool, **options: Any) -> int:
    """Copy a table, and add the latitude and longitude of each row's town.

    The places come from a gazetteer on this machine, so no address is sent anywhere. A row that fits several
    places, or none, is listed and left without coordinates.
    """
    from scndlang.api import locate as api
    from scndlang.places.gazetteer import CREDIT, Address
    from scndlang.report.wording.blocks import as_text
    from scndlang.tables import TableOptions

    if not city and not zip_:
        raise click.UsageError("Name the column with the place, by --city or --zip.")
    as_json = options.pop("as_json")
    quiet = options.pop("quiet")
    try:
        with blaming("--to"):
            found = api.locate(file, to, Address(city, region, country, zip_), largest, TableOptions(**options))
    except Fault as fault:
        raise ModelError([_with_options(fault.diagnostic())]) from None
    rows = sum(found.matches.values())
    placed = sum(count for how, count in found.matches.items() if how in WAYS)
    ways = ", ".join(f"{count:,} {WAYS[how]}" for how, count in found.matches.items() if how in WAYS)
    blocks = [[f"Placed {placed:,} of {counted(rows, 'row')}" + (f": {ways}" if ways else "")]]
    if found.unplaced:
        lines = ["Not placed:"]
        for each in found.unplaced[:MOST_LISTED]:
            more = f" and {len(each.rows) - 1:,} more" if len(each.rows) > 1 else ""
            lines += [f"  row {each.rows[0]}{more}: {each.address[:80]}", f"    {each.match}: {each.reason[:200]}"]
        if len(found.unplaced) > MOST_LISTED:
            lines.append(f"  … and {len(found.unplaced) - MOST_LISTED:,} more; the column `match` marks them all")
        advice = ["Correct these rows, or give them a `lat` and `lon`, which are kept."]
        if "ambiguous" in found.matches:
            advice.append("Where places share a name, give --country and --region, or take the --largest.")
        blocks += [lines, advice]
    blocks.append([f"Wrote {click.format_filename(to)}. {CREDIT}"])
    unplaced = [each._asdict() for each in found.unplaced]
    details = {"file": str(to), "rows": rows, "placed": placed, "matches": found.matches, "unplaced": unplaced}
    print_success(
        as_text(blocks), list(map(_with_options, found.diagnostics)), as_json, quiet, **details, credit=CREDIT
    )
    return 0


def _with_options(diagnostic: Diagnostic) -> Diagnostic:
    hint = diagnostic.hint and _CLAUSE.sub(r"`--\1", _STATEMENT.sub("", diagnostic.hint))
    return replace(diagnostic, hint=hint)
