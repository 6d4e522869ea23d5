"""The trunk's LP: one scenario's whole program, with the objective and the rules across scenarios on top of it."""

import math

import numpy as np
from scipy import sparse

from scndlang.formulation.builder import ByScenario, Formulation
from scndlang.formulation.program import ScenarioProgram
from scndlang.network.linear import Linear
from scndlang.network.risk import risk_value
from scndlang.network.scenario import Flags, Floats
from scndlang.solve.decomposition.branches import Branches
from scndlang.solve.decomposition.layout import Extent, Layout
from scndlang.solve.decomposition.partition import least_sum
from scndlang.solve.decomposition.terms import MAIN


class Trunk:
    """A scenario's term is the trunk's sum up to where it branches off, plus a column for the rest. Cuts bound that
    column for the main term; for any other, it is the share that the branch must keep to.

    The design's `amounts` are columns here too. The LP's value, in units of `unit`, is the objective without the terms
    of the other choices.
    """

    def __init__(self, branches: Branches, amounts: Flags) -> None:
        self.branches = branches
        self.amounts = amounts  # by choice
        program = branches.program
        terms = branches.terms
        self.size = len(amounts)
        weights = [abs(w * f) * terms.terms[t].unit for w, risk in terms.objective.risks for t, f in _uses(risk.inner)]
        self.unit = max(weights, default=program.money)
        # The periods up to which the trunk is summed: the branches' starts, and the end for the trunk's own scenario.
        ends = np.full(len(program.network.scenarios), len(program.network.periods))
        ends[branches.scenarios] = branches.starts
        self._ends, self._end_of = np.unique(ends, return_inverse=True)

        whole = branches.scenario(branches.trunk)
        form = Formulation(program, self._operating)
        design_rows = form.row_blocks[0].at.stop
        sums = self._add_sums(form, whole)
        self._add_rests(form)
        self.own_terms = Linear(choices={c: w for c, w in terms.objective.choices.items() if amounts[c]})
        objective = form.affine(Linear(choices=self.own_terms.choices, risks=terms.objective.risks))
        self.constant = objective.constant / self.unit
        for item, rule in enumerate(terms.spanning_rules):
            form.add_spanning_rule(rule, item)
        # Feasibility cuts become elastic through this column, since its row is.
        excess = form.add_columns("excess", np.zeros(1), np.full(1, math.inf))
        entry = np.zeros(1, dtype=np.intp), np.array([excess]), np.ones(1)
        form.add_rows("no excess", [entry], np.full(1, -math.inf), np.zeros(1))

        upper = self._place_columns(form, sums)
        cost = form.dense(objective) @ self._columns / self.unit
        self.scenario = self._program(form, design_rows, whole)._replace(cost=cost, upper=np.append(whole.upper, upper))
        extra_rows = self.scenario.matrix.shape[0] - program.height
        every = np.arange(len(whole.cost)), np.arange(program.height)
        self.layout = Layout(
            program, Extent(*every, branches.crossing, extra_columns=len(upper), extra_rows=extra_rows)
        )

        # Each of these gives some numbers from the LP's columns.
        crossing = sparse.eye_array(self.layout.width, format="csr")[branches.crossing]
        parts = [self._columns[: self.size], crossing, self._columns[self._rests[:, 1:].ravel()]]
        self.handed = sparse.vstack(parts, format="csr")  # what the trunk adds to the point
        self.estimates = self._columns[self._rests[:, MAIN]]  # by branch, its main term
        self.excess = self._columns[[excess]]  # that by which feasibility cuts are broken

    def _add_sums(self, form: Formulation, whole: ScenarioProgram) -> sparse.csr_array:
        """Columns that stand in for each term's sum up to each end. Gives their weights by activity."""
        branches = self.branches
        values = branches.values(branches.trunk)
        periods = branches.network.activities.period
        weights = [whole.cost, *(term.weights(values) for term in branches.terms.terms[1:])]
        parts = [each * (periods < end) for each in weights for end in self._ends]
        lower, upper = (np.array([sign * least_sum(sign * each, whole.upper) for each in parts]) for sign in (1, -1))
        self._first_sum = form.add_columns("sum", lower, upper)
        return sparse.vstack([sparse.csr_array(each[None]) for each in parts], format="csr")

    def _add_rests(self, form: Formulation) -> None:
        branches = self.branches
        terms = self.branches.terms.terms
        self._constants = np.zeros((len(terms), len(self._end_of)))
        self._constants[:, branches.trunk] = [term.constant(branches.values(branches.trunk).demand) for term in terms]
        lower, upper = np.zeros((2, len(branches), len(terms)))
        upper[:, MAIN] = math.inf
        if len(terms) > 1 or not terms[MAIN].is_cost:
            for index, scenario in enumerate(branches.scenarios.tolist()):
                own = branches.layout(index).extent.activities
                values = branches.values(scenario)
                most = branches.program.scenario(scenario).upper[own]
                for at, term in enumerate(terms):
                    weights = term.weights(values)[own]
                    self._constants[at, scenario] = term.constant(values.demand)
                    lower[index, at] = least_sum(weights, most)
                    upper[index, at] = max(upper[index, at], -least_sum(-weights, most))
        first = form.add_columns("rest", lower.ravel(), upper.ravel())
        self._first_rest = first
        self._rests = first + np.arange(lower.size).reshape(lower.shape)  # by branch and term

    def _operating(self, expression: Linear) -> ByScenario:
        branches = self.branches
        count = len(self._end_of)
        if not expression.activities:
            return ByScenario(np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp), np.zeros(0), np.zeros(count))
        [(term, factor)] = _uses(expression)
        columns = np.append(self._first_sum + term * len(self._ends) + self._end_of, self._rests[:, term])
        weight = factor * branches.terms.terms[term].unit
        scenario = np.concatenate([np.arange(count), branches.scenarios])
        return ByScenario(scenario, columns, np.full(len(scenario), weight), weight * self._constants[term])

    def _place_columns(self, form: Formulation, sums: sparse.csr_array) -> Floats:
        """Says what each of the formulation's columns is in the LP's, and gives the upper bounds of the extra ones.
        Sums are written out, and a column that may be negative gets a twin of the opposite sign."""
        lower, upper = form.column_bounds()
        own = np.concatenate([np.flatnonzero(self.amounts), np.arange(self._first_rest, form.width)])
        twins = own[lower[own] < 0]
        each = sparse.eye_array(form.width, format="csc")
        by_activity = each[:, self._first_sum : self._first_rest] @ sums
        self._columns = sparse.hstack([by_activity, each[:, own], -each[:, twins]], format="csr")
        return np.append(upper[own], -lower[twins])

    def _program(self, form: Formulation, design_rows: int, whole: ScenarioProgram) -> ScenarioProgram:
        rows = form.matrix()
        is_kept = (np.arange(form.height) >= design_rows) & (np.diff((rows @ self._columns).indptr) > 0)
        is_kept[form.row_blocks[1].at.stop :] = True  # before these come the links of all amounts to their sites
        rows = rows[np.flatnonzero(is_kept)]
        extra = sparse.csc_array((whole.matrix.shape[0], self._columns.shape[1] - whole.matrix.shape[1]))
        own = sparse.hstack([whole.matrix, extra]) + whole.coupling @ self._columns[: self.size]
        coupling = sparse.vstack([whole.coupling, rows[:, : self.size]], format="csr")
        row_lower, row_upper = (side[is_kept] for side in form.row_bounds())
        return whole._replace(
            matrix=sparse.vstack([own, rows @ self._columns], format="csc"),
            coupling=sparse.csr_array(coupling * ~self.amounts),
            row_lower=np.append(whole.row_lower, row_lower),
            row_upper=np.append(whole.row_upper, row_upper),
        )

    def value(self, x: Floats, branch_costs: Floats) -> float:
        """Of the LP's columns, with these values of the branches in place of the estimates."""
        program = self.branches.program
        numbers = self._columns @ x
        numbers[self._rests[:, MAIN]] = branch_costs
        total = sum(w * numbers[c] * program.choice_unit[c] for c, w in self.own_terms.choices.items())
        for weight, risk in self.branches.terms.objective.risks:
            scenario, column, weights, constant = self._operating(risk.inner)
            values = np.bincount(scenario, weights * numbers[column], len(constant)) + constant
            total += weight * risk_value(risk, values, program.network.probabilities)
        return float(total / self.unit)

    def least(self) -> float:
        """No design lets the LP's value fall lower."""
        program = self.branches.program
        upper = self.scenario.upper
        most = program.choice_upper * program.choice_unit
        total = sum(weight * most[choice] for choice, weight in self.own_terms.choices.items() if weight < 0)
        for weight, risk in self.branches.terms.objective.risks:
            scenario, column, weights, constant = self._operating(risk.inner)
            entries = sparse.coo_array(self._columns * 1.0)
            falls = entries.data * weight * weights[0] < 0
            lowest = np.bincount(entries.row[falls], entries.data[falls] * upper[entries.col[falls]], entries.shape[0])
            total += (np.bincount(scenario, weight * weights * lowest[column]) + weight * constant).min()
        return float(total / self.unit)


def _uses(expression: Linear) -> list[tuple[int, float]]:
    return list(expression.activities.items())
