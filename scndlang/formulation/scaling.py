"""Units in which the solver's absolute tolerances mean the same, whether the user counts in grams or in tonnes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.matrices import rescaled
from scndlang.formulation.rewards import counts_money
from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats

# HiGHS works to about 1e-7, and doubles hold about 16 digits.
SMALLEST = 1e-3
LARGEST = 1e7


class Units(NamedTuple):
    """How much of the user's unit the solver counts as 1. All are powers of two, so that scaling rounds nothing."""

    commodity: Floats  # by commodity
    activity: Floats  # by activity
    limit: Floats  # by limit
    choice: Floats  # by choice
    money: float


def power_of_two(numbers: Floats) -> Floats:
    """Return the power of two nearest to each number, and 1 for 0."""
    return np.exp2(np.round(np.log2(np.where(numbers > 0, numbers, 1.0))))


def unit_for(numbers: Floats, largest: float = 0.0) -> float:
    """Return the typical number, moved as far as it takes to keep the smallest visible and the largest exact."""
    numbers = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    if not len(numbers):
        return float(power_of_two(np.array(largest)))
    unit = max(min(np.median(numbers), numbers.min() / SMALLEST), max(numbers.max(), largest) / LARGEST)
    return float(power_of_two(np.array(unit)))


def typical_of_rows(matrix: sparse.csr_array) -> Floats:
    """Return the geometric mean of each row's extreme coefficients, or 0 for an empty row."""
    filled = np.flatnonzero(np.diff(matrix.indptr))
    typical = np.zeros(matrix.shape[0])
    if len(filled):
        sizes = np.abs(matrix.data)
        starts = matrix.indptr[filled]
        largest = np.maximum.reduceat(sizes, starts)
        typical[filled] = np.sqrt(largest * np.maximum(np.minimum.reduceat(sizes, starts), 1e-8 * largest))
    return typical


def plain_units(network: Network) -> Units:
    """Return the user's own units."""
    tables = network.commodities, network.activities, network.limits, network.choices
    commodity, activity, limit, choice = (np.ones(len(table)) for table in tables)
    return Units(commodity, activity, limit, choice, 1.0)


def choose_units(network: Network, loads: sparse.csr_array) -> Units:
    """Return units that suit the network. `loads` has each activity's weight in each limit."""
    activities = network.activities
    demand = np.zeros(len(network.balances))
    rates = np.zeros(len(activities))
    for scenario in network.scenarios:
        values = network.values(scenario)
        np.maximum(demand, values.demand, out=demand)
        np.maximum(rates, values.cost, out=rates)
    normal = network.values(network.scenarios[0])
    rates = network.unit_costs(normal._replace(cost=rates, handling=network.balances.handling))
    rates += network.unit_prices(normal)

    commodity = _commodity_units(network, demand)
    activity = np.append(commodity, 0.0)[activities.commodity]
    limit = typical_of_rows(rescaled(loads, np.ones(loads.shape[0]), activity))
    if (activity == 0).any():  # a surge, say, counts in the unit of the limit that it eases
        members = loads.tocoo()
        keep = (activities.commodity[members.col] == NONE) & (limit[members.row] > 0)
        activity[members.col[keep]] = power_of_two(limit[members.row[keep]] / np.abs(members.data[keep]))
        limit = typical_of_rows(rescaled(loads, np.ones(loads.shape[0]), activity))
    limit = power_of_two(limit)
    choice = np.zeros(len(network.choices))
    choice[network.additions.choice[::-1]] = limit[network.additions.limit[::-1]]
    choice[np.array([each.is_whole or each.owner == NONE for each in network.choices], dtype=bool)] = 1.0
    activity[activities.is_whole] = 1.0
    money = _money_unit(network, rates * activity, commodity)
    if network.decisions:
        _decision_units(network, activity, choice, money)
    return Units(commodity, power_of_two(activity), limit, power_of_two(choice), money)


def _commodity_units(network: Network, demand: Floats) -> Floats:
    balances = network.balances
    limits = network.limits
    wanted = np.flatnonzero(demand)
    wanted = wanted[np.argsort(balances.commodity[wanted], kind="stable")]
    own = np.split(demand[wanted], np.searchsorted(balances.commodity[wanted], np.arange(1, len(network.commodities))))
    sizes = [[each] for each in own]
    units = np.ones(len(network.commodities))
    for k in network.recipe_order:
        mine = np.concatenate(sizes[k])
        stated = limits.base[limits.commodity == k]
        if not len(mine):
            units[k] = unit_for(stated)
            continue
        units[k] = unit_for(np.concatenate([mine, stated[stated < mine.max()]]))
        for needed, quantity in network.commodities[k].greatest_needs:
            sizes[needed].append(quantity * np.quantile(mine, [0, 0.5, 0.5, 1]))
    return units


def _money_unit(network: Network, rates: Floats, commodity: Floats) -> float:
    """Return the unit of money. `rates` are the activities' costs and prices, for one of their own units."""
    is_lump = [each.choice == NONE or network.choices[each.choice].is_whole for each in network.payments]
    amounts = np.abs(np.array([payment.amount for payment in network.payments], dtype=float))
    lumps = amounts[np.array(is_lump, dtype=bool)]
    if rates.any():
        return unit_for(rates, lumps.max(initial=0.0) / 100)
    return unit_for(lumps) if lumps.any() else unit_for(amounts * commodity.max(initial=1.0))


def _decision_units(network: Network, activity: Floats, choice: Floats, money: float) -> None:
    """Fill in the unit of each continuous decision, so that it weighs as much in its rules as their other terms."""
    found: dict[tuple[bool, int], list[float]] = {}
    for rule in network.rules:
        terms = [
            (is_choice, at, abs(weight * w), (choice if is_choice else activity)[at])
            for weight, part in rule.expression.parts()
            for is_choice, weights in ((True, part.choices), (False, part.activities))
            for at, w in weights.items()
            if weight * w
        ]
        if all(unit for *_, unit in terms):
            continue
        others = [weight * unit for _, _, weight, unit in terms if unit]
        others += [money for _, part in rule.expression.parts() if counts_money(part)]
        typical = float(np.median(others)) if others else abs(rule.expression.constant)
        for is_choice, at, weight, unit in terms:
            if not unit and typical:
                found.setdefault((is_choice, at), []).append(typical / weight)
    for (is_choice, at), units in found.items():
        (choice if is_choice else activity)[at] = np.exp(np.mean(np.log(units)))
