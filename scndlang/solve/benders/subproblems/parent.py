"""The parent LP of nested Benders, and its solver.

It is one scenario's whole program, with the objective and the rules across scenarios on top, and the children's cuts.
"""

import math
from functools import cache

import numpy as np
from scipy import sparse

from scndlang.formulation.builder import ByScenario, Formulation
from scndlang.formulation.matrices import maxima, rows_of, sparse_rows
from scndlang.formulation.program import ScenarioProgram
from scndlang.formulation.scaling import power_of_two
from scndlang.network.linear import Linear
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.solve.benders.cuts.lagrangian import Cut
from scndlang.solve.benders.subproblems.layout import Extent, Layout
from scndlang.solve.benders.subproblems.lp import EXACT, ArcSolver, Evaluation, PrimalDual, best_of_each
from scndlang.solve.benders.subproblems.partition import Children, least_sum
from scndlang.solve.benders.subproblems.terms import MAIN
from scndlang.solve.search import settings
from scndlang.solve.tolerances import LP_TOLERANCE, ROUNDING


class ParentLp:
    """The parent's rows and columns.

    A scenario's term is the parent's sum up to where the two part, plus a column for the rest.
    Cuts bound that column for the main term; for any other, it is the share that the child must keep to.

    The design's `amounts` are columns here too. The LP's value, in units of `unit`, is the objective without the terms
    of the other choices.
    """

    def __init__(self, children: Children, amounts: Flags) -> None:
        self.children = children
        self.amounts = amounts  # by choice
        program = children.program
        terms = children.terms
        self.size = len(amounts)
        uses = [(weight, *use) for weight, risk in terms.objective.risks for use in risk.inner.activities.items()]
        self.unit = max((abs(w * factor) * terms.terms[term].unit for w, term, factor in uses), default=program.money)
        # The periods up to which the parent is summed: the children's starts, and the end for its own scenario.
        ends = np.full(len(program.network.scenarios), len(program.network.periods))
        ends[children.scenarios] = children.starts
        self._ends, self._end_of = np.unique(ends, return_inverse=True)

        whole = children.scenario(children.parent)
        form = Formulation(program, self._operating)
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
        self.scenario = self._program(form, whole)._replace(cost=cost, upper=np.append(whole.upper, upper))
        every = Extent(np.arange(len(whole.cost)), np.arange(program.height), children.crossing)
        extra_rows = len(self.scenario.row_lower) - program.height
        self.layout = Layout(program, every._replace(extra_columns=len(upper), extra_rows=extra_rows))

        # Each of these gives some numbers from the LP's columns.
        crossing = sparse.eye_array(self.layout.width, format="csr")[children.crossing]
        parts = [self._columns[: self.size], crossing, self._columns[self._rests.ravel()]]
        self.handed = sparse.vstack(parts, format="csr")  # what the parent adds to the point
        # By the children's LP, what its value is a floor under; and last, that by which feasibility cuts are broken.
        # That also takes up the value of a family that has only its shares to keep.
        rests = [np.append(self._rests[members, MAIN], excess) for members in (*children.members, [])]
        weights = [*(np.append(least, not least.any()) for least, _ in children.weights), np.ones(1)]
        self.estimates = sparse_rows(weights, rests, form.width) @ self._columns

    def _add_sums(self, form: Formulation, whole: ScenarioProgram) -> sparse.csr_array:
        """Add columns that stand in for each term's sum up to each end, and return their weights by activity."""
        children = self.children
        values = children.values(children.parent)
        weights = [whole.cost, *(term.weights(values) for term in children.terms.terms[1:])]
        parts = [each * (children.network.activities.period < end) for each in weights for end in self._ends]
        lower, upper = (np.array([sign * least_sum(sign * each, whole.upper) for each in parts]) for sign in (1, -1))
        self._first_sum = form.add_columns("sum", lower, upper)
        return sparse.vstack([sparse.csr_array(each[None]) for each in parts], format="csr")

    def _add_rests(self, form: Formulation) -> None:
        children = self.children
        terms = children.terms.terms
        self._constants = np.zeros((len(terms), len(self._end_of)))
        self._constants[:, children.parent] = [term.constant(children.values(children.parent).demand) for term in terms]
        lower, upper = np.zeros((2, len(children.scenarios), len(terms)))
        upper[:, MAIN] = math.inf
        if len(terms) > 1 or not terms[MAIN].is_cost:
            for index, scenario in enumerate(children.scenarios.tolist()):
                own = children.layout(index).extent.activities
                values = children.values(scenario)
                most = children.program.scenario(scenario).upper[own]
                for at, term in enumerate(terms):
                    weights = term.weights(values)[own]
                    self._constants[at, scenario] = term.constant(values.demand)
                    lower[index, at] = least_sum(weights, most)
                    upper[index, at] = max(upper[index, at], -least_sum(-weights, most))
        self._first_rest = form.add_columns("rest", lower.ravel(), upper.ravel())
        self._rests = self._first_rest + np.arange(lower.size).reshape(lower.shape)  # by child and term

    def _operating(self, expression: Linear) -> ByScenario:
        count = len(self._end_of)
        if not expression.activities:
            return ByScenario(np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp), np.zeros(0), np.zeros(count))
        [(term, factor)] = expression.activities.items()
        columns = np.append(self._first_sum + term * len(self._ends) + self._end_of, self._rests[:, term])
        weight = factor * self.children.terms.terms[term].unit
        scenario = np.append(np.arange(count), self.children.scenarios)
        return ByScenario(scenario, columns, np.full(len(scenario), weight), weight * self._constants[term])

    def _place_columns(self, form: Formulation, sums: sparse.csr_array) -> Floats:
        """Say what each of the formulation's columns is in the LP's, and return the upper bounds of the extra ones.

        Sums are written out, and a column that may be negative gets a twin of the opposite sign.
        """
        lower, upper = form.column_bounds()
        own = np.concatenate([np.flatnonzero(self.amounts), np.arange(self._first_rest, form.width)])
        twins = own[lower[own] < 0]
        each = sparse.eye_array(form.width, format="csc")
        by_activity = each[:, self._first_sum : self._first_rest] @ sums
        self._columns = sparse.hstack([by_activity, each[:, own], -each[:, twins]], format="csr")
        return np.append(upper[own], -lower[twins])

    def _program(self, form: Formulation, whole: ScenarioProgram) -> ScenarioProgram:
        rows = form.matrix()
        is_kept = (np.arange(form.height) >= form.row_blocks[0].at.stop) & (np.diff((rows @ self._columns).indptr) > 0)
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

    def least(self) -> float:
        """Return a value below which no design lets the LP fall."""
        program = self.children.program
        most = program.choice_upper * program.choice_unit
        total = sum(weight * most[choice] for choice, weight in self.own_terms.choices.items() if weight < 0)
        for weight, risk in self.children.terms.objective.risks:
            scenario, column, weights, constant = self._operating(risk.inner)
            terms = weight * weights[0] * self._columns  # all the weights are equal
            lowest = terms.multiply(terms < 0) @ self.scenario.upper
            total += (np.bincount(scenario, lowest[column]) + weight * constant).min()
        return float(total / self.unit)


