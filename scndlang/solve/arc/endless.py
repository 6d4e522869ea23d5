"""Models whose objective can improve without end, which only a quantity that nothing limits can make it do."""

import math
from dataclasses import replace

import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import Program
from scndlang.solution.plan import Plan
from scndlang.solve.lp.checked import solve_checked
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.source import Span


def endless_direction(form: ArcForm, mip: Mip) -> Diagnostic | None:
    """The error for a decision or an expansion that pays however large it is, if the model is feasible at all."""
    if mip.least > -math.inf:
        return None
    lower, upper = -1.0 * np.isinf(mip.lower), 1.0 * np.isinf(mip.upper)
    row_lower, row_upper = (np.where(np.isinf(side), side, 0.0) for side in (mip.row_lower, mip.row_upper))
    solved = solve_checked(
        replace(mip.relaxed(), offset=0.0, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
    )
    if solved.x is None or solved.value >= -1e-9 * solved.size:
        return None
    network = form.program.network
    growth = np.append(solved.x[: form.first], solved.x[form.columns].max(axis=0))
    at = int(np.argmax(growth))
    if at < form.first:
        return _grows(network.choice_name(at), network.choices[at].span)
    return next(_grows(each.label, each.span) for each in network.decisions if at - form.first in each.activities)


def endless_surplus(program: Program, plan: Plan) -> Diagnostic | None:
    """The error for a plan that fills the room which a statement with no amount of its own was given."""
    network = program.network
    reach = program.reach
    for span, room in reach.allowance.open_ended:
        for operation in plan.operations:
            left = np.isin(operation.activity, reach.ends)
            commodity = network.activities.commodity[operation.activity[left]]
            is_full = (np.bincount(commodity, operation.quantity[left], len(room)) > 1.5 * room) & (room > 0)
            if is_full.any():
                name = network.commodities[int(np.argmax(is_full))].name
                message = f"this makes it pay to pile up `{name}` without end"
                return Diagnostic("error", message, span, "limit it with `storage`, a `capacity` or a rule")
    for at, weight in program.design_terms(network.objective).choices.items():
        choice = network.choices[at]
        most = program.choice_upper[at] * program.choice_unit[at]
        if weight < 0 and math.isinf(choice.upper) and plan.design[at] >= 0.99 * most:
            return _grows(network.choice_name(at), choice.span)
    return None


def _grows(name: str, span: Span) -> Diagnostic:
    message = f"`{name}` can grow without end, and the objective gets better all the way"
    return Diagnostic("error", message, span, "give it a maximum with `up to`, or a rule that limits it")
