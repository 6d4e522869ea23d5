"""One scenario under a fixed design, as an LP that is kept warm while parts of the network are taken away.

Where the model cannot be met, it finds the nearest that can be done: rules are broken and demand is left unmet as
little as possible, in the order asked for, and then the cost is least.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.program import NOISE, Program
from scndlang.network.linear import Rule
from scndlang.network.network import NONE, Kind, Network
from scndlang.network.operations import ANY_TIME
from scndlang.network.scenario import Effect, Floats, Ints, Scenario
from scndlang.solution.accounts import Accounts, openness
from scndlang.solution.plan import Operation, Plan, SolverError
from scndlang.solution.verify import ROUNDING, TOLERANCE, verified
from scndlang.solve.highs import NUMERICAL_ADVICE, add_columns, add_rows, floats, new_highs, set_row_bounds, solve_lp

FEASIBILITY = 1e-9
PRICED = 1e-8  # a smaller price may be rounding
BREACHES, UNMET, COST = range(3)  # the aims


class Routing(NamedTuple):
    """Verified flows. `cost` is the scenario's, with nothing charged for unmet demand."""

    operation: Operation
    cost: float
    demand: float
    lost: float  # all demand that is not served, at a price or not
    unmet: float = 0.0  # the part of it that has no `shortage`
    broken: tuple[Rule, ...] = ()

    @property
    def fill_rate(self) -> float:
        return max(0.0, 1 - self.lost / self.demand) if self.demand else 1.0

    @property
    def is_feasible(self) -> bool:
        return not self.unmet and not self.broken


def broken_rules(accounts: Accounts, rules: Iterable[Rule]) -> tuple[Rule, ...]:
    def is_broken(rule: Rule) -> bool:
        value, size = accounts.evaluate(rule.expression)
        excess = np.max([sign * value for sign in rule.signs], axis=0) - TOLERANCE * size - ROUNDING * accounts.demand
        return any(rule.holds_in(scenario) for scenario in np.flatnonzero(excess > 0).tolist())

    return tuple(filter(is_broken, rules))


def idle_accounts(network: Network, design: Floats) -> Accounts:
    """Of a design before any goods move."""
    nothing = Operation(np.zeros(0, dtype=np.intp), np.zeros(0))
    return Accounts(replace(network, scenarios=(Scenario("base", 1.0),)), Plan(design, (nothing,), np.nan))


def checked_routing(network: Network, design: Floats, operation: Operation, cost: float) -> Routing:
    """For a network from `operation_in`. `cost` is what the solver claims, with the design's."""
    accounts = verified(network, Plan(design, (operation,), cost))
    return Routing(operation, float(accounts.costs[0]), float(accounts.demand[0]), float(accounts.short[0]))


