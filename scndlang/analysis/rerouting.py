"""The best flows under a fixed design.

Where the model cannot be met, it finds the nearest that can be done: rules are broken and demand is left unmet as
little as possible, in the order asked for, and then the cost is least. Among equally cheap flows, it takes those that
draw least from reserves.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import lifting, operation_in
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import NOISE
from scndlang.network.linear import Linear, Rule
from scndlang.network.network import Network
from scndlang.network.operations import AT_LEAST, Kind
from scndlang.network.scenario import Change, Effect, Floats, Scenario
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import NUMERICAL_ADVICE, Operation, Plan, SolverError
from scndlang.solution.verify import broken_rules, verified
from scndlang.solve.elastic import ElasticLp, Priorities
from scndlang.solve.lp.warm import Basis
from scndlang.solve.ties import draws

NEGLIGIBLE_PROBABILITY = 1e-6  # an LP of all scenarios cannot see what so rare a one costs


class Routing(NamedTuple):
    """One scenario's verified flows. Its money is discounted, with nothing charged for unmet demand."""

    operation: Operation
    cost: float  # with the design's
    revenue: float
    demand: float
    lost: float  # all demand that is not served, at a price or not
    unmet: float = 0.0  # the part of it that has no `shortage`
    broken: tuple[Rule, ...] = ()  # a missed commitment or closing stock is given as a rule too

    @property
    def fill_rate(self) -> float:
        """Return the share of demand that is served."""
        return max(0.0, 1 - self.lost / self.demand) if self.demand else 1.0

    @property
    def is_feasible(self) -> bool:
        """Return whether these flows meet the model."""
        return not self.unmet and not self.broken


def idle_accounts(network: Network, design: Floats) -> Accounts:
    """Return the accounts of a design before any goods move."""
    nothing = Operation(np.zeros(0, dtype=np.intp), np.zeros(0))
    return Accounts(replace(network, scenarios=(Scenario("base", 1.0),)), Plan(design, (nothing,), np.nan))


def violations(form: ElasticLp) -> list[Floats]:
    """Return the aims of breaking rules least, and of leaving the least demand unmet."""
    unmet = form.unmet_demand()
    return [form.breach(), unmet / unmet[unmet > 0].min(initial=np.inf) if unmet.any() else unmet]


class Rerouter:
    """Solves an `ElasticLp`, also again and again under other bounds. One thread at a time may use it."""

    def __init__(self, form: ElasticLp, budget: Budget, basis: Basis | None = None, demand_first: bool = False) -> None:
        """Prepare to solve the form. `basis` may come from another Rerouter, and serves if it has the same shape."""
        self.form = form
        fits = basis and (len(basis.duals), len(basis.status) - len(basis.duals)) == form.lp.matrix.shape
        self.solver = Priorities(form.lp, budget.control, budget.options.gap, basis if fits else None)
        self.design_cost = idle_accounts(form.program.network, form.design).design_cost
        self._violations = violations(form)[:: -1 if demand_first else 1]
        self._aims = [form.lp.cost]
        if len(form.scenarios) > 1 and form.program.network.probabilities.min() < NEGLIGIBLE_PROBABILITY:
            self._aims.append(form.on_flows(np.array([form.net_costs(at) for at in range(len(form.scenarios))])))
        self._aims.append(form.on_flows(draws(form.program.network)[form.activities]))

    def route(self, with_stock_at_rest: bool = False) -> list[Routing]:
        """Return each scenario's flows. A last tie can go to those that move the least into and out of stock."""
        form = self.form
        network = self.form.program.network
        moves = np.isin(network.activities.kind[form.activities], (Kind.STORE, Kind.TAKE)).astype(float)
        x = self.solve(form.lp, [form.on_flows(moves)] if with_stock_at_rest else [])
        return [self.checked(operation_in(network, index), x, at) for at, index in enumerate(form.scenarios)]

    def solve(self, lp: Mip, tie_breaks: Iterable[Floats] = ()) -> Floats:
        """Return the best point of the form's LP, or of one with other bounds."""
        aims = [*self._aims, *tie_breaks]
        strict = lp.upper.copy()
        strict[self.form.flows.stop :] = 0.0
        x = self.solver.least(replace(lp, upper=strict), aims)
        if x is None:
            x = self.solver.least(lp, [*self._violations, *aims])
        if x is None:
            raise SolverError(f"no flows were found where shipping nothing would do; {NUMERICAL_ADVICE}")
        return x

    def checked(self, network: Network, x: Floats, at: int = 0) -> Routing:
        """Verify the flows of the scenario in this position. `network` has that one alone, from `operation_in`."""
        form = self.form
        program = self.form.program
        operation = form.operation(x, at)
        claimed = self.design_cost + float(form.net_costs(at) @ x[form.columns[at]]) * program.money
        plan = Plan(form.design, (operation,), claimed)
        if not (x[form.flows.stop :] > NOISE).any():
            return _routing(verified(network, plan), 0.0, ())
        given_way = form.given_way(x, at)
        given_way = np.where(np.abs(given_way) > NOISE, given_way, 0.0) * program.row_unit
        by_balance = given_way[program.rows["balance"]]
        by_limit = given_way[program.rows["limit"]]
        # The verifier cannot see stock that is thrown away, and would take the lower demand for a lower ceiling.
        if (by_balance >= 0).all() and not (by_balance.any() and len(program.ceiling_balances)):
            verified(_asking_less(network, by_balance, by_limit), plan)
        accounts = Accounts(network, plan)
        broken = (*broken_rules(accounts, network.rules), *_missed(network, by_balance, by_limit))
        return _routing(accounts, float(by_balance[by_balance > 0].sum()), broken)


def _routing(accounts: Accounts, unmet: float, broken: tuple[Rule, ...]) -> Routing:
    figures = accounts.costs, accounts.revenues, accounts.demand, accounts.short + unmet
    cost, revenue, demand, lost = (float(figure[0]) for figure in figures)
    return Routing(accounts.plan.operations[0], cost, revenue, demand, lost, unmet, broken)


def _asking_less(network: Network, unmet: Floats, missed: Floats) -> Network:
    """Return the model that the nearest flows do meet: no rules, less demand, and lower floors."""
    [scenario] = network.scenarios
    is_lifted = (missed > 0) & (network.limits.sense == AT_LEAST)
    changes = (
        Change("demand", "add", slice(None), -unmet),
        Change("base", "add", slice(None), -missed),
        *lifting(network, is_lifted),
    )
    effects = *scenario.effects, Effect("nearest", factors=changes)
    return replace(network, scenarios=(scenario._replace(effects=effects),), rules=())


def _missed(network: Network, by_balance: Floats, by_limit: Floats) -> list[Rule]:
    """Return the floors that are not reached and the stock that is stuck, each as a rule with its name."""
    named = [(network.limit_name(at), network.limits.spans[at]) for at in np.flatnonzero(by_limit).tolist()]
    for balance in np.flatnonzero(by_balance < 0).tolist():
        node = network.nodes[network.balances.node[balance]]
        named.append((f"room for {network.balance_name(balance)}", node.span))
    return [Rule(Linear(varies=True), ">=", "require", span, name) for name, span in dict.fromkeys(named)]
