"""`--method path` and `--method benders`: one master and one tree, with either kind of scenario solver."""

from contextlib import closing, suppress

from scndlang.solution.plan import ClusterError, Outcome
from scndlang.solve.control import Control, Options, Stopped, available_cores
from scndlang.solve.decomposition.heuristics import LocalSearch, dive
from scndlang.solve.decomposition.oracle import Oracle
from scndlang.solve.decomposition.root import Root
from scndlang.solve.decomposition.tree import Tree
from scndlang.solve.decomposition.workers import Threads, Workers
from scndlang.solve.program import Program
from scndlang.syntax.diagnostics import Diagnostic

ROOT_TOLERANCE = 4e-3  # the tree goes on cutting, so the root need not be exact
EARLY_TOLERANCE = 0.03  # for a first rounding, where rounds are slow
SLOW = 15.0  # work, so about seconds
LAST_CALL = 0.6  # of a time limit: there is then just time to round the relaxation as it stands
DIVE_ROUNDS = 2


def solve_decomposed(program: Program, method: str, gap: float, options: Options, control: Control) -> Outcome:
    workers: Workers
    if options.scheduler is None:
        workers = Threads(program, method, options.workers or available_cores(), control)
    else:
        from scndlang.solve.decomposition.cluster import Cluster

        workers = Cluster(program.network, method, options.scheduler, control)
    oracle = Oracle(program, workers, gap, control)
    diagnostics = []
    try:
        with closing(workers), suppress(Stopped):
            _search(oracle)
    except ClusterError as error:
        if oracle.best is None:
            raise
        diagnostics.append(Diagnostic("warning", f"the search ended early: {error.message}", hint=error.hint))
    statistics = {
        "paths": workers.paths,
        "nodes": control.latest.nodes,
        "rounds": oracle.rounds,
        "scenario solves": oracle.solved,
        "scenario seconds": oracle.seconds,
    }
    return Outcome(oracle.best, oracle.bound, diagnostics, statistics)


def _search(oracle: Oracle) -> None:
    control, report = oracle.control, oracle.control.report

    def is_late() -> bool:
        return control.seconds > LAST_CALL * (control.seconds + control.remaining)

    report(stage="relaxing")
    root = Root(oracle)
    if not root.solve(EARLY_TOLERANCE, is_late):
        return
    is_slow = oracle.work > SLOW
    if not is_slow and not root.solve(ROOT_TOLERANCE, is_late):
        return
    if is_slow or is_late():
        # Someone may be waiting, and might stop us before the root is done.
        report(stage="rounding")
        dive(oracle, 0)
        report(stage="relaxing")
        if not root.solve(ROOT_TOLERANCE):
            return
    report(stage="rounding")
    dive(oracle, DIVE_ROUNDS)
    report(stage="searching")
    Tree(oracle, LocalSearch(oracle)).search()
