"""Better lanes for the customers with `max_sources`, by exchanging one for another.

A cut is linear in the lanes, so it cannot tell what a backup is worth beside a given first source. The scenarios'
prices can: each demand takes the cheapest of the lanes that are open.
"""

import numpy as np

from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.oracle import Oracle
from scndlang.solve.decomposition.partition import ByScenario
from scndlang.solve.decomposition.scenario_solver import EXACT
from scndlang.solve.decomposition.source_limits import limited_demands


def can_swap(oracle: Oracle) -> bool:
    """Whether all subproblems have the same limited demands, and there are some."""
    partition = oracle.subproblems.partition
    return isinstance(partition, ByScenario) and len(limited_demands(partition.layout(0)).rows) > 0


class SourceSwaps:
    """Prices make a swap look better than it is, as they rise where it adds load. So each batch is costed, and one
    that fails is halved. A *slot* is one of a customer's lanes, and arrays by slot are filled up with NONE."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle = oracle
        program = oracle.program
        network = program.network
        demands = limited_demands(oracle.subproblems.partition.layout(0))
        self.demand = demands.lanes[0]  # by flow, like the next
        customers, self.customer_of = np.unique(demands.node, return_inverse=True)  # by demand
        customer = self.customer_of[self.demand]
        pairs, pair = np.unique([customer, network.lanes.gate[demands.lane]], axis=1, return_inverse=True)
        slots = np.arange(pairs.shape[1]) - np.searchsorted(pairs[0], pairs[0])
        self.slot = slots[pair.ravel()]
        self.choice = np.full((len(customers), slots.max(initial=0) + 1), NONE)  # by customer and slot
        self.choice[pairs[0], slots] = pairs[1]
        self.allowed = demands.allowed[customers]
        self.own_cost = np.append([choice.cost for choice in network.choices], 0.0)[self.choice]
        self.weight = oracle.subproblems.probabilities * oracle.subproblems.unit
        self.work = 0.0

    def improve(self, y: Floats) -> None:
        """From a design, until no swap that looks good is good. The best that it reaches goes to the oracle."""
        y = y.copy()
        objective, regrets = self._costed(y)
        has_failed = np.zeros(self.choice.shape, dtype=bool)  # on opening it
        size = len(self.choice) / 4
        while regrets is not None:
            gain, closed, opened = self._best_swaps(y, regrets, has_failed)
            order = np.argsort(-gain, kind="stable")
            left = min(objective - self.oracle.bound, abs(objective))
            order = order[gain[order] > tuning.SWAP_GAIN * max(left, self.oracle.gap * abs(objective))]
            batch = order[: max(1, int(size))]
            if not len(batch):
                break
            tried = np.append(y, 0.0)
            tried[np.where(closed[batch] == NONE, NONE, self.choice[batch, closed[batch]])] = 0.0
            tried[self.choice[batch, opened[batch]]] = 1.0
            found = self._costed(tried[:-1])
            if found[0] < objective:
                y = tried[:-1]
                objective, regrets = found
                size = len(batch) * 1.5
            else:
                has_failed[batch, opened[batch]] |= len(batch) == 1
                size = len(batch) / 2
        if objective < self.oracle.objective:
            self.oracle.try_design(y)

    def _costed(self, y: Floats) -> tuple[float, Floats | None]:
        """The objective; and by scenario, demand and slot, what serving it so would add. The last slot is for none.

        The cuts are not kept, since so many near one design would only slow the master.
        """
        oracle = self.oracle
        oracle.control.check()
        evaluations = oracle.workers.evaluate(y, list(range(len(self.weight))), EXACT, True)
        self.work += sum(each.work for each in evaluations) / min(oracle.workers.count, len(evaluations)) ** 0.6
        objective = oracle.valuation.objective(y, np.array([each.cost for each in evaluations]))
        if objective == np.inf:
            return objective, None
        regrets = np.empty((len(evaluations), len(self.customer_of), self.choice.shape[1] + 1))
        for table, each, weight in zip(regrets, evaluations, self.weight, strict=True):
            assert each.regrets is not None
            table[:] = weight * each.regrets.without[:, None]
            np.minimum.at(table, (self.demand, self.slot), weight * each.regrets.by_flow)
        return objective, regrets

    def _best_swaps(self, y: Floats, regrets: Floats, is_barred: np.ndarray) -> tuple[Floats, Ints, Ints]:
        """By customer: the most that a swap seems to gain, the slot that it closes if any, and that which it opens."""
        lanes = self.oracle.master.lanes
        may_open = np.zeros(len(y) + 1, dtype=bool)
        may_open[lanes.choice] = ~lanes.has_gate | (lanes.gates @ y > 0)
        is_open = np.append(y, 0.0)[self.choice] > 0
        each = np.arange(len(self.choice))
        held = np.argsort(~is_open, axis=1, kind="stable")[:, : self.allowed.max()]
        held = np.where(is_open[each[:, None], held], held, NONE)  # by customer: its open slots
        by_held = np.take_along_axis(regrets, held[None, self.customer_of], axis=2)
        now = np.bincount(self.customer_of, by_held.min(axis=2).sum(axis=0))
        gains = np.zeros((len(each), *held.shape[1:], self.choice.shape[1]))
        for place, closed in enumerate(held.T):
            kept = np.delete(by_held, place, axis=2).min(axis=2, initial=np.inf, keepdims=True)
            np.subtract.at(gains[:, place], self.customer_of, np.minimum(regrets[:, :, :-1], kept).sum(axis=0))
            gains[:, place] += (now + self.own_cost[each, closed] * (closed != NONE))[:, None] - self.own_cost
            gains[place >= self.allowed, place] = 0.0
        gains *= (may_open[self.choice] & ~is_open & ~is_barred)[:, None]
        place, opened = np.divmod(gains.reshape(len(each), -1).argmax(axis=1), self.choice.shape[1])
        self.work += 4e-9 * regrets.size * (1 + held.shape[1])
        return gains[each, place, opened], held[each, place], opened
