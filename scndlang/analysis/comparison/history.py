"""History in the model: what it costs as it was shipped, where it does not fit, and how the invoices compare."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from scndlang.analysis.designs import decided
from scndlang.analysis.rerouting import idle_accounts
from scndlang.analysis.time_limit import Budget
from scndlang.analysis.what_if import alone, is_about_design, likeliest, operation_in
from scndlang.formulation.fixed_design import FixedDesign
from scndlang.formulation.matrices import sums
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import Program
from scndlang.network.extension import Extension
from scndlang.network.history import Shipment
from scndlang.network.linear import Rule
from scndlang.network.network import Network
from scndlang.network.operations import AT_LEAST, AT_MOST, EXACTLY, OF_CURVES, Kind, LimitKind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.network.threats import unprotected
from scndlang.network.tolerances import NEGLIGIBLE, TRACE
from scndlang.solution.accounts import Accounts, capacities, throughputs
from scndlang.solution.charges import as_operation, charges_paid, with_curves_paid
from scndlang.solution.plan import NUMERICAL_ADVICE, Operation, Plan, SolverError, Status
from scndlang.solution.verify import broken_rules, verified
from scndlang.solve.control import Stopped
from scndlang.solve.evaluation import net_cost, runs_each_alone
from scndlang.solve.lp.checked import CheckedLp, solve_checked
from scndlang.text.source import Span

SHARE = 0.5  # of the time left

MisfitKind = Literal["lane", "commodity", "unusable", "closed", "sources", "demand", "balance", "limit", "design"]


class Misfit(NamedTuple):
    """A place where history and the model disagree.

    kind        place                    recorded                      allowed
    lane        a commodity on a lane    what was shipped              0: the model has no such lane
    commodity   likewise                 likewise                      0: the lane has no cost for it
    unusable    likewise                 likewise                      0: it joins no source to a need, or ends too late
    closed      likewise                 likewise                      0: the lane or an end is closed, or disrupted
    sources     a node                   its lanes that were used      its `max_sources`
    demand      a commodity at a node    what is left for the demand   the demand
    balance     likewise                 what leaves or is used        what arrives, is bought or is made
    limit       a limit                  its load                      its size: the most, or for a commitment the least
    design      nothing                  0                             0: no one design can carry all that was shipped
    """

    kind: MisfitKind
    place: str
    recorded: float
    allowed: float
    span: Span | None


class Invoices(NamedTuple):
    """What was paid, and what the model makes of the same shipments. The arrays are by lane, not discounted."""

    lane: Ints
    paid: Floats
    modelled: Floats
    unmatched: float  # paid for shipments for which the model has no flow


@dataclass(frozen=True)
class History:
    """History in the likeliest scenario."""

    scenario: int
    status: Status  # `infeasible` if it does not fit
    accounts: Accounts | None  # as shipped, in a network with just that scenario
    misfits: list[Misfit]  # beside accounts, they are demand that goes short at its price
    broken: tuple[Rule, ...]  # rules are for the new design, so history may break them
    invoices: Invoices | None


def retrace(network: Network, shipments: Sequence[Shipment], budget: Budget) -> History:
    """Plan the likeliest scenario around the shipments. `network` has the statements that fix today's design."""
    scenario = likeliest(network)
    single = alone(unprotected(network), scenario, keep_spanning=len(network.scenarios) == 1)
    single = replace(single, rules=tuple(r for r in single.rules if r.origin != "require" or not is_about_design(r)))
    records = _Records(single, shipments)
    misfits = [*records.without_flows(), *records.too_many_sources()]
    status: Status = "infeasible"
    plan = None
    try:
        if not misfits:
            status, plan = _best_plan(records.holding(), records, budget)
        if status == "infeasible":
            found, missed = _nearest_fit(records.holding(), records, budget)
            misfits += found
            # That LP sees no whole numbers and no curves, so other rules may have to go too.
            required = {id(rule) for rule in single.rules if rule.origin == "require"}
            for gone, slack in product((missed, required) if required else (missed,), (0.0, 2 * NEGLIGIBLE)):
                if (gone or slack) and not misfits and status == "infeasible":
                    rules = tuple(rule for rule in single.rules if id(rule) not in gone)
                    status, plan = _best_plan(replace(records.holding(slack), rules=rules), records, budget)
    except Stopped:
        status = "infeasible" if misfits else "unknown"
    if plan is None:
        if status == "infeasible" and not misfits:
            misfits.append(Misfit("design", "", 0.0, 0.0, None))
        return History(scenario, status, None, misfits, (), records.invoices(None))
    accounts = Accounts(single, plan)
    [operation] = accounts.plan.operations
    activities = single.activities
    short = activities.of_kind(Kind.SHORT)
    places = single.find_balances(activities.node[short], activities.commodity[short], activities.period[short])
    lacking = sums(places, operation.dense(len(activities))[short], len(single.balances))
    misfits = list(records.imbalances(operation, lacking, named_only=True))
    broken = broken_rules(accounts, single.rules)
    return History(scenario, status, accounts, misfits, broken, records.invoices(operation))


