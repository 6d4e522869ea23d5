"""CPU time of the compiled simplex method, beside HiGHS kept warm between solves.

    python benchmarks/simplex.py                                  # small, medium, mesh, catalogue and wide
    python benchmarks/simplex.py weeks path/to/model.scnd --seconds 60

A case is a shape of instances/generate.py, or a model's file. It is solved by `--method benders` on one thread. Each
LP of that solve has a twin, which one HiGHS instance holds throughout. The twin is given the same changes of bounds,
costs, sides and rows, and starts from its own last basis, or from the one that the search hands to both.

`HiGHS` is the twin's whole time, and `in run()` the part of it that is left without our Python around it. The last
column compares whole solves: the same search, with the time of its LPs replaced by that in `run()`.
"""

import argparse
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

from instances import generate

import scndlang
from scndlang.solve.lp import highs
from scndlang.solve.lp.warm import Lp


def measure(model: scndlang.Model, seconds: float) -> Counter:
    """Solve the model, and return the number of LPs and the CPU seconds spent on each side."""
    spent: Counter = Counter()
    solve = Lp.solve

    def timed(name: str, function: Callable) -> Callable:
        def call(*arguments: object, **keywords: object) -> object:
            started = time.thread_time()
            try:
                return function(*arguments, **keywords)
            finally:
                spent[name] += time.thread_time() - started

        return call

    def solve_both(lp, cost, bounds, sides, accuracy=0.0, check=None, may_be_infeasible=False):
        if not hasattr(lp, "twin"):
            lp.twin = Lp(lp.matrix, lp.what, lp.dense_columns)
            lp.twin.add_dense_rows(lp.dense)
            lp.twin.start_from(lp.basis)
        found = timed("ours", solve)(lp, cost, bounds, sides, accuracy, check, may_be_infeasible)
        # An infeasible LP is solved once more by HiGHS, from a cold start, which would count against it.
        if found is not None:
            timed("HiGHS", lp.twin.solve_by_highs)(cost, bounds, sides, may_be_infeasible=True)
        spent["LPs"] += 1
        return found

    def on_both(method: Callable) -> Callable:
        def call(lp: Lp, argument: object) -> None:
            method(lp, argument)
            if hasattr(lp, "twin"):
                timed("HiGHS", method)(lp.twin, argument)

        return call

    with ExitStack() as patches:
        patches.enter_context(mock.patch.object(Lp, "solve", solve_both))
        patches.enter_context(mock.patch.object(highs, "_run", timed("in run()", highs._run)))
        for name in ("start_from", "add_dense_rows", "keep_dense_rows"):
            patches.enter_context(mock.patch.object(Lp, name, on_both(getattr(Lp, name))))
        started = time.process_time()
        model.solve(method="benders", workers=1, time_limit=seconds)
        spent["rest"] = time.process_time() - started - spent["ours"] - spent["HiGHS"]
    return spent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", default=["small", "medium", "mesh", "catalogue", "wide"])
    parser.add_argument("--seconds", type=float, default=30, help="for each case, with both solvers' time")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print(
        "| case | LPs | ours | HiGHS | in run() | ratio in run() | ratio of whole solves |",
        "| --- " * 7 + "|",
        sep="\n",
    )
    for case in options.cases:
        with tempfile.TemporaryDirectory() as folder:
            if case in generate.SHAPES:
                generate.write(generate.SHAPES[case], options.seed, Path(folder))
            spent = measure(
                scndlang.load(Path(folder, "model.scnd") if case in generate.SHAPES else case), options.seconds
            )
        ours, theirs, rest = spent["ours"], spent["in run()"], spent["rest"]
        figures = ours, spent["HiGHS"], theirs, theirs / ours, (rest + theirs) / (rest + ours)
        print(f"| {case} | {spent['LPs']} |", *(f"{figure:.1f} |" for figure in figures), flush=True)


if __name__ == "__main__":
    main()
