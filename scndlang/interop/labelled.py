"""The arc formulation as a linopy model, labelled with the model's own names."""

import math
from collections.abc import Iterator

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.matrices import arrays, entries_in
from scndlang.formulation.mip import Mip
from scndlang.interop.families import Family, Labelled, labelled, labelled_form, plain_form, signs_and_sides
from scndlang.network.linear import Linear
from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.network.scenario import Ints
from scndlang.solve.arc.mip import NO_HINTS, Answer, Hints, Report, solve_with_highs
from scndlang.solve.control import Control

MOST_PADDING = 10_000_000  # empty terms in one family of constraints, beyond 20 for each real term


def to_linopy(network: Network) -> linopy.Model:
    """Return the arc model with the expression `cost` by scenario, and `revenue` and `profit` if there are prices.

    Each scenario has its own copy of the periods that it shares, so that every variable can be selected by scenario.
    """
    form, _ = plain_form(network, share=False)
    model, labels = linopy_model(labelled_form(form), network.sign)
    terms = {"cost": Linear(cost=1.0)}
    if network.has_prices:
        terms |= {"revenue": Linear(revenue=1.0), "profit": Linear(cost=-1.0, revenue=1.0)}
    for name, term in terms.items():
        model.add_expressions(_by_scenario(form, term, model, labels), name=name)
    return model


def solve_labelled(mip: Mip, gap: float, control: Control, report: Report, hints: Hints = NO_HINTS) -> Answer:
    """Build the labelled linopy model of a program, and solve its matrices with HiGHS.

    linopy's own `solve` passes on no start, reports no progress and cannot be stopped, so we call HiGHS ourselves.
    """
    if not mip.matrix.nnz:
        return solve_with_highs(mip, gap, control, report, hints)
    model, labels = linopy_model(labelled(mip, hints.origin), control=control)
    theirs = matrices_of(model)
    place = np.searchsorted(model.matrices.vlabels, labels[:-1])
    if hints.start is not None:
        hints = hints._replace(start=hints.start[np.argsort(place[mip.integers])])
    answer = solve_with_highs(theirs, gap, control, report, hints)
    return answer if answer.x is None else answer._replace(x=answer.x[place])


def matrices_of(model: linopy.Model) -> Mip:
    """Return a linear linopy model as a program to minimize, with its columns in the order of their labels."""
    matrices = model.matrices
    cost = matrices.c * (1.0 if model.objective.sense == "min" else -1.0)
    whole = np.flatnonzero(np.isin(matrices.vtypes, ("B", "I")))
    matrix = sparse.csr_array((0, len(cost)) if matrices.A is None else matrices.A)
    row_lower = np.where(matrices.sense == "<", -math.inf, matrices.b)
    row_upper = np.where(matrices.sense == ">", math.inf, matrices.b)
    return Mip(cost, 0.0, matrices.lb, matrices.ub, whole, matrix, row_lower, row_upper)


def linopy_model(named: Labelled, sign: float = 1.0, control: Control | None = None) -> tuple[linopy.Model, Ints]:
    """Return the model, and linopy's label of each column.

    With a `sign` of -1, the model maximizes the negative of the program's objective. Raises Stopped.
    """
    mip = named.mip
    control = control or Control()
    model = linopy.Model()
    labels = np.full(len(mip.cost), NONE)
    is_whole = np.zeros(len(labels), dtype=bool)
    is_whole[mip.integers] = True
    for family in named.columns:
        control.check()
        grid = _grid(family, named, {})
        present = np.zeros(family.at.shape, dtype=bool)
        present.flat[np.unique(family.at, return_index=True)[1]] = True  # a shared column is its first scenario's
        present &= family.at != NONE
        at = family.at[present]
        lower, upper = (grid.copy(data=np.where(present, bound[family.at], 0.0)) for bound in (mip.lower, mip.upper))
        is_binary = bool(np.all(is_whole[at] & (mip.lower[at] == 0) & (mip.upper[at] == 1)))
        variable = model.add_variables(
            lower,
            upper,
            name=family.name,
            mask=None if present.all() else grid.copy(data=present),
            binary=is_binary,
            integer=bool(is_whole[at].all()) and not is_binary,
        )
        labels[at] = variable.labels.values[present]
    lengths = np.append(np.diff(mip.matrix.indptr), 0)
    for family in (part for whole in named.rows for part in _by_length(whole, lengths)):
        control.check()
        # linopy puts the dimensions that have extra coordinates first, and `scenario` must stay in front.
        odds = {"probability": ("scenario", list(named.scenarios.values()))} if family.by_scenario else {}
        _add_constraints(model, _grid(family, named, odds), family.name, mip, labels)
    # The last column is there even at no cost, as linopy refuses an empty objective.
    paid = np.append(np.flatnonzero(mip.cost[:-1]), len(labels) - 1)
    terms = xr.Dataset({"coeffs": ("_term", sign * mip.cost[paid] + 0.0), "vars": ("_term", labels[paid])})
    model.add_objective(linopy.LinearExpression(terms, model), sense="min" if sign > 0 else "max")
    return model, labels


