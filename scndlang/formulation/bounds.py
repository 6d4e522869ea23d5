"""Bounds on every quantity, derived from the demand that it can reach. They stand in for any big M."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scndlang.formulation.flow_graph import FlowGraph
from scndlang.formulation.limit_bounds import Caps, LimitBounds, exclusive_groups
from scndlang.formulation.matrices import excess, maxima, over, sums
from scndlang.formulation.rewards import Guess, raise_to_rewards
from scndlang.formulation.surplus import Allowance, Surplus
from scndlang.network.linear import Linear, Rule
from scndlang.network.network import Network
from scndlang.network.operations import AT_MOST, Kind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Values


class Bounds(NamedTuple):
    """Some optimal plan stays within all of these, in every scenario at once. All are in the user's units."""

    activity: Floats  # by activity; infinite for a decision without `up to`, and where the surplus is
    balance: Floats  # by balance, on its throughput
    load: Floats  # by limit
    need: Floats  # by commodity: the ceiling on any throughput


class Reach(FlowGraph):
    """A network's bounds, found by passing demand back to the sources and cutting it to the limits on the way."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        activities = network.activities
        balances = network.balances
        self.group = exclusive_groups(network)
        self.limits = LimitBounds(network, self.group)
        is_limited = activities.is_throughput | (activities.kind == Kind.FLOW)
        self._arrivals = np.flatnonzero(is_limited)
        is_stored = ~is_limited & (activities.balance != NONE) & (activities.source != NONE)
        self._from_stores = np.flatnonzero(is_stored | (activities.kind == Kind.OPENING))
        leaving = np.append(self.moves, self.ends)
        self._from_holdings = leaving[balances.pot[activities.source[leaving]] != Pot.DEMAND]
        self._has_throughput = np.zeros(len(balances), dtype=bool)
        self._has_throughput[activities.balance[activities.is_throughput]] = True

    @cached_property
    def allowance(self) -> Allowance:
        """Return what may have to be carried beyond a scenario's demand."""
        return Surplus(self, self.limits, self.group, lambda *given: self._bounds(*given).activity).allowance()

    def bounds(self, values: Values, is_own: bool = True) -> Bounds:
        """Return the bounds in the scenario with these values.

        A scenario that is not the network's own may follow on the shared periods of a plan that knew nothing of it, and
        be left with all their goods.
        """
        allowance = self.allowance
        if not is_own and len(self.ends) and len(self.network.periods) > 1:
            allowance = allowance._replace(surplus=allowance.surplus + self._greatest_need)
        return self._bounds(values, allowance)

    @cached_property
    def _greatest_need(self) -> Floats:
        network = self.network
        return np.max([self.need(network.values(each).demand).sum(axis=1) for each in network.scenarios], axis=0)

    def _bounds(self, values: Values, allowance: Allowance) -> Bounds:
        network = self.network
        activities = self.network.activities
        balances = self.network.balances
        need = self.need(values.demand)
        loss = self.loss_factors(values)
        surplus = np.where(self.drains, allowance.surplus[balances.commodity], 0.0)
        most = loss * (self.reachable_demand(values.demand, need) + surplus)
        ceiling = (need.sum(axis=1) + allowance.surplus) * np.maximum(1.0, maxima(balances.commodity, loss, len(need)))
        sizes = self.limits.sizes(values, allowance.choice_upper)
        caps = self.limits.caps(values, sizes)
        through, activity = caps
        possible = self._arrivals[~values.blocked[self._arrivals]]
        through[np.bincount(activities.balance[possible], minlength=len(balances)) == 0] = 0
        if len(self.ends):
            self._cap_reserves(allowance, most, activity)

        useful = self._useful(values, caps, most)
        passing = np.where(self.is_alone, useful, ceiling[balances.commodity]) if self.circling_rewarded_at else useful
        received = np.minimum(through, useful)
        np.minimum(through, passing, out=through)
        head = activities.balance[self._arrivals]
        arriving = np.where(self.on_cycle[self._arrivals], through[head], received[head])
        self._lower(activity, self._arrivals, over(arriving, values.gain[self._arrivals]))
        stored = self._from_stores
        held = through
        if len(stored):
            self._lower(activity, stored, over(useful[activities.balance[stored]], values.gain[stored]))
            held = np.minimum(passing, through + sums(activities.balance[stored], activity[stored], len(balances)))
        self._lower(activity, self.flows, held[self.tail])
        self._lower(activity, self._from_holdings, held[activities.source[self._from_holdings]])

        making, drawn_from, per_unit = network.inputs
        used = sums(drawn_from, activity[making] * per_unit, len(balances))
        unserved = np.where(balances.pot == Pot.DEMAND, useful, values.demand)
        for kind, lacking in ((Kind.SHORT, unserved), (Kind.SHORT_INPUT, used)):
            short = activities.of_kind(kind)
            self._lower(activity, short, lacking[activities.balance[short]])
        through[~self._has_throughput] = 0
        self.limits.bound_the_rest(sizes, caps)
        return Bounds(activity, through, self.limits.loads(caps), ceiling)

    @staticmethod
    def _lower(bounds: Floats, at: np.ndarray, to: Floats) -> None:
        bounds[at] = np.minimum(bounds[at], to)

    def _cap_reserves(self, allowance: Allowance, most: Floats, activity: Floats) -> None:
        """Bound each reserve by what may be chosen, whether or not this scenario has a use for it."""
        network = self.network
        balances = self.network.balances
        size = len(network.commodities)
        chosen = np.zeros(len(network.nodes) * size)
        for node in network.nodes:
            for at in node.reserves:
                chosen[network.choices[at].owner * size + network.choices[at].commodity] = allowance.choice_upper[at]
        pots = np.flatnonzero(balances.pot == Pot.RESERVE)
        most[pots] = chosen[balances.node[pots] * size + balances.commodity[pots]]
        held = network.activities.of_kind(Kind.REFILL, Kind.KEEP_RESERVE)
        self._lower(activity, held, chosen[network.activities.node[held] * size + network.activities.commodity[held]])

    def _useful(self, values: Values, caps: Caps, most: Floats) -> Floats:
        """Return, for each balance, the most that can be of use there, from each source and in each way that it
        arrives.
        """
        activities = self.network.activities
        layers = self.layers
        component = self.component
        ceiling = maxima(component, most, self.count)
        entry = maxima(component, np.where(self.is_alone, caps.throughput, math.inf), self.count)
        wanted = sums(component, values.demand, self.count)
        wanted += sums(component[activities.source[self.ends]], caps.activity[self.ends], self.count)
        wanted[self.inner_loss > 1] = math.inf
        useful = np.minimum(wanted, ceiling)
        accepted = np.minimum(useful, entry)
        for members, pull, others in layers.levels:
            if len(others):
                moves = self.moves[others]
                head = layers.other_head[others]
                taken = over(
                    np.where(activities.is_throughput[moves], accepted[head], useful[head]), values.gain[moves]
                )
                np.add.at(wanted, layers.other_tail[others], np.minimum(caps.activity[moves], taken))
            useful[members] = np.minimum(wanted[members] + pull @ accepted, ceiling[members])
            accepted[members] = np.minimum(useful[members], entry[members])
        return useful[component]

    def choice_bounds(self) -> Floats:
        """Return each choice's stated maximum, or less where no demand and no rule could use more."""
        return self._choice_bounds[0].copy()

    @property
    def guesses(self) -> list[Guess]:
        """Return the ceilings that are not proven. Without any, some optimal plan lies within all the bounds."""
        return [*self.allowance.guesses, *self._choice_bounds[1]]

    @cached_property
    def _choice_bounds(self) -> tuple[Floats, list[Guess]]:
        network = self.network
        additions = self.network.additions
        upper = self.allowance.choice_upper.copy()
        expansions = [at for at, choice in enumerate(network.choices) if choice.kind == "expansion"]
        slots = np.flatnonzero(
            np.isin(additions.choice, expansions) & (network.limits.sense[additions.limit] == AT_MOST)
        )
        if not len(slots):
            return upper, []
        useful = np.zeros(len(slots))
        limit = additions.limit[slots]
        activity = np.zeros(len(network.activities))
        demand = np.zeros(len(network.balances))
        for scenario in network.scenarios:
            values = network.values(scenario)
            bounds = self.bounds(values)
            amount = values.added[slots]
            lacking = excess(bounds.load[limit], values.base[limit])
            useful = np.maximum(useful, np.divide(lacking, amount, out=np.zeros(len(slots)), where=amount > 0))
            if (maxima(additions.choice[slots], useful, len(upper)) >= upper)[additions.choice[slots]].all():
                return upper, []
            np.maximum(activity, bounds.activity, out=activity)
            np.maximum(demand, values.demand, out=demand)
        by_choice = maxima(additions.choice[slots], useful, len(upper))
        most = {choice: float(by_choice[choice]) for choice in additions.choice[slots].tolist()}
        guesses = raise_to_rewards(network, most, self.group, lambda: (activity, demand))
        upper[list(most)] = np.minimum(upper[list(most)], list(most.values()))
        return upper, guesses


def for_each_scenario(rule: Rule) -> Rule:
    """Return `worst(E) <= x` as `E <= x` in every scenario, which ties no scenarios together."""
    expression = rule.expression
    if len(expression.risks) != 1 or expression.risks[0][1].kind != "worst" or expression.varies:
        return rule
    weight, risk = expression.risks[0]
    rest = Linear(expression.constant, dict(expression.choices), remainder=expression.remainder)
    return rule._replace(expression=rest.add(risk.inner, weight), scenarios=None)
