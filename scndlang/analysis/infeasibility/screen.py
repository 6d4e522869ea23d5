"""Tries one design in scenario after scenario, so that only the few that it fails need to be solved together."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from scndlang.analysis.infeasibility.elastic import Question
from scndlang.analysis.infeasibility.relaxation import Relaxation
from scndlang.analysis.simplex import guide, run_lp, set_costs
from scndlang.formulation.matrices import arrays
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats
from scndlang.solve.control import Control
from scndlang.solve.lp.highs import add_columns, add_rows, floats, new_highs

UNNOTICED = 1e-7  # in scaled units


class Screen:
    """Each scenario is tried alone and in fractions, so one that passes may still fail beside others."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        self.program = relaxation.program(range(len(relaxation.network.scenarios)))
        self.firm = np.flatnonzero(relaxation.is_firm)
        # Only a slack that can do no harm in the scenarios tried before may move.
        self.may_rise = np.zeros(len(relaxation.network.choices), dtype=bool)
        self.may_rise[relaxation.network.additions.choice] = True
        self.may_rise[
            [number.slack for number in relaxation.numbers if relaxation.conditions[number.condition].kind == "floor"]
        ] = True
        for condition in relaxation.conditions:
            if condition.binds == "each scenario" and len(condition.slacks) == 1:
                self.may_rise[condition.slacks[0]] = True
        self._basis: Any = None

    def bounds(self, question: Question, choices: Floats) -> tuple[Floats, Floats]:
        """The design stays as it is, but for expansions that no rule holds back."""
        relaxation = self.relaxation
        is_dropped = np.isinf(relaxation.bounds(question.enforced, ())[1])
        is_dropped[: len(relaxation.original.choices)] = relaxation.dominant.is_free & np.isinf(
            relaxation.dominant.upper
        )
        lower, upper = np.where(is_dropped, 0.0, choices), np.where(is_dropped, math.inf, choices)
        for kind, expansion, slacks, *_ in relaxation.conditions:
            if kind == "maximum" and is_dropped[expansion] and not is_dropped[slacks[0]]:
                upper[expansion] = relaxation.original.choices[expansion].upper
        priced, _ = arrays(dict(question.prices))
        upper[priced[self.may_rise[priced]]] = math.inf
        for stated in relaxation.numbers:
            if stated.option != NONE and not choices[stated.option]:
                upper[stated.slack] = lower[stated.slack]
        return lower, upper

    def extra(self, scenario: int, question: Question, lower: Floats, upper: Floats, control: Control) -> Floats | None:
        """What must be added to each choice, and then to each firm demand's shortage; None if nothing helps."""
        control.check()
        program = self.program
        firm = self.firm
        unit = self.program.choice_unit
        lp = program.scenario(scenario)
        flow_upper = np.where(program.network.closed_by(np.round(lower)), 0.0, lp.upper)
        may_go_short = question.excused[firm] | (question.shortage_price is not None)
        short_upper = lp.demand[firm] / program.balance_unit[firm] * may_go_short
        short = sparse.csc_array((np.ones(len(firm)), (firm, np.arange(len(firm)))), shape=(program.height, len(firm)))
        prices = self.prices(question)

        highs = new_highs(presolve="off")
        moved = lp.coupling @ (lower / unit)
        add_rows(highs, lp.row_lower - moved, lp.row_upper - moved)
        matrix = sparse.csc_array(sparse.hstack([lp.coupling.tocsc(), short, lp.matrix]))
        most = np.concatenate([(upper - lower) / unit, short_upper, flow_upper])
        add_columns(highs, np.append(prices, guide(lp.cost)), np.zeros(len(most)), most, matrix)
        if self._basis is not None:
            highs.setBasis(self._basis)
        if not run_lp(highs, control):
            return None
        self._basis = highs.getBasis()

        def added() -> Floats:
            extra = floats(highs.getSolution().col_value[: len(prices)])
            return np.where((extra > UNNOTICED) & (prices > 0), extra, 0.0)

        if not (extra := added()).any():
            return extra
        set_costs(highs, np.append(prices, 0 * lp.cost))  # the guide may have been what made it add something
        return added() if run_lp(highs, control) else None

    def prices(self, question: Question) -> Floats:
        """Of what `extra` gives."""
        prices = np.zeros(len(self.may_rise))
        prices[list(question.prices)] = list(question.prices.values())
        shortage = 0.0 if question.shortage_price is None else question.shortage_price
        return np.append(prices, (shortage * ~question.excused * self.program.balance_unit)[self.firm])