class ParentSolver(ArcSolver):
    """The solver of the parent LP, which keeps the children's cuts. They hold at every design, so none is wasted.

    Each is a row `weights·x >= constant + gradient·y` over the columns that the children know of, and enters the LP
    once it is violated.
    """

    def __init__(self, parent: ParentLp) -> None:
        self.known: Ints = np.union1d(parent.handed.indices, parent.estimates.indices).astype(np.intp)  # columns
        super().__init__(parent.layout, parent.scenario, parent.constant, parent.children.control, self.known)
        self.handed = sparse.csr_array(parent.handed[:, self.known])
        self.estimates = sparse.csr_array(parent.estimates[:, self.known])
        self.reads_of = cache(parent.children.reads)
        self.is_given = ~parent.amounts  # by choice
        self.y = np.zeros(parent.size)
        self.evaluations = 0
        self.solution = np.zeros(0)  # the last feasible one
        self.constants = np.zeros(0)  # these six are by cut
        self.gradients = np.zeros((0, parent.size))
        self.weights = sparse.csr_array((0, len(self.known)))
        self.groups: Ints = np.zeros(0, dtype=np.intp)  # of which only the most violated is worth adding
        self.floors = np.zeros(0)  # its right side at y
        self.last_used: Ints = np.zeros(0, dtype=np.intp)  # in which evaluation
        self.held: Ints = np.zeros(0, dtype=np.intp)  # the cuts that are in the LP

    def evaluate(self, y: Floats, accuracy: float = EXACT, with_flows: bool = False) -> Evaluation:
        """Solve the LP at y. The design's amounts are the parent's to choose, whatever y says of them."""
        self.evaluations += 1
        found, x = self._evaluate(y * self.is_given, accuracy, with_flows)
        self.solution = self.solution if x is None else x
        return found

    def columns(self) -> Floats:
        """Return the last feasible solution, by column of the layout."""
        return self._by_column(self.solution) if len(self.solution) else np.zeros(self.layout.width)

    def with_ample_reserves(self) -> Floats:
        """Return the columns of a plan like the last, but with half a period's throughput in each reserve.

        The children's duals say little where a reserve is 0, and their LPs are much quicker where it is ample.
        """
        program = self.layout.program
        network = program.network
        activities = program.network.activities
        choices = program.network.choices
        x = self.columns()
        reserves = [at for at, choice in enumerate(choices) if choice.kind == "reserve" and not self.is_given[at]]
        if not reserves:
            return x
        arriving = np.flatnonzero(activities.is_throughput)
        passing = np.zeros((len(network.nodes), len(network.commodities)))
        places = activities.node[arriving], activities.commodity[arriving]
        np.add.at(passing, places, x[arriving] * program.activity_unit[arriving] / len(network.periods.planned))
        # A site that stands in only during an outage gets some of the mean site's.
        passing += 0.3 * passing.sum(axis=0) / np.maximum(np.count_nonzero(passing, axis=0), 1)
        wanted = 0.5 * np.array([passing[choices[at].owner, choices[at].commodity] for at in reserves])
        columns = self.known[self.handed[reserves].indices]
        usual = self.scenario
        cost = usual.cost.copy()
        upper = usual.upper.copy()
        upper[columns] = np.clip(wanted / program.choice_unit[reserves], x[columns], upper[columns])
        cost[columns] = -np.abs(cost[columns]) - 1e-3
        try:
            self.scenario = usual._replace(cost=cost, upper=upper)
            self.cost = cost
            self.evaluate(self.y)
            return self.columns()
        finally:
            self.scenario = usual
            self.cost = usual.cost

    def point(self, y: Floats, x: Floats) -> Floats:
        """Return what the children take as given, at a design and the parent's columns."""
        point = self.handed @ x[self.known]
        point[: len(y)] += y * self.is_given
        return point

    def add_cuts(self, on_values: dict[int, Cut], on_feasibility: dict[int, Cut]) -> None:
        """Take in cuts over what the children's LPs read, by LP."""
        cuts = [*on_values.values(), *map(_magnified, on_feasibility.values())]
        if not cuts:
            return
        reads = [*map(self.reads_of, on_values), *map(self.reads_of, on_feasibility)]
        gradients = sparse_rows([cut.gradient for cut in cuts], reads, self.handed.shape[0])
        weights = self.estimates[[*on_values, *[-1] * len(on_feasibility)]] - gradients @ self.handed
        steepest = maxima(rows_of(weights), np.abs(weights.data), len(cuts))
        unit = power_of_two(np.maximum(steepest / settings.STEEPEST, 1.0))
        weights.data /= unit[rows_of(weights)]
        self.weights = sparse.vstack([self.weights, weights], format="csr")
        self.constants = np.append(self.constants, [cut.constant for cut in cuts] / unit)
        by_choice = np.array([cut.gradient[: len(self.y)] for cut in cuts])
        self.gradients = np.vstack([self.gradients, by_choice * self.is_given / unit[:, None]])
        self.groups = np.append(self.groups, [*on_values, *(~child for child in on_feasibility)])
        self.floors = self.constants + self.gradients @ self.y
        self.last_used = np.append(self.last_used, np.zeros(len(cuts), dtype=np.intp))

    def is_ruled_out(self) -> bool:
        """Say whether the cuts taken in since rule out the last feasible solution."""
        return len(self._broken_cuts(self.solution)) > 0

    def _go_to(self, y: Floats) -> None:
        self.y = y
        self.floors = self.constants + self.gradients @ y
        super()._go_to(y)
        is_kept = ~self.lp.is_dense_slack | (self.last_used[self.held] >= self.evaluations - settings.IDLE_SOLVES)
        self.lp.keep_dense_rows(is_kept)
        self.held = self.held[is_kept]
        # Each child's likeliest cuts go in at once, as every further run of a long LP is expensive.
        self._hold(self._broken_cuts(self.solution if len(self.solution) else np.zeros(self.layout.width)))

    def _sides(self) -> tuple[Floats, Floats]:
        lower, upper = super()._sides()
        return np.append(lower, self.floors[self.held]), np.append(upper, np.full(len(self.held), np.inf))

    def _broken_cuts(self, x: Floats) -> Ints:
        lacking = self.floors - self.weights @ x[self.known]
        is_broken = lacking > 2 * LP_TOLERANCE + ROUNDING * np.abs(self.floors)
        is_broken[self.held] = False
        broken = np.flatnonzero(is_broken)
        return broken[best_of_each(self.groups[broken], -lacking[broken], 2)]

    def _hold(self, cuts: Ints) -> None:
        self.lp.add_dense_rows(self.weights[cuts].toarray())
        self.held = np.append(self.held, cuts)
        self.last_used[cuts] = self.evaluations

    def _optimize(self, accuracy: float) -> PrimalDual:
        found = self._solve(accuracy)
        while len(broken := self._broken_cuts(found.x)):
            self._hold(broken)
            found = self._solve(accuracy)
        is_binding = found.duals[self.layout.height :] > 0
        cuts = self.held[is_binding]
        duals = found.duals[self.layout.height :][is_binding]
        self.last_used[cuts] = self.evaluations
        cost = self.cost.copy()
        cost[self.known] -= duals @ self.lp.dense[is_binding]
        outside = Cut(float(duals @ self.constants[cuts]), duals @ self.gradients[cuts])
        return self._primal_dual(found, cost)._replace(outside=outside)


def _magnified(cut: Cut) -> Cut:
    """Return a feasibility cut, scaled so that the parent's tolerance hides less than a child's test does."""
    largest = max(np.abs(cut.gradient).max(initial=0.0), abs(cut.constant)) or 1.0
    unit = max(0.01 * min(1.0, largest), 1e-6 * largest)
    return Cut(cut.constant / unit, cut.gradient / unit)
