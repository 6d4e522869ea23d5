"""How much more than its demand a best plan may have to carry, in a network where goods can be left over.

Follow each unit of a plan from where it arises to where it ends. One that ends in no demand can be left out at no
loss, unless it was there from the start, is closing stock or refills a reserve, fills a commitment, is asked for by
a rule, or was bought in a shared period for another scenario. This file adds up those reasons, by commodity.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scndlang.formulation.flow_graph import FlowGraph, with_inputs
from scndlang.formulation.limit_bounds import LimitBounds
from scndlang.formulation.matrices import maxima, sums, times
from scndlang.formulation.rewards import AMPLE, Guess, aims, raise_to_rewards
from scndlang.network.graph import reachable
from scndlang.network.network import Network
from scndlang.network.operations import AT_LEAST, Kind, LimitKind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints, Values
from scndlang.text.source import Span


class Allowance(NamedTuple):
    """What the bounds allow for, besides a scenario's demand."""

    surplus: Floats  # by commodity
    choice_upper: Floats  # by choice
    guesses: tuple[Guess, ...] = ()  # those on which the two rest


class Surplus:
    """The calculation of a network's allowance. `activity_bounds` gives the bounds that an allowance leads to."""

    def __init__(
        self,
        graph: FlowGraph,
        limits: LimitBounds,
        group: Ints,
        activity_bounds: Callable[[Values, Allowance], Floats],
    ) -> None:
        self.network: Network = graph.network
        self.graph = graph
        self.limits = limits
        self.group = group
        self._activity_bounds = activity_bounds
        network = self.network
        self.size = len(network.commodities)
        self.stated = np.array([choice.upper for choice in network.choices], dtype=float)
        self.can_be_left = sums(network.balances.commodity, graph.drains.astype(float), self.size) > 0
        self.may_carry: Flags = np.append(graph.drains, False)[network.activities.balance]
        self.may_carry[graph.ends] = True

    def allowance(self) -> Allowance:
        """Return the allowance, which is nothing where every unit must end in demand."""
        if not self.can_be_left.any():
            return Allowance(np.zeros(self.size), self.stated)
        self._survey()
        asked, guesses = self._asked_by_rules()
        wanted = self._stated_amounts() + asked + self._lost_in_circles()
        upper, refills, guessed_reserves = self._reserves(self.need + self._converted(wanted))
        surplus = self._converted(wanted + refills)
        shared = self._for_other_scenarios(surplus)
        return Allowance(self._converted(wanted + refills + shared), upper, (*guesses, *guessed_reserves))

    def _survey(self) -> None:
        """Find the greatest demands, limits and losses over all scenarios."""
        network = self.network
        self.demand = np.zeros(len(network.balances))
        self.sizes = np.zeros(len(network.limits))
        self.loss = 1.0
        self.is_destroyed = False
        needs = []
        for scenario in network.scenarios:
            values = network.values(scenario)
            needs.append(self.graph.need(values.demand).sum(axis=1))
            np.maximum(self.demand, values.demand, out=self.demand)
            np.maximum(self.sizes, self.limits.sizes(values, self.stated), out=self.sizes)
            spared = values.gain[network.activities.of_kind(Kind.OPENING)]
            loss = self.graph.loss_factors(values).max(initial=1.0) / spared[spared > 0].min(initial=1.0)
            self.loss = max(self.loss, loss)
            self.is_destroyed |= values.gain is not network.activities.gain
        self.needs = np.array(needs)
        self.need = self.needs.max(axis=0)

    def _to_fill(self, chosen: Flags) -> Floats:
        """Return, for each commodity, the most of it alone that could fill all these limits."""
        network = self.network
        amounts = np.zeros(self.size)
        for (limit, item, weight), commodity in (
            (network.limits.on_throughput, network.balances.commodity),
            (network.limits.on_activities, network.activities.commodity),
        ):
            keep = chosen[limit] & (weight > 0) & (commodity[item] != NONE)
            pairs, pair = np.unique(limit[keep] * self.size + commodity[item[keep]], return_inverse=True)
            most = maxima(pair, self.sizes[limit[keep]] / weight[keep], len(pairs))
            amounts += sums(pairs % self.size, most, self.size)
        return amounts

    def _stated_amounts(self) -> Floats:
        """Return, for each commodity, its opening stock, closing stock and commitments."""
        limits = self.network.limits
        return self._to_fill(((limits.sense == AT_LEAST) | (limits.kind == LimitKind.OPENING_STOCK)) & self._is_finite)

    @property
    def _is_finite(self) -> Flags:
        return np.isfinite(self.sizes)

    def _lost_in_circles(self) -> Floats:
        graph = self.graph
        lossy = (graph.inner_loss > 1)[graph.component]
        return self.need * sums(self.network.balances.commodity, np.where(lossy, 1 - 1 / self.loss, 0.0), self.size)

    @cached_property
    def _with_any_surplus(self) -> Floats:
        """Return, for each activity, its greatest bound in any scenario, however large the surplus is."""
        network = self.network
        unlimited = Allowance(np.where(self.can_be_left, math.inf, 0.0), self.stated)
        most = np.zeros(len(network.activities))
        for scenario in network.scenarios:
            np.maximum(most, self._activity_bounds(network.values(scenario), unlimited), out=most)
        return most

    @cached_property
    def _without_surplus(self) -> Floats:
        """Return, for each activity, its bound if no surplus can pass through it, and else infinity."""
        return np.where(self.may_carry, math.inf, self._with_any_surplus)

    def _asked_by_rules(self) -> tuple[Floats, list[Guess]]:
        """Return the surplus of each commodity that rules and the objective can call for, and the guesses in it."""
        network = self.network
        commodity = network.activities.commodity
        asked = np.zeros(self.size)
        named = np.ones(self.size)  # the largest amount in the statements that give no bound
        rewarded_at: dict[int, Span | None] = {}
        for aim in aims(network):
            if aim.rewards_spending:
                rewarded_at |= dict.fromkeys(np.flatnonzero(self.can_be_left).tolist(), aim.span)
            elif rewarded := aim.rewarded(self.may_carry):
                per_unit = maxima(commodity[list(rewarded)], 1 / np.array(list(rewarded.values())), self.size)
                offset = aim.most_to_offset(self.group, self.stated, self._without_surplus, self.demand)
                if math.isfinite(offset):
                    asked += offset * per_unit
                else:
                    named = np.maximum(named, aim.is_rule * aim.largest_number(self.demand) * per_unit)
                    rewarded_at |= dict.fromkeys(np.flatnonzero(per_unit).tolist(), aim.span)
        if not rewarded_at:
            return asked, []
        sources = self.graph.sources
        obtainable = sums(commodity[sources], self._with_any_surplus[sources], self.size)
        ample = AMPLE * np.maximum(self.need + self._stated_amounts(), named) + asked
        guesses = []
        for at, span in rewarded_at.items():
            if network.most_surplus is not None:
                asked[at] += min(network.most_surplus[at], obtainable[at])
            elif obtainable[at] <= ample[at]:
                asked[at] += obtainable[at]
            else:
                asked[at] += ample[at]
                guesses.append(Guess(at, NONE, float(ample[at]), span))
        return asked, guesses

    def _reserves(self, useful: Floats) -> tuple[Floats, Floats, list[Guess]]:
        """Return each choice's upper bound, all of each commodity that may go into refills, and the guesses."""
        network = self.network
        upper = self.stated.copy()
        reserves = np.flatnonzero([choice.kind == "reserve" for choice in network.choices])
        if not len(reserves):
            return upper, np.zeros(self.size), []
        commodity = np.array([network.choices[at].commodity for at in reserves], dtype=np.intp)
        drawn = useful * self.loss
        if self.is_destroyed:  # then one reserve may have to make up for others
            drawn = with_inputs(network, drawn * (1 + np.bincount(commodity, minlength=self.size)))
        most = dict(zip(reserves.tolist(), drawn[commodity].tolist(), strict=True))
        ample = {at: AMPLE * amount for at, amount in most.items()}
        if (copies := self._copies_of_a_draw()) > 1:
            drawn = drawn * copies
            most = {at: min(amount * copies, amount + self._most_to_leave(at)) for at, amount in most.items()}
        # These bounds are true, but too high to search under.
        vast = [at for at in most if most[at] > ample[at] and math.isinf(upper[at]) and network.most_surplus is None]
        most |= {at: ample[at] for at in vast}
        guesses = raise_to_rewards(network, most, self.group, lambda: (self._without_surplus, self.demand))
        vast = sorted(set(vast) - {guess.choice for guess in guesses})
        guesses += [Guess(NONE, at, most[at], network.choices[at].span) for at in vast]
        upper[reserves] = np.minimum(upper[reserves], list(most.values()))
        whole = sums(commodity, upper[reserves], self.size)
        return upper, whole if self.is_destroyed else np.minimum(whole, drawn), guesses

    def _copies_of_a_draw(self) -> float:
        """Return how many times over a reserve may have to send what one scenario needs.

        Scenarios that are known, yet still look alike, may each want the goods in another place. So may the goods that
        refill the reserve, if they come from another one further up.
        """
        network = self.network
        size = max(map(len, network.tree.families()), default=1)
        tails = network.lanes.origin
        heads = network.lanes.destination
        has_reserve = below = np.array([bool(node.reserves) for node in network.nodes])
        levels = 0
        while size > 1 and below.any() and levels < has_reserve.sum():
            below = has_reserve & reachable(tails, heads, heads[below[tails]], len(below))
            levels += 1
        return float(min(size**levels, 10**100))

    def _most_to_leave(self, reserve: int) -> float:
        """Return the most of a reserve that the limits further on let its node ship or use, with what is lost."""
        network = self.network
        choice = network.choices[reserve]
        is_there = (network.balances.node == choice.owner) & (network.balances.commodity == choice.commodity)
        making, _, per_unit = (each[is_there[network.inputs[1]]] for each in network.inputs)
        most = self._with_any_surplus
        return self.loss * float(most[self.graph.flows[is_there[self.graph.tail]]].sum() + most[making] @ per_unit)

    def _for_other_scenarios(self, surplus: Floats) -> Floats:
        """Return what shared periods may leave for the other scenarios, each in another place or at another date."""
        network = self.network
        balances = self.network.balances
        if not (shares := network.tree.shared > 0).any():
            return np.zeros(self.size)
        unknown = [network.shared_periods(scenario) for scenario in network.scenarios]
        holds = np.isin(balances.pot, (Pot.STOCK, Pot.DUE))
        is_held = holds & ((balances.pot == Pot.DUE) | np.isin(balances.period, unknown))
        places = sums(balances.commodity, is_held.astype(float), self.size)
        each = self.loss * (self.needs + surplus)
        most = times(places, each[shares].max(axis=0))
        for family in network.tree.families():  # it may take over all that its members need, and leave it to each
            most = np.maximum(most, (places + 1) * each[family].sum(axis=0))
        return np.minimum(each[shares].sum(axis=0), most)

    def _converted(self, amounts: Floats) -> Floats:
        """Return the amounts with all that could be made of them and left over, and the other inputs for that."""
        network = self.network
        made = np.where(self.can_be_left, amounts, 0.0)
        is_made = np.isin(np.arange(self.size), network.activities.commodity[network.activities.of_kind(Kind.MAKE)])
        for product in reversed(network.recipe_order):
            commodity = network.commodities[product]
            if self.can_be_left[product] and is_made[product]:
                least: dict[int, float] = {}
                for needs in (commodity.needs, *(recipe.needs for recipe in commodity.recipes)):
                    least |= {needed: min(q, least.get(needed, q)) for needed, q in needs if q > 0}
                made[product] += sum(made[needed] / quantity for needed, quantity in least.items())
        return with_inputs(network, made)
