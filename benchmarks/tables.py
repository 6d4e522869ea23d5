"""Times reading synthetic lane tables of growing size: python benchmarks/tables.py [ROWS ...]"""

import random
import sys
import tempfile
import time
from pathlib import Path

import openpyxl

from scndlang.tables import TableOptions, read_table

HEADERS = ["origin", "destination", "cost", "capacity"]
GERMAN = str.maketrans(",.", ".,")


def write_files(folder: Path, count: int) -> list[Path]:
    generator = random.Random(0)
    rows = [(f"site {i % 1000}", f"shop {i // 1000}", generator.randrange(10**6) / 100, i) for i in range(count)]
    plain, formatted, workbook = folder / "plain.csv", folder / "formatted.csv", folder / "workbook.xlsx"
    plain.write_text("\n".join(",".join(map(str, row)) for row in [HEADERS, *rows]))
    lines = [f"{a};{b};{cost:,.2f} €;{capacity:,}".translate(GERMAN) for a, b, cost, capacity in rows]
    formatted.write_text("\n".join([";".join(HEADERS), *lines]), encoding="cp1252")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [HEADERS, *rows]:
        sheet.append(row)
    book.save(workbook)
    return [plain, formatted, workbook]


def measure(path: Path) -> None:
    start = time.perf_counter()
    table = read_table(path, TableOptions(), path.name)
    opened = time.perf_counter()
    for row in range(len(table)):
        table.number(row, table.column("cost"))
    used = time.perf_counter()
    print(f"{path.name:14} {len(table):>9,} rows  read {opened - start:5.2f} s  one column used {used - opened:5.2f} s")


if __name__ == "__main__":
    for count in map(int, sys.argv[1:] or ["10000", "100000"]):
        with tempfile.TemporaryDirectory() as folder:
            for path in write_files(Path(folder), count):
                measure(path)
