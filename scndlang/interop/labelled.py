"""The arc formulation as a linopy model, labelled with the model's own names."""

from collections.abc import Mapping

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constraints import CSRConstraint
from linopy.csr import Grid
from scipy import sparse

from scndlang.formulation.matrices import arrays
from scndlang.formulation.mip import Mip
from scndlang.interop.families import Family, NamedArcModel, signs_and_sides
from scndlang.network.linear import Linear
from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.network.scenario import Ints

Axes = Mapping[str, list[str]]  # the names along `scenario` and `period`


def named_for_linopy(network: Network) -> NamedArcModel:
    """A linopy variable has an entry of its own for each scenario, so shared periods are copies that are held equal."""
    return NamedArcModel(network, share=False)


def to_linopy(network: Network) -> linopy.Model:
    """With the expression `cost` by scenario, and `revenue` and `profit` where there are prices."""
    named = named_for_linopy(network)
    axes = {"scenario": named.scenarios, "period": named.periods}
    model, labels = linopy_model(named.mip, named.columns, named.rows, axes, network.sign)
    terms = {"cost": Linear(cost=1.0)}
    if network.has_prices:
        terms |= {"revenue": Linear(revenue=1.0), "profit": Linear(cost=-1.0, revenue=1.0)}
    for name, term in terms.items():
        model.add_expressions(_by_scenario(named, term, model, labels), name=name)
    return model


def linopy_model(
    mip: Mip, columns: list[Family], rows: list[Family], axes: Axes, sign: float = 1.0
) -> tuple[linopy.Model, Ints]:
    """Also gives linopy's label of each column. A family of columns is all whole or all continuous. With a `sign` of
    -1, the model maximizes the negative of the program's objective."""
    model = linopy.Model()
    labels = np.full(len(mip.cost), NONE)
    is_whole = np.zeros(len(labels), dtype=bool)
    is_whole[mip.integers] = True
    for family in columns:
        grid = _grid(family, axes)
        present = family.at != NONE
        at = family.at[present]
        lower, upper = (grid.copy(data=np.where(present, bound[family.at], 0.0)) for bound in (mip.lower, mip.upper))
        is_binary = bool(is_whole[at].all() and np.isin([mip.lower[at], mip.upper[at]], (0, 1)).all())
        variable = model.add_variables(
            lower,
            upper,
            name=family.name,
            mask=None if present.all() else grid.copy(data=present),
            binary=is_binary,
            integer=bool(is_whole[at].all()) and not is_binary,
        )
        labels[at] = variable.labels.values[present]
    entries = mip.matrix.data, labels[mip.matrix.indices], mip.matrix.indptr
    matrix = sparse.csr_array(entries, (mip.matrix.shape[0], labels.max() + 1))
    for family in rows:
        grid = _grid(family, axes)
        present = np.flatnonzero(family.at.ravel() != NONE)
        at = family.at.ravel()[present]
        signs, sides = signs_and_sides(mip.row_lower[at], mip.row_upper[at])
        # linopy's dense constraints pad each row to the longest. Its sparse arithmetic would avoid that, but only
        # under a process-wide option, which the user's own additions would then need as well.
        block = CSRConstraint(
            matrix[at].sorted_indices(),
            present,
            sides,
            str(signs[0]) if np.all(signs == signs[0]) else signs,
            Grid.from_dataset(grid, map(str, grid.dims)),
            model,
        )
        model.add_constraints(block, name=family.name, freeze=True)
    # The last column is there even at no cost, as linopy refuses an empty objective.
    paid = np.append(np.flatnonzero(mip.cost[:-1]), len(labels) - 1)
    terms = xr.Dataset({"coeffs": ("_term", sign * mip.cost[paid] + 0.0), "vars": ("_term", labels[paid])})
    model.add_objective(linopy.LinearExpression(terms, model), sense="min" if sign > 0 else "max")
    return model, labels


def _grid(family: Family, axes: Axes) -> xr.DataArray:
    """Coordinates start with the family's name, since `model.solution` joins all variables in one dataset."""
    dimension = f"{family.name}_id"
    if family.members is None:
        return xr.DataArray(family.at, dims=[dimension][: family.at.ndim])
    names = {"scenario": axes["scenario"]} if family.by_scenario else {}
    names[dimension] = family.members.labels
    names |= {"period": axes["period"]} if family.by_period else {}
    indexes = {name: pd.Index(labels, dtype=object) for name, labels in names.items()}
    parts = {
        f"{family.name}_{part}": (dimension, np.array(each, dtype=object))
        for part, each in family.members.parts.items()
    }
    return xr.DataArray(family.at, {**indexes, **parts}, list(indexes))


def _by_scenario(named: NamedArcModel, term: Linear, model: linopy.Model, labels: Ints) -> linopy.LinearExpression:
    form = named.form
    network = named.network
    count = len(named.scenarios)
    design = network.design_part(term)
    choices, weights = arrays(design.choices)
    columns = np.hstack([np.tile(np.append(choices, form.width), (count, 1)), form.columns])
    operating = [network.activity_weights(term, network.values(scenario)) for scenario in network.scenarios]
    weights = np.hstack([np.tile(np.append(weights, design.constant), (count, 1)), np.array(operating)])
    dimensions = ("scenario", "_term")
    terms = {"coeffs": (dimensions, weights), "vars": (dimensions, labels[columns])}
    return linopy.LinearExpression(xr.Dataset(terms, {"scenario": pd.Index(named.scenarios, dtype=object)}), model)
