"""The answer as data frames. docs/results.md defines their columns."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve

from scndlang.analysis.marginals import Marginals
from scndlang.network.network import Network
from scndlang.network.operations import HELD_IN_RESERVE, HELD_IN_STOCK, Kind, LimitKind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints, Values
from scndlang.report.facts.document import scenario_dates
from scndlang.report.facts.figures import ratio
from scndlang.report.facts.findings import Findings
from scndlang.solution.accounts import OPERATING_KINDS, Accounts, handling_costs, payments, throughputs
from scndlang.solution.charges import charges_paid
from scndlang.solution.plan import Operation
from scndlang.solution.routes import circles, routes

HOLDINGS = {"stock": HELD_IN_STOCK, "reserve": HELD_IN_RESERVE, "backlog": (Kind.BACKLOG,)}


class Entries(NamedTuple):
    """A plan as one long list of the activities that happen, as arrays by entry. Money is discounted."""

    scenario: Ints
    activity: Ints
    quantity: Floats
    cost: Floats  # of the whole quantity, without handling and charges
    handling: Floats  # of what it brings to its node
    charges: Floats  # of its lane, and of its node on what it brings
    revenue: Floats

    def where(self, keep: Flags) -> "Entries":
        """Return the entries that are flagged."""
        return Entries._make(column[keep] for column in self)


def scenario_entries(network: Network, scenario: int, values: Values, operation: Operation) -> Entries:
    """Return one scenario's entries. Handling at an option's rate is passed to the activities that bring the goods."""
    activities = network.activities
    activity, quantity = operation
    cost = quantity * values.cost[activity]
    handling = handling_costs(network, values, operation)
    if (is_handling := activities.kind[activity] == Kind.HANDLE).any():
        at = activity[is_handling]
        balances = network.find_balances(activities.node[at], activities.commodity[at], activities.period[at])
        through = throughputs(network, operation)
        rates = np.bincount(balances, cost[is_handling], len(through)) / np.where(through > 0, through, 1.0)
        handling += handling_costs(network, values._replace(handling=rates), operation)
        cost[is_handling] = 0.0
    prices = np.append(values.price, 0.0)[activities.balance[activity]]
    revenue = quantity * prices * (activities.kind[activity] == Kind.SERVE)
    _, charged, money = charges_paid(network, values, operation)
    charges = np.bincount(charged, money, len(activities))[activity]
    amounts = network.activity_discount[activity] * (cost, handling, charges, revenue)
    return Entries(np.full(len(activity), scenario), activity, quantity, *amounts)


def all_entries(accounts: Accounts) -> Entries:
    """Return the entries of one scenario after another."""
    network = accounts.network
    parts = (
        scenario_entries(network, s, network.values(network.scenarios[s]), operation)
        for s, operation in enumerate(accounts.plan.operations)
    )
    return Entries._make(map(np.concatenate, zip(*parts, strict=True)))


def _labels(names: Iterable[str | None]) -> np.ndarray:
    """Return the names as an array, with a last element for NONE to index."""
    return np.array([*names, None], dtype=object)


def _grid(*sizes: int) -> list[Ints]:
    return [index.ravel() for index in np.indices(sizes)]


class Tables:
    """Makes each table of the answer, by the method of that table's name. Money is discounted."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.accounts = findings.accounts
        self.network = findings.network
        network = self.network
        self.scenario_names = _labels(scenario.name for scenario in network.scenarios)
        self.node_names = _labels(node.name for node in network.nodes)
        self.commodity_names = _labels(commodity.name for commodity in network.commodities)
        self.period_names = _labels(network.periods.names)
        self.modes = _labels(network.lanes.mode)

    @cached_property
    def entries(self) -> Entries:
        """Return all that happens in any scenario."""
        return all_entries(self.accounts)

    def of_kinds(self, *kinds: Kind) -> Entries:
        """Return the entries of these kinds of activity."""
        return self.entries.where(np.isin(self.network.activities.kind[self.entries.activity], kinds))

    def lane_columns(self, lanes: Ints) -> dict[str, np.ndarray]:
        """Return the columns `from`, `to` and `mode`, which are blank for NONE."""
        origin = self.network.lanes.origin
        destination = self.network.lanes.destination
        ends = (self.node_names[np.append(end, NONE)[lanes]] for end in (origin, destination))
        return {"from": next(ends), "to": next(ends), "mode": self.modes[lanes]}

    def _dated(self, columns: dict[str, Any], periods: Ints, summed: Iterable[str] = ()) -> pd.DataFrame:
        """Add the period. Where the model states none, the `summed` columns add the lead-in to its one period."""
        table = pd.DataFrame(columns)
        if self.network.periods.are_stated:
            return table.assign(period=self.period_names[periods])
        if len(self.network.periods) > 1 and (keys := [name for name in columns if name not in summed]) != [*columns]:
            return table.groupby(keys, sort=False, dropna=False, as_index=False).sum()[list(columns)]
        return table

    def _activities(self, entries: Entries, places: dict[str, np.ndarray], **more: Any) -> pd.DataFrame:
        amounts = {"quantity": entries.quantity, "cost": entries.cost}
        columns = {"scenario": self.scenario_names[entries.scenario], **places, **amounts, **more}
        return self._dated(columns, self.network.activities.period[entries.activity], amounts)

    def _at_nodes(self, entries: Entries, kinds: dict[Kind, str], **more: Any) -> pd.DataFrame:
        activities = self.network.activities
        at = entries.activity
        places = {"node": self.node_names[activities.node[at]]}
        places["commodity"] = self.commodity_names[activities.commodity[at]]
        return self._activities(entries, places, kind=_labels(map(kinds.get, Kind))[activities.kind[at]], **more)

    def flows(self) -> pd.DataFrame:
        """Return what leaves on each lane."""
        activities = self.network.activities
        entries = self.of_kinds(Kind.FLOW)
        commodities = self.commodity_names[activities.commodity[entries.activity]]
        lanes = activities.lane[entries.activity]
        distances = self.network.lanes.distance
        more = {} if np.isnan(distances).all() else {"distance": distances[lanes]}
        return self._activities(entries, self.lane_columns(lanes) | {"commodity": commodities}, **more)

    def production(self) -> pd.DataFrame:
        """Return what is supplied and made."""
        activities = self.network.activities
        commodities = self.network.commodities
        entries = self.of_kinds(Kind.SUPPLY, Kind.MAKE)
        more = {}
        if any(commodity.recipes for commodity in commodities):
            ways = zip(activities.commodity[entries.activity], activities.recipe[entries.activity], strict=True)
            more["recipe"] = _labels(None if r == NONE else commodities[k].recipes[r].name for k, r in ways)[:-1]
        return self._at_nodes(entries, {Kind.SUPPLY: "supply", Kind.MAKE: "making"}, **more)

    def shortages(self) -> pd.DataFrame:
        """Return the demand and the inputs that are missing."""
        kinds = {Kind.SHORT: "demand", Kind.SHORT_INPUT: "input"}
        return self._at_nodes(self.of_kinds(*kinds), kinds)

    def contracts(self) -> pd.DataFrame:
        """Return the surges that are called on, and the commitments that are paid for and not used."""
        kinds = {Kind.SURGE: "surge", Kind.UNUSED_COMMITMENT: "unused commitment"}
        activities = self.network.activities
        entries = self.of_kinds(*kinds)
        at = entries.activity
        places = {"node": self.node_names[activities.node[at]], **self.lane_columns(activities.lane[at])}
        return self._activities(entries, places | {"kind": _labels(map(kinds.get, Kind))[activities.kind[at]]})

    @cached_property
    def _charged(self) -> tuple[Ints, Ints, Floats]:
        """Return each scenario and item of a charge that is paid, with the money."""
        network = self.network
        charges = network.charges
        discount = np.array(network.periods.discount)[charges.period]
        found = []
        for s, (scenario, operation) in enumerate(zip(network.scenarios, self.findings.operations, strict=True)):
            paid = discount * charges.paid(network.values(scenario).charge, operation.dense(len(network.activities)))
            items = np.flatnonzero(paid)
            found.append((np.full(len(items), s), items, paid[items]))
        scenarios, items, money = map(np.concatenate, zip(*found, strict=True))
        return scenarios, items, money

    def charges(self) -> pd.DataFrame:
        """Return what each node and lane pays of each charge."""
        charges = self.network.charges
        scenario, item, money = self._charged
        columns = {
            "scenario": self.scenario_names[scenario],
            "charge": _labels(charges.names)[charges.name[item]],
            "node": self.node_names[charges.node[item]],
            **self.lane_columns(charges.lane[item]),
            "commodity": self.commodity_names[charges.commodity[item]],
            "cost": money,
        }
        return self._dated(columns, charges.period[item], ("cost",))

    def stock(self) -> pd.DataFrame:
        """Return what is held at each period's end, for every node and commodity that has any in some scenario."""
        network = self.network
        activities = self.network.activities
        periods = self.network.periods
        count = len(network.commodities)
        held = self.of_kinds(*(kind for kinds in HOLDINGS.values() for kind in kinds))
        held = held.where(activities.period[held.activity] >= periods.first)
        keys = activities.node[held.activity] * count + activities.commodity[held.activity]
        pairs, pair_of = np.unique(keys, return_inverse=True)
        shape = len(network.scenarios), len(periods.planned), len(pairs)
        cells = np.ravel_multi_index((held.scenario, activities.period[held.activity] - periods.first, pair_of), shape)
        scenario, period, pair = _grid(*shape)
        columns = {
            "scenario": self.scenario_names[scenario],
            "node": self.node_names[pairs[pair] // max(count, 1)],
            "commodity": self.commodity_names[pairs[pair] % max(count, 1)],
        }
        for name, kinds in HOLDINGS.items():
            amounts = held.quantity * np.isin(activities.kind[held.activity], kinds)
            columns[name] = np.bincount(cells, amounts, len(pair)).astype(float)
        return self._dated(columns, period + periods.first)

    def decisions(self) -> pd.DataFrame:
        """Return the model's own decisions. Those of the design come first, and have no scenario."""
        network = self.network
        entries = self.of_kinds(Kind.DECISION)
        fixed = [decision for decision in network.decisions if decision.choice != NONE]
        values = self.findings.design[[decision.choice for decision in fixed]]
        owners = {activity: decision for decision in network.decisions for activity in decision.activities}
        listed = [*fixed, *(owners[activity] for activity in entries.activity.tolist())]
        blank = np.full(len(fixed), NONE)
        columns = {
            "scenario": self.scenario_names[np.concatenate([blank, entries.scenario])],
            "decision": _labels(decision.label for decision in listed)[:-1],
            "value": np.concatenate([values, entries.quantity]),
            "cost": np.concatenate([values * [network.choices[each.choice].cost for each in fixed], entries.cost]),
        }
        periods = np.concatenate([blank, network.activities.period[entries.activity]])
        return self._dated(columns, periods, ("value", "cost"))

    def node_arrays(self) -> dict[str, np.ndarray]:
        """Return the figures of `nodes`, each by scenario, period and node. A model without periods has one."""
        findings = self.findings
        network = self.network
        entries = self.entries
        shape = findings.throughput_by_period.shape
        at_nodes = entries.where(network.activities.node[entries.activity] != NONE)
        places = network.activities.period[at_nodes.activity], network.activities.node[at_nodes.activity]
        cells = np.ravel_multi_index((at_nodes.scenario, *places), shape)
        added = np.zeros(shape[1:])
        for choice in (choice for node in network.nodes for choice in node.expansions):
            owner = network.choices[choice].owner
            period = network.choices[choice].period
            added[period if period > network.periods.first else 0 :, owner] += findings.design[choice]

        def at_shared_limits(by_limit: Floats) -> Floats:
            found = np.pad(by_limit, ((0, 0), (0, 1)), constant_values=np.nan)[:, findings.shared_limit]
            return np.where(np.isfinite(found), found, np.nan)

        def summed(amounts: Floats) -> Floats:
            return np.bincount(cells, amounts, np.prod(shape)).astype(float).reshape(shape)

        arrays = {
            "throughput": findings.throughput_by_period,
            "capacity": np.where(findings.open_by_period, at_shared_limits(findings.capacity), 0.0),
            "utilization": at_shared_limits(findings.utilization),
            "open": np.broadcast_to(findings.open_by_period, shape),
            "expansion": np.broadcast_to(added, shape),
            "demand": findings.demand_by_period,
            "short": findings.short_by_period,
            "handling_cost": summed(at_nodes.handling),
        } | ({"revenue": summed(at_nodes.revenue)} if network.has_prices else {})
        if network.periods.are_stated:
            return arrays
        sums = ("throughput", "handling_cost")
        return {name: x.sum(axis=1, keepdims=True) if name in sums else x[:, -1:] for name, x in arrays.items()}

    def nodes(self) -> pd.DataFrame:
        """Return each node's option, throughput and utilization."""
        network = self.network
        arrays = self.node_arrays()
        scenario, period, node = _grid(*arrays["open"].shape)
        options = np.tile(_labels(self.findings.options)[:-1], (len(network.periods), 1))
        for index, each in enumerate(network.nodes):
            for at, states in enumerate(each.states):
                options[at, index] = options[at, index] if self.findings.design[list(states)].any() else None
        columns = {
            "scenario": self.scenario_names[scenario],
            "node": self.node_names[node],
            "type": _labels(each.type for each in network.nodes)[node],
            "option": options[period, node],
        }
        return self._dated(columns | {name: array.ravel() for name, array in arrays.items()}, period)

    def paths(self) -> pd.DataFrame:
        """Return the flows as routes. The period is that in which the goods arise."""
        network = self.network
        rows = []
        periods = []
        labels: dict[tuple[int, ...], tuple[Any, ...]] = {}  # most routes recur in many scenarios
        for s, (scenario, operation) in enumerate(zip(network.scenarios, self.findings.operations, strict=True)):
            entries = scenario_entries(network, s, network.values(scenario), operation)
            costs = (entries.cost + entries.handling + entries.charges) / entries.quantity
            cost_of = dict(zip(entries.activity.tolist(), costs.tolist(), strict=True))
            for route in routes(network, scenario, operation):
                steps = route.activities
                if steps not in labels:
                    labels[steps] = self._route_labels(np.array(steps))
                period, commodity, stops, *more = labels[steps]
                unit_cost = sum(cost_of[step] * share for step, share in zip(steps, route.shares, strict=True))
                rows.append((scenario.name, commodity, stops, route.quantity, unit_cost, *more))
                periods.append(period)
        columns = ["scenario", "commodity", "route", "quantity", "unit_cost", "from", "to", "modes"]
        table = pd.DataFrame(rows, columns=columns).astype({"quantity": float, "unit_cost": float})
        return self._dated(dict(table), np.array(periods, dtype=np.intp))

    def _route_labels(self, steps: Ints) -> tuple[Any, ...]:
        network = self.network
        activities = self.network.activities
        lanes = activities.lane[steps][activities.kind[steps] == Kind.FLOW]
        start = network.lanes.origin[lanes[0]] if len(lanes) else activities.node[steps[0]]
        stops = self.node_names[[start, *network.lanes.destination[lanes]]].tolist()
        modes = self.modes[lanes].tolist()
        listed = ", ".join(mode or "" for mode in modes) if any(modes) else None
        commodity = self.commodity_names[activities.commodity[steps[0]]]
        return activities.period[steps[0]], commodity, " -> ".join(stops), stops[0], stops[-1], listed

    def cost_array(self) -> Floats:
        """Return the cost by scenario, period and kind. The lead-in's costs count as the first period's."""
        network = self.network
        by_kind = self.accounts.costs_by_kind
        first = self.network.periods.first
        if not network.periods.are_stated:
            return np.array(list(by_kind.values())).T[:, None]
        column = {name: at for at, name in enumerate(by_kind)}
        found = np.zeros((len(network.scenarios), len(network.periods.planned), len(by_kind)))
        for payment, amount in zip(network.payments, payments(network, self.findings.design), strict=True):
            found[:, max(payment.period - first, 0), column[payment.kind]] += amount
        if charges := network.charges:
            scenario, item, money = self._charged
            kinds = np.array([column[line] for line in self.accounts.charge_lines])[charges.name[item]]
            np.add.at(found, (scenario, np.maximum(charges.period[item] - first, 0), kinds), money)
        for name in self.accounts.operating_costs.keys() & OPERATING_KINDS.keys():
            entries = self.entries if name == "handling" else self.of_kinds(*OPERATING_KINDS[name])
            cells = entries.scenario, np.maximum(network.activities.period[entries.activity] - first, 0)
            np.add.at(found[:, :, column[name]], cells, entries.handling if name == "handling" else entries.cost)
        return found

    def costs(self) -> pd.DataFrame:
        """Return each scenario's cost by kind."""
        periods = self.network.periods
        costs = self.cost_array()
        scenario, period, kind = _grid(*costs.shape)
        columns = {
            "scenario": self.scenario_names[scenario],
            "kind": _labels(self.accounts.costs_by_kind)[kind],
            "cost": costs.ravel(),
            "probability": self.findings.probabilities[scenario],
        }
        if self.findings.is_discounted:
            columns["undiscounted_cost"] = costs.ravel() / np.array(periods.discount)[period + periods.first]
        return self._dated(columns, period + periods.first)

    def scenarios(self) -> pd.DataFrame:
        """Return each scenario's probability, cost, fill rate, measures and reported figures."""
        accounts = self.accounts
        network = self.network
        columns: dict[str, Any] = {
            "scenario": self.scenario_names[:-1],
            "probability": self.findings.probabilities,
            "cost": accounts.costs,
            "fill_rate": accounts.fill_rates,
        }
        if network.has_prices:
            columns |= {"revenue": accounts.revenues, "profit": accounts.profits}
        for key, date in scenario_dates(network).items():
            columns[key] = _labels(date(network, s) for s in range(len(network.scenarios)))[:-1]
        own = {
            f"{name} ({'measure' if name in accounts.measures else 'reported'})" if name in columns else name: values
            for name, values in self.findings.own_by_scenario.items()
        }
        return pd.DataFrame(columns | own)

    def marginals(self, values: Marginals) -> pd.DataFrame:
        """Return what one more unit of each binding limit would save."""
        findings = self.findings
        limits = self.network.limits
        savings = values.savings
        at = np.flatnonzero((findings.is_full.any(axis=0) | (savings > 0)) & findings.is_upper_limit)
        at = at[np.argsort(-savings[at], kind="stable")]
        capacity = findings.stated_capacity[at]
        columns = {
            "node": self.node_names[limits.node[at]],
            **self.lane_columns(limits.lane[at]),
            "commodity": self.commodity_names[limits.commodity[at]],
            "capacity": np.where(np.isfinite(capacity), capacity, np.nan),
            "probability_full": findings.probabilities @ findings.is_full[:, at],
            "saving": savings[at],
        }
        if np.isin(limits.kind, (LimitKind.STORAGE, LimitKind.SURGE)).any():
            columns["kind"] = _labels(kind.name.lower() for kind in LimitKind)[limits.kind[at]]
        return self._dated(columns, limits.period[at])

    def cost_to_serve(self, values: Marginals) -> pd.DataFrame:
        """Return what each demand costs, on average and for one more unit."""
        balances = self.network.balances
        _, at, marginal = values
        demand, short, cost, shortage_cost = (column[at] for column in _cost_to_serve(self.accounts))
        delivered = np.where(demand - short > 1e-9 * demand, demand - short, 0.0)
        columns = {
            "node": self.node_names[balances.node[at]],
            "commodity": self.commodity_names[balances.commodity[at]],
            "demand": demand,
            "fill_rate": ratio(delivered, demand),
            "cost": cost,
            "shortage_cost": shortage_cost,
            "unit_cost": ratio(cost, delivered),
            "marginal_cost": np.where(np.isfinite(marginal), marginal, np.nan),
        }
        return self._dated(columns, balances.period[at])


class Served(NamedTuple):
    """What the demand of each balance gets and costs, as expected values. Money is discounted."""

    demand: Floats
    short: Floats
    cost: Floats  # of what is delivered
    shortage_cost: Floats


def _cost_to_serve(accounts: Accounts) -> Served:
    """Pass each scenario's operating cost down the flows to the demand. Goods that reach no customer are left out."""
    network = accounts.network
    total = np.zeros((len(Served._fields), len(network.balances)))
    for s, (scenario, operation) in enumerate(zip(network.scenarios, accounts.plan.operations, strict=True)):
        if len(operation.activity):
            values = network.values(scenario)
            entries = scenario_entries(network, s, values, circles(network, operation)[1])
            arriving = (network.activities.balance[entries.activity] != NONE) & (values.gain[entries.activity] > 0)
            total += scenario.probability * np.array(_served(network, values, entries.where(arriving)))
    return Served(*total)


def _served(network: Network, values: Values, entries: Entries) -> Served:
    """Return one scenario's figures. All goods that leave a balance bear the mean cost of all that came to it."""
    activities = network.activities
    size = len(network.balances)
    activity = entries.activity
    quantity = entries.quantity
    balance = activities.balance[activity]
    source = activities.source[activity]
    is_short = activities.kind[activity] == Kind.SHORT
    # What is given up may be earlier demand that had waited, so there a shortage is passed on like goods.
    is_local = is_short & (network.balances.pot[balance] == Pot.GOODS)
    came = np.bincount(balance, quantity * values.gain[activity] * ~is_local, size).astype(float)
    came[came == 0] = 1.0

    making, drawn_from, per_unit = network.inputs
    made = np.bincount(activity, quantity, len(activities))[making]
    moves = source != NONE
    heads = np.concatenate([balance[moves], activities.balance[making]])
    tails = np.concatenate([source[moves], drawn_from])
    shares = np.concatenate([quantity[moves], made * per_unit]) / came[heads]
    mixing = sparse.eye_array(size, format="csc") - sparse.csc_array((shares, (heads, tails)), shape=(size, size))

    paid = entries.cost + entries.handling + entries.charges
    amounts = quantity * is_short, paid * ~is_short, paid * is_short
    local = np.array([np.bincount(balance, each * is_local, size) for each in amounts])
    mixed = np.column_stack([np.bincount(balance, each * ~is_local, size) / came for each in amounts])
    by_unit = np.reshape(spsolve(mixing, mixed), (size, len(amounts))).T
    short, cost, shortage_cost = local + by_unit * (values.demand - local[0])
    return Served(values.demand, short, cost, shortage_cost)
