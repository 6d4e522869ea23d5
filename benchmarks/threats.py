"""Time and peak memory of models with threats, of `stress`, and of `no foresight`.

    python benchmarks/threats.py                    # all, in about ten minutes
    python benchmarks/threats.py robust-25-2 medium

Each is one run of the real command, from start to exit. The script fails if an answer contradicts a known optimum.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from instances import generate

HERE = Path(__file__).resolve().parent
INSTANCES = HERE / "instances"
PUMPS = HERE.parent / "models/heat-pumps/model.scnd"
SMALLEST_CITY = {13: 1_326_087, 25: 689_447, 49: 468_730}


class Case(NamedTuple):
    words: list  # of the command; SHAPE/FILE is in a generated instance
    optimum: float | None = None


def robust(cities: int, k: int, optimum: float | None = None) -> Case:
    return Case(
        ["run", INSTANCES / "robust.scnd", "--set", f"smallest={SMALLEST_CITY[cities]}", "--set", f"k={k}"], optimum
    )


CASES = {
    "two-hundred": Case(["run", INSTANCES / "two_hundred.scnd"], 191),
    "tiny": Case(["run", "tiny/model.scnd", INSTANCES / "threats.scnd", "--set", "k=1"], 1_330_857.507),
    "robust-13-2": robust(13, 2, 681_238.703),
    "robust-25-2": robust(25, 2, 780_027),
    "robust-49-1": robust(49, 1, 756_650.187),
    "robust-49-2": robust(49, 2),
    "robust-49-3": robust(49, 3),
    "medium": Case(["run", "medium/model.scnd", INSTANCES / "threats.scnd", "--gap", "0.5%"]),
    "large-worst-3": Case(["stress", "large/model.scnd", "large/design.scnd", "--worst", 3]),
    "weeks-stress": Case(["stress", "weeks/model.scnd", "weeks/design.scnd"]),
    "heat-pumps": Case(["run", PUMPS]),
    "heat-pumps-no-foresight": Case(["run", PUMPS, "no_foresight.scnd"]),
}


def command(folder: Path, words: list) -> tuple[str, float, float, float]:
    """Return what the command prints, its seconds, its CPU seconds and its megabytes."""
    started = time.monotonic()
    environment = {**os.environ, "PYTHONPATH": str(HERE.parent)}
    line = [sys.executable, "-m", "scndlang", *map(str, words)]
    with subprocess.Popen(line, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as process:
        printed = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return printed, time.monotonic() - started, usage.ru_utime + usage.ru_stime, megabytes


def prepare(folder: Path, words: list) -> None:
    """Generate the instance that a command names, and a design within 3% of its optimum if it names that too."""
    (folder / "no_foresight.scnd").write_text("no foresight\n")
    for shape, shaped in generate.SHAPES.items():
        if f"{shape}/model.scnd" in words:
            generate.write(shaped, 1, folder / shape)
        if f"{shape}/design.scnd" in words:
            command(folder, ["run", f"{shape}/model.scnd", "--gap", "3%", "--time-limit", 120, "--out", "solved"])
            (folder / "solved/design.scnd").rename(folder / shape / "design.scnd")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}")
    parser.add_argument("--seconds", type=float, default=120, help="the time limit of each run")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}")
    print("| case | status | objective | gap | seconds | CPU seconds | MB |\n" + "| --- " * 7 + "|")
    wrong = []
    for name in options.cases or CASES:
        words, optimum = CASES[name]
        with tempfile.TemporaryDirectory() as scratch:
            prepare(Path(scratch), words)
            printed, seconds, cpu, megabytes = command(
                Path(scratch), [*words, "--time-limit", options.seconds, "--json"]
            )
        answer = json.loads(printed)
        objective, gap = answer.get("objective"), answer.get("gap")
        figures = "" if objective is None else f"{objective:,.3f}", "" if gap is None else f"{gap:.2%}"
        print(f"| {name} | {answer['status']} | {' | '.join(figures)} | {seconds:.1f} | {cpu:.1f} | {megabytes:.0f} |")
        if optimum and (objective is None or not answer["bound"] - 1 <= optimum <= objective + 1):
            wrong.append(name)
    if wrong:
        sys.exit(f"these contradict their known optimum: {', '.join(wrong)}")


if __name__ == "__main__":
    main()
