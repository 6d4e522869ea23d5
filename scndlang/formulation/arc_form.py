"""The arc formulation of the whole model: the design, and each scenario's program beside the others."""

import math
from typing import Protocol

import numpy as np

from scndlang.formulation.builder import ByScenario, Formulation
from scndlang.formulation.matrices import arrays, entries_in
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import Program, ScenarioProgram
from scndlang.formulation.rewards import counts_money
from scndlang.formulation.sharing import Numbering
from scndlang.network.linear import Linear
from scndlang.network.operations import GATE_OF_LANE_OR_OPTION, GATE_OF_NODE, GATE_OF_ORIGIN, SHORTAGES
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints


class Stoppable(Protocol):
    """What a long piece of work asks now and then."""

    def check(self) -> None:
        """Raise an exception if the work should stop."""


class ArcForm(Formulation):
    """The whole model as one program.

    Scenarios that share a period share its columns and rows, and the first of them is named in the blocks. Without
    `share` each has its own, and `tie` rows hold the copies equal.

    The items of its row blocks are balances (`balance`, `input`, `ceiling`, `open_link`), limits (`limit`), activities
    (`node_link`, `lane_link`, `origin_link`, `tie`), choices (`choice_link`) or places in the program's lists of rules.
    """

    def __init__(self, program: Program, control: Stoppable | None = None, share: bool = True) -> None:
        super().__init__(program, self._operating)
        network = program.network
        activities = program.network.activities
        self.size = len(activities)
        count = len(network.scenarios)
        self.first = self.width  # the first column after the choices
        self.costs: list[Floats] = []  # by scenario and activity, scaled
        self.demands: list[Floats] = []  # by scenario and balance
        self._find_implied_links()
        alone = np.repeat(np.arange(count)[:, None], len(network.periods), axis=1)
        leaders = network.tree.leaders if share else alone
        columns = Numbering(leaders, activities.period)
        rows = Numbering(leaders, program.row_period)
        self.columns = columns.numbers  # by scenario and activity
        self.rows = rows.numbers  # by scenario and row; NONE if it is free
        width = self.first
        uppers = []
        for index in range(count):
            if control:
                control.check()
            scenario = program.scenario(index)
            is_new = columns.add(index, width)
            width += int(is_new.sum())
            binds = np.isfinite(scenario.row_lower) | np.isfinite(scenario.row_upper)
            is_new_row = rows.add(index, self.height, binds)
            self._add_scenario(index, scenario, is_new_row)
            self._add_links(index, scenario, is_new, is_new_row[program.rows["balance"]])
            uppers.append(scenario.upper)
            self.costs.append(scenario.cost)
            self.demands.append(scenario.demand)
        upper = np.full(width - self.first, math.inf)
        for each, most in zip(self.columns - self.first, uppers, strict=True):
            upper[each] = np.minimum(upper[each], most)
        self.add_columns("activity", np.zeros(len(upper)), upper)
        if not share:
            self._tie_copies()
        self.integers = np.union1d(np.flatnonzero(program.is_integer), self.columns[:, activities.is_whole])
        for item, rule in enumerate(program.spanning_rules):
            self.add_spanning_rule(rule, item)
        self.objective = self.affine(network.objective)

    def mip(self, implied_bounds: bool = False) -> Mip:
        """Return the whole program, with its objective in the user's units."""
        cost = self.dense(self.objective)
        bounds = self.column_bounds(implied_bounds)
        mip = Mip(cost, self.objective.constant, *bounds, self.integers, self.matrix(), *self.row_bounds())
        return mip.with_indicators()

    def _add_scenario(self, index: int, scenario: ScenarioProgram, is_new: Flags) -> None:
        program = self.program
        by_rows = scenario.matrix.tocsr()
        items = {"input": program.input_balances, "ceiling": program.ceiling_balances}
        for name, block in program.rows.items():
            kept = np.flatnonzero(is_new[block])
            if len(kept):
                rows = block.start + kept
                row, activity, weight = entries_in(by_rows, rows)
                entries = [(row, self.columns[index, activity], weight), entries_in(scenario.coupling, rows)]
                labels = {"scenario": np.full(len(rows), index), "item": items[name][kept] if name in items else kept}
                self.add_rows(name, entries, scenario.row_lower[rows], scenario.row_upper[rows], **labels)

    def _find_implied_links(self) -> None:
        """Find the activities that the link on a balance's throughput already shuts.

        These are what brings the throughput, and what leaves if the balance has no other goods.
        """
        network = self.program.network
        activities = self.program.network.activities
        gate = np.append(network.balances.gate, NONE)
        self._is_shut_on_arrival = activities.is_throughput & (
            gate[activities.balance] == activities.gates[:, GATE_OF_NODE]
        )
        gate[activities.balance[~activities.is_throughput & ~np.isin(activities.kind, SHORTAGES)]] = NONE
        self._is_shut_at_source = gate[activities.source] == activities.gates[:, GATE_OF_ORIGIN]

    def _add_links(self, index: int, scenario: ScenarioProgram, is_new: Flags, is_new_balance: Flags) -> None:
        """Add the rows that hold each quantity to the demand that it can reach, times its gate."""
        program = self.program
        upper = scenario.upper
        network = program.network
        activities = program.network.activities
        gate = network.balances.gate
        most = scenario.balance_upper
        balances = np.flatnonzero((gate != NONE) & (most > 0) & is_new_balance)
        through = entries_in(program.throughput, balances)
        self._link("open_link", index, balances, through, gate[balances], most[balances])
        is_tighter = upper < np.append(most, 0.0)[activities.source]
        for name, which, adds in (
            ("node_link", GATE_OF_NODE, ~self._is_shut_on_arrival),
            ("lane_link", GATE_OF_LANE_OR_OPTION, True),
            ("origin_link", GATE_OF_ORIGIN, is_tighter | ~self._is_shut_at_source),
        ):
            gate = activities.gates[:, which]
            each = np.flatnonzero((gate != NONE) & (upper > 0) & adds & is_new)
            self._link(name, index, each, (np.arange(len(each)), each, np.ones(len(each))), gate[each], upper[each])

    def _link(
        self, name: str, index: int, item: Ints, terms: tuple[Ints, Ints, Floats], gate: Ints, most: Floats
    ) -> None:
        if len(item):
            row, activity, weight = terms
            gated, choice, _ = entries_in(self.program.gates, gate)
            entries = [(row, self.columns[index, activity], weight), (gated, choice, -most[gated])]
            lower = np.full(len(item), -math.inf)
            upper = np.zeros(len(item))
            self.add_rows(name, entries, lower, upper, scenario=np.full(len(item), index), item=item)

    def _tie_copies(self) -> None:
        network = self.program.network
        order = np.argsort([-network.shared_periods(scenario) for scenario in network.scenarios], kind="stable")
        for index, by_period in enumerate(network.tree.leaders_in(order)):
            leader = by_period[network.activities.period]
            if len(item := np.flatnonzero(leader != index)):
                each = np.arange(len(item))
                ones = np.ones(len(item))
                entries = [(each, self.columns[index, item], ones), (each, self.columns[leader[item], item], -ones)]
                self.add_rows("tie", entries, 0 * ones, 0 * ones, scenario=np.full(len(item), index), item=item)

    def _operating(self, expression: Linear) -> ByScenario:
        program = self.program
        network = self.program.network
        count = len(self.costs)
        if counts_money(expression):
            weights = np.array([network.activity_weights(expression, network.values(s)) for s in network.scenarios])
            index = np.flatnonzero(weights.any(axis=0))
            weights = weights[:, index]
        else:
            index, weights = arrays(expression.activities)
            weights = np.tile(weights, (count, 1))
        balances, shares = arrays(expression.demands)
        constant = np.array([demand[balances] @ shares for demand in self.demands], dtype=float)
        scenario = np.repeat(np.arange(count), len(index))
        weights = weights * program.activity_unit[index]
        return ByScenario(scenario, self.columns[:, index].ravel(), weights.ravel(), constant)
