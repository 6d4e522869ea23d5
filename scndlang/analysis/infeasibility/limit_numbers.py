"""The numbers that users wrote for capacities, storage and surges, each with a slack that raises it."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from scndlang.analysis.infeasibility.conditions import StatedNumber
from scndlang.analysis.infeasibility.dominant_choices import DominantChoices
from scndlang.analysis.infeasibility.slacks import Slacks
from scndlang.formulation.matrices import arrays
from scndlang.network.operations import LimitKind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Change, Effect, Field, Floats, Scenario
from scndlang.text.source import Span

Slot = tuple[Field, int]  # a limit's base, or an addition


class _Statement(NamedTuple):
    """The same for all the periods in which one number holds."""

    owner: tuple[int, ...]  # the limit's kind, node, lane and commodity
    choice: int  # the option or expansion whose size it is, or NONE
    old: float
    span: Span
    stated_in: str | None  # a scenario, a hazard, or the normal course
    is_normal: bool


class LimitNumbers:
    """A scenario that replaces a limit has a number of its own, and the one outside does nothing there."""

    def __init__(
        self,
        slacks: Slacks,
        units: Floats,
        dominant: DominantChoices,
        of_limit: Mapping[int, int],
        of_choice: Mapping[int, int],
    ) -> None:
        """`units` are by limit. The mappings give the conditions of the limits and of the choices' maxima."""
        self.slacks = slacks
        self.network = slacks.network
        self.units = units
        self.dominant = dominant
        self.of_limit = of_limit
        self.of_choice = of_choice
        self.lacks_some = False  # a number could not be given a slack
        self._slack_of: dict[_Statement, tuple[int, float]] = {}  # with its unit
        self._limits_of: dict[_Statement, list[int]] = defaultdict(list)
        self._outside = self._stated_outside()
        self._inside: dict[tuple[Slot, str, float], tuple[int, float] | None] = {}
        self.scenarios = tuple(map(self._with_own_numbers, self.network.scenarios))

    def numbers(self) -> list[StatedNumber]:
        """Each once, however many periods it holds in."""
        network = self.network
        found = []
        for statement, (slack, unit) in self._slack_of.items():
            limits = self._limits_of[statement]
            choice = statement.choice
            is_expansion = choice != NONE and network.choices[choice].kind == "expansion"
            conditions = (self.of_choice[choice],) if is_expansion else tuple(self.of_limit[at] for at in limits)
            periods = tuple(sorted(set(network.limits.period[limits].tolist()) & set(network.periods.planned)))
            is_dated = statement.stated_in is not None and len(periods) < len(network.periods.planned)
            scenario = None if statement.is_normal else statement.stated_in
            option = NONE if is_expansion else choice
            dates = periods if is_dated else ()
            found.append(StatedNumber(conditions, slack, unit, statement.old, statement.span, option, scenario, dates))
        return found

    def _stated_outside(self) -> dict[Slot, tuple[int, float] | None]:
        network = self.network
        limits = self.network.limits
        additions = self.network.additions
        has_additions = np.isin(np.arange(len(limits)), additions.limit)
        stated: dict[Slot, tuple[Effect | None, float]] = {
            ("base", limit): (None, limits.base[limit])
            for limit in self.of_limit
            if limits.base[limit] > 0 or not has_additions[limit] or self._has_own_capacity(limit)
        }
        for at, choice in enumerate(additions.choice.tolist()):
            if choice in self.of_choice or additions.spans[at] != network.choices[choice].span:
                stated["added", at] = None, additions.amount[at]
        stated |= _replaced((network.normal,))
        return {slot: self._add(slot, float(old), effect) for slot, (effect, old) in stated.items()}

    def _has_own_capacity(self, limit: int) -> bool:
        network = self.network
        limits = self.network.limits
        if limits.node[limit] == NONE:
            return bool(network.lanes.gate[limits.lane[limit]] == NONE)
        node = network.nodes[limits.node[limit]]
        only_expands = bool(node.expansions) and network.choices[node.expansions[0]].span == limits.spans[limit]
        return not node.is_candidate and not only_expands and limits.kind[limit] == LimitKind.CAPACITY

    def _with_own_numbers(self, scenario: Scenario) -> Scenario:
        network = self.network
        amounts = {}
        for slot, (effect, value) in _replaced(scenario.effects).items():
            if network.limits.period[self._limit(slot)] < network.shared_periods(scenario):
                continue  # it only restates the normal value
            if (key := (slot, effect.name, value)) not in self._inside:
                self._inside[key] = self._add(slot, value, effect)
            if general := self._outside.get(slot):
                amounts[general[0]] = 0.0
            if own := self._inside[key]:
                amounts[own[0]] = own[1]
        switch = Effect("", (Change("added", "set", *arrays(amounts)),))
        return scenario._replace(effects=(*scenario.effects, switch)) if amounts else scenario

    def _limit(self, slot: Slot) -> int:
        return slot[1] if slot[0] == "base" else int(self.network.additions.limit[slot[1]])

    def _add(self, slot: Slot, old: float, effect: Effect | None) -> tuple[int, float] | None:
        """The addition through which the number acts, and its amount where it does."""
        field, at = slot
        network = self.network
        limits = self.network.limits
        limit = self._limit(slot)
        choice = NONE if field == "base" else int(network.additions.choice[at])
        if limit not in self.of_limit or math.isinf(old):
            return None
        kind = None if choice == NONE else network.choices[choice].kind
        if kind == "expansion":
            # One that no rule holds back is used to its maximum, so more of it is simply more capacity.
            if not self.dominant.is_free[choice] or choice not in self.of_choice:
                return None
            old *= network.choices[choice].upper
        elif kind in ("option", "state") and (node := network.nodes[limits.node[limit]]).states:
            if not node.is_candidate:  # the slack would serve before the option's date
                self.lacks_some = True
                return None
            choice = node.options[node.options_in(limits.period[limit]).index(choice)]
        elif kind not in ("option", "lane option"):
            choice = NONE
        span = (effect and effect.span) or (limits if field == "base" else network.additions).spans[at]
        owner = tuple(int(column[limit]) for column in (limits.kind, limits.node, limits.lane, limits.commodity))
        is_normal = effect is None or effect is network.normal
        statement = _Statement(owner, choice, old, span, effect.name if effect else None, is_normal)
        if statement not in self._slack_of:
            self._slack_of[statement] = self.slacks.add(span), float(self.units[limit])
        slack, unit = self._slack_of[statement]
        self._limits_of[statement].append(limit)
        return self.slacks.add_to_limit(limit, slack, unit if is_normal else 0.0, span), unit


def _replaced(effects: tuple[Effect, ...]) -> dict[Slot, tuple[Effect, float]]:
    """The limits that these effects state anew, each with the one that has the last word."""
    return {
        (change.field, at): (effect, value)
        for effect in effects
        for change in effect.replacements
        if change.field in ("base", "added") and change.operation == "set"
        for at, value in zip(np.asarray(change.at).tolist(), np.asarray(change.value).tolist(), strict=True)
    }
