"""Takes a customer's goods straight to its demand, which spares a quarter of a long LP's rows.

Where all that arrives at a node is served, the serving activity is just the sum of the arrivals. So they take over its
entries and its cost, and its balance is left empty.
"""

import numpy as np
from scipy import sparse

from scndlang.formulation.program import ScenarioProgram
from scndlang.network.scenario import Floats
from scndlang.solve.decomposition.layout import Layout


class DirectServing:
    """`scenario` is the smaller program, with the same numbering."""

    def __init__(self, layout: Layout, whole: ScenarioProgram) -> None:
        self.columns = layout.direct_serving
        self.scenario = whole
        if not len(self.columns):
            return
        balances = sparse.csr_array(whole.matrix.tocsr()[layout.direct_rows])
        each = sparse.eye_array(layout.width, format="csc")
        # Row i says what serving i comes to. Its own entry cancels.
        self.sums = sparse.csr_array(balances / -balances[np.arange(len(self.columns)), self.columns][:, None])
        substitution = each + each[:, self.columns] @ self.sums
        matrix = sparse.csc_array(whole.matrix @ substitution)
        matrix.eliminate_zeros()
        self.scenario = whole._replace(matrix=matrix, cost=whole.cost @ substitution)

    def restored(self, x: Floats) -> Floats:
        """A solution of the smaller program, by column, with what it serves."""
        if len(self.columns):
            x[self.columns] = self.sums @ x
        return x
