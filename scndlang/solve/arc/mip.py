"""What is asked of a MIP solver, and HiGHS in that role."""

import math
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.mip import Mip
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.plan import NUMERICAL_ADVICE, SolverError
from scndlang.solve.control import Control
from scndlang.solve.lp.highs import INFEASIBLE, Status, add_columns, add_rows, checked, floats, new_highs, set_options
from scndlang.solve.tolerances import LP_TOLERANCE, MIP_TOLERANCE

GRACE_SECONDS = 1.5  # HiGHS does not look at the clock, or at us, during some long steps


class Answer(NamedTuple):
    """What a solver claims."""

    x: Floats | None
    bound: float  # infinite if it is proven infeasible
    is_finished: bool


class Origin(NamedTuple):
    """The places in the arc model of a program's columns and rows. The rows that a search adds lie beyond its end."""

    form: ArcForm
    columns: Ints
    rows: Ints


class Hints(NamedTuple):
    """What a solver is told besides the program. It may ignore any of it."""

    start: Floats | None = None  # by place in `Mip.integers`: the whole numbers of a feasible solution
    cutoff: float = math.inf  # only lower objectives are of interest, so no bound above it is a proof
    target: float = -math.inf  # it may stop at a solution as good as this
    node_limit: int | None = None
    presolve: bool = True
    threads: int | None = None  # None leaves it to the solver
    origin: Origin | None = None


NO_HINTS = Hints()
Report = Callable[[float, float, int], None]  # the best objective, the bound, the nodes
Engine = Callable[[Mip, float, Control, Report, Hints], Answer]


def solve_with_highs(mip: Mip, gap: float, control: Control, report: Report, hints: Hints = NO_HINTS) -> Answer:
    """Solve to within a relative gap, or as far as the time allows."""
    if not len(mip.cost):
        is_feasible = np.all(mip.row_lower <= LP_TOLERANCE) and np.all(mip.row_upper >= -LP_TOLERANCE)
        return Answer(np.zeros(0), mip.offset, True) if is_feasible else Answer(None, math.inf, True)
    answer = _run(mip, gap, control, report, hints)
    if hints.presolve and answer.x is None and answer.is_finished:
        # Presolve has called feasible models infeasible, so that verdict is confirmed without it.
        return _run(mip, gap, control, report, hints._replace(presolve=False))
    return answer


def loaded(mip: Mip, **options: Any) -> highspy.Highs:
    """Return a HiGHS instance that holds the program and these options."""
    highs = new_highs(**options)
    add_columns(highs, mip.cost, mip.lower, mip.upper)
    add_rows(highs, mip.row_lower, mip.row_upper, mip.matrix)
    highs.changeObjectiveOffset(mip.offset)
    kinds = np.full(len(mip.integers), highspy.HighsVarType.kInteger.value, dtype=np.uint8)
    checked(highs.changeColsIntegrality(len(kinds), mip.integers, kinds), "the whole-number variables")
    return highs


def stop_lp_with(highs: highspy.Highs, control: Control) -> None:
    """Make a linear program end once the control says so. HiGHS asks at each iteration."""

    def polled(event: Any) -> None:
        event.interrupt(not control.remaining)

    highs.cbSimplexInterrupt.subscribe(polled)
    highs.cbIpmInterrupt.subscribe(polled)


def _run(mip: Mip, gap: float, control: Control, report: Report, hints: Hints) -> Answer:
    presolve = "on" if hints.presolve else "off"
    highs = loaded(mip, mip_rel_gap=gap, mip_abs_gap=0.0, presolve=presolve, mip_feasibility_tolerance=MIP_TOLERANCE)
    set_options(highs, threads=hints.threads or 0)  # it holds, because each run has a new thread with its own pool
    if len(mip.integers):
        set_options(highs, objective_bound=float(hints.cutoff), objective_target=float(hints.target))
        if hints.node_limit is not None:
            set_options(highs, mip_max_nodes=hints.node_limit)
        if hints.start is not None:
            highs.setSolution(len(mip.integers), mip.integers.astype(np.int32), hints.start)
    else:
        set_options(highs, primal_feasibility_tolerance=LP_TOLERANCE)
        stop_lp_with(highs, control)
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
    # As a daemon, a HiGHS that has been left to finish a long step would abort the interpreter as it exits.
    thread = threading.Thread(target=highs.run, name="scndlang HiGHS", daemon=False)
    thread.start()
    while thread.is_alive() and control.remaining:
        thread.join(0.05)
    thread.join(GRACE_SECONDS)
    return latest[0] if thread.is_alive() else _answer(highs, bool(len(mip.integers)), hints.presolve)


def _answer(highs: highspy.Highs, is_mip: bool, may_retry: bool) -> Answer:
    status = highs.getModelStatus()
    info = highs.getInfo()
    stopped = Status.kTimeLimit, Status.kInterrupt, Status.kObjectiveTarget, Status.kSolutionLimit
    if status not in (Status.kOptimal, *stopped):
        if status in (*INFEASIBLE, Status.kObjectiveBound) or may_retry:
            return Answer(None, math.inf, True)
        raise SolverError(f"HiGHS could not solve the model ({highs.modelStatusToString(status)}); {NUMERICAL_ADVICE}")
    is_optimal = status == Status.kOptimal
    has_solution = is_optimal or info.primal_solution_status == highspy.kSolutionStatusFeasible
    bound = info.mip_dual_bound if is_mip else info.objective_function_value if is_optimal else -math.inf
    x = floats(highs.getSolution().col_value) if has_solution else None
    return Answer(x, bound if math.isfinite(bound) else -math.inf, is_optimal)
