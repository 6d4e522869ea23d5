"""The program that is left once the design is fixed: some scenarios side by side, with their shared periods."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from scndlang.formulation.matrices import sums
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import Program
from scndlang.formulation.sharing import Numbering
from scndlang.network.linear import Linear
from scndlang.network.scenario import Floats, Scenario
from scndlang.network.tree import Tree
from scndlang.solution.plan import Operation

NET_COST = Linear(cost=1.0, revenue=-1.0, varies=True)


class FixedDesign:
    """The program of a fixed design, with `Program.at_design` as each scenario's block.

    `mip` is in the program's scaled units. It is linear, unless a decision per scenario is whole, and leaves out the
    rules that span scenarios.
    """

    def __init__(
        self,
        program: Program,
        design: Floats,
        scenarios: Sequence[int] | None = None,
        *,
        weights: Floats | None = None,
        objective: Linear = NET_COST,
        instead: Mapping[int, Scenario] | None = None,
        own_bounds: bool = False,
    ) -> None:
        """Build the program for a design in the user's units.

        It minimizes the activities' part of `objective`, summed over these scenarios (all, by default) with these
        weights (their probabilities). `instead` puts other scenarios in the place of some, under the same rules. With
        `own_bounds` it has no bound but the model's, for marginals.
        """
        self.program = program
        network = program.network
        activities = program.network.activities
        self.scenarios = list(range(len(network.scenarios)) if scenarios is None else scenarios)
        weights = network.probabilities[self.scenarios] if weights is None else weights
        instead = instead or {}
        listed = [instead.get(index, network.scenarios[index]) for index in self.scenarios]
        leaders = Tree.of(network.periods, listed).leaders
        columns, rows = Numbering(leaders, activities.period), Numbering(leaders, program.row_period)
        # By place in `scenarios`, and by activity or by the program's row. A row that is free is kept.
        self.columns = columns.numbers
        self.rows = rows.numbers
        width = height = 0
        entries = []
        sides = []
        uppers = []
        costs = []
        for place, (index, scenario) in enumerate(zip(self.scenarios, listed, strict=True)):
            values = network.values(scenario)
            block = program.at_design(design, index, values, own_bounds, is_own=index not in instead)
            new_columns, new_rows = columns.add(place, width), rows.add(place, height)
            matrix = block.matrix.tocoo()
            row, column = self.rows[place, matrix.row], self.columns[place, matrix.col]
            entries.append((row[row >= height], column[row >= height], matrix.data[row >= height]))
            sides.append((block.row_lower[new_rows], block.row_upper[new_rows]))
            uppers.append(block.upper)
            costs.append(weights[place] * network.activity_weights(objective, values) * program.activity_unit)
            width += int(new_columns.sum())
            height += int(new_rows.sum())
        upper = np.full(width, math.inf)
        np.minimum.at(upper, self.columns.ravel(), np.concatenate(uppers))
        cost = sums(self.columns.ravel(), np.concatenate(costs), width) / program.money
        row, column, weight = (np.concatenate(part) for part in zip(*entries, strict=True))
        row_lower, row_upper = (np.concatenate(part) for part in zip(*sides, strict=True))
        matrix = sparse.csr_array((weight, (row, column)), shape=(height, width))
        whole = np.unique(self.columns[:, activities.is_whole])
        self.mip = Mip(cost, 0.0, np.zeros(width), upper, whole, matrix, row_lower, row_upper)

    def operations(self, x: Floats) -> tuple[Operation, ...]:
        """Return the operations in a solution of `mip`, by place in `scenarios`."""
        return self.program.operations_of(x[self.columns])
