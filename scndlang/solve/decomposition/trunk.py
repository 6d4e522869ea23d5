"""The trunk's LP: one scenario's whole program, with the objective and the rules across scenarios on top of it."""

import math

import numpy as np
from scipy import sparse

from scndlang.formulation.builder import ByScenario, Formulation
from scndlang.formulation.program import ScenarioProgram
from scndlang.network.linear import Linear
from scndlang.network.scenario import Floats
from scndlang.solve.decomposition.branches import Branches
from scndlang.solve.decomposition.layout import Extent, Layout
from scndlang.solve.decomposition.partition import least_sum
from scndlang.solve.decomposition.terms import MAIN


class Trunk:
    """A scenario's term is the trunk's sum up to where it branches off, plus a column for the rest. Cuts bound that
    column for the main term; for any other, it is the share that the branch must keep to.

    The LP's value is the objective without the design's own terms, in units of `unit`.
    """

    def __init__(self, branches: Branches) -> None:
        self.branches = branches
        program, terms = branches.program, branches.terms
        self.size = len(program.network.choices)
        weights = [abs(w * f) * terms.terms[t].unit for w, risk in terms.objective.risks for t, f in _uses(risk.inner)]
        self.unit = max(weights, default=program.money)
        # The periods up to which the trunk is summed: the branches' starts, and the end for the trunk's own scenario.
        ends = np.full(len(program.network.scenarios), len(program.network.periods))
        ends[branches.scenarios] = branches.starts
        self.ends, self.end_of = np.unique(ends, return_inverse=True)

        form = Formulation(program, self._operating)
        design_rows = form.height
        self._add_terms(form)
        self.constant = self._add_objective_and_rules(form)
        whole = branches.scenario(branches.trunk)
        self.scenario = self._program(form, design_rows, whole)
        extra_rows, extra_columns = np.subtract(self.scenario.matrix.shape, whole.matrix.shape).tolist()
        every = np.arange(len(whole.cost)), np.arange(program.height)
        extent = Extent(*every, kept=branches.crossing, extra_columns=extra_columns, extra_rows=extra_rows)
        self.layout = Layout(program, extent)

        # Each of these gives some numbers from the LP's columns.
        rests = self.first_rest + np.arange(len(branches) * len(terms.terms)).reshape(len(branches), len(terms.terms))
        crossing = sparse.eye_array(self.layout.width, format="csr")[branches.crossing]
        self.handed = sparse.vstack([crossing, self._columns[rests[:, 1:].ravel()]], format="csr")  # the point's
        self.estimates = self._columns[rests[:, MAIN]]  # by branch, its main term
        self.excess = self._columns[[self._excess]]  # that by which feasibility cuts are broken

    def _add_terms(self, form: Formulation) -> None:
        branches, terms = self.branches, self.branches.terms.terms
        count = len(terms) * len(self.ends)
        self.first_sum = form.add_columns("sum", np.zeros(count), np.zeros(count))
        self.constants = np.zeros((len(terms), len(self.end_of)))
        self.constants[:, branches.trunk] = [term.constant(branches.values(branches.trunk).demand) for term in terms]
        lower, upper = np.zeros((2, len(branches), len(terms)))
        upper[:, MAIN] = math.inf
        if len(terms) > 1 or not terms[MAIN].is_cost:
            for index, scenario in enumerate(branches.scenarios.tolist()):
                own, values = branches.layout(index).extent.activities, branches.values(scenario)
                most = branches.program.scenario(scenario).upper[own]
                for at, term in enumerate(terms):
                    weights = term.weights(values)[own]
                    self.constants[at, scenario] = term.constant(values.demand)
                    lower[index, at] = least_sum(weights, most)
                    upper[index, at] = max(upper[index, at], -least_sum(-weights, most))
        self.first_rest = form.add_columns("rest", lower.ravel(), upper.ravel())

    def _operating(self, expression: Linear) -> ByScenario:
        branches, terms = self.branches, self.branches.terms.terms
        count = len(self.end_of)
        if not expression.activities:
            return ByScenario(np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp), np.zeros(0), np.zeros(count))
        [(term, factor)] = _uses(expression)
        sums = self.first_sum + term * len(self.ends) + self.end_of
        rests = self.first_rest + term + len(terms) * np.arange(len(branches))
        weight = factor * terms[term].unit
        scenario = np.concatenate([np.arange(count), branches.scenarios])
        return ByScenario(
            scenario, np.append(sums, rests), np.full(len(scenario), weight), weight * self.constants[term]
        )

    def _add_objective_and_rules(self, form: Formulation) -> float:
        terms = self.branches.terms
        self._objective = form.affine(Linear(risks=terms.objective.risks))
        for item, rule in enumerate(terms.spanning_rules):
            form.add_spanning_rule(rule, item)
        # Feasibility cuts become elastic through this column, since its row is.
        self._excess = form.add_columns("excess", np.zeros(1), np.full(1, math.inf))
        entry = np.zeros(1, dtype=np.intp), np.array([self._excess]), np.ones(1)
        form.add_rows("no excess", [entry], np.full(1, -math.inf), np.zeros(1))
        return self._objective.constant / self.unit

    def _program(self, form: Formulation, design_rows: int, whole: ScenarioProgram) -> ScenarioProgram:
        """Writes the sums out, and gives each column that may be negative a twin of the opposite sign."""
        branches = self.branches
        values, periods = branches.values(branches.trunk), branches.network.activities.period
        weights = [whole.cost, *(term.weights(values) for term in branches.terms.terms[1:])]
        sums = [sparse.csr_array(each * (periods < self.ends[:, None])) for each in weights]
        lower, upper = (side[self.first_rest :] for side in form.column_bounds())
        twins = np.flatnonzero(lower < 0)
        each = sparse.eye_array(len(lower), format="csc")
        added = sparse.block_diag([sparse.vstack(sums), sparse.hstack([each, -each[:, twins]])])
        self._columns = sparse.vstack([sparse.csr_array((self.first_sum, added.shape[1])), added], format="csr")

        rows = form.matrix()[design_rows:]
        own = sparse.hstack([whole.matrix, sparse.csc_array((whole.matrix.shape[0], len(lower) + len(twins)))])
        row_lower, row_upper = (side[design_rows:] for side in form.row_bounds())
        return whole._replace(
            cost=form.dense(self._objective) @ self._columns / self.unit,
            upper=np.concatenate([whole.upper, upper, -lower[twins]]),
            matrix=sparse.vstack([own, rows @ self._columns], format="csc"),
            coupling=sparse.vstack([whole.coupling, rows[:, : self.size]], format="csr"),
            row_lower=np.append(whole.row_lower, row_lower),
            row_upper=np.append(whole.row_upper, row_upper),
        )

    def least(self) -> float:
        """No design lets the LP's value fall lower."""
        if self.branches.terms.main.is_cost and all(
            weight * factor >= 0 and term == MAIN
            for weight, risk in self.branches.terms.objective.risks
            for term, factor in _uses(risk.inner)
        ):
            return 0.0
        count = len(self.end_of)
        upper = self.scenario.upper
        total = 0.0
        for weight, risk in self.branches.terms.objective.risks:
            scenario, column, weights, constant = self._operating(risk.inner)
            by_scenario = sparse.csr_array(
                (weight * weights, (scenario, column)), shape=(count, self._columns.shape[0])
            )
            entries = sparse.coo_array(by_scenario @ self._columns)
            falls = entries.data < 0
            lowest: Floats = np.bincount(entries.row[falls], entries.data[falls] * upper[entries.col[falls]], count)
            total += float((lowest + weight * constant).min())
        return total / self.unit


def _uses(expression: Linear) -> list[tuple[int, float]]:
    return list(expression.activities.items())
