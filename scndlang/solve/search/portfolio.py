"""Which tasks a model gets, and the search for its best designs."""

from contextlib import ExitStack, closing
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.scenario import Floats
from scndlang.solution.plan import Outcome, Plan
from scndlang.solve.alternatives import find_next_best
from scndlang.solve.arc.method import solve_arc
from scndlang.solve.arc.mip import solve_with_highs
from scndlang.solve.benders.cuts.interdiction import removable_sites
from scndlang.solve.control import Control, Options, available_cores
from scndlang.solve.search import settings
from scndlang.solve.search.arc_mip import ArcMip
from scndlang.solve.search.loop import Search, Task
from scndlang.solve.search.state import SearchState
from scndlang.solve.suitability import (
    has_many_sources,
    has_many_tied_scenarios,
    has_mild_source_limits,
    obstacle,
    refusal,
    variable_count,
)

if TYPE_CHECKING:
    from scndlang.solve.benders.decomposition import Decomposition
    from scndlang.solve.benders.workers.threads import Workers


def find_designs(program: Program, method: str, gap: float, options: Options, control: Control) -> Outcome:
    """Search for the best design, and then for as many next-best ones as the options ask for."""
    state = SearchState(program, gap, control)
    state.may_exclude = options.alternatives > 0
    state.start = options.start

    def solve_without(design: Floats) -> Outcome:
        state.exclude(design)
        return search.run()

    with state.resources:
        search = Portfolio(state, method, options).search()
        best = search.run()
        find_next_best(best, options.alternatives, control, solve_without)
    best.method = best.method or ("benders" if method == "arc" else method)
    return best


