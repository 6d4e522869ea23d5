"""Tries one design in scenario after scenario, so that only the few that it fails need to be solved together."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from scndlang.analysis.infeasibility.elastic import Question, run_lp
from scndlang.analysis.infeasibility.loosened import Loosened
from scndlang.network.network import NONE
from scndlang.network.scenario import Floats
from scndlang.solve.control import Control
from scndlang.solve.highs import add_columns, add_rows, floats, new_highs
from scndlang.solve.program import arrays

UNNOTICED = 1e-7  # in scaled units


class Screen:
    def __init__(self, loosened: Loosened) -> None:
        self.loosened = loosened
        self.program = loosened.program(range(len(loosened.network.scenarios)))
        self.firm = np.flatnonzero(loosened.is_firm)
        self.maxima = [dial for dial in loosened.dials if loosened.conditions[dial.condition].kind == "maximum"]
        # Only a slack that can do no harm in the scenarios tried before may move.
        self.may_rise = np.zeros(len(loosened.network.choices), dtype=bool)
        for dial in loosened.dials:
            condition = loosened.conditions[dial.condition]
            self.may_rise[dial.slack] = condition.binds == "each scenario" and len(condition.slacks) == 1
        self._basis: Any = None

    def bounds(self, question: Question, choices: Floats) -> tuple[Floats, Floats]:
        """The design stays as it is, but for expansions that no rule holds back."""
        loosened = self.loosened
        is_dropped = np.isinf(loosened.bounds(question.enforced, ())[1])
        is_dropped[: len(loosened.original.choices)] = loosened.generous.is_free & np.isinf(loosened.generous.upper)
        lower, upper = np.where(is_dropped, 0.0, choices), np.where(is_dropped, math.inf, choices)
        for dial in self.maxima:
            if is_dropped[expansion := loosened.conditions[dial.condition].at]:
                upper[expansion] = loosened.original.choices[expansion].upper + upper[dial.slack] * dial.step
        priced, _ = arrays(dict(question.prices))
        upper[priced[self.may_rise[priced]]] = math.inf
        for dial in loosened.dials:
            if dial.option != NONE and not choices[dial.option]:
                upper[dial.slack] = lower[dial.slack]
        return lower, upper

    def extra(self, scenario: int, question: Question, lower: Floats, upper: Floats, control: Control) -> Floats | None:
        """What must be added to each choice, and then to each firm demand's shortage; None if nothing helps."""
        control.check()
        program, firm, unit = self.program, self.firm, self.program.choice_unit
        lp = program.scenario(scenario)
        is_open = np.append(program.gates @ lower > 0.5, True)
        flow_upper = lp.upper * (is_open[program.lane_gate] & is_open[program.origin_gate] & is_open[program.own_gate])
        may_go_short = question.excused[firm] | (question.shortage_price is not None)
        short_upper = lp.demand[firm] / program.stock_unit[firm] * may_go_short
        short = sparse.csc_array((np.ones(len(firm)), (firm, np.arange(len(firm)))), shape=(program.height, len(firm)))
        prices = self.prices(question)

        highs, moved = new_highs(presolve="off"), lp.coupling @ (lower / unit)
        add_rows(highs, lp.row_lower - moved, lp.row_upper - moved)
        matrix = sparse.csc_array(sparse.hstack([lp.coupling.tocsc(), short, lp.matrix]))
        most = np.concatenate([(upper - lower) / unit, short_upper, flow_upper])
        add_columns(highs, np.append(prices, 0 * flow_upper), np.zeros(len(most)), most, matrix)
        if self._basis is not None:
            highs.setBasis(self._basis)
        if not run_lp(highs, control):
            return None
        self._basis = highs.getBasis()
        extra = floats(highs.getSolution().col_value[: len(prices)])
        return np.where((extra > UNNOTICED) & (prices > 0), extra, 0.0)

    def prices(self, question: Question) -> Floats:
        """Of what `extra` gives."""
        prices = np.zeros(len(self.may_rise))
        prices[list(question.prices)] = list(question.prices.values())
        shortage = 0.0 if question.shortage_price is None else question.shortage_price
        return np.append(prices, (shortage * ~question.excused * self.program.stock_unit)[self.firm])
