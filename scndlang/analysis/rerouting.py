"""The best flows under a fixed design.

Where the model cannot be met, it finds the nearest that can be done: rules are broken and demand is left unmet as
little as possible, in the order asked for, and then the cost is least. Among equally cheap flows, it takes those that
draw least from reserves.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import lifting, operation_in
from scndlang.formulation.fixed_design import FixedDesign
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import NOISE, Program
from scndlang.network.linear import Linear, Rule
from scndlang.network.network import Network
from scndlang.network.operations import AT_LEAST, AT_MOST, Kind, LimitKind, Pot
from scndlang.network.scenario import Change, Effect, Floats, Ints, Scenario
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import NUMERICAL_ADVICE, Operation, Plan, SolverError
from scndlang.solution.verify import broken_rules, verified
from scndlang.solve.arc.mip import solve_with_highs
from scndlang.solve.control import Control, Stopped
from scndlang.solve.evaluation import net_cost
from scndlang.solve.lp.checked import CheckedLp
from scndlang.solve.lp.warm import Basis
from scndlang.solve.ties import draws
from scndlang.solve.tolerances import MIP_TOLERANCE, SMALLEST_GAP

NEGLIGIBLE_PROBABILITY = 1e-6  # an LP of all scenarios cannot see what so rare a one costs


class Priorities:
    """Solves programs that differ only in their bounds, for one aim after another. One thread at a time may use it."""

    def __init__(self, lp: Mip, control: Control, gap: float, basis: Basis | None = None) -> None:
        """Prepare for the matrix of `lp`. `gap` is for whole numbers, and `basis` is from a like program."""
        self.control = control
        self.gap = max(gap, SMALLEST_GAP)
        self.basis = basis
        self._lp = CheckedLp(lp, control)

    def least(self, lp: Mip, aims: Sequence[Floats]) -> Floats | None:
        """Minimize each aim among the optima of those before it. Return None if the program is infeasible.

        Each call starts from the first optimum's basis, so that no answer depends on the order of the others.
        """
        if len(lp.integers):
            whole = self._in_whole_numbers(lp, [aim for aim in aims if aim.any()] or aims[:1])
            if whole is None:
                return None
            lp = lp.fixed(lp.integers, np.round(whole[lp.integers])).relaxed()
        if self.basis is not None:
            self._lp.warm.start_from(self.basis)
        x = self._lp.solve_in_order(lp, aims)
        if self.basis is None and x is not None:
            self.basis = self._lp.warm.basis
        return x

    def _in_whole_numbers(self, mip: Mip, aims: Sequence[Floats]) -> Floats | None:
        """Do likewise for a MIP. It has no duals, so each aim is capped for those after it."""
        x = None
        for aim in aims:
            answer = solve_with_highs(replace(mip, cost=aim), self.gap, self.control, lambda *_: None)
            if not answer.is_finished:
                raise Stopped
            if answer.x is None:
                break
            x = answer.x
            least = float(aim @ x)
            mip = mip.with_row(aim, -np.inf, least + MIP_TOLERANCE * (1 + abs(least)))
        return x


class ElasticLp:
    """The LP of a fixed design in some scenarios, with columns that let demand go unmet and rules be broken.

    Its columns are the activities that the design leaves open, then unmet demand, then breaches. It minimizes the net
    cost, and has no bound but the model's own. All is in the program's scaled units.
    """

    def __init__(self, program: Program, design: Floats, scenarios: Sequence[int]) -> None:
        network = program.network
        self.program = program
        self.design = design
        self.scenarios = list(scenarios)
        weights = np.ones(1) if len(scenarios) == 1 else None
        fixed = FixedDesign(program, design, scenarios, weights=weights, objective=net_cost(network), own_bounds=True)
        self.activities = np.flatnonzero(~network.closed_by(design))
        kept = np.unique(fixed.columns[:, self.activities])
        self.columns: Ints = np.searchsorted(kept, fixed.columns[:, self.activities])  # (scenarios, open activities)
        self.rows: Ints = fixed.rows  # (scenarios, the program's rows)
        strict = fixed.mip.part(np.arange(len(fixed.mip.row_lower)), kept)

        wanting = np.unique(self.rows[:, program.firm_balances])
        short_of, beyond = (np.unique(self.rows[:, rows]) for rows in _breakable_rows(program))
        self.elastic_rows: Ints = np.concatenate([wanting, short_of, beyond])  # by column, after the flows
        count = len(self.elastic_rows)
        self.flows = slice(len(kept))
        self.unmet = slice(len(kept), len(kept) + len(wanting))
        self.breaches = slice(self.unmet.stop, len(kept) + count)
        signs = np.repeat([1.0, -1.0], [len(wanting) + len(short_of), len(beyond)])
        self._elastic = sparse.csr_array((signs, (self.elastic_rows, np.arange(count))), (len(strict.row_lower), count))
        self.lp = Mip(
            np.append(strict.cost, np.zeros(count)),
            0.0,
            np.zeros(len(kept) + count),
            np.concatenate([strict.upper, strict.row_upper[wanting], np.full(count - len(wanting), np.inf)]),
            strict.integers,
            sparse.csr_array(sparse.hstack([strict.matrix, self._elastic])),
            strict.row_lower,
            strict.row_upper,
        )

    def net_costs(self, at: int) -> Floats:
        """Return the net cost of a unit of each open activity, in the scenario in this position."""
        if len(self.scenarios) == 1:
            return self.lp.cost[self.flows]
        program = self.program
        network = self.program.network
        weights = network.activity_weights(net_cost(network), network.values(network.scenarios[self.scenarios[at]]))
        return (weights * program.activity_unit / program.money)[self.activities]

    def on_flows(self, weights: Floats) -> Floats:
        """Return a weight for each column, from one for each scenario and open activity."""
        weights = np.broadcast_to(weights, self.columns.shape)
        return np.bincount(self.columns.ravel(), weights.ravel(), len(self.lp.upper)).astype(float)

    def unmet_demand(self) -> Floats:
        """Return the demand that a unit of each column leaves unmet, in the user's units and over all scenarios."""
        rows = self.rows[:, self.program.rows["balance"]]
        by_row = np.bincount(rows.ravel(), np.tile(self.program.balance_unit, len(rows)), len(self.lp.row_lower))
        weights = np.zeros(len(self.lp.upper))
        weights[self.unmet] = by_row[self.elastic_rows[: self.unmet.stop - self.unmet.start]]
        return weights

    def breach(self) -> Floats:
        """Return 1 for each column that breaks something, and 0 for the others."""
        return (np.arange(len(self.lp.upper)) >= self.breaches.start).astype(float)

    def operation(self, x: Floats, at: int) -> Operation:
        """Return the flows of the scenario in this position."""
        return self.program.operation_of(self.activities, x[self.columns[at]])

    def given_way(self, x: Floats, at: int) -> Floats:
        """Return what the elastic columns add to each row of the program in that scenario, in scaled units."""
        return (self._elastic @ x[self.flows.stop :])[self.rows[at]]


