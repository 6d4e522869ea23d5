"""Asks the scenarios about designs: their cuts go to the master, and the best design so far is kept."""

import math
import time

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import Plan
from scndlang.solve.control import Control
from scndlang.solve.decomposition.branching import Splits
from scndlang.solve.decomposition.master import Master
from scndlang.solve.decomposition.scenario_solver import EXACT, Evaluation
from scndlang.solve.decomposition.valuation import Valuation
from scndlang.solve.decomposition.workers import Workers

BATCHES = 6  # in a round that may be given up early
LIKELY = 5  # times the mean probability


class Oracle:
    def __init__(self, program: Program, workers: Workers, gap: float, control: Control) -> None:
        self.program, self.workers, self.gap, self.control = program, workers, gap, control
        self.valuation = Valuation(program)
        self.splits = Splits(program)
        self.order = np.argsort(-program.network.probabilities, kind="stable")
        is_likely = program.network.probabilities[self.order] > LIKELY / len(self.order)
        self.likely, self.others, self.turn = self.order[is_likely], self.order[~is_likely], 0
        self._master: Master | None = None
        self.best: Plan | None = None
        self.bound = -math.inf
        self.work = 0.0  # about the seconds that the scenarios took, but the same in every run
        self.seconds = 0.0
        self.solved = self.rounds = 0
        self.settled: set[bytes] = set()  # designs
        self.doubted: set[bytes] = set()

    @property
    def master(self) -> Master:
        assert self._master is not None, "the first round tells the master what size costs have"
        return self._master

    @property
    def total_work(self) -> float:
        """The scenarios' and the master's."""
        return self.work + self.master.work

    @property
    def objective(self) -> float:
        return self.best.objective if self.best else math.inf

    @property
    def cutoff(self) -> float:
        """What cannot get below this is not worth finding."""
        return self.objective - 0.999 * self.gap * abs(self.objective) if self.best else math.inf

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, min(bound, self.objective))
        self.control.report(bound=self.bound)

    def estimates(self, points: Floats, with_rules: bool = False) -> Floats:
        """Lower bounds on the objective at these points, by the cuts so far."""
        values, holds = self.valuation.values(points, self.master.estimates(points))
        return np.where(holds, values, math.inf) if with_rules else values

    def estimate(self, y: Floats, with_rules: bool = False) -> float:
        return float(self.estimates(y[None], with_rules)[0])

    def _ask(self, y: Floats, scenarios: Ints, accuracy: float, with_flows: bool) -> list[Evaluation]:
        started = time.monotonic()
        evaluations = self.workers.evaluate(y, scenarios.tolist(), accuracy, with_flows)
        self.seconds += time.monotonic() - started
        self.work += sum(e.work for e in evaluations) / min(self.workers.count, len(scenarios)) ** 0.6
        self.solved, self.rounds = self.solved + len(scenarios), self.rounds + 1
        self.control.report(paths=self.workers.paths)
        if self._master is None:
            costs = [e.cut.at(y) if e.objection else e.cost for e in evaluations]
            self._master = Master(self.program, self.splits, float(np.median(costs)))
        for scenario, evaluation in zip(scenarios.tolist(), evaluations, strict=True):
            self.master.add_cut(scenario, evaluation.cut)
            if evaluation.objection:
                self.master.add_objection(evaluation.objection)
        return evaluations

    def _batches(self) -> list[Ints]:
        """The likely scenarios lead. The others take turns, so that rounds which stop early spread their cuts."""
        count, rest = self.workers.count, np.roll(self.others, -self.turn)
        size = count * max(2, math.ceil(len(self.order) / BATCHES / count))
        order = np.concatenate([self.likely, rest])
        self.turn += max(1, size - len(self.likely))
        return [order[at : at + size] for at in range(0, len(order), size)]

    def _forecast(self, y: Floats, before: Floats, done: Ints) -> float:
        """The objective at y, if the scenarios not yet solved rise above their old cuts as those solved did."""
        costs, is_done = self.master.estimates(y[None]), np.zeros(len(self.order), dtype=bool)
        is_done[done] = True
        if np.isfinite(costs).all() and len(done) > len(self.likely):
            costs[0, ~is_done] += (costs[0] - before)[done[len(self.likely) :]].mean()
        return float(self.valuation.values(y[None], costs)[0][0])

    def cut_at(self, y: Floats, accuracy: float) -> None:
        """A full round at any point."""
        self._ask(y, self.order, accuracy, False)

    def glance(self, y: Floats, accuracy: float) -> None:
        """Asks the likely scenarios alone, which buys much of a round's effect for little of its work."""
        self._ask(y, self.likely, accuracy, False)

    def probe(self, y: Floats, accuracy: float, worthwhile: float) -> None:
        """A round that stops once the point is cut off, or looks unlikely to rise to what is worthwhile."""
        before, done = self.master.estimates(y[None])[0], np.zeros(0, dtype=np.intp)
        for batch in self._batches():
            self._ask(y, batch, accuracy, False)
            done = np.concatenate([done, batch])
            if self.estimate(y) >= self.cutoff or self._forecast(y, before, done) < worthwhile:
                break

    def try_design(self, y: Floats, must_settle: bool = True) -> bool:
        """Costs a design, stopping once it is proven no better than the best; or, unless that must be settled, once
        it looks no better. False if it has been tried so before."""
        design = self.program.design_of(y)
        key = design.tobytes()
        if key in self.settled or (not must_settle and key in self.doubted):
            return False
        self.doubted.add(key)
        y = design / self.program.choice_unit
        done: dict[int, Evaluation] = {}
        before = self.master.estimates(y[None])[0] if self._master else np.zeros(0)
        for batch in self._batches() if self._master else [self.order]:
            done.update(zip(batch.tolist(), self._ask(y, batch, EXACT, True), strict=True))
            if len(done) == len(self.order):
                break
            if self.estimate(y, with_rules=True) >= self.objective:
                self.settled.add(key)
                return True
            if not must_settle and self._forecast(y, before, np.array(list(done))) >= self.objective:
                return True
        self.settled.add(key)
        ordered = [done[scenario] for scenario in range(len(done))]
        objective = self.valuation.objective(y, np.array([e.cost for e in ordered]))
        if objective < self.objective:
            self.best = Plan(design, tuple(e.operation for e in ordered if e.operation), objective)
            self.control.report(objective=objective)
        return True
