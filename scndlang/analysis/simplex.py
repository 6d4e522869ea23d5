"""Linear programs that ask for little but feasibility, and can be stopped at any moment."""

from typing import Any

import highspy
import numpy as np

from scndlang.network.scenario import Floats
from scndlang.solution.plan import SolverError
from scndlang.solve.control import Control, Stopped
from scndlang.solve.lp.highs import INFEASIBLE, Status, solve_lp

GUIDE = 1e-3  # of a scaled unit of slack


def guide(cost: Floats) -> Floats:
    """Faint costs on the flows. With none at all every basis ties, and the simplex method wanders."""
    return GUIDE * (cost / (cost.max(initial=0.0) or 1.0) + 1e-3)


def set_costs(highs: highspy.Highs, cost: Floats) -> None:
    """Of all the columns."""
    highs.changeColsCost(len(cost), np.arange(len(cost)), cost)


def run_lp(highs: highspy.Highs, control: Control) -> bool:
    """Whether it is feasible."""

    def polled(event: Any) -> None:
        event.interrupt(not control.remaining)

    control.check()
    highs.cbSimplexInterrupt.subscribe(polled)
    try:
        highs.run()
        status = highs.getModelStatus()
        if status == Status.kOptimal or status in INFEASIBLE:
            return status == Status.kOptimal
        control.check()
        return solve_lp(highs, "a part of the model")
    except SolverError:
        if not control.remaining:
            raise Stopped from None
        raise
    finally:
        highs.cbSimplexInterrupt.unsubscribe(polled)
