"""Time, gap and peak memory of `scndlang run`, beside another checkout and general solvers.

    python benchmarks/solve.py                                          # small, medium, catalogue and mesh
    python benchmarks/solve.py wide sourced --seeds 1 2 3 --release ../release --rivals highs
    python benchmarks/solve.py small --rivals baseline linked scip --seconds 900
    python benchmarks/solve.py public --public ../shared/public --rivals highs
    python benchmarks/solve.py scaling

A suite is a shape of instances/generate.py, `fill-rate` (medium with a rule across scenarios), `public` or `scaling`.
Every run is a process of its own, one at a time. The gaps on the way come from the progress of that one run. With
`--results`, finished runs are kept in that file and not repeated, so that long ones can be added later; name the suite
`none` to see its table alone.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from instances import generate

HERE = Path(__file__).resolve().parent
PROVEN = 1e-4
GOAL = (PROVEN, 120)  # the gap that an instance is solved to, and the seconds allowed
OTHER_GOALS = {"large": (0.005, 300), "huge": (0.01, 900)}
RULES = {"fill-rate": ("medium", "require expected(short(customer)) <= 0.5% * expected(demand(customer))")}
MOMENTS = (20, 30, 120)  # the seconds at which the gap is read
GRACE_SECONDS = 120  # a solver that overruns its limit by this much is ended
RIVALS = {"highs": "HiGHS, our export", "scip": "SCIP, our export", "baseline": "HiGHS, baseline"}
RIVALS |= {"linked": "HiGHS, linked"}
OURS = ("scndlang", "release")


def known(number: float | None) -> float | None:
    return number if number is not None and abs(number) < 1e19 else None


def gap_between(objective: float | None, bound: float | None) -> float:
    return math.inf if objective is None or bound is None else abs(objective - bound) / (abs(objective) or 1)


@dataclass
class Run:
    instance: str
    seed: int
    solver: str
    seconds: float
    megabytes: float
    objective: float | None
    bound: float | None
    method: str
    maximizes: bool
    reached_goal: bool
    trace: list[list]  # seconds, objective and bound, at each change

    def at(self, seconds: float) -> tuple[float | None, float | None]:
        """The objective and bound at that time. A run that is stopped at its limit needs a moment to hand them in."""
        if self.seconds <= 1.03 * seconds:
            return self.objective, self.bound
        return next(((each[1], each[2]) for each in reversed(self.trace) if each[0] <= seconds), (None, None))

    @property
    def first_design(self) -> float:
        ending = math.inf if self.objective is None else self.seconds
        return next((seconds for seconds, objective, _ in self.trace if objective is not None), ending)


class Bench:
    def __init__(self, scratch: Path, options: argparse.Namespace) -> None:
        self.scratch = scratch
        self.options = options
        self.checkouts = {"scndlang": HERE.parent} | ({"release": options.release.resolve()} if options.release else {})
        lines = options.results.read_text().splitlines() if options.results and options.results.exists() else []
        self.runs = [Run(**json.loads(line)) for line in lines]

    def environment(self, checkout: Path = HERE.parent) -> dict[str, str]:
        bytecode = {"PYTHONPYCACHEPREFIX": str(self.scratch / "pyc"), "PYTHONDONTWRITEBYTECODE": ""}
        return {**os.environ, **bytecode, "PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}

    def scndlang(self, checkout: Path, *arguments: object) -> None:
        command = [sys.executable, "-m", "scndlang", *map(str, arguments)]
        subprocess.run(command, check=True, env=self.environment(checkout), cwd=self.scratch, capture_output=True)

    def warm_up(self) -> None:
        """Users have their bytecode compiled, so the timed runs must too."""
        for checkout in self.checkouts.values():
            for method in ("arc", "benders", "path"):
                self.scndlang(checkout, "run", self.generated("tiny", 1), "--method", method, "--gap", "5%", "--json")

    def generated(self, suite: str, seed: int, scenarios: int | None = None) -> Path:
        shape = generate.SHAPES[RULES.get(suite, (suite,))[0]]
        folder = self.scratch / f"{suite}-{seed}-{scenarios}"
        if not folder.exists():
            generate.write(replace(shape, scenarios=scenarios or shape.scenarios), seed, folder)
            with (folder / "model.scnd").open("a", encoding="utf-8") as model:
                print(RULES.get(suite, ("", ""))[1], file=model)
        return folder / "model.scnd"

    def is_done(self, instance: str, seed: int, solver: str) -> bool:
        return any((run.instance, run.seed, run.solver) == (instance, seed, solver) for run in self.runs)

    def measure(self, key: tuple[str, int, str], goal: tuple[float, float], command: list, checkout: Path) -> None:
        """We are timed from start to exit; a rival for its solve alone."""
        if self.is_done(*key):
            return
        trace_file = self.scratch / "trace"
        trace_file.write_text("")
        started = time.time()
        words = [sys.executable, *map(str, command)]
        with subprocess.Popen(words, env=self.environment(checkout), stdout=subprocess.PIPE, text=True) as process:
            watchdog = threading.Timer(goal[1] + GRACE_SECONDS, process.kill)
            watchdog.start()
            printed = process.stdout.read()
            watchdog.cancel()
            usage = os.wait4(process.pid, 0)[2]
        seconds = time.time() - started
        is_ours = key[2].startswith(OURS)
        trace = [json.loads(line) for line in trace_file.read_text().splitlines()]
        trace = [[round(at - started * is_ours, 2), known(objective), known(bound)] for at, objective, bound in trace]
        last = trace[-1] if trace else [0, None, None]
        answer = json.loads(printed) if printed else {"objective": last[1], "bound": last[2], "method": "ended"}
        objective, bound = known(answer["objective"]), known(answer["bound"])
        run = Run(
            *key,
            seconds=seconds if is_ours else answer.get("seconds", seconds),
            megabytes=usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
            objective=objective,
            bound=bound,
            method="refused" if answer.get("status") == "error" else answer.get("method") or "",
            maximizes=answer.get("sense") == "maximize",
            reached_goal=gap_between(objective, bound) <= 1.01 * goal[0],
            trace=trace,
        )
        print(replace(run, trace=[]), file=sys.stderr)
        self.runs.append(run)
        if self.options.results:
            with self.options.results.open("a") as file:
                print(json.dumps(asdict(run)), file=file)

    def contestant(self, kind: str, *arguments: object) -> list:
        return [HERE / "contestants.py", kind, self.scratch / "trace", *arguments]

    def goal(self, name: str) -> tuple[float, float]:
        gap, seconds = OTHER_GOALS.get(name, GOAL)
        return self.options.gap or gap, self.options.seconds or seconds

    def contest(self, name: str, seed: int, model: Path) -> None:
        gap, seconds = goal = self.goal(name)
        limits = "--gap", gap, "--time-limit", seconds
        for solver, checkout in self.checkouts.items():
            self.measure((name, seed, solver), goal, self.contestant("scndlang", model, *limits), checkout)
        for method in self.options.methods:
            command = self.contestant("scndlang", model, *limits, "--method", method)
            self.measure((name, seed, f"scndlang --method {method}"), goal, command, HERE.parent)
        exported = self.scratch / "model.mps"
        exported.unlink(missing_ok=True)
        for rival in self.options.rivals:
            key = name, seed, RIVALS[rival]
            if self.is_done(*key):
                continue
            if rival in ("highs", "scip"):
                if not exported.exists():
                    self.scndlang(HERE.parent, "export", model, "--to", exported)
                self.measure(key, goal, self.contestant(rival, exported, seconds, gap), HERE.parent)
            elif (shape := generate.SHAPES.get(name)) and not shape.sources and not shape.ending:
                command = [HERE / "instances/baseline.py", model.parent, *limits, *["--linked"] * (rival == "linked")]
                self.measure(key, goal, command, HERE.parent)

    def scaling(self, seed: int) -> None:
        for count in (50, 500):
            command = self.contestant("scndlang", self.generated("medium", seed, count))
            self.measure(("medium, by scenarios", seed, f"scndlang, {count}"), (PROVEN, 900), command, HERE.parent)
        for workers in (2, 1):
            command = self.contestant("scndlang", self.generated("large", seed), "--gap", 0.02, "--workers", workers)
            self.measure(("large to 2%, by workers", seed, f"scndlang, {workers}"), (0.02, 900), command, HERE.parent)

    def suite(self, name: str) -> None:
        if name == "public":
            for model in sorted(self.options.public.resolve().glob("*/model.scnd")):
                self.contest(model.parent.name, 0, model)
            return
        for seed in self.options.seeds:
            if name == "scaling":
                self.scaling(seed)
            else:
                self.contest(name, seed, self.generated(name, seed))


def gap_cell(states: list[tuple[float | None, float | None]]) -> str:
    gap = statistics.median(gap_between(*state) for state in states)
    if math.isinf(gap):
        return "no design" if 2 * sum(objective is None for objective, _ in states) >= len(states) else "no bound"
    return "proven" if gap <= 1.01 * PROVEN else f"{gap:.2%}"


def table(runs: list[Run]) -> str:
    """Medians over the seeds. The ratio of times is to the instance's first row, seed by seed, if that finished."""
    titles = ["instance", "solver", "seeds", "seconds", "range", "first design"]
    titles += [*(f"gap at {moment} s" for moment in MOMENTS), "last gap", "MB", "ratio"]
    lines = [titles, ["---"] * len(titles)]
    groups: dict[str, dict[str, list[Run]]] = {}
    for run in sorted(runs, key=lambda run: not run.solver.startswith("scndlang")):
        groups.setdefault(run.instance, {}).setdefault(run.solver, []).append(run)
    for instance, by_solver in groups.items():
        first = {run.seed: run.seconds for run in next(iter(by_solver.values())) if run.reached_goal}
        for solver, group in by_solver.items():
            times = [run.seconds for run in group]
            ratios = [run.seconds / first[run.seed] for run in group if run.seed in first and run.method != "refused"]
            first_design = statistics.median(run.first_design for run in group)
            is_traced = any(run.trace for run in group)
            is_short = any(not run.reached_goal for run in group)
            gaps = [
                gap_cell([run.at(moment) for run in group]) if is_traced or max(times) <= moment else ""
                for moment in MOMENTS
            ]
            lines.append(
                [
                    instance,
                    solver + (f" ({group[0].method})" if group[0].method else ""),
                    str(len(group)),
                    f"{statistics.median(times):.1f}",
                    f"{min(times):.1f}–{max(times):.1f}" if len(group) > 1 else "",
                    f"{first_design:.1f}" if is_traced and math.isfinite(first_design) else "",
                    *(
                        "" if is_short and max(times) < 0.97 * at else gap
                        for at, gap in zip(MOMENTS, gaps, strict=True)
                    ),
                    gap_cell([(run.objective, run.bound) for run in group]),
                    f"{statistics.median(run.megabytes for run in group):.0f}",
                    ">" * is_short + f"{statistics.median(ratios):.3g}" if ratios else "",
                ]
            )
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def contradictions(runs: list[Run]) -> list[str]:
    """No solver's bound may lie beyond another's design. An export may turn the sign of a profit, so those are left."""
    profits = {run.instance for run in runs if run.maximizes}
    return [
        f"{a.instance}, seed {a.seed}: the bound of {a.solver} lies above the design of {b.solver}"
        for a in runs
        for b in runs
        if (a.instance, a.seed) == (b.instance, b.seed) and "scenarios" not in a.instance and a.instance not in profits
        if a.bound is not None and b.objective is not None and a.bound > b.objective + 1e-6 * abs(b.objective)
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("suites", nargs="*", default=["small", "medium", "catalogue", "mesh"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3])
    parser.add_argument("--release", type=Path, metavar="FOLDER", help="also run the scndlang checked out there")
    parser.add_argument("--rivals", nargs="+", choices=RIVALS, default=[])
    parser.add_argument("--methods", nargs="+", choices=("arc", "benders", "path"), default=[], help="beside auto")
    parser.add_argument("--gap", type=float, help="default: 0.0001, but 0.005 for large and 0.01 for huge")
    parser.add_argument("--seconds", type=float, help="default: 120, but 300 for large and 900 for huge")
    parser.add_argument("--public", type=Path, metavar="FOLDER", help="holds a folder for each public instance")
    parser.add_argument("--results", type=Path, metavar="FILE")
    options = parser.parse_args()
    suites = [suite for suite in options.suites if suite != "none"]
    if unknown := set(suites) - {*generate.SHAPES, *RULES, "public", "scaling"}:
        parser.error(f"no suite {', '.join(sorted(unknown))}; the shapes are {', '.join(generate.SHAPES)}")
    if "public" in suites and not (options.public and options.public.is_dir()):
        parser.error("the public instances are not part of this project; give their folder with --public")
    if options.release and not (options.release / "scndlang").is_dir():
        parser.error(f"{options.release} is not a checkout of scndlang")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), options)
        if suites:
            bench.warm_up()
        for suite in suites:
            bench.suite(suite)
    print(table(bench.runs), *contradictions(bench.runs), sep="\n")
    return 1 if contradictions(bench.runs) else 0


if __name__ == "__main__":
    sys.exit(main())
