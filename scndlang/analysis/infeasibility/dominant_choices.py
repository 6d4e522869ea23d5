"""Choices that are settled when only feasibility counts: what no rule holds against a design is best taken."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from scndlang.network.graph import Groups
from scndlang.network.network import Network
from scndlang.network.operations import AT_MOST
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats


class DominantChoices(NamedTuple):
    """Bounds and flags for the choices. If any design is feasible, one within these bounds is."""

    lower: Floats
    upper: Floats  # leaves the maximum of an amount to its condition
    is_free: Flags  # in no rule, and more of it can do no harm
    is_replaced: Flags  # by addition: some scenario states it anew

    @property
    def is_settled(self) -> bool:
        """Return whether one design is feasible wherever any is."""
        return bool(np.all((self.lower == self.upper) | (self.is_free & np.isinf(self.upper))))


def dominant_choices(network: Network) -> DominantChoices:
    """Open what can only help, and leave out each option that another covers."""
    uses: dict[int, list[tuple[int, int, float]]] = defaultdict(list)
    counts_cost = False
    for index, rule in enumerate(network.rules):
        for place, (_, part) in enumerate(rule.expression.parts() if rule.origin != "one option" else ()):
            counts_cost |= bool(part.cost or part.period_costs)
            for choice, weight in part.choices.items():
                uses[choice].append((index, place, weight))
    count = len(network.choices)
    is_binary = np.array([choice.is_whole and choice.upper == 1 for choice in network.choices], dtype=bool)
    lower = np.zeros(count)
    upper = np.where(is_binary, 1.0, math.inf)
    may_hinder = _may_hinder(network)
    is_free = np.array([not counts_cost and choice not in uses for choice in range(count)], dtype=bool) & ~may_hinder
    is_replaced = np.zeros(len(network.additions.limit), dtype=bool)
    for effect in {id(e): e for scenario in network.scenarios for e in (network.normal, *scenario.effects)}.values():
        for change in effect.replacements:
            if change.field == "added":
                is_replaced[change.at] = True
    if counts_cost:
        return DominantChoices(lower, upper, is_free, is_replaced)

    lower[is_free & np.array([choice.kind in ("lane", "site") for choice in network.choices], dtype=bool)] = 1.0
    additions = network.additions
    by_choice = Groups(network.additions.choice, count)

    def covers(large: int, small: int) -> bool:
        mine = by_choice.of(large)
        theirs = by_choice.of(small)
        is_fixed = not is_replaced[mine].any() and not is_replaced[theirs].any()
        is_alike = uses.get(large) == uses.get(small) and len(mine) == len(theirs)
        return is_fixed and is_alike and bool(np.all(additions.amount[mine] >= additions.amount[theirs]))

    for node in (node for node in network.nodes if not may_hinder[list(node.options)].any()):
        kept = list(node.options)
        for option in node.options:
            if any(other != option and covers(other, option) for other in kept):
                kept.remove(option)
                upper[option] = 0.0
        if len(kept) == 1 and is_free[kept[0]]:
            lower[kept[0]] = 1.0
    return DominantChoices(lower, upper, is_free, is_replaced)


def _may_hinder(network: Network) -> Flags:
    """Flag each choice that brings a commitment or stock, takes the place of other rates, or has dates."""
    additions = network.additions
    options = network.activities.option
    hinders = np.array([choice.kind in ("state", "decision", "derived") for choice in network.choices], dtype=bool)
    hinders[additions.choice[network.limits.sense[additions.limit] != AT_MOST]] = True
    hinders[options[options != NONE]] = True
    hinders[[option for node in network.nodes if node.states for option in node.options]] = True
    return hinders