def _add_constraints(model: linopy.Model, rows: xr.DataArray, name: str, mip: Mip, labels: Ints) -> None:
    """Add the rows in dense form, and have linopy freeze them into its sparse one.

    linopy's sparse arithmetic needs a process-wide option, which the user's own additions would then need as well.
    """
    present = np.flatnonzero(rows.values.ravel() != NONE)
    at = rows.values.ravel()[present]
    row, column, weight = entries_in(mip.matrix, at)
    term = np.arange(len(row)) - np.searchsorted(row, row)
    weights = np.zeros((*rows.shape, term.max() + 1))
    variables = np.full(weights.shape, NONE, dtype=np.int32)
    weights.reshape(rows.size, -1)[present[row], term] = weight
    variables.reshape(rows.size, -1)[present[row], term] = labels[column]
    dimensions = (*rows.dims, "_term")
    terms = xr.Dataset({"coeffs": (dimensions, weights), "vars": (dimensions, variables)}, rows.coords)
    places = np.where(rows.values == NONE, at[0], rows.values)
    signs, sides = signs_and_sides(mip.row_lower[places], mip.row_upper[places])
    sign = str(signs.flat[0]) if np.all(signs == signs.flat[0]) else rows.copy(data=signs)
    left = linopy.LinearExpression(terms, model)
    model.add_constraints(left, sign, rows.copy(data=sides), name=name, mask=rows != NONE, freeze=True)


def _by_length(family: Family, lengths: Ints) -> Iterator[Family]:
    """Yield the family, with its longest rows in a family of their own if padding all to them would fill the memory."""
    length = lengths[family.at]
    axis = int(family.by_scenario)
    if length.size * length.max() > 20 * length.sum() + MOST_PADDING:
        longest = np.moveaxis(length, axis, 0).reshape(length.shape[axis], -1).max(axis=1)
        is_long = longest > math.sqrt(longest.max() * longest.mean())
        if is_long.any() and longest[~is_long].any():
            for name, kept in ((family.name, ~is_long), (f"{family.name}_over_{longest[~is_long].max()}", is_long)):
                members = family.members and family.members.taken(np.flatnonzero(kept).tolist())
                part = family._replace(name=name, at=np.compress(kept, family.at, axis), members=members)
                yield from _by_length(part, lengths)
            return
    yield family


def _grid(family: Family, named: Labelled, extra: dict[str, tuple]) -> xr.DataArray:
    """Return the family's places. Coordinates start with its name, since `model.solution` joins all variables."""
    dimension = f"{family.name}_id"
    if family.members is None:
        return xr.DataArray(family.at, dims=[dimension][: family.at.ndim])
    names = {"scenario": list(named.scenarios)} if family.by_scenario else {}
    names[dimension] = family.members.labels
    names |= {"period": named.periods} if family.by_period else {}
    indexes = {name: pd.Index(labels, dtype=object) for name, labels in names.items()}
    parts = {
        f"{family.name}_{part}": (dimension, np.array(each, dtype=object))
        for part, each in family.members.parts.items()
    }
    return xr.DataArray(family.at, {**indexes, **extra, **parts}, list(indexes))


def _by_scenario(form: ArcForm, term: Linear, model: linopy.Model, labels: Ints) -> linopy.LinearExpression:
    network = form.program.network
    names = pd.Index([scenario.name for scenario in network.scenarios], dtype=object)
    design = network.design_part(term)
    choices, weights = arrays(design.choices)
    columns = np.hstack([np.tile(np.append(choices, form.width), (len(names), 1)), form.columns])
    operating = [network.activity_weights(term, network.values(scenario)) for scenario in network.scenarios]
    weights = np.hstack([np.tile(np.append(weights, design.constant), (len(names), 1)), np.array(operating)])
    dimensions = ("scenario", "_term")
    terms = {"coeffs": (dimensions, weights), "vars": (dimensions, labels[columns])}
    return linopy.LinearExpression(xr.Dataset(terms, {"scenario": names}), model)
