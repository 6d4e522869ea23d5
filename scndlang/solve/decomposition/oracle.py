"""Asks the subproblems about designs: their cuts go to the master, and the best design so far is kept."""

import math
import time

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import Plan
from scndlang.solve.control import Control, resolution
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.cuts import Cut
from scndlang.solve.decomposition.master import Master
from scndlang.solve.decomposition.nested import Nested
from scndlang.solve.decomposition.scenario_solver import EXACT, Evaluation
from scndlang.solve.decomposition.valuation import Valuation
from scndlang.solve.decomposition.workers import Workers


class Oracle:
    """What the search knows: the cuts, the best design, and the bound."""

    def __init__(self, program: Program, workers: Workers, gap: float, control: Control) -> None:
        self.program = program
        self.workers = workers
        self.gap = gap
        self.control = control
        self.subproblems = workers.subproblems
        self.valuation = Valuation(program, self.subproblems)
        self.master = Master(program, self.subproblems, self.valuation)
        self.splits = self.master.splits
        probabilities = self.subproblems.probabilities
        self.order = np.argsort(-probabilities, kind="stable")
        is_likely = probabilities[self.order] > tuning.LIKELY * probabilities.mean()
        self.likely = self.order[is_likely]
        self.others = self.order[~is_likely]
        self.turn = 0
        cuts = max(len(self.subproblems), len(program.network.scenarios))
        self.cutting = tuning.SCARCE_CUTS if cuts <= tuning.FEW_CUTS else tuning.PLENTIFUL_CUTS
        self.best: Plan | None = None
        self.cutoff = math.inf  # what cannot get below this is not worth finding
        self.bound = -math.inf
        self.proven: dict[bytes, float] = {}  # by design: a bound that shows it to be no better than the best
        self.screened: set[bytes] = set()  # designs that have been costed at least in part
        self.excluded: list[Cut] = []  # each is 1 at the designs that it rules out
        self.work = 0.0  # about the seconds that the subproblems took, but the same in every run
        self.seconds = 0.0
        self.solved = 0
        self.rounds = 0
        if isinstance(workers, Nested):
            workers.standing = self
            self.likely, self.others = self.order, self.likely

    @property
    def total_work(self) -> float:
        """The subproblems' and the master's."""
        return self.work + self.master.work

    @property
    def objective(self) -> float:
        """The best design's, or infinity."""
        return self.best.objective if self.best else math.inf

    def raise_bound(self, bound: float) -> None:
        """Notes a bound on all designs that have not been excluded."""
        self.bound = max(self.bound, min(bound, self.objective))

    def exclude(self, design: Floats, choices: Ints) -> None:
        """Rules out all designs that agree with this one in these yes-or-no choices, and forgets the best design."""
        gradient = np.zeros(len(design))
        gradient[choices] = 2 * design[choices] - 1
        self.excluded.append(Cut(1 - design[choices].sum(), gradient))
        self.master.add_feasibility_cut(self.excluded[-1])
        self.forget_designs()

    def forget_designs(self) -> None:
        """What they cost is to be found out anew. The cuts and the bound stay."""
        self.best = None
        self.cutoff = math.inf
        self.proven.clear()
        self.screened.clear()

    def estimates(self, points: Floats, with_rules: bool = False) -> Floats:
        """Lower bounds on the objective at these points, by the cuts so far."""
        values, holds = self.valuation.values(points, self.master.estimates(points))
        return np.where(holds, values, math.inf) if with_rules else values

    def estimate(self, y: Floats, with_rules: bool = False) -> float:
        """The same, at one point."""
        return float(self.estimates(y[None], with_rules)[0])

    def _ask(self, y: Floats, indices: Ints, accuracy: float, with_flows: bool) -> list[Evaluation]:
        started = time.monotonic()
        evaluations = self.workers.evaluate(y, indices.tolist(), accuracy, with_flows)
        self.seconds += time.monotonic() - started
        self.work += sum(e.work for e in evaluations) / min(self.workers.count, len(indices)) ** 0.6
        self.solved += len(indices)
        self.rounds += 1
        for index, evaluation in zip(indices.tolist(), evaluations, strict=True):
            self.master.add_cut(index, evaluation.cut)
            if evaluation.feasibility_cut:
                self.master.add_feasibility_cut(evaluation.feasibility_cut)
        return evaluations

    def _batches(self) -> list[Ints]:
        """The likely subproblems lead. The others take turns, so that rounds which stop early spread their cuts."""
        count = self.workers.count
        size = count * max(2, math.ceil(len(self.order) / tuning.BATCHES / count))
        order = np.concatenate([self.likely, np.roll(self.others, -self.turn)])
        self.turn += max(1, size - len(self.likely))
        return [order[at : at + size] for at in range(0, len(order), size)]

    def _forecast(self, y: Floats, before: Floats, done: Ints) -> float:
        """The objective at y, if the subproblems not yet solved rise above their old cuts as those solved did."""
        costs = self.master.estimates(y[None])
        if np.isfinite(costs).all() and len(done) > len(self.likely):
            waiting = np.setdiff1d(self.order, done, assume_unique=True)
            costs[0, waiting] += (costs[0] - before)[done[len(self.likely) :]].mean()
        return float(self.valuation.values(y[None], costs)[0][0])

    def cut_at(self, y: Floats, accuracy: float) -> None:
        """A full round at any point."""
        self._ask(y, self.order, accuracy, False)

    def cut_with_likely(self, y: Floats, accuracy: float) -> None:
        """Asks the likely subproblems alone, which buys much of a round's effect for little of its work."""
        if not isinstance(self.workers, Nested):
            self._ask(y, self.likely, accuracy, False)
            return
        work = self.work
        with self.workers.asking(self.workers.from_trunk):
            self._ask(y, self.likely, accuracy, False)
        # The trunk holds the branches' cuts, as the master does those of scenarios that are not tied.
        self.master.work += self.work - work
        self.work = work

    def probe(self, y: Floats, accuracy: float, worthwhile: float) -> None:
        """A round that stops once the point is cut off, or looks unlikely to rise to what is worthwhile."""
        before = self.master.estimates(y[None])[0]
        done = np.zeros(0, dtype=np.intp)
        for batch in self._batches():
            self._ask(y, batch, accuracy, False)
            done = np.concatenate([done, batch])
            if self.estimate(y) >= self.cutoff or self._forecast(y, before, done) < worthwhile:
                break

    def bound_at(self, y: Floats) -> float:
        """What costing the design has proven of its objective."""
        return self.proven.get(self.program.design_of(y).tobytes(), -math.inf)

    def try_design(self, y: Floats, must_settle: bool = True) -> bool:
        """Costs a design, stopping once it is proven no better than the best; or, unless that must be settled, once
        it looks no better. False if it has been tried so before."""
        design = self.program.design_of(y)
        key = design.tobytes()
        if key in self.proven or (not must_settle and key in self.screened):
            return False
        self.screened.add(key)
        y = design / self.program.choice_unit
        if any(cut.at(y) > 0.5 for cut in self.excluded):
            self.proven[key] = math.inf
            return True
        done: dict[int, Evaluation] = {}
        before = self.master.estimates(y[None])[0]
        for batch in self._batches() if self.rounds else [self.order]:
            done.update(zip(batch.tolist(), self._ask(y, batch, EXACT, True), strict=True))
            if len(done) == len(self.order):
                break
            if (estimate := self.estimate(y, with_rules=True)) >= self.objective:
                self.proven[key] = estimate
                return True
            if not must_settle and self._forecast(y, before, np.array(list(done))) >= self.objective:
                return True
        self._record(design, [done[index] for index in range(len(done))])
        return True

    def _record(self, design: Floats, evaluations: list[Evaluation]) -> None:
        y = design / self.program.choice_unit
        costs = np.array([each.cost for each in evaluations])
        # A cost is proven only as far as its cut confirms it.
        least = np.array([math.inf if e.feasibility_cut else min(e.cost, e.cut.at(y)) for e in evaluations])
        if all(each.is_settled for each in evaluations):
            self.proven[design.tobytes()] = self.valuation.objective(y, least)
        objective = self.valuation.objective(y, costs)
        if objective < self.objective:
            design = design if evaluations[0].design is None else evaluations[0].design
            self.best = Plan(design, self.subproblems.operations(evaluations), objective)
            allowed = max(self.gap * abs(objective), resolution(self.valuation.size(y, costs), self.program.money))
            self.cutoff = objective - 0.999 * allowed
        if objective == self.objective:
            self.master.fit_units(y, costs)
