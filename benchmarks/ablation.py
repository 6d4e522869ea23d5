"""What each task and each kind of cut gains: a model is solved with all of them, and then without each in turn.

    python benchmarks/ablation.py medium wide --seeds 11 12 13
    python benchmarks/ablation.py FOLDER/model.scnd --without "local search" covers --work 20

A model is a file, or a shape of instances/generate.py. Runs are measured by the search's own work clock, whose unit is
about a second, so the figures repeat exactly. A technique that does not apply to a model is left out. The last table
has, for each technique, the models on which it gains most and least. A gain is the ratio of the work if a run ends in a
proof, and else of the gaps left.
"""

import argparse
import os
import statistics
import tempfile
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple
from unittest.mock import patch

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from instances import generate

import scndlang
from scndlang.solve import control
from scndlang.solve.run import solve_network
from scndlang.solve.search import settings
from scndlang.solve.search.state import WorkClock


class Run(NamedTuple):
    work: float
    gap: float
    is_proven: bool

    def __str__(self) -> str:
        return f"{self.work:.2f}" if self.is_proven else f"{self.gap:.2%}"

    def gain_over(self, other: "Run") -> float:
        return other.work / self.work if self.is_proven or other.is_proven else other.gap / self.gap


def solve(network, options: argparse.Namespace, without: str | None, asked: set[str]) -> Run:
    def uses(technique: str) -> bool:
        asked.add(technique)
        return technique != without

    def add(clock: WorkClock, work: float, account=None) -> None:
        counted[0] += work
        plain_add(clock, work, account)

    counted = [0.0]
    plain_add = WorkClock.add
    in_work = SimpleNamespace(monotonic=lambda: counted[0])
    with (
        patch.object(settings, "uses", uses),
        patch.object(WorkClock, "add", add),
        patch.object(control, "time", in_work),
    ):
        result = solve_network(
            network, control.Options(gap=options.gap, time_limit=options.work, workers=options.workers)
        )
    gap = 1.0 if result.gap is None else min(result.gap, 1.0)
    return Run(result.seconds, gap, result.status in ("optimal", "infeasible"))


def networks(name: str, seeds: list[int]):
    if name not in generate.SHAPES:
        yield scndlang.load(name)._network
        return
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            generate.write(generate.SHAPES[name], seed, Path(folder))
            yield scndlang.load(Path(folder) / "model.scnd")._network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", nargs="+")
    parser.add_argument(
        "--without", nargs="*", choices=settings.TECHNIQUES, default=settings.TECHNIQUES, metavar="NAME"
    )
    parser.add_argument("--seeds", nargs="+", type=int, default=[11, 12, 13])
    parser.add_argument("--gap", type=float, default=1e-4)
    parser.add_argument("--work", type=float, default=10)
    parser.add_argument("--workers", type=int, default=1, help="with 2, a model with one scenario has a spare core")
    options = parser.parse_args()
    gains: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for model in options.models:
        label = model if model in generate.SHAPES else Path(model).parent.name
        for network in networks(model, options.seeds):
            asked: set[str] = set()
            whole = solve(network, options, None, asked)
            runs = {each: solve(network, options, each, set()) for each in options.without if each in asked}
            print(f"{label}: {whole};", "; ".join(f"without {each} {run}" for each, run in runs.items()), flush=True)
            for each, run in runs.items():
                gains[each][label].append(whole.gain_over(run))
    print("\n| technique | gains most on | gain | gains least on | gain |\n" + "| --- " * 5 + "|")
    for technique, by_model in gains.items():
        ranked = sorted((statistics.geometric_mean(each), label) for label, each in by_model.items())
        print(f"| {technique} | {ranked[-1][1]} | {ranked[-1][0]:.2f} | {ranked[0][1]} | {ranked[0][0]:.2f} |")


if __name__ == "__main__":
    main()
