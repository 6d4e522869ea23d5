"""Time, gap and peak memory of `scndlang run`, beside general solvers. Every run is a process of its own.

    python benchmarks/solve.py                                     # three seeds; the rivals on `small` alone
    python benchmarks/solve.py medium mesh --rivals-on medium mesh --rival-seconds 900
    python benchmarks/solve.py huge --seeds 1
    python benchmarks/solve.py public scaling

Needs the instance generator, the baseline and the public instances in ../shared, and pyscipopt. With `--results`,
finished runs are kept in that file and not repeated, so that the long ones can be added later.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, dataclass
from pathlib import Path

# The gaps that each instance is solved to, and the time allowed.
GOALS = {
    "small": ([1e-4], 300),
    "medium": ([1e-4], 300),
    "catalogue": ([1e-4], 300),
    "mesh": ([1e-4], 300),
    "large": ([0.02, 0.005], 300),
    "huge": ([0.01], 1800),
}
RIVALS = ("baseline", "linked", "scip")
SCIP = """
import json, sys, pyscipopt
model = pyscipopt.Model()
model.hideOutput()
model.readProblem(sys.argv[1])
model.setParams({"limits/gap": 1e-4, "limits/time": float(sys.argv[2])})
model.optimize()
best = model.getPrimalbound() if model.getNSols() else None
print(json.dumps({"objective": best, "bound": model.getDualbound(), "seconds": model.getSolvingTime()}))
"""
HIGHS = """
import json, sys, time, highspy
highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
highs.setOptionValue("time_limit", float(sys.argv[2]))
highs.readModel(sys.argv[1])
started = time.perf_counter()
highs.run()
info = highs.getInfo()
best = info.objective_function_value
bound = info.mip_dual_bound if info.mip_node_count >= 0 else best
print(json.dumps({"objective": best, "bound": bound, "seconds": time.perf_counter() - started}))
"""


@dataclass
class Run:
    instance: str
    seed: int
    solver: str
    seconds: float
    gap: float
    megabytes: float
    objective: float | None
    bound: float | None
    method: str


class Bench:
    def __init__(self, shared: Path, scratch: Path, results: Path | None) -> None:
        self.shared, self.scratch, self.results = shared, scratch, results
        lines = results.read_text().splitlines() if results and results.exists() else []
        self.runs = [Run(**json.loads(line)) for line in lines]
        # Users have their bytecode compiled, so the timed runs must too.
        self.environment = {**os.environ, "PYTHONPYCACHEPREFIX": str(scratch / "pyc"), "PYTHONDONTWRITEBYTECODE": ""}
        for method in ("arc", "benders", "path"):
            self.call("-m", "scndlang", "run", self.generated("tiny", 1), "--method", method, "--gap", "5%")

    def call(self, *arguments: object) -> None:
        subprocess.run([sys.executable, *map(str, arguments)], check=True, env=self.environment, capture_output=True)

    def generated(self, shape: str, seed: int, *options: object) -> Path:
        folder = self.scratch / "-".join(map(str, (shape, seed, *options)))
        if not folder.exists():
            self.call(self.shared / "benchmark" / "generate.py", shape, folder, "--seed", seed, *options)
        return folder / "model.scnd"

    def is_done(self, instance: str, seed: int, solver: str) -> bool:
        return any((run.instance, run.seed, run.solver) == (instance, seed, solver) for run in self.runs)

    def measure(self, instance: str, seed: int, solver: str, *arguments: object) -> None:
        """We are timed from start to exit; a rival for its solve alone."""
        if self.is_done(instance, seed, solver):
            return
        started, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
        with subprocess.Popen(command, env=self.environment, stdout=subprocess.PIPE, text=True) as process:
            answer = json.loads(process.stdout.read())
            usage = os.wait4(process.pid, 0)[2]
        seconds = time.perf_counter() - started if solver.startswith("scndlang") else answer["seconds"]
        objective, bound = (
            x if x is not None and abs(x) < 1e19 else None for x in (answer["objective"], answer["bound"])
        )
        gap = math.inf if objective is None or bound is None else max(0.0, objective - bound) / (abs(objective) or 1)
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        run = Run(instance, seed, solver, seconds, gap, megabytes, objective, bound, answer.get("method", ""))
        print(run, file=sys.stderr)
        self.runs.append(run)
        if self.results:
            with self.results.open("a") as file:
                print(json.dumps(asdict(run)), file=file)

    def ours(self, instance: str, seed: int, label: str, model: Path, *options: object) -> None:
        self.measure(instance, seed, f"scndlang{label}", "-m", "scndlang", "run", model, "--json", *options)

    def on_export(self, instance: str, seed: int, solver: str, script: str, model: Path, seconds: float) -> None:
        if not self.is_done(instance, seed, solver):
            self.call("-m", "scndlang", "export", model, "--to", self.scratch / "model.mps")
            self.measure(instance, seed, solver, "-c", script, self.scratch / "model.mps", seconds)

    def shape(self, shape: str, seed: int, rivals: list[str], rival_seconds: float) -> None:
        model, (gaps, seconds) = self.generated(shape, seed), GOALS[shape]
        baseline = self.shared / "benchmark" / "baseline.py", model.parent, "--time-limit", rival_seconds
        for gap in gaps:
            self.ours(shape, seed, f" --gap {gap:.1%}" * (gap > 1e-4), model, "--gap", gap, "--time-limit", seconds)
        if "baseline" in rivals:
            self.measure(shape, seed, "HiGHS, baseline", *baseline)
        if "linked" in rivals:
            self.measure(shape, seed, "HiGHS, linked", *baseline, "--linked")
        if "scip" in rivals:
            self.on_export(shape, seed, "SCIP, our export", SCIP, model, rival_seconds)

    def public(self, rival_seconds: float) -> None:
        for model in sorted(self.shared.glob("public/*/model.scnd")):
            self.ours(model.parent.name, 0, "", model)
            self.on_export(model.parent.name, 0, "HiGHS, our export", HIGHS, model, rival_seconds)

    def scaling(self, seed: int) -> None:
        for count in (50, 500):
            self.ours("medium, by scenarios", seed, f", {count}", self.generated("medium", seed, "--scenarios", count))
        for workers in (2, 1):
            model = self.generated("large", seed)
            self.ours("large to 2%, by workers", seed, f", {workers}", model, "--gap", 0.02, "--workers", workers)

    def table(self) -> str:
        """Medians over the seeds. The ratio is to the instance's first row, seed by seed."""
        lines = ["| instance | solver | seeds | seconds | range | gap | MB | ratio |", "| --- " * 8 + "|"]
        groups: dict[str, dict[str, list[Run]]] = {}
        for run in sorted(self.runs, key=lambda run: not run.solver.startswith("scndlang")):
            groups.setdefault(run.instance, {}).setdefault(run.solver, []).append(run)
        for instance, by_solver in groups.items():
            first = {run.seed: run.seconds for run in next(iter(by_solver.values()))}
            for solver, runs in by_solver.items():
                times, gap = [run.seconds for run in runs], statistics.median(run.gap for run in runs)
                ratios = [run.seconds / first[run.seed] for run in runs if run.seed in first]
                is_open = gap > 1.01e-4 and not solver.startswith("scndlang")
                cells = (
                    instance,
                    solver + (f" ({runs[0].method})" if runs[0].method else ""),
                    len(runs),
                    f"{statistics.median(times):.1f}",
                    f"{min(times):.1f}–{max(times):.1f}" if len(runs) > 1 else "",
                    "no design" if math.isinf(gap) else "proven" if gap <= 1.01e-4 else f"{gap:.2%}",
                    f"{statistics.median(run.megabytes for run in runs):.0f}",
                    ">" * is_open + f"{statistics.median(ratios):.3g}" if ratios else "",
                )
                lines.append("| " + " | ".join(map(str, cells)) + " |")
        return "\n".join(lines)

    def contradictions(self) -> list[str]:
        """No solver's bound may lie above another's design."""
        return [
            f"{a.instance}, seed {a.seed}: the bound of {a.solver} lies above the design of {b.solver}"
            for a in self.runs
            for b in self.runs
            if (a.instance, a.seed) == (b.instance, b.seed) and "scenarios" not in a.instance
            if a.bound is not None and b.objective is not None and a.bound > b.objective + 1e-6 * abs(b.objective)
        ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suites", nargs="*", default=list(GOALS)[:-1], help=f"of {', '.join(GOALS)}, public, scaling")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--rivals", nargs="*", choices=RIVALS, default=RIVALS)
    parser.add_argument("--rivals-on", nargs="*", choices=GOALS, default=["small"])
    parser.add_argument("--rival-seconds", type=float, default=900)
    parser.add_argument("--results", type=Path)
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.shared, Path(scratch), arguments.results)
        for suite in arguments.suites:
            if suite == "public":
                bench.public(arguments.rival_seconds)
            for seed in arguments.seeds if suite != "public" else ():
                if suite == "scaling":
                    bench.scaling(seed)
                else:
                    bench.shape(
                        suite, seed, list(arguments.rivals) * (suite in arguments.rivals_on), arguments.rival_seconds
                    )
    print(bench.table(), *bench.contradictions(), sep="\n")
    return 1 if bench.contradictions() else 0


if __name__ == "__main__":
    sys.exit(main())
