"""The starter's data as one workbook, laid out for a planner to type over."""

import csv
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from scndlang.report.workbook.sheets import new_workbook

Row = tuple[Any, ...]
OPEN_TODAY = ("Memphis", "Reno")
OUTAGE_RISKS = {"Memphis": 0.08}
FORMATS = {"Lat": "0.00##", "Lon": "0.00##", "Probability": "0.0#%", "Outage risk": "0.0#%"}
SETTINGS = [
    ("Setting", "Value", "Meaning"),
    ("Title", "Bicycle depots", "heads the report"),
    ("Unit of money", "$", "a label; all money is for the same length of time, here a year"),
    ("Unit of goods", "bicycles", "a label"),
    ("Trunk rate", 1.5, "from plant to depot, for one unit and 100 km"),
    ("Delivery rate", 4, "from depot to customer, for one unit and 100 km"),
    ("Lost sale", 450, "the cost of each unit that is not delivered"),
    ("Most depots", 3, "how many may be open"),
]
PLANTS = [
    ("Name", "Lat", "Lon", "Unit cost", "Capacity", "Most expansion", "Expansion cost"),
    ("Nashville", 36.16, -86.78, 180, 12_000, 4_000, 20),
]
FUTURES = [("Name", "Probability", "Demand factor"), ("boom", 0.2, 1.25)]
NOTES = [
    ("Sheet", "What goes there"),
    ("All", "Type over the rows, and add as many as you like. Keep the headers and the names of the sheets."),
    (
        "All",
        "The places here are real, and every figure is synthetic. Lat and Lon are degrees, negative south and west.",
    ),
    ("Customers", "Where goods are wanted, and how many units."),
    ("Depots", "Those that you have and those that you could have. The solver chooses among them."),
    (
        "Depots",
        "A blank Capacity is unlimited. Open today is yes or no. Outage risk is the chance of losing it, or blank.",
    ),
    ("Plants", "Where goods come from. A blank Capacity is unlimited."),
    ("Plants", "Expansion cost is for each unit of capacity added. Leave Most expansion blank for none."),
    ("Futures", "Other levels of demand. What these and the outages leave of 100% is the normal year."),
    ("Settings", "Change the values, not the names."),
]


def write_workbook(path: Path) -> None:
    """Write data.xlsx, with the customers and depots of the starter's CSV files."""
    header, *rows = _table("depots.csv")
    depots = [(*header, "Open today", "Outage risk")]
    depots += [(*row, "yes" if row[0] in OPEN_TODAY else "no", OUTAGE_RISKS.get(row[0])) for row in rows]
    sheets: dict[str, Sequence[Row]] = {
        "Customers": _table("customers.csv"),
        "Depots": depots,
        "Plants": PLANTS,
        "Futures": FUTURES,
        "Settings": SETTINGS,
        "Read me": NOTES,
    }
    with new_workbook(path, {"in_memory": True}) as book:
        for name, table in sheets.items():
            _add_sheet(book, name, table)


def _table(name: str) -> list[Row]:
    header, *rows = csv.reader((files(__package__) / name).read_text(encoding="utf-8").splitlines())
    return [
        tuple(title.replace("_", " ").capitalize() for title in header),
        *((name, *map(float, numbers)) for name, *numbers in rows),
    ]


def _add_sheet(book: Any, name: str, table: Sequence[Row]) -> None:
    sheet = book.add_worksheet(name)
    for at, (header, *cells) in enumerate(zip(*table, strict=True)):
        side = {"align": "left" if isinstance(cells[0], str) else "right"}
        style = book.add_format(side | {"num_format": FORMATS.get(header, "General")})
        sheet.set_column(at, at, max(10, *(len(str(cell)) + 3 for cell in (header, *cells))), style)
        sheet.write_string(0, at, header, book.add_format(side | {"bold": True, "bottom": 1, "bg_color": "#E8EDF3"}))
        sheet.write_column(1, at, cells)
        if header == "Open today":
            sheet.data_validation(1, at, 10_000, at, {"validate": "list", "source": ["yes", "no"]})
    sheet.freeze_panes(1, 0)
