"""Times synthetic tables of growing size, read and looked up: python benchmarks/tables.py [ROWS ...]"""

import random
import sys
import tempfile
import time
from pathlib import Path

import openpyxl

from scndlang.compiler.compilation import compile_model
from scndlang.tables import TableOptions, read_table

HEADERS = ["origin", "destination", "cost", "capacity"]
GERMAN = str.maketrans(",.", ".,")
ZONES = 20
ORDERS_FOR_EACH_RATE = 5
RATED_ORDERS = """\
table orders = "orders.csv"
table rates = "rates.csv"
product good
type depot, customer
depot hub { supplies good }
for o in orders {
  customer o.id { demand good = o.weight }
  lane hub -> o.id {
    cost = lookup(r.rate for r in rates where r.zone == o.zone and r.least <= o.weight and o.weight < r.below)
  }
}
"""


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


def measure_lookups(folder: Path, count: int) -> None:
    """Each order becomes a customer and a lane. A longer rate card has more weight bands, and no more zones."""
    generator = random.Random(0)
    bands = max(1, count // ORDERS_FOR_EACH_RATE // ZONES)
    orders = [f"o{i},z{generator.randrange(ZONES)},{generator.randrange(1, 1000 * bands) / 100}" for i in range(count)]
    rates = [
        f"z{z},{10 * b},{10 * b + 10},{generator.randrange(100, 900) / 100}" for z in range(ZONES) for b in range(bands)
    ]
    (folder / "orders.csv").write_text("\n".join(["id,zone,weight", *orders]))
    (folder / "rates.csv").write_text("\n".join(["zone,least,below,rate", *rates]))
    (folder / "model.scnd").write_text(RATED_ORDERS)
    start = time.process_time()
    compilation = compile_model([folder / "model.scnd"])
    seconds = time.process_time() - start
    if compilation.diagnostics:
        sys.exit("\n".join(map(str, compilation.diagnostics)))
    print(f"{'look-ups':14} {count:>9,} orders against {len(rates):,} rates  compile {seconds:5.2f} s")


if __name__ == "__main__":
    for count in map(int, sys.argv[1:] or ["10000", "100000"]):
        with tempfile.TemporaryDirectory() as folder:
            for path in write_files(Path(folder), count):
                measure(path)
            measure_lookups(Path(folder), count)
