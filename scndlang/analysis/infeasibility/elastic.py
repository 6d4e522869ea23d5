"""The programs that the explanation asks its questions of: the relaxed network in a few scenarios, or in one."""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.analysis.infeasibility.relaxation import Relaxation
from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.matrices import arrays
from scndlang.formulation.mip import Mip
from scndlang.network.parts import NONE
from scndlang.network.scenario import Effect, Flags, Floats, Ints, Scenario
from scndlang.solve.arc.mip import Answer, solve_with_highs
from scndlang.solve.control import Control, Share, Stopped
from scndlang.solve.lp.warm import Basis, Lp, Solution
from scndlang.solve.tolerances import LP_TOLERANCE, MIP_TOLERANCE, ROUNDING, ZERO

MOST_COLUMNS = 400_000  # in one model; more would take neither seconds nor little memory
GUIDE = 1e-3  # of a scaled unit of slack
PART = "a part of the model"


class Question(NamedTuple):
    """Which conditions hold, and what may give way at what penalty."""

    enforced: Collection[int]  # conditions
    excused: Flags  # by balance: demand that may go short for nothing
    penalties: Mapping[int, float] = {}  # by choice; a slack with a penalty may move
    shortage_penalty: Floats | None = None  # by balance, for one of the user's units; None if nothing else may go short


class Reply(NamedTuple):
    """The best point found, with a bound on the least penalty."""

    choices: Floats
    value: float
    bound: float

    @property
    def is_optimal(self) -> bool:
        """Return whether the bound proves the value."""
        return self.value - self.bound <= 1e-6 * abs(self.value) + ZERO


class Certificate(NamedTuple):
    """The conditions and the demand that a linear program's optimum rests on."""

    value: float
    conditions: list[int]
    balances: Ints


class Elastic:
    """The arc model of a few scenarios, which answers question after question from its basis."""

    def __init__(
        self,
        relaxation: Relaxation,
        scenarios: Sequence[int],
        control: Control,
        instead: Mapping[int, Scenario] | None = None,
        with_foresight: bool = False,
        normal: Effect | None = None,
    ) -> None:
        """Build the model, or raise Stopped if it would be too large.

        `instead` puts other scenarios in the place of some, and `normal` another normal course in the place of the
        network's. `with_foresight`, the scenarios share no decisions.
        """
        if len(scenarios) > 1 and len(scenarios) * len(relaxation.network.activities) > MOST_COLUMNS:
            raise Stopped
        control.check()
        self.relaxation = relaxation
        self.program = relaxation.program(scenarios, instead, normal)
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
        lower = np.append(lower, 0 * self.demand)
        upper = np.append(upper, self.demand / self.short_unit)
        matrix = sparse.csr_array(sparse.hstack([form.matrix(), short]))
        row_lower, row_upper = form.row_bounds()
        for block in (block for block in form.row_blocks if block.name == "tie"):
            row_lower[block.at] = -math.inf
            row_upper[block.at] = math.inf
        self.mip = Mip(
            np.zeros(len(upper)), 0.0, lower, upper, form.integers, matrix, row_lower, row_upper
        ).with_indicators()
        self.guide = np.zeros(len(upper))
        self.guide[form.columns] = _guide(np.array(form.costs))
        self.lp = Lp.of_network(self.mip.matrix.tocsc(), PART)

    def _tie_numbers_to_options(self) -> None:
        """Add rows by which more capacity for an option is of use only if it is chosen."""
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
        lower[choices], most = self.relaxation.bounds(question.enforced, (c for c in question.penalties if c >= real))
        upper[choices] = np.minimum(upper[choices], most)
        penalized, penalties = arrays(dict(question.penalties))
        cost[penalized] = penalties
        if question.shortage_penalty is None:
            upper[self.shorts] *= question.excused[self.balance]
        else:
            cost[self.shorts] = (question.shortage_penalty * ~question.excused)[self.balance] * self.short_unit
        return replace(self.mip, cost=cost).bounded(np.arange(len(cost)), lower, upper)

    def _relaxed(self, mip: Mip, control: Control) -> Solution | None:
        lp = self.lp
        bounds = mip.lower, mip.upper
        sides = mip.row_lower, mip.row_upper
        for cost in (mip.cost + self.guide, mip.cost) if lp.is_cold or not mip.cost.any() else (mip.cost,):
            control.check()
            found = lp.solve(cost, bounds, sides, check=control.check, may_be_infeasible=True)
            if found is None:
                break
        return found

    def _with_integers(self, mip: Mip, whole: Floats, control: Control) -> Floats | None:
        found = self._relaxed(mip.fixed(mip.integers, whole[mip.integers]), control)
        return found.x if found else None

    def _search(self, mip: Mip, x: Floats, gap: float, control: Control) -> tuple[Floats | None, float]:
        """Return a solution in whole numbers and a bound. Opening all that the fractional x uses often settles it."""
        bound = float(mip.cost @ x)
        opened = self._with_integers(mip, np.ceil(x - LP_TOLERANCE), control)
        if opened is not None and mip.cost @ opened <= bound + gap * abs(bound):
            return opened, bound
        found = [opened]
        answer = solve_with_highs(mip, gap, Share(control, 0.9), lambda *_: None)
        if answer.x is not None and (switch := mip.leaking_switch(answer.x)) is not None:
            branches = [self._best(mip.fixed(np.array([switch]), np.array([on])), gap, control) for on in (1.0, 0.0)]
            found += [x for x, _ in branches]
            least = min(bound for _, bound in branches)
            answer = Answer(None, least, math.isinf(least))
        elif answer.x is not None:
            with suppress(Stopped):
                found.append(self._with_integers(mip, np.round(answer.x), control))
        best = min((each for each in found if each is not None), key=lambda each: mip.cost @ each, default=None)
        if best is None and not (answer.x is None and answer.is_finished):
            raise Stopped
        return best, max(bound, answer.bound) if math.isfinite(answer.bound) else bound

    def _best(self, mip: Mip, gap: float, control: Control, in_integers: bool = True) -> tuple[Floats | None, float]:
        found = self._relaxed(mip, control)
        if found is None:
            return None, math.inf
        x = found.x
        is_whole = np.all(np.abs(x - np.round(x))[mip.integers] <= ROUNDING) and mip.leaking_switch(x) is None
        return (x, found.objective) if is_whole or not in_integers else self._search(mip, x, gap, control)

    def ask(self, question: Question, control: Control, gap: float = 1e-7, in_integers: bool = True) -> Reply | None:
        """Return the best point, or None if there is proven to be none. Raise Stopped if neither is known."""
        mip = self._pose(question)
        x, bound = self._best(mip, gap, control, in_integers)
        if x is None:
            return None
        choices = x[: self.form.first]
        choices = np.where(self.program.is_integer, np.round(choices), np.maximum(choices, 0.0))
        return Reply(choices * self.program.choice_unit, float(mip.cost @ x), bound)

    def certificate(self, question: Question, control: Control) -> Certificate | None:
        """Return the certificate of the linear relaxation, or None if that is infeasible."""
        mip = self._pose(question)
        found = self._relaxed(mip, control)
        if found is None or not len(found.x):
            return None
        matters = np.abs(mip.cost - found.reduced) > LP_TOLERANCE
        conditions = [c for c in question.enforced if matters[list(self.relaxation.conditions[c].slacks)].any()]
        balances = np.unique(self.balance[matters[self.shorts] & ~question.excused[self.balance]])
        return Certificate(found.objective, conditions, balances)


