"""The arc model of a few scenarios of the relaxed network, which answers question after question from its basis."""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.analysis.infeasibility.relaxation import Relaxation
from scndlang.analysis.infeasibility.time_shares import Share
from scndlang.analysis.simplex import guide, run_lp, set_costs
from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.matrices import arrays
from scndlang.formulation.mip import Mip
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints, Scenario
from scndlang.solve.arc.mip import solve_with_highs
from scndlang.solve.control import Control, Stopped
from scndlang.solve.lp.highs import add_columns, add_rows, floats, new_highs

MOST_COLUMNS = 400_000  # in one model; more would take neither seconds nor little memory
NOISE = 1e-8  # in scaled units


class Question(NamedTuple):
    """Which conditions hold, and what may give way at what price."""

    enforced: Collection[int]  # conditions
    excused: Flags  # by balance: demand that may go short for nothing
    prices: Mapping[int, float] = {}  # by choice; a slack with a price may move
    shortage_price: Floats | None = None  # by balance, for one of the user's units; None if nothing else may go short


class Reply(NamedTuple):
    """The best point found, with a bound on the least price."""

    choices: Floats
    value: float
    bound: float

    @property
    def is_optimal(self) -> bool:
        """Whether the bound proves the value."""
        return self.value - self.bound <= 1e-6 * abs(self.value) + NOISE


class Certificate(NamedTuple):
    """The conditions and the demand that a linear program's optimum rests on."""

    value: float
    conditions: list[int]
    balances: Ints


