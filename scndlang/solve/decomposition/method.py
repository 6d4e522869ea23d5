"""`--method path` and `--method benders`: one master and one tree, with either kind of scenario solver."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import takewhile

from scndlang.formulation.program import Program
from scndlang.network.scenario import Ints
from scndlang.solution.plan import ClusterError, Outcome, Plan
from scndlang.solve.alternatives import node_options, stage_of
from scndlang.solve.control import Control, Options, Stopped, available_cores
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.any_sources import (
    has_many_sources_to_choose,
    has_mild_limits,
    source_choices,
    with_any_sources,
)
from scndlang.solve.decomposition.assignment import Assignment
from scndlang.solve.decomposition.guide import GuidedSearch
from scndlang.solve.decomposition.nested import as_subproblems
from scndlang.solve.decomposition.operate import operate
from scndlang.solve.decomposition.oracle import Oracle
from scndlang.solve.decomposition.search import Search
from scndlang.solve.decomposition.sites_first import SitesFirst
from scndlang.solve.decomposition.steady_first import search_of
from scndlang.solve.decomposition.ties import cheapest_tie
from scndlang.solve.decomposition.workers import Threads, Workers
from scndlang.solve.lp.conditioning import is_far_apart
from scndlang.text.diagnostics import Diagnostic


def solve_decomposed(program: Program, method: str, gap: float, options: Options, control: Control) -> Outcome:
    """The best design, and as many next-best ones as the options ask for."""
    with _search(program, method, gap, options, control) as search:
        workers = search.oracle.workers
        outcome = last = _follow(search, search.steps())
        while (
            len(outcome.next_best) < options.alternatives and last.plan and control.remaining and not last.diagnostics
        ):
            with control.aside(stage_of(outcome)):
                last = _follow(search, search.steps_without(last.plan.design, node_options(program.network)))
            outcome.next_best.append(last)
        outcome.statistics = {
            "paths": workers.paths,
            "nodes": search.tree.nodes,
            "rounds": search.oracle.rounds,
            "scenario solves": search.oracle.solved,
            "scenario seconds": search.oracle.seconds,
        }

    def search_again(other: Program) -> Plan | None:
        stage = "looking for a cheaper design that is as good"
        with control.aside(stage), closing(_workers(other, "benders", options, control)) as others:
            again = Search(Oracle(other, others, gap, control))
            return _follow(again, again.steps()).plan

    def operate_again(other: Program, plan: Plan) -> Plan | None:
        return operate(other, plan.design, control, options.workers or available_cores())

    if outcome.plan and control.remaining and isinstance(search, Search):
        again = None if options.alternatives else search_again  # the next-best designs differ from this very one
        outcome.plan = cheapest_tie(workers.subproblems, outcome.plan, again, operate_again)
    return outcome


def first_design(program: Program, gap: float, options: Options, control: Control) -> Plan | None:
    """A good design, for another method to start from. The search ends once it has rounded."""
    with _search(program, "benders", gap, options, control) as search:
        steps = takewhile(
            lambda stage: not search.tree.nodes and not (stage == "searching" and search.best), search.steps()
        )
        with control.aside("finding a first design"):
            plan = _follow(search, steps).plan
    control.report(objective=plan.objective if plan else math.inf)
    return plan


@contextmanager
def _search(
    program: Program, method: str, gap: float, options: Options, control: Control
) -> Iterator[Search | SitesFirst]:
    with ExitStack() as stack:

        def oracle(of: Program, share: float = 1.0) -> Oracle:
            workers = stack.enter_context(closing(_workers(of, method, options, control)))
            return Oracle(of, workers, share * gap, control)

        def relaxation() -> tuple[Oracle, Ints]:
            network, kept = with_any_sources(program.network, source_choices(program.network))
            return oracle(Program(network), tuning.RELAXATION_SHARE), kept

        keeps_all = options.alternatives > 0
        assignment = Assignment(program, control) if has_many_sources_to_choose(program) else None
        if assignment and not is_far_apart(assignment.mip):
            yield SitesFirst(assignment, *relaxation(), gap)
        elif options.scheduler is None and has_mild_limits(program):
            yield GuidedSearch(oracle(program), *relaxation(), keeps_all)
        else:
            yield search_of(oracle(program), keeps_all)


def _workers(program: Program, method: str, options: Options, control: Control) -> Workers:
    if options.scheduler is None:
        return as_subproblems(Threads(program, method, options.workers or available_cores(), control), control)
    from scndlang.solve.decomposition.cluster import Cluster

    return as_subproblems(Cluster(program, method, options.scheduler, control), control)


def _follow(search: Search | SitesFirst, steps: Iterator[str]) -> Outcome:
    """Takes the steps and reports on each, until they end or the search must stop."""
    oracle = search.oracle
    control = search.oracle.control
    diagnostics = []

    def report(**news: str) -> None:
        control.report(
            objective=search.objective, bound=search.bound, nodes=search.tree.nodes, paths=oracle.workers.paths, **news
        )

    try:
        with suppress(Stopped):
            for stage in steps:
                report(stage=stage)
                control.check()
    except ClusterError as error:
        if search.best is None and not oracle.excluded:
            raise
        diagnostics.append(Diagnostic("warning", f"the search ended early: {error.message}", hint=error.hint))
    report()
    return Outcome(search.best, search.bound, diagnostics)
