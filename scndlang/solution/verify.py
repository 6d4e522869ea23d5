"""Checks a plan against the network. It shares no code with the solvers, so that one mistake cannot be in both."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from scndlang.network.network import NONE, Kind, Network
from scndlang.network.scenario import Flags, Floats, Values
from scndlang.solution.accounts import Accounts, capacities, loads, openness, throughputs
from scndlang.solution.plan import Operation, Plan, SolverError

TOLERANCE = 1e-6  # relative to the quantities in each balance, limit or rule
ROUNDING = 1e-12  # relative to a commodity's total need: what floating point cannot tell from 0


def verified(network: Network, plan: Plan) -> Accounts:
    """The plan's accounts, if it meets the model and costs what the solver said."""
    faults = list(islice(_design_faults(network, plan.design), 3))
    if not faults and len(plan.operations) != len(network.scenarios):
        faults = ["a scenario has no flows"]
    if not faults:
        shut = tuple(share == 0 for share in openness(network, plan.design))
        closed = network.stopped_by(*shut)
        for scenario, operation in zip(network.scenarios, plan.operations, strict=True):
            found = _operation_faults(network, network.values(scenario), plan.design, closed, operation)
            faults += [f"in {scenario.name}, {fault}" for fault in islice(found, 3)]
    if not faults:
        accounts = Accounts(network, plan)
        faults = list(_account_faults(network, plan, accounts))
    if faults:
        raise SolverError("the solver's answer failed verification: " + "; ".join(faults[:3]))
    return accounts


def _design_faults(network: Network, design: Floats) -> Iterator[str]:
    for index, (choice, value) in enumerate(zip(network.choices, design.tolist(), strict=True)):
        if not (0 <= value <= choice.upper and np.isfinite(value)) or (
            choice.kind != "expansion" and value not in (0, 1)
        ):
            yield f"{network.choice_name(index)} is {value}"
    for node, is_open in zip(network.nodes, openness(network, design)[0], strict=True):
        if node.expansion is not None and design[node.expansion] > 0 and not is_open:
            yield f"{node.name} is expanded but closed"


def total_need(network: Network, demand: Floats) -> Floats:
    need = np.bincount(network.balances.commodity, demand, len(network.commodities)).astype(float)
    for product in network.recipe_order:
        for needed, quantity in network.commodities[product].needs:
            need[needed] += quantity * need[product]
    return need


def negligible(network: Network, demand: Floats) -> Floats:
    """By balance: what is far below the smallest demand that it could serve, or lost in the sum of them all."""
    smallest = np.full(len(network.commodities), np.inf)
    np.minimum.at(smallest, network.balances.commodity[demand > 0], demand[demand > 0])
    for product in network.recipe_order:
        for needed, quantity in network.commodities[product].needs:
            smallest[needed] = min(smallest[needed], quantity * smallest[product])
    need = total_need(network, demand)
    return (ROUNDING * need + 0.1 * TOLERANCE * np.minimum(smallest, need))[network.balances.commodity]


def _operation_faults(
    network: Network, values: Values, design: Floats, closed: Flags, operation: Operation
) -> Iterator[str]:
    activities, balances, (activity, quantity) = network.activities, network.balances, operation
    if not np.all(np.isfinite(quantity) & (quantity > 0)) or np.any(np.diff(activity) <= 0):
        yield "a quantity is negative, repeated or no number"
        return
    for at in activity[closed[activity] | values.blocked[activity]]:
        yield f"{network.balance_name(activities.balance[at])} moves through something that is closed or lost"

    def by_balance(kind: Kind, balance: np.ndarray = activities.balance) -> Floats:
        chosen = activities.kind[activity] == kind
        return np.bincount(balance[activity[chosen]], quantity[chosen], len(balances)).astype(float)

    making, drawn_from, per_unit = network.inputs
    used = np.bincount(drawn_from, by_balance(Kind.MAKE)[activities.balance[making]] * per_unit, len(balances))
    through, short, missing = throughputs(network, operation), by_balance(Kind.SHORT), by_balance(Kind.SHORT_INPUT)
    need = total_need(network, values.demand)[balances.commodity]
    noise = negligible(network, values.demand)
    gained, spent = through + short + missing, by_balance(Kind.FLOW, activities.source) + values.demand + used

    def excess(left: Floats, right: np.ndarray, noise: Floats, name: Callable[[int], str], what: str) -> Iterator[str]:
        for at in np.flatnonzero(left > right * (1 + TOLERANCE) + noise).tolist():
            yield f"{name(at)} {what}: {left[at]:.9g} against {right[at]:.9g}"

    yield from excess(gained, spent, noise, network.balance_name, "is left over")
    yield from excess(spent, gained, noise, network.balance_name, "comes from nowhere")
    yield from excess(short, values.demand, noise, network.balance_name, "is short by more than its demand")
    yield from excess(missing, used, noise, network.balance_name, "is short by more than is used")
    yield from excess(through, need, noise, network.balance_name, "passes more than the total need")
    load = loads(network, operation)
    shipped = np.bincount(balances.node, balances.usage * noise, len(network.nodes) + 1)[network.limits.node]
    limit_noise = np.where(network.limits.node == NONE, noise.max(initial=0.0), shipped)
    yield from excess(load, capacities(network, values, design), limit_noise, network.limit_name, "is exceeded")


def _account_faults(network: Network, plan: Plan, accounts: Accounts) -> Iterator[str]:
    noise = ROUNDING * accounts.demand
    for rule in network.rules:
        value, size = accounts.evaluate(rule.expression)
        largest = max(
            (abs(w * x) for w, part in rule.expression.parts() for x in part.activities.values()), default=0.0
        )
        broken = np.max([sign * value for sign in rule.signs], axis=0) > TOLERANCE * size + largest * noise
        if broken[slice(None) if rule.scenarios is None else list(rule.scenarios)].any():
            yield f"the rule at {rule.span.place} is broken"
    size = accounts.evaluate(network.objective).size[0]
    if not abs(accounts.objective - plan.objective) <= TOLERANCE * size + noise.max():
        yield f"the objective is {accounts.objective:.12g}, not {plan.objective:.12g}"
