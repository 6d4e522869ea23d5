"""The arc formulation of the whole model: the design, and each scenario's program beside the others."""

import math

import numpy as np

from scndlang.formulation.builder import ByScenario, Formulation
from scndlang.formulation.program import Program, ScenarioProgram, arrays
from scndlang.network.linear import Linear
from scndlang.network.network import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.control import Control


class ArcForm(Formulation):
    """The items of its row blocks are balances (`balance`, `input`, `ceiling`, `open_link`), limits (`limit`),
    activities (`lane_link`, `origin_link`), nodes (`expansion_link`) or positions in the program's lists of rules."""

    def __init__(self, program: Program, control: Control | None = None) -> None:
        super().__init__(program, self._operating)
        network = program.network
        self.size, count = len(network.activities), len(network.scenarios)
        self.first = self.width  # activity a of scenario s is column first + s * size + a
        self.costs: list[Floats] = []
        self.demands: list[Floats] = []
        uppers = []
        for index in range(count):
            if control:
                control.check()
            scenario = program.scenario(index)
            self._add_scenario(index, scenario)
            self._add_links(index, scenario)
            uppers.append(scenario.upper)
            self.costs.append(scenario.cost)
            self.demands.append(scenario.demand)
        self.add_columns("activity", np.zeros(count * self.size), np.concatenate(uppers))
        for item, rule in enumerate(program.spanning_rules):
            self.add_spanning_rule(rule, item)
        self.objective = self.affine(network.objective)

    def _add_scenario(self, index: int, scenario: ScenarioProgram) -> None:
        program, by_rows = self.program, scenario.matrix.tocsr()
        items = {"input": program.input_balances, "ceiling": program.ceiling_balances}
        binds = np.isfinite(scenario.row_lower) | np.isfinite(scenario.row_upper)
        for name, block in program.rows.items():
            kept = np.flatnonzero(binds[block])
            if len(kept):
                rows = block.start + kept
                flows, design = by_rows[rows].tocoo(), scenario.coupling[rows].tocoo()
                entries = [
                    (flows.row, self._column(index, flows.col), flows.data),
                    (design.row, design.col, design.data),
                ]
                labels = {"scenario": np.full(len(rows), index), "item": items[name][kept] if name in items else kept}
                self.add_rows(name, entries, scenario.row_lower[rows], scenario.row_upper[rows], **labels)

    def _column(self, scenario: int, activity: Ints) -> Ints:
        return self.first + scenario * self.size + activity.astype(np.intp)

    def _add_links(self, index: int, scenario: ScenarioProgram) -> None:
        """Each quantity is at most the demand that it can reach, times its gate."""
        program, upper = self.program, scenario.upper
        gate = program.node_gate[program.network.balances.node]
        balances = np.flatnonzero((gate != NONE) & (scenario.balance_upper > 0))
        through = program.throughput[balances].tocoo()
        self._link(
            "open_link", index, balances, through.row, through.col, gate[balances], scenario.balance_upper[balances]
        )
        is_tighter = upper < np.append(scenario.balance_upper, 0.0)[program.network.activities.source]
        for name, gate, adds in (
            ("lane_link", program.lane_gate, True),
            ("origin_link", program.origin_gate, is_tighter),
        ):
            flows = np.flatnonzero((gate != NONE) & (upper > 0) & adds)
            self._link(name, index, flows, np.arange(len(flows)), flows, gate[flows], upper[flows])

    def _link(self, name: str, index: int, item: Ints, row: Ints, activity: Ints, gate: Ints, most: Floats) -> None:
        if len(item):
            choices = self.program.gates[gate].tocoo()
            entries = [
                (row, self._column(index, activity), np.ones(len(row))),
                (choices.row, choices.col, -most[choices.row]),
            ]
            lower, upper = np.full(len(item), -math.inf), np.zeros(len(item))
            self.add_rows(name, entries, lower, upper, scenario=np.full(len(item), index), item=item)

    def _operating(self, expression: Linear) -> ByScenario:
        program, count = self.program, len(self.costs)
        index, weights = arrays(expression.activities)
        weights = np.tile(weights * program.activity_unit[index], (count, 1))
        if expression.cost:
            index = np.concatenate([index, np.arange(self.size)])
            weights = np.hstack([weights, expression.cost * program.money * np.array(self.costs)])
        scenario = np.repeat(np.arange(count), len(index))
        balances, shares = arrays(expression.demands)
        constant = np.array([demand[balances] @ shares for demand in self.demands], dtype=float)
        return ByScenario(
            scenario, self.first + scenario * self.size + np.tile(index, count), weights.ravel(), constant
        )
