"""Better lanes for the customers with `max_sources`, by exchanging one for another.

A cut is linear in the lanes, so it cannot tell what a backup is worth beside a given first source. The scenarios'
duals can: each demand takes the cheapest of the lanes that are open.
"""

import numpy as np

from scndlang.formulation.matrices import times
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.benders.cuts.sources import LimitedDemands
from scndlang.solve.benders.decomposition import Decomposition
from scndlang.solve.benders.subproblems.partition import ByScenario
from scndlang.solve.search import settings
from scndlang.solve.search.loop import Task


def can_swap(benders: Decomposition) -> bool:
    """Say whether each subproblem is a scenario's LP, with many lanes and some limited demands."""
    partition = benders.subproblems.partition
    has_many_lanes = len(benders.master.lanes.choice) > settings.FEW_LANES
    return has_many_lanes and type(partition) is ByScenario and len(partition.layout(0).shared(LimitedDemands).rows) > 0


class SourceSwaps(Task):
    """The task that swaps lanes of the incumbent.

    Duals make a swap look better than it is, as they rise where it adds load. So each batch is evaluated, and one that
    fails is halved. A *slot* is one of a customer's lanes, and arrays by slot are filled up with NONE.
    """

    stage = "searching"
    share = settings.DIVING_SHARE

    def __init__(self, benders: Decomposition) -> None:
        self.benders = benders
        self.state = benders.state
        network = benders.program.network
        demands = benders.subproblems.partition.layout(0).shared(LimitedDemands)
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
        self.weight = benders.subproblems.probabilities * benders.subproblems.unit
        self.swapped_at = np.inf  # the incumbent's objective

    def is_ready(self) -> bool:
        """Say whether there is a new incumbent. With one source each, the cuts soon know as much as the duals do."""
        is_new = self.state.incumbent is not None and self.state.objective != self.swapped_at
        return self.state.is_rounded and is_new and (self.allowed.max() > 1 or self.swapped_at == np.inf)

    def step(self) -> None:
        """Swap until no swap that looks good is good, and offer the best design that this reaches."""
        state = self.state
        assert state.incumbent is not None
        y = state.incumbent.design / state.program.choice_unit
        objective, regrets = self._evaluate(y)
        has_failed = np.zeros(self.choice.shape, dtype=bool)  # on opening it
        size = len(self.choice) / 4
        while regrets is not None:
            gain, closed, opened = self._best_swaps(y, regrets, has_failed)
            order = np.argsort(-gain, kind="stable")
            left = max(min(objective - state.bound, abs(objective)), state.gap * abs(objective))
            order = order[gain[order] > 1e-3 * left]  # a smaller gain is not worth a round
            batch = order[: max(1, int(size))]
            if not len(batch):
                break
            tried = np.append(y, 0.0)
            tried[np.where(closed[batch] == NONE, NONE, self.choice[batch, closed[batch]])] = 0.0
            tried[self.choice[batch, opened[batch]]] = 1.0
            found = self._evaluate(tried[:-1])
            if found[0] < objective:
                y = tried[:-1]
                objective, regrets = found
                size = len(batch) * 1.5
            else:
                has_failed[batch, opened[batch]] |= len(batch) == 1
                size = len(batch) / 2
        if objective < state.objective:
            self.benders.evaluate(y)
        self.swapped_at = state.objective

    def _evaluate(self, y: Floats) -> tuple[float, Floats | None]:
        """Return the objective; and by scenario, demand and slot, what serving it so adds. The last slot is for none.

        The cuts are not kept, since so many near one design would only slow the master.
        """
        subproblems = self.benders.subproblems
        evaluations = subproblems.evaluate(y, range(len(subproblems)), must_settle=True)
        objective = subproblems.valuation.objective(y, np.array([each.cost for each in evaluations]))
        if objective == np.inf:
            return objective, None
        regrets = np.empty((len(evaluations), len(self.customer_of), self.choice.shape[1] + 1))
        for table, each, weight in zip(regrets, evaluations, self.weight, strict=True):
            assert each.regrets is not None
            table[:] = times(weight, each.regrets.without)[:, None]
            np.minimum.at(table, (self.demand, self.slot), times(weight, each.regrets.by_flow))
        return objective, regrets

    def _best_swaps(self, y: Floats, regrets: Floats, is_barred: np.ndarray) -> tuple[Floats, Ints, Ints]:
        """Return each customer's best swap: what it seems to gain, the slot to close if any, and the slot to open."""
        lanes = self.benders.master.lanes
        may_open = np.zeros(len(y) + 1, dtype=bool)
        may_open[lanes.choice] = lanes.may_open(y)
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
        self.state.clock.add(4e-9 * regrets.size * (1 + held.shape[1]))
        return gains[each, place, opened], held[each, place], opened
