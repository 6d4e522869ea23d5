"""Cuts and splits for `withstand`, where a threat is the loss of one candidate site.

A design that loses some sites is no better off than the design without them. So the scenario of the empty set, solved
with sites taken out of the point, gives cuts for any such set, and the master takes them as that scenario's own.

These cuts alone give a weak bound: a point that spreads one opening over ten neighbours loses little by any two. So the
tree also splits on the number of open sites in a region. With at most K, all of the region can be lost, and its cuts
hold on that *condition*. With more, the design pays for them.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from scndlang.formulation.matrices import stacked
from scndlang.formulation.program import Program
from scndlang.network.network import Network
from scndlang.network.operations import AT_MOST, SHRUNK_BY_DISRUPTION, Kind
from scndlang.network.scenario import Flags, Floats, Ints, ThreatSet
from scndlang.network.threats import scenario_of
from scndlang.solve.benders.cuts.lagrangian import Cut
from scndlang.solve.benders.cuts.pool import ALWAYS
from scndlang.solve.benders.subproblems.base import Subproblems
from scndlang.solve.benders.subproblems.lp import EXACT, Evaluation
from scndlang.solve.search import settings
from scndlang.solve.tolerances import INTEGRALITY


def removable_sites(program: Program) -> Ints:
    """Return the candidates that some threat takes out wholly, and whose loss is at least as bad as their closing."""
    network = program.network
    if not network.withstands or len(network.periods) > 1 or not settings.uses("interdiction"):
        return np.zeros(0, dtype=np.intp)
    is_lost = np.zeros(len(network.nodes) + 1, dtype=bool)
    known_from = scenario_of(network, ThreatSet(0, ())).known_from
    for at, (effect, _) in enumerate(network.threats):
        if len(effect.losses) == 1 and not effect.replacements and not effect.factors:
            [loss] = effect.losses
            is_whole = loss.of == "node" and loss.share.tolist() == [1.0]
            is_lost[loss.at[:is_whole]] |= scenario_of(network, ThreatSet(0, (at,))).known_from == known_from
    limits = network.limits
    is_lost[limits.node[limits.sense != AT_MOST]] = False
    # A choice that makes room anywhere else, or that a rule rewards, does so even when its site is lost.
    limit = network.additions.limit
    owner = np.array([choice.owner for choice in network.choices], dtype=np.intp)[network.additions.choice]
    is_own = (limits.node[limit] == owner) & np.isin(limits.kind[limit], SHRUNK_BY_DISRUPTION)
    useful = set(network.additions.choice[~is_own].tolist())
    for rule in program.scenario_rules:
        weights = network.design_part(rule.expression).choices.items()
        useful.update(choice for choice, weight in weights for sign in rule.signs if sign * weight < 0)

    def is_removable(node: int) -> bool:
        choices = _choices(network, node)
        closed = network.closed_by(np.where(np.isin(np.arange(len(network.choices)), choices), 0.0, 1.0))
        stopped = network.stopped_by(np.arange(len(network.nodes)) == node, np.zeros(len(network.lanes), dtype=bool))
        return bool(network.nodes[node].gate) and useful.isdisjoint(choices) and not (closed & ~stopped).any()

    return np.array([node for node in np.flatnonzero(is_lost).tolist() if is_removable(node)], dtype=np.intp)


def _choices(network: Network, node: int) -> tuple[int, ...]:
    return *network.nodes[node].gate, *network.nodes[node].expansions


class Attack(NamedTuple):
    """The scenario of an empty set, solved without some sites."""

    subproblem: int
    evaluation: Evaluation
    condition: int = ALWAYS


class Region(NamedTuple):
    """Some sites, on which the tree has split. Its number is the condition that at most `at_most` of them are open, and
    the negative of its number the condition that more are."""

    sites: Flags
    at_most: int


class Interdiction:
    """The search for the losses that hurt a point most. Other threats may hurt more, so it gives only bounds."""

    def __init__(self, subproblems: Subproblems) -> None:
        self.subproblems = subproblems
        self.network = network = subproblems.program.network
        self.nodes = removable_sites(subproblems.program)
        is_alone = subproblems.partition.lp_of.shape == (len(subproblems), 1) and len(subproblems) > 1
        # By subproblem of an empty set: how many sites it may lose.
        self.at_most = {
            index: network.withstands[found.statement].at_most
            for index, scenario in enumerate(network.scenarios if is_alone and len(self.nodes) else ())
            if (found := scenario.threat_set) and not found.threats and network.withstands[found.statement].at_most
        }
        size = len(network.choices)
        self.openings = stacked([dict.fromkeys(network.nodes[node].gate, 1.0) for node in self.nodes], size)
        self.choices = stacked([dict.fromkeys(_choices(network, node), 1.0) for node in self.nodes], size)
        self.regions: dict[int, Region] = {}

    def _without(self, y: Floats, index: int, lost: Flags, accuracy: float) -> Evaluation:
        is_kept = lost @ self.choices == 0
        [found] = self.subproblems.cuts(y * is_kept, [index], accuracy, False)
        cut = found.cut
        refusal = found.feasibility_cut
        refusal = refusal and Cut(refusal.constant, refusal.gradient * is_kept)
        return found._replace(cut=Cut(cut.constant, cut.gradient * is_kept), feasibility_cut=refusal)

    def _regrets(self, y: Floats, index: int, lost: Flags) -> Floats:
        """Return about what the loss of each further site would add."""
        # A little below the point, the duals tell what the next-best site would cost.
        found = self._without(0.9 * y, index, lost, settings.ROOT_ACCURACY)
        regrets = self.choices @ (np.abs((found.feasibility_cut or found.cut).gradient) * y)
        return np.where(lost, -1.0, regrets + INTEGRALITY * (self.openings @ y))

    def _greedy_sets(self, y: Floats, index: int) -> Iterator[Flags]:
        """Yield a set for each of a few first sites, with the site added each time that would be missed most."""
        sites = np.arange(len(self.nodes))
        regrets = self._regrets(y, index, sites < 0)
        for first in np.lexsort((-regrets, -np.round(self.openings @ y, 1)))[: settings.FIRST_LOSSES]:
            lost = sites == first
            for _ in range(min(self.at_most[index], len(sites)) - 1):
                lost[self._regrets(y, index, lost).argmax()] = True
            yield lost

    def at_point(self, y: Floats, accuracy: float, conditions: frozenset[int]) -> Iterator[Attack]:
        """Yield the losses of a few sets, and of each region that these conditions allow."""
        for index, at_most in self.at_most.items():
            for lost in self._greedy_sets(y, index):
                yield Attack(index, self._without(y, index, lost, accuracy))
            for number in sorted(conditions):
                if number > 0 and self.regions[number].at_most <= at_most:
                    yield Attack(index, self._without(y, index, self.regions[number].sites, accuracy), number)

    def at_design(self, y: Floats) -> Iterator[Attack]:
        """Yield ever worse losses: of a few sets, and then of all sets of open sites if that is little work."""
        sites = np.arange(len(self.nodes))
        opened = np.flatnonzero(self.openings @ y).tolist()
        for index, at_most in self.at_most.items():
            size = min(at_most, len(opened))
            are_few = math.comb(len(opened), size) * len(self.network.activities) <= settings.ALL_LOSSES
            every = (np.isin(sites, each) for each in (combinations(opened, size) if are_few else ()))
            worst = -math.inf
            for sets in (self._greedy_sets(y, index), every):
                for lost in sets if worst < math.inf else ():
                    if (found := self._without(y, index, lost, EXACT)).cost > worst:
                        worst = found.cost
                        yield Attack(index, found)

    @cached_property
    def _nearest(self) -> Ints:
        """Return, for each site, all sites in order of how alike their lanes' costs to the same nodes are."""
        network = self.network
        flows = network.activities.of_kind(Kind.FLOW)
        lanes = network.activities.lane[flows]
        costs = np.full((len(network.nodes), len(network.nodes)), np.nan, dtype=np.float32)
        costs[network.lanes.origin[lanes], network.lanes.destination[lanes]] = network.activities.cost[flows]
        costs = costs[self.nodes]
        distances = []
        for own in costs:
            apart = np.abs(costs - own)
            shared = np.isfinite(apart).sum(axis=1)
            distances.append(np.where(shared > 0, np.nansum(apart, axis=1) / np.maximum(shared, 1), np.inf))
        return np.argsort(distances, axis=1, kind="stable")

    def best_region(self, y: Floats, conditions: frozenset[int], gain: Callable[[Attack], float]) -> Attack | None:
        """Return the loss of a new region that gains the most on both sides of a split, if any gains."""
        openness = self.openings @ y
        assumed = [self.regions[number] for number in conditions if number > 0]
        best = None
        highest = 0.0
        for index, at_most in self.at_most.items():
            tried = set()
            for centre in np.argsort(-openness, kind="stable")[: np.count_nonzero(openness > INTEGRALITY)]:
                order = self._nearest[centre]
                sites = np.zeros(len(order), dtype=bool)
                sites[order[np.cumsum(openness[order]) < at_most + 0.5]] = True
                is_assumed = any(each.at_most <= at_most and each.sites[sites].all() for each in assumed)
                if sites.sum() <= at_most or is_assumed or (key := (sites * openness).tobytes()) in tried:
                    continue
                tried.add(key)
                attack = Attack(index, self._without(y, index, sites, settings.ROOT_ACCURACY), len(self.regions) + 1)
                if (score := gain(attack) * (at_most + 1 - openness @ sites)) > highest:
                    highest = score
                    best = attack, Region(sites, at_most)
        if best is None:
            return None
        self.regions[best[0].condition] = best[1]
        return best[0]

    def row(self, condition: int) -> Cut:
        """Return the condition as a cut that is at most 0 where it holds."""
        sites, at_most = self.regions[abs(condition)]
        counts = sites @ self.openings
        return Cut(-at_most, counts) if condition > 0 else Cut(at_most + 1, -counts)