def _breakable_rows(program: Program) -> tuple[Ints, Ints]:
    """Return the rows that may fall short (rules, commitments, and stock that must be there), and those that may be
    exceeded (rules, and the stock that a node can neither keep nor be rid of)."""
    limits = program.network.limits
    rows = np.arange(program.height)
    rules = rows[program.rows["rule"]]
    floors = rows[program.rows["limit"]][(limits.sense != AT_MOST) & (limits.kind != LimitKind.HANDLING)]
    stock = rows[program.rows["balance"]][program.network.balances.pot == Pot.STOCK]
    return np.concatenate([floors, rules]), np.concatenate([stock, rules])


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


class Rerouter:
    """Solves an `ElasticLp`, also again and again under other bounds. One thread at a time may use it."""

    def __init__(self, form: ElasticLp, budget: Budget, basis: Basis | None = None, demand_first: bool = False) -> None:
        """Prepare to solve the form. `basis` may come from another Rerouter with the same columns and rows."""
        self.form = form
        self.solver = Priorities(form.lp, budget.control, budget.options.gap, basis)
        self.design_cost = idle_accounts(form.program.network, form.design).design_cost
        unmet = form.unmet_demand()
        unmet /= unmet[unmet > 0].min(initial=np.inf) if unmet.any() else 1.0
        self._concessions = [unmet, form.breach()] if demand_first else [form.breach(), unmet]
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
            x = self.solver.least(lp, [*self._concessions, *aims])
        if x is None:
            raise SolverError(f"no flows were found where shipping nothing would do; {NUMERICAL_ADVICE}")
        return x

    def checked(self, network: Network, x: Floats, at: int = 0, is_verifiable: bool = True) -> Routing:
        """Verify the flows of the scenario in this position. `network` has that one alone, from `operation_in`."""
        form = self.form
        program = self.form.program
        operation = form.operation(x, at)
        claimed = self.design_cost + float(form.net_costs(at) @ x[form.columns[at]]) * program.money
        plan = Plan(form.design, (operation,), claimed)
        if not (x[form.flows.stop :] > NOISE).any():
            return _routing(verified(network, plan) if is_verifiable else Accounts(network, plan), 0.0, ())
        given_way = form.given_way(x, at)
        given_way = np.where(np.abs(given_way) > NOISE, given_way, 0.0) * program.row_unit
        by_balance = given_way[program.rows["balance"]]
        by_limit = given_way[program.rows["limit"]]
        # The verifier cannot see stock that is thrown away, and would take the lower demand for a lower ceiling.
        if is_verifiable and (by_balance >= 0).all() and not (by_balance.any() and len(program.ceiling_balances)):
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
