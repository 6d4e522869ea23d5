"""Time to survive: the longest that a site can be out before more demand is lost than in the normal course.

The measure is that of Simchi-Levi and others, "Identifying risks and mitigating disruptions in the automotive supply
chain" (2015). Stock and reserves may be used up, and nothing has to be put back.
"""

import math
import threading
from dataclasses import replace

import numpy as np
from scipy import sparse

from scndlang.analysis.stress.outages import Outages
from scndlang.analysis.stress.targets import Target
from scndlang.formulation.mip import Mip
from scndlang.network.network import Network
from scndlang.network.operations import HELD_IN_STOCK, Kind, LimitKind
from scndlang.network.scenario import Flags, Floats
from scndlang.solution.plan import NUMERICAL_ADVICE, SolverError
from scndlang.solve.elastic import Priorities
from scndlang.solve.lp.kernels.simplex import AT_LOWER, BASIC
from scndlang.solve.lp.warm import Basis

UNNOTICED = 1e-7  # scaled


def holds_stock(network: Network) -> bool:
    """Return whether the model has stock or a reserve, and so a time to survive."""
    return bool(len(network.activities.of_kind(Kind.STORE, Kind.DRAW)))


class Survival:
    """The outages' LP, with a row that caps lost demand, a column for what is lost beyond that, and one that
    multiplies the opening stock and reserves. Threads may share it.

    Without periods, an outage of length t has t times the demand and limits, and the stock once. Divided by t, that is
    one period with 1 / t times the stock, so the least multiple that suffices gives the time.
    """

    def __init__(self, outages: Outages) -> None:
        self.outages = outages
        form = outages.form
        network = outages.network
        program = outages.form.program
        self.is_in_periods = network.periods.are_stated
        lp = form.lp
        limits = program.rows["limit"]

        is_opening = _fill_the_store(network)
        self._opening = limits.start + np.flatnonzero(is_opening)
        self._dropped = np.zeros(program.height, dtype=bool)
        self._dropped[limits] = np.isin(network.limits.kind, (LimitKind.CLOSING_STOCK, LimitKind.COMMITMENT))
        self._dropped[program.rows["rule"]] = _are_about_stock(outages)
        self._lowered = np.zeros(program.height, dtype=bool)  # may be less than they are in the model
        is_last = network.limits.period == len(network.periods) - 1
        self._lowered[limits] = (network.limits.kind == LimitKind.RESERVE) & is_last & ~is_opening
        if not self.is_in_periods:
            self._dropped[limits] |= self._lowered[limits] | (network.limits.kind == LimitKind.STORAGE)

        is_short = network.activities.kind[form.activities] == Kind.SHORT
        lost = form.unmet_demand() + form.on_flows(is_short * program.activity_unit[form.activities])
        unit = lost[lost > 0].min() if lost.any() else 1.0
        self._most_lost = outages.intact.lost / unit
        multiple = np.zeros((program.height, 2))
        multiple[self._opening, 1] = -lp.row_upper[self._opening]
        blocks = [
            [lp.matrix, sparse.csr_array(multiple)],
            [sparse.csr_array([lost / unit]), sparse.csr_array([[-1.0, 0]])],
        ]
        self._matrix = sparse.csr_array(sparse.block_array(blocks))
        is_kept = ~(self._dropped | self._lowered)[form.elastic_rows]
        self._breach = np.concatenate([form.breach() * np.append(np.ones(form.flows.stop), is_kept), [0.0, 0.0]])
        self._excess, self._multiple = np.eye(2, len(self._breach), k=len(lp.upper))
        self._local = threading.local()
        status, weight, duals = outages.basis
        added = [len(lp.upper), len(lp.upper), len(status)]  # the two columns, and the row
        status = np.insert(status, added, [AT_LOWER, AT_LOWER, BASIC])
        self._basis = Basis(status, np.insert(weight, added, 0.0), np.zeros(len(duals) + 1))

    def time(self, target: Target, survived: int = 0) -> float:
        """Return the time in periods. It is infinite if the sites can be out for ever, or to the end of the horizon.

        They are known to survive so many periods.
        """
        outages = self.outages
        periods = range(outages.timing.start, len(outages.network.periods))
        if self.is_in_periods and survived == len(periods):
            return math.inf
        if not hasattr(self._local, "solver"):
            self._local.solver = Priorities(
                self._extended(outages.lp), outages.budget.control, outages.budget.options.gap
            )
        self._local.solver.basis = self._basis
        if not self.is_in_periods:
            # Rates hold in the lead-in too, so goods under way do not count as stock.
            x = self._least(target, range(periods.stop), [self._multiple])
            return 0.0 if self._fails(x) else math.inf if x[-1] < 1e-9 else float(f"{1 / x[-1]:.9g}")
        failed = len(periods) + 1
        while failed - survived > 1:
            length = (survived + failed) // 2
            if self._fails(self._least(target, periods[:length], [])):
                failed = length
            else:
                survived = length
        return math.inf if survived == len(periods) else float(survived)

    def _fails(self, x: Floats) -> bool:
        return bool(x[-2] > UNNOTICED * (1 + self._most_lost))

    def _least(self, target: Target, periods: range, then: list[Floats]) -> Floats:
        """Return the flows that lose the least demand. As in every knock-out, rules hold first if they can."""
        outages = self.outages
        lp = self._extended(outages.bounds(outages.stricken(target, periods), holds_past=self.is_in_periods))
        solver: Priorities = self._local.solver
        aims = [self._excess, *then]
        x = solver.least(replace(lp, upper=np.where(self._breach > 0, 0.0, lp.upper)), aims)
        x = solver.least(lp, [self._breach, *aims]) if x is None else x
        if x is None:
            raise SolverError(f"HiGHS found no flows where shipping nothing would do; {NUMERICAL_ADVICE}")
        solver.basis = solver.checked.warm.basis  # the next length is nearer to this one than to no outage
        return x

    def _extended(self, lp: Mip) -> Mip:
        row_lower = np.where(self._dropped | self._lowered, -math.inf, lp.row_lower)
        row_upper = np.where(self._dropped, math.inf, lp.row_upper)
        row_lower[self._opening] = row_upper[self._opening] = 0.0
        least, most = (1.0, 1.0) if self.is_in_periods else (0.0, math.inf)
        return Mip(
            self._excess,
            0.0,
            np.append(lp.lower, [0.0, least]),
            np.append(lp.upper, [math.inf, most]),
            lp.integers if self.is_in_periods else lp.integers[:0],
            self._matrix,
            np.append(row_lower, -math.inf),
            np.append(row_upper, self._most_lost),
        )


def _fill_the_store(network: Network) -> Flags:
    """Return whether each limit sets an opening stock or an opening reserve."""
    members = network.limits.on_activities
    is_opening = np.zeros(len(network.limits), dtype=bool)
    is_opening[members.limit[network.activities.kind[members.item] == Kind.OPENING]] = True
    return is_opening


def _are_about_stock(outages: Outages) -> list[bool]:
    """Return whether each rule of the program puts a floor under stock, which would keep it from being used."""
    held = set(outages.network.activities.of_kind(*HELD_IN_STOCK).tolist())
    return [
        any(
            activity in held and sign * weight < 0
            for activity, weight in rule.expression.activities.items()
            for sign in rule.signs
        )
        for rule in outages.form.program.scenario_rules
    ]
