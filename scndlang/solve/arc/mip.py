"""One mixed-integer program as plain arrays, and its solution by HiGHS."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import SolverError
from scndlang.solve.control import Control
from scndlang.solve.highs import (
    INFEASIBLE,
    NUMERICAL_ADVICE,
    Status,
    add_columns,
    add_rows,
    checked,
    floats,
    new_highs,
    set_options,
)

GRACE_SECONDS = 1.5  # HiGHS does not look at the clock, or at us, during some long steps


@dataclass(frozen=True)
class Mip:
    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integers: Ints
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats


class Answer(NamedTuple):
    x: Floats | None
    bound: float  # infinite if it is proven infeasible
    is_finished: bool


Report = Callable[[float, float, int], None]  # the best objective, the bound, the nodes
Engine = Callable[[Mip, float, Control, Report], Answer]


def solve_with_highs(mip: Mip, gap: float, control: Control, report: Report) -> Answer:
    if not len(mip.cost):
        is_feasible = np.all(mip.row_lower <= 1e-9) and np.all(mip.row_upper >= -1e-9)
        return Answer(np.zeros(0), mip.offset, True) if is_feasible else Answer(None, math.inf, True)
    # Presolve has called feasible models infeasible, so that verdict is confirmed without it.
    answer = _run(mip, gap, control, report, "on")
    return _run(mip, gap, control, report, "off") if answer.x is None and answer.is_finished else answer


def _run(mip: Mip, gap: float, control: Control, report: Report, presolve: str) -> Answer:
    highs = new_highs(mip_rel_gap=gap, mip_abs_gap=0.0, presolve=presolve, mip_feasibility_tolerance=1e-7)
    add_columns(highs, mip.cost, mip.lower, mip.upper)
    add_rows(highs, mip.row_lower, mip.row_upper, mip.matrix)
    highs.changeObjectiveOffset(mip.offset)
    kinds = np.full(len(mip.integers), highspy.HighsVarType.kInteger.value, dtype=np.uint8)
    checked(highs.changeColsIntegrality(len(kinds), mip.integers, kinds), "the whole-number variables")
    if not len(mip.integers):
        set_options(highs, primal_feasibility_tolerance=1e-9)
    latest = [Answer(None, -math.inf, False)]

    def improved(event: Any) -> None:
        latest[0] = latest[0]._replace(x=np.array(event.data_out.mip_solution))

    def polled(event: Any) -> None:
        data = event.data_out
        if math.isfinite(data.mip_dual_bound):
            latest[0] = latest[0]._replace(bound=data.mip_dual_bound)
        report(data.mip_primal_bound, data.mip_dual_bound, data.mip_node_count)
        event.interrupt(not control.remaining)

    highs.cbMipImprovingSolution.subscribe(improved)
    highs.cbMipInterrupt.subscribe(polled)
    if not control.remaining:
        return latest[0]
    set_options(highs, time_limit=control.remaining)
    thread = threading.Thread(target=highs.run, name="scndlang HiGHS", daemon=True)
    thread.start()
    while thread.is_alive() and control.remaining:
        thread.join(0.05)
    thread.join(GRACE_SECONDS)
    return latest[0] if thread.is_alive() else _answer(highs, bool(len(mip.integers)), presolve == "on")


def _answer(highs: highspy.Highs, is_mip: bool, may_retry: bool) -> Answer:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in (Status.kOptimal, Status.kTimeLimit, Status.kInterrupt):
        if status in INFEASIBLE or may_retry:
            return Answer(None, math.inf, True)
        raise SolverError(f"HiGHS could not solve the model ({highs.modelStatusToString(status)}); {NUMERICAL_ADVICE}")
    is_optimal = status == Status.kOptimal
    has_solution = is_optimal or info.primal_solution_status == highspy.kSolutionStatusFeasible
    bound = info.mip_dual_bound if is_mip else info.objective_function_value if is_optimal else -math.inf
    x = floats(highs.getSolution().col_value) if has_solution else None
    return Answer(x, bound if math.isfinite(bound) else -math.inf, is_optimal)
