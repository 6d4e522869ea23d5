"""A solved `to_linopy()` model, perhaps extended, as a verified result."""

import math
import time
from contextlib import suppress
from dataclasses import replace

import linopy
import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.interop.families import Labelled, labelled_form, plain_form
from scndlang.interop.labelled import matrices_of
from scndlang.interop.native import stated_bound
from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Plan, SolverError, Status
from scndlang.solution.verify import TOLERANCE, verified
from scndlang.solve.lp.checked import solve_checked
from scndlang.solve.run import Result
from scndlang.solve.threats.generation import worst_sets
from scndlang.solve.tolerances import EQUAL
from scndlang.text.diagnostics import Diagnostic

TRUSTED = 1e9  # between the largest and the smallest cost or coefficient: beyond it a solver's bound proves nothing


def from_linopy(network: Network, lp: linopy.Model, gap: float) -> Result:
    """Return linopy's solution as a verified result.

    Raises ValueError if `lp` is not this network's, has no solution, or has one that the network does not allow.
    """
    started = time.monotonic()
    if not isinstance(lp, linopy.Model):
        raise TypeError(f"this takes the linopy model that `to_linopy()` gave, not a {type(lp).__name__}")
    form, cutoff = plain_form(network, share=False)
    network = replace(network, scenarios=form.program.network.scenarios, rules=form.program.network.rules)
    named = labelled_form(form)
    labels = _labels(named, lp)
    if lp.status != "ok":
        ending = f"it ended as `{lp.termination_condition}`" if lp.termination_condition else "call its `solve` first"
        raise ValueError(f"the linopy model has no solution; {ending}")
    accounts = _accounts(network, form, lp, labels)
    bound, reason = _bound(named, lp, labels, accounts, cutoff)
    objective = accounts.objective
    if bound is not None and objective - bound <= EQUAL * accounts.objective_size:
        bound = objective
    status: Status = "optimal" if bound is not None and objective - bound <= gap * abs(objective) else "feasible"
    diagnostics = [Diagnostic("warning", f"this plan is not proven optimal: {reason}")] if reason else []
    result = Result(network, status, "arc", None, time.monotonic() - started, accounts, bound, diagnostics=diagnostics)
    return replace(result, worst_sets=worst_sets(accounts))


def _labels(named: Labelled, lp: linopy.Model) -> Ints:
    """Return linopy's label of each column."""
    labels = np.full(len(named.mip.cost), NONE)
    for family in named.columns:
        found = lp.variables[family.name].labels if family.name in lp.variables else None
        is_same = found is not None and np.array_equal(found.values != NONE, family.at != NONE)
        if (
            found is None
            or not is_same
            or (family.members and list(found[f"{family.name}_id"].values) != family.members.labels)
        ):
            raise ValueError(
                f"the linopy model is not this model's: its variable `{family.name}` is missing or differs"
            )
        labels[family.at[family.at != NONE]] = found.values[family.at != NONE]
    return labels


def _by_label(lp: linopy.Model) -> Floats:
    values = np.zeros(1 + max(int(variable.labels.max()) for _, variable in lp.variables.items()))
    for name, variable in lp.variables.items():
        if "solution" not in variable.data:
            raise ValueError(f"the variable `{name}` was added after the linopy model was solved; solve it again")
        present = variable.labels.values != NONE
        values[variable.labels.values[present]] = np.nan_to_num(variable.solution.values[present])
    return values


def _accounts(network: Network, form: ArcForm, lp: linopy.Model, labels: Ints) -> Accounts:
    """Return the accounts of the solver's numbers. If those miss by its tolerance, they are solved again exactly."""
    values = _by_label(lp)
    try:
        return _verified(network, form, values[labels])
    except SolverError as error:
        fault = str(error).partition(": ")[2]
    if not values.any() and lp.termination_condition != "optimal":  # linopy's zeros for a solver stopped without one
        raise ValueError(f"the linopy model has no solution; it ended as `{lp.termination_condition}`")
    if (polished := _polished(lp, values)) is not None:
        with suppress(SolverError):
            return _verified(network, form, polished[labels])
    raise ValueError(f"the linopy model's solution does not meet this model: {fault}")


def _verified(network: Network, form: ArcForm, x: Floats) -> Accounts:
    program = form.program
    plan = Plan(program.design_of(x[: form.first]), program.operations_of(x[form.columns]), math.nan)
    # The solver may have had another objective, so there is no value of its own to compare with.
    return verified(network, plan._replace(objective=Accounts(network, plan).objective))


def _polished(lp: linopy.Model, values: Floats) -> Floats | None:
    """Return the best solution with the same whole numbers, under the user's additions too."""
    if not lp.is_linear or len(lp.variables.sos) or len(lp.variables.semi_continuous):
        return None
    mip = matrices_of(lp)
    labels = lp.matrices.vlabels
    x = solve_checked(mip.fixed(mip.integers, np.round(values[labels[mip.integers]])).relaxed()).x
    if x is None:
        return None
    polished = values.copy()
    polished[labels] = x
    return polished


def _bound(
    named: Labelled, lp: linopy.Model, labels: Ints, accounts: Accounts, cutoff: float
) -> tuple[float | None, str | None]:
    """Return a bound on the minimized objective among the plans that the additions allow, or why there is none."""
    mip = named.mip
    sign = 1.0 if lp.objective.sense == "min" else -1.0
    if not _has_objective(lp, sign, labels, mip.cost):
        return None, f"it was chosen for another objective than the model's, which came to {lp.objective.value:,.10g}"
    if len(lp.binaries) or len(lp.integers) or len(lp.variables.sos) or len(lp.variables.semi_continuous):
        stated = stated_bound(lp.solver)
    else:
        stated = lp.objective.value if lp.termination_condition == "optimal" else None
    if stated is None:
        return None, "the solver gave linopy no bound"
    size = accounts.objective_size
    if accounts.objective > cutoff + TOLERANCE * size:
        return None, "a statement names no amount, and the limit that stands in for one may not suit the additions"
    spread = max(_spread(mip.cost[:-1]), _spread(mip.matrix.data))
    if spread > TRUSTED or sign * stated > accounts.objective + TOLERANCE * size + 1e-9:
        return None, "its numbers lie too far apart for the solver's bound to be trusted"
    return sign * stated, None


def _has_objective(lp: linopy.Model, sign: float, labels: Ints, cost: Floats) -> bool:
    if not lp.is_linear:
        return False
    terms = lp.objective.expression
    variables = terms.vars.values.ravel()
    weights = terms.coeffs.values.ravel()
    present = variables != NONE
    theirs = np.bincount(variables[present], sign * weights[present], labels.max() + 1)
    ours = np.bincount(labels, cost, len(theirs))
    return bool(np.allclose(theirs, ours, rtol=1e-12, atol=0.0))


def _spread(numbers: Floats) -> float:
    sizes = np.abs(numbers[numbers != 0])
    return float(sizes.max() / np.quantile(sizes, 0.25, method="lower")) if len(sizes) else 1.0
