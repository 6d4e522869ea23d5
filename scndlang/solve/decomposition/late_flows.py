"""Stronger cuts where demand may wait.

A flow to such a customer may carry all the demand so far, and by that bound a lane would gain many times over from each
unit. But a unit is carried once. So a cut counts each period's demand once for each lane, at the best period for
sending it, less what the wait would cost.
"""

from typing import NamedTuple

import numpy as np

from scndlang.formulation.program import Program, ScenarioProgram
from scndlang.network.operations import Kind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints


class Shipments(NamedTuple):
    """By column: what a cut counts, in place of the reduced costs and the upper bounds."""

    reduced: Floats
    size: Floats


class LateFlows:
    """A *series* is the flows of one commodity on one lane, under the same gates, in periods that backlogs link.

    Arrays are (periods, series). A shorter series is filled up with NONE.
    """

    def __init__(self, program: Program, column_of: Ints, serving: Ints) -> None:
        """`column_of` is by activity. `serving` are the activities that take all which arrives at their source."""
        self.program = program
        activities = program.network.activities
        waiting = activities.of_kind(Kind.BACKLOG)
        served, self.earlier, backlog = np.full((3, len(program.network.balances) + 1), NONE)  # by balance
        served[activities.source[serving]] = activities.balance[serving]
        self.earlier[activities.source[waiting]] = activities.balance[waiting]
        backlog[activities.source[waiting]] = column_of[waiting]
        may_wait = np.isin(served, np.append(activities.source[waiting], activities.balance[waiting]))
        is_gated = (activities.gates != NONE).any(axis=1)
        is_plain = (activities.kind == Kind.FLOW) & (activities.gain == 1) & (column_of[:-1] != NONE)
        flows = np.flatnonzero(is_plain & is_gated & may_wait[activities.balance])

        names = np.vstack([activities.lane[flows], activities.commodity[flows], activities.gates[flows].T])
        order = np.lexsort((activities.period[flows], *names))
        flows = flows[order]
        demand = served[activities.balance[flows]]
        goes_on = np.zeros(len(flows), dtype=bool)
        goes_on[1:] = (np.diff(names[:, order]) == 0).all(axis=0) & (self.earlier[demand[1:]] == demand[:-1])
        series = np.cumsum(~goes_on) - 1
        step = np.arange(len(flows)) - np.flatnonzero(~goes_on)[series]
        tables = np.full((4, step.max(initial=-1) + 1, series.max(initial=-1) + 1), NONE)
        tables[:, step, series] = flows, column_of[flows], demand, backlog[demand]
        self.activity, self.column, self.demand, self.backlog = tables
        self.is_there = self.column != NONE
        self.columns = self.column[self.is_there]

    def __len__(self) -> int:
        return len(self.columns)

    def sizes(self, scenario: ScenarioProgram) -> Floats:
        """Each period's demand, in its flow's units. The first of a series stands for all the periods before it too."""
        by_balance = np.append(scenario.demand, 0.0)
        sizes = by_balance[self.demand]
        before = self.earlier[self.demand[:1]]
        while (before != NONE).any():
            sizes[:1] += by_balance[before]
            before = self.earlier[before]
        return sizes / self.program.activity_unit[self.activity]

    def on_time(self, scenario: ScenarioProgram) -> Floats:
        """By column: its upper bound, if nothing is in the backlog."""
        if not len(self):
            return scenario.upper
        upper = scenario.upper.copy()
        upper[self.columns] = np.minimum(upper[self.columns], self.sizes(scenario)[self.is_there])
        return upper

    def shipments(self, plain: Shipments, sizes: Floats) -> Shipments:
        """Each series counts by its demands or by its own bounds, whichever gains less."""
        upper = plain.size[self.column] * self.is_there
        own = plain.reduced[self.column]
        best = np.where(upper > 0, own, np.inf)
        wait = np.maximum(plain.reduced[self.backlog], 0.0)
        for step in range(len(best) - 1, 0, -1):
            np.minimum(best[step - 1], best[step] + wait[step], out=best[step - 1])
        sizes = np.where(best < np.inf, sizes, 0.0)
        best = np.where(best < np.inf, best, own)
        is_better = (np.minimum(best, 0.0) * sizes).sum(axis=0) >= (np.minimum(own, 0.0) * upper).sum(axis=0)
        found = Shipments(plain.reduced.copy(), plain.size.copy())
        found.reduced[self.columns] = np.where(is_better, best, own)[self.is_there]
        found.size[self.columns] = np.where(is_better, sizes, upper)[self.is_there]
        return found
