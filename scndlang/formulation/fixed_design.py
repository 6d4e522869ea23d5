"""The program that is left once the design is fixed: some scenarios side by side, with their shared periods."""

from collections.abc import Mapping, Sequence

import numpy as np

from scndlang.formulation.mip import Mip
from scndlang.formulation.program import Program, ScenarioProgram
from scndlang.formulation.sharing import SideBySide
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
        together = SideBySide(Tree.of(network.periods, listed).leaders, activities.period, program.row_period)
        # By place in `scenarios`, and by activity or by the program's row. A row that is free is kept.
        self.columns = together.columns
        self.rows = together.rows

        def block(index: int, scenario: Scenario, weight: float) -> ScenarioProgram:
            values = network.values(scenario)
            cost = weight * network.activity_weights(objective, values) * program.activity_unit / program.money
            return program.at_design(design, index, values, own_bounds, is_own=index not in instead)._replace(cost=cost)

        lp = together.merged(map(block, self.scenarios, listed, weights))
        whole = np.unique(self.columns[:, activities.is_whole])
        bounds = np.zeros(together.width), lp.upper
        self.mip = Mip(lp.cost, 0.0, *bounds, whole, lp.matrix.tocsr(), lp.row_lower, lp.row_upper)

    def operations(self, x: Floats) -> tuple[Operation, ...]:
        """Return the operations in a solution of `mip`, by place in `scenarios`."""
        return self.program.operations_of(x[self.columns])
