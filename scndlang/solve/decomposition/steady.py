"""Rough cuts for a model with many linked periods, from prices that are the same in all of them.

The best such prices are those of a small LP: the mean scenario, with each row summed over the periods. It costs a
hundredth of one scenario's own LP, and is within a few percent of it.
"""

import math

import numpy as np
from scipy import sparse

from scndlang.formulation.program import ScenarioProgram
from scndlang.network.operations import LimitKind
from scndlang.network.scenario import Floats
from scndlang.solve.decomposition.cuts import Cut, Lagrangian
from scndlang.solve.decomposition.layout import Layout
from scndlang.solve.decomposition.scenario_solver import PENALTY
from scndlang.solve.decomposition.terms import MAIN
from scndlang.solve.decomposition.trunk import Trunk
from scndlang.solve.highs import add_columns, add_rows, floats, iterations, new_lp, set_row_bounds, solve_lp


def can_be_steady(trunk: Trunk) -> bool:
    """Whether the objective rises with the main term alone. The mean is then below any risk of it."""
    risks = trunk.branches.terms.objective.risks
    is_main = all(weight * risk.inner.activities.get(MAIN, 0.0) > 0 for weight, risk in risks)
    is_bounded = np.isfinite(trunk.scenario.upper[: len(trunk.layout.extent.activities)]).all()
    return bool(risks) and is_main and bool(is_bounded)