class Portfolio:
    """The lists of tasks for one solve. Those of the decomposition are imported only when they are needed."""

    def __init__(self, state: SearchState, method: str, options: Options) -> None:
        self.state = state
        self.method = method
        self.options = options
        self.threads = options.workers or available_cores()

    def search(self) -> Search:
        """Return the search by the chosen method; and under `auto` the other one, on a spare core if there is one."""
        state = self.state
        program = state.program
        is_arc = self.method == "arc"
        has_second = (
            self.options.method == "auto"
            and not self.options.solver
            and variable_count(program) <= settings.LARGEST_MIP
            and bool(program.is_integer.any())
            and not (refusal(program, "benders") or has_many_tied_scenarios(program))
            and (is_arc or not len(removable_sites(program)))  # the arc method would see only the sets so far
            and settings.uses("second method")
        )
        # A MIP solver keeps one core busy, and the decomposition one for each scenario.
        is_spare = self.threads > (1 if is_arc else 0 if self.options.scheduler else len(program.network.scenarios))
        share = settings.SECOND_METHOD_SHARES[is_spare]
        arc_threads = max(1, self.threads - has_second) if is_arc else 1
        arc = ArcMip(state, partial(self._by_arcs, arc_threads), is_spare or not has_second, is_helper=not is_arc)
        self.threads = 1 if is_arc and has_second else self.threads
        decomposition = Search(state, lambda: self.model_tasks(state))
        if is_arc and self._needs_first_design():
            self._find_first_design(decomposition if has_second else None)
        lead, second = (arc, decomposition) if is_arc else (decomposition, arc)
        if not has_second:
            return Search(state, lambda: [lead])
        # The second waits until it could take a step of some use without holding up the first.
        lead.share = 1 - share
        second.share = share
        second.delay = share * settings.PATIENCE if is_arc else arc.tick * (1 if is_spare else 20)
        second.is_helper = True
        # With a core for each, a method that gave way would only stand idle.
        return Search(state, lambda: [second, lead] if is_arc else [lead, second], may_give_way=not is_spare)

    def _needs_first_design(self) -> bool:
        """Say whether the model is so large that a MIP solver is slow to find a design, and the decomposition quick."""
        program = self.state.program
        is_large = variable_count(program) > settings.SMALL_MODEL and bool(program.is_integer.any())
        is_given = self.options.solver or self.options.start is not None
        return is_large and not (is_given or obstacle(program) or refusal(program, "benders"))

    def _find_first_design(self, search: Search | None) -> None:
        """Run the decomposition until it has rounded. Unless it is to go on later, it leaves only that design."""
        state = self.state
        with ExitStack() as resources, state.control.aside("finding a first design"):
            if search is None:
                own = SearchState(state.program, state.gap, state.control)
                resources.enter_context(own.resources)
                search = Search(own, lambda: self.model_tasks(own))
            first = search.state
            if plan := search.run(until=lambda: first.is_rounded).plan:
                state.offer(plan, method="arc")
        state.control.report(objective=state.objective)

    def _by_arcs(self, threads: int, program: Program, control: Control, start: Plan | None) -> Outcome:
        engine = self.options.engine or solve_with_highs
        return solve_arc(program, self.state.gap, control, engine, start, threads=threads, design=self.state.start)

    def model_tasks(self, state: SearchState) -> list[Task]:
        """Return the decomposition's tasks, with the search of a relaxation where the model has a good one."""
        from scndlang.solve.benders.decomposition import Decomposition
        from scndlang.solve.benders.heuristics.assignment import Assignment
        from scndlang.solve.benders.lanes import source_choices, with_any_sources
        from scndlang.solve.benders.relaxations import ByAssignment, ByDiving, ByEvaluation, RelaxationSearch
        from scndlang.solve.benders.subproblems.base import WaitAndSeeScenarios
        from scndlang.solve.benders.subproblems.nested import NestedBenders
        from scndlang.solve.benders.workers.threads import WAIT_AND_SEE
        from scndlang.solve.lp.conditioning import is_far_apart

        program = state.program

        def without_source_limits(may_exclude: bool) -> tuple[Search, np.ndarray]:
            network, kept = with_any_sources(program.network, source_choices(program.network))
            relaxed = SearchState(Program(network), 0.1 * state.gap, state.control, state)
            relaxed.may_exclude |= may_exclude
            relaxed.start = None if state.start is None else state.start[kept]
            return Search(relaxed, lambda: tasks_of(self._decomposition(relaxed))), kept

        assignment = has_many_sources(program) and settings.uses("relaxation") and Assignment(state)
        if assignment and not is_far_apart(assignment.mip):
            relaxation = RelaxationSearch(ByAssignment(assignment, *without_source_limits(may_exclude=True)))
            unrelaxed = Search(state, lambda: tasks_of(self._decomposition(state)))
            unrelaxed.share = settings.UNRELAXED_SHARE
            return [relaxation, unrelaxed]
        benders = self._decomposition(state)
        *heuristics, root, tree = tasks_of(benders)
        if isinstance(nested := benders.subproblems, NestedBenders) and nested.is_long and settings.uses("relaxation"):
            # This relaxation lies some tenths of a percent below the model, so a finer proof of it is of no use.
            relaxed = SearchState(program, 5e-4, state.control, state)
            relaxed.start = state.start
            workers = self._workers(relaxed, WAIT_AND_SEE)
            foreseen = Decomposition(WaitAndSeeScenarios(relaxed, workers, nested.children.parent))
            completion = ByEvaluation(benders, Search(relaxed, lambda: tasks_of(foreseen)), foreseen)
            return [*heuristics, RelaxationSearch(completion), root, tree]
        if has_mild_source_limits(program) and settings.uses("relaxation"):
            return [*heuristics, root, RelaxationSearch(ByDiving(benders, *without_source_limits(False))), tree]
        return [*heuristics, root, tree]

    def _decomposition(self, state: SearchState) -> "Decomposition":
        from scndlang.solve.benders.decomposition import Decomposition
        from scndlang.solve.benders.subproblems.nested import subproblems_of

        return Decomposition(
            subproblems_of(state, self._workers(state, "path" if self.method == "path" else "benders"))
        )

    def _workers(self, state: SearchState, method: str) -> "Workers":
        if self.options.scheduler is None:
            from scndlang.solve.benders.workers.threads import Threads

            return state.resources.enter_context(closing(Threads(state.program, method, self.threads, state.control)))
        from scndlang.solve.benders.workers.cluster import Cluster

        return state.resources.enter_context(
            closing(Cluster(state.program, method, self.options.scheduler, state.control))
        )


def tasks_of(benders: "Decomposition") -> list[Task]:
    """Return the tasks that any decomposition gets, in order of priority."""
    from scndlang.solve.benders.heuristics.diving import Diving
    from scndlang.solve.benders.heuristics.neighbourhoods import LargeNeighbourhoods, LocalSearch
    from scndlang.solve.benders.tree import Root, Tree

    has_few_lanes = len(benders.master.lanes.choice) <= settings.FEW_LANES
    neighbourhoods = LargeNeighbourhoods(benders)
    heuristics = {
        "diving": Diving(benders),
        "local search": has_few_lanes and LocalSearch(benders),
        # With few sites, the tree finds good designs sooner.
        "large neighbourhoods": len(neighbourhoods.nodes) >= benders.cutting.many_sites and neighbourhoods,
    }
    return [*(task for name, task in heuristics.items() if task and settings.uses(name)), Root(benders), Tree(benders)]
