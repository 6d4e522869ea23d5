"""What a user could drop or change: the conditions of a model, the numbers stated in them, and the slacks of both."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from scndlang.analysis.infeasibility.dominant_choices import DominantChoices
from scndlang.formulation.matrices import arrays
from scndlang.network.linear import Linear, Rule
from scndlang.network.network import Network
from scndlang.network.operations import ANY_TIME, Activities, Additions, Kind, LimitKind, Members
from scndlang.network.parts import NONE, Choice
from scndlang.network.scenario import Change, Effect, Field, Floats, Scenario
from scndlang.text.source import Span

ConditionKind = Literal["limit", "maximum", "up to", "floor", "max_sources", "decision", "require"]
Binds = Literal["design", "each scenario", "all scenarios"]
CEILINGS = ("limit", "maximum", "up to")  # the kinds that only cap what can be done; the others ask for something
Slot = tuple[Field, int]  # a limit's base, or an addition


class Condition(NamedTuple):
    """Something that can be dropped as a whole. Its kind says what `at` is.

    limit     a limit that is at most its size: a capacity, storage or a surge, in one period
    maximum   a choice: the most that can be expanded, reserved or decided. Of a phased expansion, its first
    up to     an activity: the most of a decision per scenario, in one period
    floor     a limit that asks for its size: a commitment, opening or closing stock, or a reserve to be put back
    the rest  a rule
    """

    kind: ConditionKind
    at: int
    slacks: tuple[int, ...]  # choices of the relaxed network, which drop it when they are free
    span: Span
    binds: Binds
    family: Hashable  # the numbers of one family have one unit, so their changes can be added up


class StatedNumber(NamedTuple):
    """One number that the user wrote."""

    conditions: tuple[int, ...]  # several where it holds in several periods
    slack: int
    step: float  # what one unit of the slack adds to the number
    old: float | None  # None where it is not a plain number
    span: Span
    option: int = NONE  # the choice whose limit it is
    scenario: str | None = None  # the scenario or hazard that states it
    periods: tuple[int, ...] = ()  # if it is stated for some of the periods only

    @property
    def condition(self) -> int:
        """Return the first condition, which stands for them all."""
        return self.conditions[0]


def period_of(network: Network, condition: Condition) -> int | None:
    """Return the condition's period, or None unless it has just one."""
    if condition.kind in ("limit", "floor"):
        return int(network.limits.period[condition.at])
    return None if condition.kind in CEILINGS else network.rules[condition.at].period


def statement_of(network: Network, condition: Condition) -> Hashable:
    """Return a key that is the same for all that one statement asks of one thing, in whichever period."""
    if condition.kind in ("limit", "floor"):
        return condition.span, network.limit_name(condition.at)
    return condition.span, condition.at if condition.kind in CEILINGS else network.rules[condition.at].about


class Slacks:
    """Collects slacks. Each is one more continuous choice, so that a question only has to change bounds."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.choices = list(network.choices)
        self.activity_upper = network.activities.upper.copy()
        self.rules: list[Rule] = []  # all of the relaxed network's
        self._additions: list[tuple[int, int, float, Span]] = []
        self._gaps: list[int] = []  # limits

    def add(self, span: Span) -> int:
        """Add a slack, and return its number among the choices."""
        self.choices.append(Choice("expansion", NONE, "", 0.0, math.inf, span))
        return len(self.choices) - 1

    def add_to_limit(self, limit: int, slack: int, amount: float, span: Span) -> int:
        """Let a unit of the slack raise the limit by this amount, and return the number of that addition."""
        self._additions.append((limit, slack, amount, span))
        return len(self.network.additions.limit) + len(self._additions) - 1

    def add_gap(self, limit: int) -> int:
        """Add an activity that counts towards a limit. Unlike a slack, it can differ between scenarios."""
        self._gaps.append(limit)
        return len(self.network.activities) + len(self._gaps) - 1

    def relaxed(self, scenarios: tuple[Scenario, ...]) -> Network:
        """Return the network with all that was added, and with no objective."""
        network = self.network
        old = self.network.additions
        limit, choice, amount = (
            np.append(known, np.array([row[part] for row in self._additions], dtype=known.dtype))
            for part, known in enumerate((old.limit, old.choice, old.amount))
        )
        gaps = np.array(self._gaps, dtype=np.intp)
        counted = network.limits.on_activities
        members = Members(
            np.append(counted.limit, gaps),
            np.append(counted.item, len(network.activities) + np.arange(len(gaps))),
            np.append(counted.weight, np.ones(len(gaps))),
        )
        return replace(
            network,
            choices=tuple(self.choices),
            additions=Additions(limit, choice, amount, old.spans + tuple(row[3] for row in self._additions)),
            activities=self._activities(),
            limits=replace(network.limits, on_activities=members),
            scenarios=scenarios,
            rules=tuple(self.rules),
            measures=(),
            objective=Linear(),
        )

    def _activities(self) -> Activities:
        """Return the activities with the gaps. A gap counts as a decision, or any later kind, to keep them sorted."""
        old = replace(self.network.activities, upper=self.activity_upper)
        count = len(self._gaps)
        values: dict[str, Any] = {
            **dict.fromkeys(
                ("balance", "source", "lane", "node", "commodity", "option", "recipe", "known_after"), NONE
            ),
            **dict.fromkeys(("cost", "usage", "span_index", "is_throughput", "is_whole"), 0),
            "kind": old.kind.max(initial=Kind.DECISION),
            "period": self.network.limits.period[self._gaps],
            "gain": 1.0,
            "upper": math.inf,
            "known_by": ANY_TIME,
        }
        columns = {
            name: np.append(getattr(old, name), np.broadcast_to(value, count).astype(getattr(old, name).dtype))
            for name, value in values.items()
        }
        return replace(old, spans=old.spans, gates=np.vstack([old.gates, np.full((count, 3), NONE)]), **columns)


class _Statement(NamedTuple):
    """What identifies one stated number, in all the periods in which it holds."""

    owner: tuple[int, ...]  # the limit's kind, node, lane and commodity
    choice: int  # the option or expansion whose size it is, or NONE
    old: float
    span: Span
    stated_in: str | None  # a scenario, a hazard, or the normal course
    is_normal: bool


class LimitNumbers:
    """The numbers stated for capacities, storage and surges. A scenario that replaces one has a number of its own."""

    def __init__(
        self,
        slacks: Slacks,
        units: Floats,
        dominant: DominantChoices,
        of_limit: Mapping[int, int],
        of_choice: Mapping[int, int],
    ) -> None:
        """Find the numbers. `units` are by limit, and the mappings give the conditions of limits and maxima."""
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
        """Return each number once, however many periods it holds in."""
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
        """Return the addition through which the number acts, and its amount where it does."""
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
    """Return the limits that these effects state anew, each with the one that has the last word."""
    return {
        (change.field, at): (effect, value)
        for effect in effects
        for change in effect.replacements
        if change.field in ("base", "added") and change.operation == "set"
        for at, value in zip(np.asarray(change.at).tolist(), np.asarray(change.value).tolist(), strict=True)
    }
