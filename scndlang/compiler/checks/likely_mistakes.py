"""Warnings about a model that is valid, but probably not what was meant."""

from collections.abc import Callable

import numpy as np

from scndlang.compiler.checks.reach import distinct_effects, ever_wanted
from scndlang.compiler.context import Context
from scndlang.network.network import Kind, Network
from scndlang.network.scenario import Floats
from scndlang.text.diagnostics import Label
from scndlang.text.source import Span

LONGEST_ROUTE = 100  # legs; past it, the cheapest deliveries are not worth the wait
WIDEST_RANGE = 1e12  # doubles carry 16 digits, and an answer needs about four of them


def check_params(context: Context) -> None:
    for variable in context.variables:
        if variable.kind == "param" and not variable.uses:
            message = f"the param `{variable.name}` is never used, so setting it changes nothing"
            context.log.warn(message, variable.span, "use it, or remove it")


def check_shortage_costs(context: Context, network: Network) -> None:
    activities = network.activities
    shorts = activities.of_kind(Kind.SHORT)
    # A rule or the objective may call for deliveries that do not pay for themselves.
    expressions = [network.objective, *(rule.expression for rule in network.rules)]
    parts = [part for expression in expressions for _, part in expression.parts()]
    if not len(shorts) or any(part.activities for part in parts):
        return
    lowest, highest, handling = _cost_ranges(network)
    delivery = _cheapest_deliveries(network, lowest, handling)
    if delivery is None:
        return
    balances = activities.balance[shorts]
    is_futile = ever_wanted(network)[balances] & np.isfinite(delivery[balances])
    is_futile &= highest[shorts] < delivery[balances] * (1 - 1e-9)
    for activity in shorts[is_futile].tolist():
        balance = activities.balance[activity]
        context.log.warn(
            f"a shortage of `{network.commodities[network.balances.commodity[balance]].name}` at "
            f"`{network.nodes[network.balances.node[balance]].name}` costs {highest[activity]:.6g}, less than the "
            f"cheapest delivery at {delivery[balance]:.6g}, so nothing will be shipped there",
            activities.span(activity),
            "a `shortage` should cover all that a lost sale costs, its price included",
        )


def _cost_ranges(network: Network) -> tuple[Floats, Floats, Floats]:
    """The lowest and highest cost of each activity, and the lowest handling, in any one scenario or hazard."""
    base = {"cost": network.activities.cost, "handling": network.balances.handling}
    lowest, highest = ({field: array.copy() for field, array in base.items()} for _ in range(2))
    least_factor = np.ones(len(network.activities))
    for effect in distinct_effects(network):
        for field, operation, at, value in (*effect.replacements, *effect.factors):
            if field == "cost" and operation == "multiply":
                least_factor[at] = np.minimum(least_factor[at], value)
            elif field in base:
                changed = value + (base[field][at] if operation == "add" else 0.0)
                lowest[field][at] = np.minimum(lowest[field][at], changed)
                highest[field][at] = np.maximum(highest[field][at], changed)
    return lowest["cost"] * least_factor, highest["cost"], lowest["handling"]


def _cheapest_deliveries(network: Network, cost: Floats, handling: Floats) -> Floats | None:
    """What one more unit costs at each balance, if no limit binds. Bellman and Ford's method, with recipes."""
    activities = network.activities
    flows, shorts = activities.of_kind(Kind.FLOW), activities.of_kind(Kind.SHORT_INPUT)
    throughput = np.flatnonzero(network.is_throughput)
    making, inputs, quantities = network.inputs
    best, going_without = np.full((2, len(network.balances)), np.inf)
    going_without[activities.balance[shorts]] = cost[shorts]
    for _ in range(LONGEST_ROUTE):
        offers, improved = cost + handling[activities.balance], best.copy()
        offers[flows] += best[activities.source[flows]]
        np.add.at(offers, making, quantities * np.minimum(best, going_without)[inputs])
        np.minimum.at(improved, activities.balance[throughput], offers[throughput])
        if np.array_equal(improved, best):
            return best
        best = improved
    return None


def check_magnitudes(context: Context, network: Network) -> None:
    """A huge capacity is harmless, as demand bounds every flow; so is an odd tiny cost, as it hardly counts."""
    needs = [(quantity, commodity.span) for commodity in network.commodities for _, quantity in commodity.needs]
    kinds: list[tuple[str, Floats, Callable[[int], Span], float]] = [
        ("demands", network.balances.demand, network.balances.demand_spans.__getitem__, 0.0),
        ("costs", network.activities.cost, network.activities.span, 0.25),
        ("fixed costs", np.array([c.cost for c in network.choices]), lambda i: network.choices[i].span, 0.25),
        ("quantities in recipes", np.array([quantity for quantity, _ in needs]), lambda i: needs[i][1], 0.0),
    ]
    for what, values, span_of, ignored_share in kinds:
        positive = np.flatnonzero(values > 0)
        if not len(positive):
            continue
        ordered = positive[np.argsort(values[positive], kind="stable")]
        small, large = int(ordered[int(ignored_share * len(ordered))]), int(ordered[-1])
        if values[large] / WIDEST_RANGE > values[small]:
            hint = "check the units, and leave out what is too small to matter"
            if what == "costs":
                hint = "to forbid something leave it out, in place of pricing it out; or check the units"
            context.log.warn(
                f"the {what} run from {values[small]:g} to {values[large]:g}, too far apart to solve safely",
                span_of(large),
                hint,
                Label(span_of(small), "the small one"),
            )
