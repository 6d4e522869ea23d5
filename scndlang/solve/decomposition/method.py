"""`--method path` and `--method benders`: one master and one tree, with either kind of scenario solver."""

import math
from contextlib import closing, suppress

from scndlang.formulation.program import Program
from scndlang.solution.plan import ClusterError, Outcome
from scndlang.solve.control import Control, Options, Stopped, available_cores
from scndlang.solve.decomposition.heuristics import LocalSearch, dive
from scndlang.solve.decomposition.oracle import Oracle
from scndlang.solve.decomposition.root import Root
from scndlang.solve.decomposition.tree import Tree
from scndlang.solve.decomposition.workers import Threads, Workers
from scndlang.text.diagnostics import Diagnostic

ROOT_TOLERANCE = 4e-3  # the tree goes on cutting, so the root need not be exact
EARLY_TOLERANCE = 0.03  # for a first rounding, where rounds are slow
SLOW = 15.0  # work, so about seconds
SLOW_WITHOUT_DESIGN = 4.0  # rules such as single sourcing forbid the first design, with everything open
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


class _Patience:
    """When to break off the root for a rounding, since someone may stop us and want a design."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle, self.control = oracle, oracle.control
        self.most_work = math.inf if oracle.best else SLOW_WITHOUT_DESIGN
        self.last_call = LAST_CALL * (self.control.seconds + self.control.remaining)

    def is_out(self) -> bool:
        return self.oracle.total_work > self.most_work or self.control.seconds > self.last_call

    def renew(self) -> None:
        self.most_work = max(self.most_work, 3 * self.oracle.total_work)
        if self.control.seconds > self.last_call:
            self.last_call = math.inf


def _search(oracle: Oracle) -> None:
    report = oracle.control.report
    report(stage="relaxing")
    root = Root(oracle)
    patience = _Patience(oracle)

    def round_early() -> None:
        report(stage="rounding")
        dive(oracle, 0)
        patience.renew()
        report(stage="relaxing")

    for tolerance in (EARLY_TOLERANCE, ROOT_TOLERANCE):
        while (is_open := root.solve(tolerance, patience.is_out)) and patience.is_out():
            round_early()
        if not is_open:
            return
        if tolerance == EARLY_TOLERANCE and oracle.work > SLOW:
            round_early()
    report(stage="rounding")
    dive(oracle, DIVE_ROUNDS)
    report(stage="searching")
    Tree(oracle, LocalSearch(oracle)).search()