class SteadyPrices:
    """Any prices give true cuts, so the sums need only be sensible."""

    def __init__(self, trunk: Trunk) -> None:
        self.trunk = trunk
        branches, program = trunk.branches, trunk.branches.program
        self.layout = Layout(program)
        terms, probabilities = branches.terms, program.network.probabilities
        factor = sum(weight * risk.inner.activities[MAIN] for weight, risk in terms.objective.risks)
        self.weight = factor * terms.main.unit / trunk.unit  # of the main term in the trunk's value
        self.amount_cost = np.zeros(trunk.size)
        self.amount_cost[list(trunk.own_terms.choices)] = list(trunk.own_terms.choices.values())
        self.amount_cost *= program.choice_unit / trunk.unit
        possible = np.flatnonzero(probabilities)
        self.probabilities = probabilities[possible]
        scenarios = [branches.scenario(index) for index in possible.tolist()]
        self.constant = float(self.probabilities @ [terms.main.constant(each.demand) for each in scenarios])
        self.of_scenarios = [(Lagrangian(self.layout, each), each.cost) for each in scenarios]
        lps = [branches.lp(index)[0] for index in range(len(branches))]
        self.of_branches = [(Lagrangian(branches.layout(index), lp), lp.cost) for index, lp in enumerate(lps)]
        self.prices = np.zeros(program.height)
        self.work = 0.0
        self._build(scenarios)

    def _sums(self) -> sparse.csr_array:
        """(summed rows, the program's rows). Prices fall with the discount. A reserve's rows stay apart, since they
        hand it from the start to the end."""
        program, network = self.layout.program, self.layout.program.network
        balances, limits = network.balances, network.limits
        none = np.full(len(balances), -1)
        when = np.where(limits.kind == LimitKind.RESERVE, np.arange(len(limits)), -1)
        names = np.hstack(
            [
                [balances.pot, balances.node, balances.commodity, none - 1, none],
                [limits.kind, limits.node, limits.commodity, limits.lane, when],
            ]
        )
        summed = np.unique(names, axis=1, return_inverse=True)[1].ravel()
        discount = np.array(network.periods.discount)[np.append(balances.period, limits.period)]
        return sparse.csr_array((discount, (summed, np.arange(len(summed)))), shape=(summed.max() + 1, program.height))

    def _build(self, scenarios: list[ScenarioProgram]) -> None:
        program = self.layout.program
        scenarios = [each._replace(upper=self.layout.on_time(each)) for each in scenarios]
        cost, upper, coupling, row_lower, row_upper = (
            sum(p * getattr(each, name) for p, each in zip(self.probabilities, scenarios, strict=True))
            for name in ("cost", "upper", "coupling", "row_lower", "row_upper")
        )
        self.sums = self._sums()
        self.sides = self.sums @ row_lower, self.sums @ row_upper
        self.coupling = sparse.csr_array(self.sums @ coupling)
        discount = program.network.activity_discount
        matrix = sparse.csc_array(self.sums @ program.matrix / discount)
        # Columns that have become alike are merged. Random weights tell them apart.
        marks = np.random.default_rng(0).random(matrix.shape[0] + 1)
        mark = (marks[1:] @ matrix + marks[0] * cost / discount).astype(np.float32)
        _, first, self.merged = np.unique(mark, return_index=True, return_inverse=True)
        self.upper = upper * discount
        self.highs = new_lp()
        add_rows(self.highs, *self.sides)
        add_columns(self.highs, (cost / discount)[first], np.zeros(len(first)), np.zeros(len(first)), matrix[:, first])

        # A reserve is free here, so that no cut sees a gain in it. The last columns keep the LP feasible.
        amounts = np.flatnonzero(self.trunk.amounts)
        is_paid = [program.network.choices[choice].kind != "reserve" for choice in amounts]
        paid = self.amount_cost[amounts] * is_paid / self.weight
        add_columns(self.highs, paid, 0 * paid, program.choice_upper[amounts], self.coupling.tocsc()[:, amounts])
        lacking = np.flatnonzero(np.isfinite(self.sides[0]))
        penalty = np.full(len(lacking), PENALTY * max(1.0, np.abs(cost).max()))
        each = sparse.eye_array(matrix.shape[0], format="csc")[:, lacking]
        add_columns(self.highs, penalty, 0 * penalty, penalty * math.inf, each)

    def cut(self, y: Floats) -> Cut:
        """On the trunk's value, from the best prices at y."""
        layout, amounts = self.layout, self.trunk.amounts
        openness = layout.openness(y)
        gate = layout.tightest_gate(openness)
        upper, shift = np.bincount(self.merged, self.upper * openness[gate]), self.coupling @ (y * ~amounts)
        self.highs.changeColsBounds(len(upper), np.arange(len(upper)), 0 * upper, upper)
        set_row_bounds(self.highs, np.arange(len(shift)), self.sides[0] - shift, self.sides[1] - shift)
        solve_lp(self.highs, "the mean scenario", may_be_infeasible=False)
        self.prices = floats(self.highs.getSolution().row_dual) @ self.sums
        self.work += 5e-5 * iterations(self.highs) + 2e-8 * len(gate) * len(self.of_scenarios)

        cuts = [_priced(lagrangian, cost, self.prices, gate) for lagrangian, cost in self.of_scenarios]
        constant = self.weight * (self.constant + self.probabilities @ [cut.constant for cut in cuts])
        gradient = self.weight * self.probabilities @ np.array([cut.gradient for cut in cuts]) + self.amount_cost
        gaining = amounts & (gradient < 0)
        return Cut(float(constant + gradient[gaining] @ layout.program.choice_upper[gaining]), gradient * ~amounts)

    def branch_cuts(self, y: Floats) -> dict[int, Cut]:
        """By branch, from the last prices."""
        layouts = self.trunk.branches.layouts.values()
        gates = {layout: layout.tightest_gate(layout.openness(y)) for layout in layouts}
        cuts = {}
        for index, (lagrangian, cost) in enumerate(self.of_branches):
            extent = lagrangian.layout.extent
            prices = np.append(self.prices[extent.rows], np.zeros(extent.extra_rows))
            cuts[index] = _priced(lagrangian, cost, prices, gates[lagrangian.layout])
            self.work += 2e-8 * len(cost)
        return cuts


def _priced(lagrangian: Lagrangian, cost: Floats, prices: Floats, gate: np.ndarray) -> Cut:
    prices = lagrangian.admissible(prices)
    return lagrangian.cut(prices, lagrangian.reduced_costs(prices, cost), gate)
