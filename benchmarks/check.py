"""Time and peak memory of `scndlang check`: python benchmarks/check.py [MODEL ...]

Give it a small model, `huge` and the like. A model of the benchmark generator is also checked with ten times its
customers and scenarios. It always checks a synthetic model of 500 lines.
"""

import csv
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from scndlang.compiler.compilation import compile_model

RUNS = 3
COPIES = 10
# The column that names a customer or a scenario, in each of the generator's tables that has one.
KEYS = {"customers.csv": "name", "demand.csv": "customer", "scenarios.csv": "name", "outages.csv": "scenario"}


def measure(label: str, model: Path, cache: Path) -> float:
    """Prints the best of a few runs; the first also compiles the bytecode."""
    environment = {**os.environ, "PYTHONPYCACHEPREFIX": str(cache), "PYTHONDONTWRITEBYTECODE": ""}
    results = []
    for _ in range(RUNS):
        start = time.perf_counter()
        command = [sys.executable, "-m", "scndlang", "check", "--quiet", str(model)]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
            size = process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{model} has errors")
        results.append((time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss))
    wall, cpu, peak = map(min, zip(*results, strict=True))
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{label:28} {wall:6.2f} s  {cpu:6.2f} s CPU  {megabytes:5.0f} MB  {size.strip()}")
    return cpu


def multiplied(model: Path, folder: Path) -> Path:
    shutil.copytree(model.parent, folder, dirs_exist_ok=True)
    for name, key in KEYS.items():
        with (model.parent / name).open(encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file))
        with (folder / name).open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            for copy in range(COPIES):
                for row in rows:
                    share = {"probability": float(row["probability"]) / COPIES} if "probability" in row else {}
                    writer.writerow(row | {key: f"{row[key]} {copy}"} | share)
    return folder / model.name


def written_out(folder: Path) -> Path:
    lines = ["product good", "type site, customer"]
    for i in range(83):
        lines += [f"site s{i} {{", f"  supplies good at {i}", f"  capacity = {100 + i}", "}"]
        lines += [f"customer c{i} {{ demand good = {i + 1} }}", f"lane s{i} -> c{i} {{ cost good = 2 * {i} }}"]
    (folder / "lines.scnd").write_text("\n".join(lines))
    return folder / "lines.scnd"


def compile_again(model: Path) -> None:
    """What an editor pays for each change."""
    seconds = []
    for _ in range(10):
        start = time.process_time()
        compile_model([model])
        seconds.append(time.process_time() - start)
    print(f"{'500 lines, compiled again':28} {min(seconds) * 1000:6.0f} ms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        lines = written_out(scratch)
        measure("500 lines", lines, scratch / "cache")
        for path in map(Path, sys.argv[1:]):
            once = measure(path.parent.name, path, scratch / "cache")
            if all((path.parent / table).exists() for table in KEYS):
                larger = multiplied(path, scratch / "larger")
                print(f"  {measure(f'  times {COPIES}', larger, scratch / 'cache') / once:.1f} times the CPU time")
        compile_again(lines)