def _best_plan(network: Network, records: "_Records", budget: Budget) -> tuple[Status, Plan | None]:
    """Solve a network that holds history. With nothing left to decide, that is one LP of the few flows in use."""
    program = Program(network)
    design = records.design
    if (
        records.is_free.any()
        or not runs_each_alone(program)
        or not program.design_holds(design[None] / program.choice_unit)[0]
    ):
        result = budget.solve(network, "as shipped", SHARE, scheduler=None, method="auto")
        return result.status, result.accounts.plan if result.accounts else None
    budget.announce("as shipped")
    lp = FixedDesign(program, design, objective=net_cost(network)).mip
    used = np.flatnonzero(lp.upper)
    solved = solve_checked(lp.part(np.arange(len(lp.row_lower)), used), budget.control)
    if solved.x is None:
        return "infeasible" if solved.bound == math.inf else "unknown", None
    claimed = idle_accounts(network, design).design_cost + solved.value * program.money
    plan = Plan(design, (program.operation_of(used, solved.x),), claimed)
    return "optimal", verified(operation_in(network, 0), plan).plan


class _Records:
    """The shipments, each with the flows that it may stand for: one for each mode, period and rate."""

    def __init__(self, network: Network, shipments: Sequence[Shipment]) -> None:
        self.network = network
        self.shipments = shipments
        self.values = network.values(network.scenarios[0])
        self.is_dated = shipments[0].period is not None
        self.is_free = np.isnan(fixed := decided(network))
        # What the file leaves open is as generous as can be, so that no misfit comes from a guess at it.
        most = [
            0.0 if c.kind == "reserve" or (c.kind == "decision" and math.isinf(c.upper)) else c.upper
            for c in network.choices
        ]
        self.design = np.where(self.is_free, most, fixed)
        self.is_shut = network.closed_by(self.design) | self.values.blocked
        activities = network.activities
        lanes = network.lanes
        self._into: dict[tuple[int, int, int | None], dict[int, list[int]]] = {
            (each.destination, each.commodity, each.period): defaultdict(list) for each in shipments
        }  # the flows, by their origin
        flows = activities.of_kind(Kind.FLOW)
        flows = flows[np.isin(activities.node[flows], [each.destination for each in shipments])]
        periods = (activities.period[flows] - network.periods.first).tolist() if self.is_dated else [None] * len(flows)
        keys = zip(activities.node[flows].tolist(), activities.commodity[flows].tolist(), periods, strict=True)
        for flow, key, origin in zip(flows.tolist(), keys, lanes.origin[activities.lane[flows]].tolist(), strict=True):
            if key in self._into:
                self._into[key][origin].append(flow)
        modes = [lanes.mode[lane] for lane in activities.lane[activities.of_kind(Kind.FLOW)].tolist()]
        first = int(np.searchsorted(activities.kind, Kind.FLOW))
        self.flows = [
            [
                f
                for f in self._into[each.destination, each.commodity, each.period].get(each.origin, ())
                if each.mode in (None, modes[f - first])
            ]
            for each in shipments
        ]
        is_shut = self.is_shut.tolist()
        self.carried: list[tuple[Shipment, list[int]]] = []
        self.stranded: list[tuple[Shipment, list[int]]] = []  # no open flow can carry these
        for each, own in zip(shipments, self.flows, strict=True):
            (self.stranded if each.quantity and all(is_shut[f] for f in own) else self.carried).append((each, own))

    def without_flows(self) -> Iterator[Misfit]:
        """Yield the shipments that no open flow can carry, the largest first."""
        network = self.network
        if not self.stranded:
            return
        lanes = network.lanes
        modes = defaultdict(list)
        for origin, destination, mode in zip(
            lanes.origin.tolist(), lanes.destination.tolist(), lanes.mode, strict=True
        ):
            modes[origin, destination].append(mode)
        for each, flows in sorted(self.stranded, key=lambda pair: -pair[0].quantity):
            exists = any(each.mode in (None, mode) for mode in modes[each.origin, each.destination])
            kind: MisfitKind = (
                "closed" if flows else "lane" if not exists else "unusable" if each.is_priced else "commodity"
            )
            route = f"{network.nodes[each.origin].name} -> {network.nodes[each.destination].name}"
            route += f" mode {each.mode}" if each.mode else ""
            when = "" if each.period is None else network.in_period(network.periods.first + each.period)
            yield Misfit(
                kind, f"{network.commodities[each.commodity].name} on {route}{when}", each.quantity, 0.0, each.span
            )

    def too_many_sources(self) -> Iterator[Misfit]:
        """Yield the nodes that were served by more lanes than `max_sources` allows."""
        network = self.network
        lanes = [set(network.activities.lane[own].tolist()) for each, own in self.carried if each.quantity]
        used = {int(network.lanes.gate[min(own)]) for own in lanes if len(own) == 1}
        for rule in (rule for rule in network.rules if rule.origin == "max_sources"):
            if (count := len(used.intersection(rule.expression.choices))) > -rule.expression.constant:
                yield Misfit("sources", rule.about, float(count), -rule.expression.constant, rule.span)

    def holding(self, slack: float = 0.0) -> Network:
        """Return the network in which each named lane carries at least its amount, and no more arrives in all.

        Each amount may be missed by the share `slack`, which allows for rounding in the books.
        """
        added = Extension(self.network)
        totals = dict.fromkeys(self._into, 0.0)
        by_route: dict[tuple[int, int, int, int | None], float] = defaultdict(float)  # over all modes
        for each, _ in self.carried:
            totals[each.destination, each.commodity, each.period] += each.quantity
            by_route[each.origin, each.destination, each.commodity, each.period] += each.quantity
        last = len(self.network.periods) - 1

        def limit(flows: list[int], node: int, period: int | None, size: float, sense: int, span: Span) -> None:
            when = last if period is None else self.network.periods.first + period
            size *= 1 + slack if sense == AT_MOST else 1 - slack
            at = added.limit(LimitKind.SHIPPED, node, NONE, when, span, size, sense)
            added.on_activities += [(at, flow, 1.0) for flow in flows]

        for each, flows in self.carried:
            route = each.origin, each.destination, each.commodity, each.period
            if least := each.quantity if each.mode else by_route[route]:
                limit(flows, each.destination, each.period, least, AT_LEAST, each.span)
        named = {flow for _, flows in self.carried for flow in flows}
        others: list[int] = []
        for (node, commodity, period), total in totals.items():
            flows = [flow for own in self._into[node, commodity, period].values() for flow in own]
            others += [flow for flow in flows if flow not in named]
            limit([flow for flow in flows if flow in named], node, period, total, AT_MOST, self.shipments[0].span)
        network = added.extended()[0]
        upper = network.activities.upper.copy()
        upper[others] = 0.0  # most flows, as a rule, which then cost the solver nothing
        return replace(network, activities=replace(network.activities, upper=upper))

    def imbalances(self, operation: Operation, lacking: Floats, named_only: bool = False) -> Iterator[Misfit]:
        """Yield the nodes that lack goods, or have too many, the worst first. `lacking` is by balance of goods.

        What follows from a shipment that has no flow is left out.
        """
        network = self.network
        balances = network.balances
        arrives = throughputs(network, operation)
        goods = network.find_balances(balances.node, balances.commodity, balances.period)
        wanted = np.flatnonzero(self.values.demand)
        demand = sums(goods[wanted], self.values.demand[wanted], len(balances))
        period = balances.period if self.is_dated else np.full(len(balances), network.periods.first)
        place = network.find_balances(balances.node, balances.commodity, period)
        counts = balances.pot == Pot.GOODS
        lacking, arrives, demand = (
            sums(place[counts], each[counts], len(balances)) for each in (lacking, arrives, demand)
        )
        explained = {(end, each.commodity) for each, _ in self.stranded for end in (each.origin, each.destination)}
        named = {key[:2] for key in self._into}
        found = np.flatnonzero(np.abs(lacking) > NEGLIGIBLE * np.maximum(arrives, demand))
        for at in found[np.argsort(-np.abs(lacking[found]), kind="stable")].tolist():
            pair = balances.node[at], balances.commodity[at]
            if pair in explained or (named_only and pair not in named):
                continue
            name = network.balance_name(at) + (network.in_period(balances.period[at]) if self.is_dated else "")
            span = network.nodes[balances.node[at]].span
            if 0 < demand[at] >= lacking[at] * (1 - TRACE):
                yield Misfit("demand", name, max(0.0, float(demand[at] - lacking[at])), float(demand[at]), span)
            else:
                available = float(arrives[at] - demand[at])
                yield Misfit("balance", name, max(0.0, available + float(lacking[at])), available, span)

    def invoices(self, operation: Operation | None) -> Invoices | None:
        """Price the invoiced shipments: on the plan's flows, or without one on the cheapest that each could take."""
        if all(each.paid is None for each in self.shipments):
            return None
        network = self.network
        size = len(network.activities)
        counts = np.array([len(own) for own in self.flows])
        row = np.repeat(np.arange(len(counts)), counts)
        flow = np.array([each for own in self.flows for each in own], dtype=np.intp)
        quantity, invoiced, paid = np.array([(s.quantity, s.invoiced, s.paid or 0.0) for s in self.shipments]).T
        order = np.where(self.is_shut, 1e100, 1.0) * (1 + network.unit_costs(self.values))
        cheapest = np.full(len(counts), np.inf)
        np.minimum.at(cheapest, row, order[flow])
        share = (order[flow] == cheapest[row]).astype(float)
        share /= sums(row, share, len(counts))[row]
        if operation is None:
            operation = with_curves_paid(network, as_operation(sums(flow, share * quantity[row], size)))
        else:
            # A row that names no mode gets what the rows that do leave over.
            has_mode = np.array([each.mode is not None for each in self.shipments])[row]
            carried = operation.dense(size)[flow]
            taken = sums(flow, has_mode * _shares(row, carried, share) * quantity[row], size)[flow]
            share = _shares(row, np.where(has_mode, carried, np.maximum(carried - taken, 0.0)), share)
        charged = charges_paid(network, self.values, operation)
        on_lanes = network.charges.lane[charged.item] != NONE
        money = sums(charged.activity[on_lanes], charged.money[on_lanes], size)
        moved = operation.dense(size)
        rate = self.values.cost + np.divide(money, moved, out=np.zeros(size), where=moved > 0)
        lane = network.activities.lane[flow]
        by_invoice = sums(lane, share * paid[row], len(network.lanes))
        by_model = sums(lane, share * invoiced[row] * rate[flow], len(network.lanes))
        has_invoice = np.array([each.paid is not None for each in self.shipments])
        lanes = np.unique(lane[has_invoice[row] & (share > 0)])
        return Invoices(lanes, by_invoice[lanes], by_model[lanes], float(paid[counts == 0].sum()))