class Elastic:
    """Raises Stopped if it would be too large."""

    def __init__(
        self,
        relaxation: Relaxation,
        scenarios: Sequence[int],
        control: Control,
        instead: Mapping[int, Scenario] | None = None,
        with_foresight: bool = False,
    ) -> None:
        """`instead` puts other scenarios in the place of some. `with_foresight`, they share no decisions."""
        if len(scenarios) > 1 and len(scenarios) * len(relaxation.network.activities) > MOST_COLUMNS:
            raise Stopped
        control.check()
        self.relaxation = relaxation
        self.program = relaxation.program(scenarios, instead)
        self.form = form = ArcForm(self.program, control, share=not with_foresight)
        self._tie_numbers_to_options()
        # One more column for each demand that may not go short; scenarios that share a period share it too.
        demands = np.array(form.demands) * relaxation.is_firm
        scenario, balance = np.nonzero(demands)
        rows, first = np.unique(form.rows[scenario, balance], return_index=True)
        self.balance = balance[first]
        self.demand = demands[scenario[first], self.balance]
        short = sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(form.height, len(rows)))
        self.shorts = slice(form.width, None)
        self.short_unit = self.program.balance_unit[self.balance]
        lower, upper = form.column_bounds(True)
        lower, upper = np.append(lower, 0 * self.demand), np.append(upper, self.demand / self.short_unit)
        matrix = sparse.csr_array(sparse.hstack([form.matrix(), short]))
        row_lower, row_upper = form.row_bounds()
        for block in (block for block in form.row_blocks if block.name == "tie"):
            row_lower[block.at], row_upper[block.at] = -math.inf, math.inf
        self.mip = Mip(np.zeros(len(upper)), 0.0, lower, upper, form.integers, matrix, row_lower, row_upper)
        self.asked = np.unique(
            np.concatenate([np.arange(form.first), form.integers, np.arange(form.width, len(upper))])
        )
        self.guide = np.zeros(len(upper))
        self.guide[form.columns] = guide(np.array(form.costs))
        self.highs = new_highs(presolve="off", primal_feasibility_tolerance=1e-9)
        add_columns(self.highs, self.mip.cost, lower, upper)
        add_rows(self.highs, self.mip.row_lower, self.mip.row_upper, matrix)

    def _tie_numbers_to_options(self) -> None:
        """More capacity for an option is of use only if it is chosen."""
        numbers = [stated for stated in self.relaxation.numbers if stated.option != NONE]
        most = self.form.column_bounds(True)[1]
        entries = [
            (np.full(2, row), np.array([stated.slack, stated.option]), np.array([1.0, -most[stated.slack]]))
            for row, stated in enumerate(numbers)
        ]
        self.form.add_rows("stated", entries, np.full(len(numbers), -math.inf), np.zeros(len(numbers)))

    def _pose(self, question: Question) -> Mip:
        cost = self.mip.cost.copy()
        lower = self.mip.lower.copy()
        upper = self.mip.upper.copy()
        choices = slice(self.form.first)
        real = len(self.relaxation.original.choices)
        lower[choices], most = self.relaxation.bounds(question.enforced, (c for c in question.prices if c >= real))
        upper[choices] = np.minimum(upper[choices], most)
        priced, prices = arrays(dict(question.prices))
        cost[priced] = prices
        if question.shortage_price is None:
            upper[self.shorts] *= question.excused[self.balance]
        else:
            cost[self.shorts] = (question.shortage_price * ~question.excused)[self.balance] * self.short_unit
        return replace(self.mip, cost=cost, lower=lower, upper=upper)

    def _relaxed(self, mip: Mip, control: Control) -> Floats | None:
        if not len(mip.cost):
            return solve_with_highs(mip, 0.0, control, lambda *_: None).x
        highs = self.highs
        asked = self.asked
        highs.changeColsBounds(len(asked), asked, mip.lower[asked], mip.upper[asked])
        if not highs.getBasis().valid or not mip.cost.any():
            set_costs(highs, mip.cost + self.guide)
            if not run_lp(highs, control):
                return None
        set_costs(highs, mip.cost)
        return floats(highs.getSolution().col_value) if run_lp(highs, control) else None

    def _with_integers(self, mip: Mip, whole: Floats, control: Control) -> Floats | None:
        lower, upper = mip.lower.copy(), mip.upper.copy()
        lower[mip.integers] = upper[mip.integers] = whole[mip.integers]
        return self._relaxed(replace(mip, lower=lower, upper=upper), control)

    def _search(self, mip: Mip, x: Floats, gap: float, control: Control) -> tuple[Floats | None, float]:
        """A solution in whole numbers and a bound, from a fractional one. Opening all that it uses often settles it."""
        bound = float(mip.cost @ x)
        opened = self._with_integers(mip, np.ceil(x - 1e-9), control)
        if opened is not None and mip.cost @ opened <= bound + gap * abs(bound):
            return opened, bound
        found = [opened]
        answer = solve_with_highs(mip, gap, Share(control, 0.9), lambda *_: None)
        if answer.x is not None:
            with suppress(Stopped):
                found.append(self._with_integers(mip, np.round(answer.x), control))
        best = min((each for each in found if each is not None), key=lambda each: mip.cost @ each, default=None)
        if best is None and not (answer.x is None and answer.is_finished):
            raise Stopped
        return best, max(bound, answer.bound) if math.isfinite(answer.bound) else bound

    def ask(self, question: Question, control: Control, gap: float = 1e-7, in_integers: bool = True) -> Reply | None:
        """None if it is proven infeasible. Raises Stopped if there is neither that proof nor a solution."""
        mip = self._pose(question)
        x = self._relaxed(mip, control)
        bound = math.inf if x is None else float(mip.cost @ x)
        if x is not None and in_integers and np.any(np.abs(x - np.round(x))[mip.integers] > 1e-12):
            x, bound = self._search(mip, x, gap, control)
        if x is None:
            return None
        choices = x[: self.form.first]
        choices = np.where(self.program.is_integer, np.round(choices), np.maximum(choices, 0.0))
        return Reply(choices * self.program.choice_unit, float(mip.cost @ x), bound)

    def certificate(self, question: Question, control: Control) -> Certificate | None:
        """Of the linear relaxation; None if that is infeasible."""
        mip = self._pose(question)
        x = self._relaxed(mip, control)
        if x is None or not len(x):
            return None
        matters = np.abs(mip.cost - floats(self.highs.getSolution().col_dual)) > 1e-9
        conditions = [c for c in question.enforced if matters[list(self.relaxation.conditions[c].slacks)].any()]
        balances = np.unique(self.balance[matters[self.shorts] & ~question.excused[self.balance]])
        return Certificate(float(mip.cost @ x), conditions, balances)
