"""A master with its subproblems: what all tasks of the decomposition work with."""

import math
from collections.abc import Sequence
from contextlib import closing

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import Plan
from scndlang.solve.benders.cuts.interdiction import Attack, Interdiction
from scndlang.solve.benders.cuts.lagrangian import Cut
from scndlang.solve.benders.cuts.pool import ALWAYS, NO_CONDITIONS
from scndlang.solve.benders.master import Master
from scndlang.solve.benders.subproblems.base import Subproblems
from scndlang.solve.benders.subproblems.lp import EXACT, Evaluation
from scndlang.solve.benders.subproblems.nested import subproblems_of
from scndlang.solve.benders.workers.threads import Threads
from scndlang.solve.control import Control
from scndlang.solve.search import settings
from scndlang.solve.search.state import SearchState


class Decomposition:
    """It asks the subproblems about points. Their cuts go to the master, and feasible designs to the search's state."""

    def __init__(self, subproblems: Subproblems) -> None:
        self.subproblems = subproblems
        self.state = subproblems.state
        self.program = subproblems.program
        self.master = Master(subproblems)
        self.splits = self.master.splits
        is_scarce = max(len(subproblems), len(self.program.network.scenarios)) <= settings.FEW_CUTS
        self.cutting = settings.SCARCE_CUTS if is_scarce else settings.PLENTIFUL_CUTS
        self.interdiction = Interdiction(subproblems)
        if self.interdiction.at_most and is_scarce:
            self.cutting = settings.INTERDICTION_CUTS
        self.core: Floats | None = None  # the best point of the root relaxation so far
        self.is_root_solved = False
        self.latest: Floats | None = None  # the point that is most worth rounding just now
        self.evaluation_work = 0.0  # of the last design that was evaluated in full
        self._least_objective = math.inf  # among the designs that have been evaluated here
        self._turn = 0
        self.state.watch_exclusions(self._exclude)

    def _exclude(self, design: Floats) -> None:
        options = self.state.options
        gradient = np.zeros(len(design))
        gradient[options] = 2 * design[options] - 1
        self.master.add_feasibility_cut(Cut(1 - design[options].sum(), gradient))
        self._least_objective = math.inf

    def estimates(self, points: Floats, with_rules: bool = False) -> Floats:
        """Return lower bounds on the objective at these points, by the cuts so far."""
        values, holds = self.subproblems.valuation.values(points, self.master.estimates(points))
        return np.where(holds, values, math.inf) if with_rules else values

    def estimate(self, y: Floats, with_rules: bool = False) -> float:
        """Return such a bound at one point."""
        return float(self.estimates(y[None], with_rules)[0])

    def _keep_cuts(self, indices: Sequence[int], evaluations: list[Evaluation]) -> list[Evaluation]:
        for index, evaluation in zip(indices, evaluations, strict=True):
            self._keep(index, evaluation)
        return evaluations

    def _keep(self, index: int, evaluation: Evaluation, condition: int = ALWAYS) -> None:
        self.master.pool.add(index, *evaluation.cut, condition)
        if evaluation.feasibility_cut:
            self.master.add_feasibility_cut(evaluation.feasibility_cut, condition)

    def _batches(self) -> list[list[int]]:
        """Split a round. The likely subproblems lead, and the others take turns, since rounds may end early."""
        subproblems = self.subproblems
        count = subproblems.workers.count
        size = count * max(2, math.ceil(len(subproblems) / settings.BATCHES / count))
        leading = len(subproblems.likely)
        order: Ints = np.concatenate([subproblems.likely, np.roll(subproblems.order[leading:], -self._turn)])
        self._turn += max(1, size - leading)
        return [order[at : at + size].tolist() for at in range(0, len(order), size)]

    def cut(
        self,
        y: Floats,
        accuracy: float,
        is_rough: bool = False,
        may_stop: bool = False,
        conditions: frozenset[int] = NO_CONDITIONS,
    ) -> None:
        """Make a round of cuts at any point. With `may_stop`, it ends once the point is cut off."""
        for batch in self._batches() if may_stop else [self.subproblems.order.tolist()]:
            self._keep_cuts(batch, self.subproblems.cuts(y, batch, accuracy, is_rough))
            if may_stop and self.estimate(y) >= self.state.cutoff:
                return
        for attack in self.interdiction.at_point(y, accuracy, conditions):
            self._keep(*attack)

    def region_to_split(self, y: Floats, conditions: frozenset[int], worthwhile: float) -> int | None:
        """Return the number of a region whose loss would take the objective at y above `worthwhile`, if any."""
        clock = self.state.clock
        if not self.interdiction.at_most or clock.spent["no region"] > settings.GAIN * clock.total:
            return None
        costs = self.master.estimates(y[None])
        before = clock.total

        def gain(attack: Attack) -> float:
            attacked = np.where(np.arange(costs.size) == attack.subproblem, attack.evaluation.cost, costs)
            return float(self.subproblems.valuation.values(y[None], attacked)[0][0]) - worthwhile

        if not settings.uses("regions") or not (attack := self.interdiction.best_region(y, conditions, gain)):
            clock.spent["no region"] += clock.total - before
            return None
        self._keep(*attack)
        for condition in (attack.condition, -attack.condition):
            self.master.add_feasibility_cut(self.interdiction.row(condition), condition)
        return attack.condition

    def cut_likely(self, y: Floats, accuracy: float) -> bool:
        """Make rough cuts for the likely subproblems alone, if there is work to spare. They buy much of a round."""
        clock = self.state.clock
        likely = self.subproblems.likely.tolist()
        if not likely or clock.spent["likely scenarios"] > clock.spent["master"] or not settings.uses("likely cuts"):
            return False
        with clock.charging(self.subproblems.likely_account):
            self._keep_cuts(likely, self.subproblems.cuts(y, likely, accuracy, is_rough=True))
        return True

    def _key(self, y: Floats) -> bytes:
        return (self.program.design_of(y) * ~self.subproblems.amounts).tobytes()

    def bound_at(self, y: Floats) -> float:
        """Return what evaluating a design has proven of its objective."""
        bound = self.state.evaluated.get(self._key(y))
        return -math.inf if bound is None else bound

    def evaluate(self, y: Floats, must_settle: bool = False, again: bool = False) -> bool:
        """Evaluate a design, and offer it to the state. Return False, and do nothing, if that has been done before.

        It stops once the design is proven no better than the incumbent. A nested subproblem may also stop at good
        flows, but not the second time if the cost `must_settle`.
        """
        state = self.state
        subproblems = self.subproblems
        key = self._key(y)
        is_known = key in state.evaluated
        if is_known and (state.evaluated[key] is not None or not (must_settle or again)):
            return False
        design = self.program.design_of(y)
        y = design / self.program.choice_unit
        is_first = self.master.fitted_to is None
        state.evaluated[key] = math.inf if state.excludes(design) else None
        if state.excludes(design) and not is_first:
            return True
        if subproblems.root_phases[0] and state.incumbent and not is_known and not is_first:
            self.cut(y, EXACT, is_rough=True)
            if self._is_beaten(y, key):
                return True
        done: dict[int, Evaluation] = {}
        before = state.clock.total
        for batch in [subproblems.order.tolist()] if is_first else self._batches():
            evaluations = self._keep_cuts(batch, subproblems.evaluate(y, batch, must_settle and is_known))
            done.update(zip(batch, evaluations, strict=True))
            if len(done) < len(subproblems) and self._is_beaten(y, key):
                return True
        for index, evaluation, _ in self.interdiction.at_design(y):
            self._keep(index, evaluation)
            if evaluation.cost > done[index].cost:
                done[index] = evaluation._replace(operations=done[index].operations)
            if not is_first and self._is_beaten(y, key):
                return True
        self.evaluation_work = state.clock.total - before
        self._record(design, key, [done[index] for index in range(len(done))])
        return True

    def _is_beaten(self, y: Floats, key: bytes) -> bool:
        if (estimate := self.estimate(y, with_rules=True)) >= self.state.objective:
            self.state.evaluated[key] = estimate
        return estimate >= self.state.objective

    def _record(self, design: Floats, key: bytes, evaluations: list[Evaluation]) -> None:
        state = self.state
        valuation = self.subproblems.valuation
        y = design / self.program.choice_unit
        costs = np.array([each.cost for each in evaluations])
        if all(each.is_settled for each in evaluations) and state.evaluated[key] is None:
            # A cost is proven only as far as its cut confirms it.
            least = [math.inf if each.feasibility_cut else min(each.cost, each.cut.at(y)) for each in evaluations]
            state.evaluated[key] = valuation.objective(y, np.array(least))
        objective = valuation.objective(y, costs)
        if objective < state.objective:
            design = design if evaluations[0].design is None else evaluations[0].design
            state.offer(Plan(design, self.subproblems.operations(evaluations), objective), valuation.size(y, costs))
        if objective <= self._least_objective:
            self._least_objective = objective
            self.master.fit_units(y, costs)


def evaluate_design(program: Program, design: Floats, control: Control | None = None, threads: int = 1) -> Plan | None:
    """Return a design's best flows, or None if it is infeasible. The model may have no whole numbers per scenario."""
    state = SearchState(program, 0.0, control or Control())
    y = design / program.choice_unit
    with closing(Threads(program, "benders", threads, state.control)) as workers:
        subproblems = subproblems_of(state, workers, is_design_given=True)
        evaluations = subproblems.evaluate(y, range(len(subproblems)), must_settle=True)
    objective = subproblems.valuation.objective(y, np.array([each.cost for each in evaluations]))
    return Plan(design, subproblems.operations(evaluations), objective) if objective < math.inf else None