def _shares(group: Ints, amounts: Floats, otherwise: Floats) -> Floats:
    totals = np.bincount(group, amounts)[group]
    return np.divide(amounts, totals, out=otherwise.copy(), where=totals > 0)


def _nearest_fit(network: Network, records: _Records, budget: Budget) -> tuple[list[Misfit], set[int]]:
    """Return the balances and limits that history misses, and the ids of the rules that it breaks.

    One LP lets them all give way, and as little as possible in that order.
    """
    budget.announce("finding where history does not fit")
    program = Program(network)
    limits = network.limits
    values = network.values(network.scenarios[0])
    scenario = program.at_design(records.design, 0, values, own_bounds=True)
    rows = np.arange(program.height)
    by_limit = rows[program.rows["limit"]]
    is_open_ended = np.isin(np.arange(len(limits)), network.additions.limit[records.is_free[network.additions.choice]])
    is_idle: Flags = np.isin(limits.kind, OF_CURVES) | (is_open_ended & (limits.sense == AT_LEAST))
    is_kept = np.ones(program.height, dtype=bool)
    is_kept[np.r_[by_limit[is_idle], program.rows["switch"], program.rows["ceiling"]]] = False
    is_stated = ~is_idle & (limits.kind != LimitKind.SHIPPED) & (limits.sense != EXACTLY)
    stages = [np.flatnonzero(network.balances.pot == Pot.GOODS), by_limit[is_stated], rows[program.rows["rule"]]]
    elastic = np.concatenate(stages)
    give = sparse.csr_array((np.ones(len(elastic)), (elastic, np.arange(len(elastic)))), (program.height, len(elastic)))
    used = np.flatnonzero(scenario.upper)
    upper = np.append(scenario.upper[used], np.full(2 * len(elastic), np.inf))
    matrix = sparse.csr_array(sparse.hstack([scenario.matrix[:, used], give, -give]))[is_kept]
    sides = scenario.row_lower[is_kept], scenario.row_upper[is_kept]
    lp = Mip(np.zeros(len(upper)), 0.0, np.zeros(len(upper)), upper, rows[:0], matrix, *sides)
    aims = [np.append(np.zeros(len(used)), np.tile(np.isin(elastic, stage), 2)).astype(float) for stage in stages]
    x = CheckedLp(lp, budget.control).solve_in_order(lp, aims)
    if x is None:
        raise SolverError(f"no flows were found although everything could give way; {NUMERICAL_ADVICE}")
    flows, raised, lowered = np.split(x, [len(used), len(used) + len(elastic)])
    lacking = give @ np.where(np.abs(raised - lowered) > TRACE, raised - lowered, 0.0) * program.row_unit
    operation = program.operation_of(used, flows)
    misfits = list(records.imbalances(operation, lacking[program.rows["balance"]]))
    sizes = capacities(network, values, records.design)
    room = lacking[by_limit]
    for at in sorted(np.flatnonzero(np.abs(room) > NEGLIGIBLE * sizes).tolist(), key=lambda at: -abs(room[at])):
        name = network.limit_name(at) + network.in_period(limits.period[at])
        misfits.append(Misfit("limit", name, float(sizes[at] - room[at]), float(sizes[at]), limits.spans[at]))
    missed = {
        (rule.span, rule.about, rule.period)
        for rule, gap in zip(program.scenario_rules, lacking[program.rows["rule"]], strict=True)
        if gap
    }
    return misfits, {id(rule) for rule in network.rules if (rule.span, rule.about, rule.period) in missed}
