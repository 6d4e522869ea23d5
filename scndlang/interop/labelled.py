"""The arc formulation as a linopy model, labelled with the model's own names."""

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constraints import CSRConstraint
from linopy.csr import Grid
from scipy import sparse

from scndlang.formulation.matrices import arrays
from scndlang.interop.families import Family, NamedArcModel, signs_and_sides
from scndlang.network.linear import Linear
from scndlang.network.network import NONE, Network
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.arc.mip import Mip


def to_linopy(network: Network) -> linopy.Model:
    named = NamedArcModel(network)
    model, labels = linopy_model(named.mip, named.columns, named.rows, named.scenarios)
    model.add_expressions(_scenario_costs(named, model, labels), name="cost")
    return model


def linopy_model(
    mip: Mip, columns: list[Family], rows: list[Family], scenarios: list[str]
) -> tuple[linopy.Model, Ints]:
    """Also gives linopy's label of each column. A family of columns is all binary or all continuous."""
    model, labels = linopy.Model(), np.full(len(mip.cost), NONE)
    is_binary = np.zeros(len(labels), dtype=bool)
    is_binary[mip.integers] = True
    for family in columns:
        grid = _grid(family, scenarios)
        lower, upper = (grid.copy(data=bound[family.at]) for bound in (mip.lower, mip.upper))
        variable = model.add_variables(lower, upper, name=family.name, binary=bool(is_binary[family.at].all()))
        labels[family.at] = variable.labels.values
    matrix = sparse.csr_array((mip.matrix.data, labels[mip.matrix.indices], mip.matrix.indptr), mip.matrix.shape)
    for family in rows:
        grid, present = _grid(family, scenarios), np.flatnonzero(family.at.ravel() != NONE)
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
    terms = xr.Dataset({"coeffs": ("_term", mip.cost[paid]), "vars": ("_term", labels[paid])})
    model.add_objective(linopy.LinearExpression(terms, model))
    return model, labels


def _grid(family: Family, scenarios: list[str]) -> xr.DataArray:
    """Coordinates start with the family's name, since `model.solution` joins all variables in one dataset."""
    if family.members is None:
        return xr.DataArray(family.at, dims=[f"{family.name}_id"][: family.at.ndim])
    dimension = f"{family.name}_id"
    indexes = {"scenario": pd.Index(scenarios, dtype=object)} if family.at.ndim == 2 else {}
    indexes[dimension] = pd.Index(family.members.labels, dtype=object)
    parts = {
        f"{family.name}_{part}": (dimension, np.array(names, dtype=object))
        for part, names in family.members.parts.items()
    }
    return xr.DataArray(family.at, {**indexes, **parts}, list(indexes))


def _scenario_costs(named: NamedArcModel, model: linopy.Model, labels: Ints) -> linopy.LinearExpression:
    form, count = named.form, len(named.scenarios)
    design = named.network.design_part(Linear(cost=1.0))
    choices, weights = arrays(design.choices)
    activities = form.first + np.arange(count * form.size).reshape(count, form.size)
    columns = np.hstack([np.tile(np.append(choices, form.width), (count, 1)), activities])
    costs: Floats = np.hstack([np.tile(np.append(weights, design.constant), (count, 1)), np.array(form.costs)])
    dimensions = ("scenario", "_term")
    terms = {"coeffs": (dimensions, costs), "vars": (dimensions, labels[columns])}
    return linopy.LinearExpression(xr.Dataset(terms, {"scenario": pd.Index(named.scenarios, dtype=object)}), model)