class Screen:
    """A test of one design in scenario after scenario, so that only the few that fail are solved together.

    Each scenario is tried alone and in fractions, so one that passes may still fail beside others.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        self.program = relaxation.program(range(len(relaxation.network.scenarios)), may_guess=True)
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
        self._basis: Basis | None = None

    def bounds(self, question: Question, choices: Floats) -> tuple[Floats, Floats]:
        """Return bounds that keep the design as it is, but for expansions that no rule holds back."""
        relaxation = self.relaxation
        is_dropped = np.isinf(relaxation.bounds(question.enforced, ())[1])
        is_dropped[: len(relaxation.original.choices)] = relaxation.dominant.is_free & np.isinf(
            relaxation.dominant.upper
        )
        lower = np.where(is_dropped, 0.0, choices)
        upper = np.where(is_dropped, math.inf, choices)
        for kind, expansion, slacks, *_ in relaxation.conditions:
            if kind == "maximum" and is_dropped[expansion] and not is_dropped[slacks[0]]:
                upper[expansion] = relaxation.original.choices[expansion].upper
        penalized, _ = arrays(dict(question.penalties))
        upper[penalized[self.may_rise[penalized]]] = math.inf
        for stated in relaxation.numbers:
            if stated.option != NONE and not choices[stated.option]:
                upper[stated.slack] = lower[stated.slack]
        return lower, upper

    def extra(self, scenario: int, question: Question, lower: Floats, upper: Floats, control: Control) -> Floats | None:
        """Return what must be added to each choice, and then to each firm demand's shortage; None if nothing helps."""
        control.check()
        program = self.program
        firm = self.firm
        unit = self.program.choice_unit
        lp = program.scenario(scenario)
        flow_upper = np.where(program.network.closed_by(np.round(lower)), 0.0, lp.upper)
        may_go_short = question.excused[firm] | (question.shortage_penalty is not None)
        short_upper = lp.demand[firm] / program.balance_unit[firm] * may_go_short
        short = sparse.csc_array((np.ones(len(firm)), (firm, np.arange(len(firm)))), shape=(program.height, len(firm)))
        penalties = self.penalties(question)

        moved = lp.coupling @ (lower / unit)
        sides = lp.row_lower - moved, lp.row_upper - moved
        most = np.concatenate([(upper - lower) / unit, short_upper, flow_upper])
        matrix = sparse.csc_array(sparse.hstack([lp.coupling.tocsc(), short, lp.matrix]))
        warm = Lp.of_network(matrix, PART)
        if self._basis is not None:
            warm.start_from(self._basis)
        for flow_costs in (_guide(lp.cost), 0 * lp.cost):  # the guide may be what makes it add something
            cost = np.append(penalties, flow_costs)
            found = warm.solve(cost, (warm.matrix.zeros, most), sides, check=control.check, may_be_infeasible=True)
            if found is None:
                return None
            self._basis = warm.basis
            extra = found.x[: len(penalties)]
            extra = np.where((extra > MIP_TOLERANCE) & (penalties > 0), extra, 0.0)
            if not extra.any():
                break
        return extra

    def penalties(self, question: Question) -> Floats:
        """Return the penalty for a unit of each amount that `extra` gives."""
        penalties = np.zeros(len(self.may_rise))
        penalties[list(question.penalties)] = list(question.penalties.values())
        shortage = 0.0 if question.shortage_penalty is None else question.shortage_penalty
        return np.append(penalties, (shortage * ~question.excused * self.program.balance_unit)[self.firm])


def _guide(cost: Floats) -> Floats:
    """Return faint costs for the flows. With none at all every basis ties, and the simplex method wanders."""
    return GUIDE * (cost / (cost.max(initial=0.0) or 1.0) + 1e-3)