class Rerouter:
    """Its columns are the activities that the design leaves open, then unmet demand, then breaches of rules."""

    def __init__(self, program: Program, design: Floats, basis: Any = None, demand_first: bool = False) -> None:
        """The program is that of a network from `operation_in`. `basis` comes from another Rerouter of it."""
        self.program, self.design, self.basis = program, design, basis
        self.priorities = (UNMET, BREACHES) if demand_first else (BREACHES, UNMET)
        network, scenario = program.network, program.scenario(0)
        self.design_cost = idle_accounts(network, design).design_cost
        closed = network.stopped_by(*(share == 0 for share in openness(network, design)))
        self.activities = np.flatnonzero(~closed & (scenario.upper > 0))
        must_meet = scenario.demand > 0
        must_meet[network.activities.balance[network.activities.of_kind(Kind.SHORT)]] = False
        self.must_meet, rules = np.flatnonzero(must_meet), np.arange(program.height)[program.rows["rule"]]
        counts = len(self.activities), len(self.must_meet), 2 * len(rules)
        part = np.repeat([0, 1, 2], counts)
        self.flows, self.unmet, self.breaches = (np.flatnonzero(part == each) for each in range(3))

        rows = np.concatenate([self.must_meet, rules, rules])
        signs = np.repeat([1.0, -1.0], [len(rows) - len(rules), len(rules)])
        elastic = sparse.csc_array((signs, (rows, np.arange(len(rows)))), shape=(program.height, len(rows)))
        units = program.balance_unit[self.must_meet]
        self.aims = np.zeros((3, len(part)))
        self.aims[BREACHES, self.breaches] = 1.0
        self.aims[UNMET, self.unmet] = units / units.min(initial=np.inf)
        self.aims[COST, self.flows] = scenario.cost[self.activities]
        self.upper = np.concatenate(
            [scenario.upper[self.activities], scenario.demand[self.must_meet] / units, np.full(counts[2], np.inf)]
        )
        self.highs = new_highs(
            presolve="off",
            threads=1,
            simplex_dual_edge_weight_strategy=1,  # Devex: steepest edge would rebuild its weights for each basis
            primal_feasibility_tolerance=FEASIBILITY,
            dual_feasibility_tolerance=FEASIBILITY,
        )
        shift = scenario.coupling @ (design / program.choice_unit)
        self.row_lower, self.row_upper = scenario.row_lower - shift, scenario.row_upper - shift
        add_rows(self.highs, self.row_lower, self.row_upper)
        matrix = sparse.csc_array(sparse.hstack([scenario.matrix[:, self.activities], elastic]))
        add_columns(self.highs, self.aims[COST], np.zeros(len(part)), self.upper, matrix)
        self._allow(np.flatnonzero(part > 0), False)

    def route(self, loss: Effect | None = None) -> Routing:
        """Each call starts from the first one's basis, so that no answer depends on the order of the others."""
        network, blocked = self.program.network, self.flows[:0]
        if loss:
            scenario = network.scenarios[0]
            network = replace(network, scenarios=(scenario._replace(effects=(*scenario.effects, loss)),))
            shut = (share == 0 for share in network.remaining(network.scenarios[0]))
            blocked = np.flatnonzero(self.program.network.stopped_by(*shut)[self.activities])
        self._allow(blocked, False)
        if self.basis is not None:
            self.highs.clearSolver()
            self.highs.setBasis(self.basis)
        x = self._optimum()
        is_met = x is not None
        if x is None:
            x = self._nearest()
        if self.basis is None and len(x):
            self.basis = self.highs.getBasis()
        self._allow(blocked, True)
        x[blocked] = 0.0
        operation = self.program.operation_of(self.activities, x[self.flows])
        cost = self.design_cost + float(self.aims[COST] @ x) * self.program.money
        if is_met:
            return checked_routing(network, self.design, operation, cost)
        return self._checked_nearest(network, operation, x[self.unmet], cost)

    def _allow(self, columns: Ints, is_allowed: bool) -> None:
        zeros = np.zeros(len(columns))
        self.highs.changeColsBounds(len(columns), columns, zeros, self.upper[columns] if is_allowed else zeros)

    def _optimum(self) -> Floats | None:
        if not len(self.upper):
            return np.zeros(0)  # no demand and no rule
        return floats(self.highs.getSolution().col_value) if solve_lp(self.highs, "the rerouted flows") else None

    def _least(self, aim: int) -> Floats:
        self.highs.changeColsCost(len(self.upper), np.arange(len(self.upper), dtype=np.int32), self.aims[aim])
        x = self._optimum()
        if x is None:
            raise SolverError(f"HiGHS found no flows where shipping nothing would do; {NUMERICAL_ADVICE}")
        return x

    def _stay_optimal(self, x: Floats) -> None:
        """Pins each column and row that has a price. A cap on the aim would do too, but its rounding leaks goods."""
        solution = self.highs.getSolution()
        columns = np.flatnonzero(np.abs(floats(solution.col_dual)) > PRICED)
        self.highs.changeColsBounds(len(columns), columns, x[columns], x[columns])
        prices = floats(solution.row_dual)
        sides = np.where(prices > 0, self.row_lower, self.row_upper)
        rows = np.flatnonzero((np.abs(prices) > PRICED) & np.isfinite(sides))
        set_row_bounds(self.highs, rows, sides[rows], sides[rows])

    def _nearest(self) -> Floats:
        elastic = np.concatenate([self.unmet, self.breaches])
        self._allow(elastic, True)
        for aim in self.priorities:
            if self.aims[aim].any():
                self._stay_optimal(self._least(aim))
        x = self._least(COST)
        set_row_bounds(self.highs, np.arange(self.program.height), self.row_lower, self.row_upper)
        self._allow(self.flows, True)
        self._allow(elastic, False)
        return x

    def _checked_nearest(self, network: Network, operation: Operation, unmet: Floats, cost: float) -> Routing:
        """The verifier sees unmet demand as shortages that cost nothing, after all the other activities."""
        balances, old = self.must_meet[unmet > NOISE], network.activities
        quantity = unmet[unmet > NOISE] * self.program.balance_unit[balances]
        extra: dict[str, Any] = {
            "kind": Kind.SHORT,
            "balance": balances,
            "source": NONE,
            "lane": NONE,
            "cost": 0,
            "usage": 0,
            "node": network.balances.node[balances],
            "commodity": network.balances.commodity[balances],
            "period": network.balances.period[balances],
            "gain": 1,
            "is_throughput": False,
            "option": NONE,
            "recipe": NONE,
            "upper": np.inf,
            "is_whole": False,
            "known_after": NONE,
            "known_by": ANY_TIME,
        }
        columns = {name: np.append(getattr(old, name), np.broadcast_to(x, len(balances))) for name, x in extra.items()}
        columns["gates"] = np.vstack([old.gates, np.full((len(balances), 3), NONE)])
        forgiving = replace(network, activities=replace(old, spans=old.spans, **columns), rules=())
        whole = Operation(
            np.append(operation.activity, len(old) + np.arange(len(balances))), np.append(operation.quantity, quantity)
        )
        routing = checked_routing(forgiving, self.design, whole, cost)
        broken = broken_rules(Accounts(forgiving, Plan(self.design, (whole,), routing.cost)), network.rules)
        return routing._replace(operation=operation, unmet=float(quantity.sum()), broken=broken)
