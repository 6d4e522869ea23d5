"""From what a scenario, a hazard or the normal course says, period by period, to changes of the network's arrays."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from scndlang.compiler.lower.lookups import safe_lookup
from scndlang.compiler.lower.operations.activities import Operations
from scndlang.compiler.lower.operations.charges import ChargeItems
from scndlang.compiler.lower.scenarios.replacements import Replacements
from scndlang.compiler.state.drafts import ANY, Changes, Draft, LaneDraft, Setting
from scndlang.network.operations import HELD_IN_RESERVE, HELD_IN_STOCK, Kind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Change, Effect, Field, Ints, Loss, Notice, Unseen
from scndlang.text.diagnostics import Diagnostic


class Effects:
    """Makes each effect. Scenarios that scale the same things share one array of places."""

    def __init__(self, replacements: Replacements, charges: ChargeItems, normal_course: Sequence[Changes]) -> None:
        self.charges = charges
        self.normal_course = normal_course  # by period
        self.replacements = replacements
        self.unrolled = replacements.unrolled
        self.context = replacements.context
        self.periods = self.unrolled.template.periods
        self._scaled: dict[Any, Ints] = {}
        self._places: dict[Any, Ints | slice] = {}

    def normal(self) -> Effect:
        """Return the effect of the normal course. The lead-in has the first period's values."""
        effect = self._effect("normal", [self.normal_course[0]] * self.periods.first + list(self.normal_course), 0)
        firm = np.array(self.replacements.contracts.firm, dtype=np.intp)
        if not len(firm):
            return effect
        blocked = Change("blocked", "set", self.unrolled.places("blocked", firm, self.periods.planned).ravel(), 1.0)
        return effect._replace(replacements=(blocked, *effect.replacements))

    def of(self, changes: Changes, by_period: Sequence[Changes]) -> Effect:
        """Return the effect of a scenario or hazard. `by_period` has what holds in each of the user's periods."""
        unseen = self._unseen(by_period)
        told = changes.notices | {changes.name: changes.value("foreseen")}
        notices = tuple(Notice(of, self.periods.first + period) for of, period in told.items() if period is not None)
        foreseen = min([each.period for each in unseen] + [each.period for each in notices], default=None)
        effect = self._effect(changes.name, by_period, self.periods.first)
        return effect._replace(span=changes.span, foreseen=foreseen, notices=notices, unseen=unseen)

    def _unseen(self, by_period: Sequence[Changes]) -> tuple[Unseen, ...]:
        operations = self.replacements.operations
        if not (self.periods.are_stated or self.periods.first or operations.storable):
            return ()
        found = (
            each
            for period, (own, usual) in enumerate(zip(by_period, self.normal_course, strict=True))
            for each in _unseen_changes(operations, own, usual, period, self.periods.first)
        )
        return tuple(found if self.context.stated.no_foresight else islice(found, 1))

    def _effect(self, name: str, by_period: Sequence[Changes], start: int) -> Effect:
        alike: dict[Changes, list[int]] = defaultdict(list)
        for period, changes in enumerate(by_period, start):
            alike[changes].append(period)
        replacements: list[Change] = []
        factors: list[Change] = []
        losses: list[Loss] = []
        for changes, listed in alike.items():
            periods = tuple(listed)
            for (field, operation), values in self.replacements.of(changes).items():
                places = self.unrolled.places(field, np.array(list(values), dtype=np.intp), periods)
                numbers = np.broadcast_to(np.array(list(values.values()), dtype=float), places.shape)
                replacements.append(Change(field, operation, places[places != NONE], numbers[places != NONE]))
            factors += [self._factor(key, s, periods) for (word, key), s in changes.values.items() if word == "scale"]
            replacements += self.charges.replacements(changes, periods)
            factors += self.charges.factors(changes, periods)
            factors += self._destruction(changes, periods)
            losses += self._losses(changes, None if periods == tuple(self.periods.planned) else periods)
        return Effect(name, tuple(replacements), tuple(factors), tuple(losses))

    def _factor(self, key: Any, factor: Setting, periods: tuple[int, ...]) -> Change:
        subject: Field = key[0]
        if key not in self._scaled:
            self._scaled[key] = self._scaled_by(*key)
            self.context.budget.scan(len(self._scaled[key]), factor.span)
        if (key, periods) not in self._places:
            places = self.unrolled.places(subject, self._scaled[key], periods)
            is_everything = key[2] is None and ANY in key[1] and periods == tuple(self.periods.planned)
            self._places[key, periods] = slice(None) if is_everything else places[places != NONE]
        complaint = None
        if not len(self._scaled[key]):
            hint = "check the names after `of` and `at`"
            if subject == "cost" and not self.context.stated.scale_targets[key[2]][1]:
                hint = "at a node it scales `supplies` and `makes`; for freight name lanes, as in `at a -> b`"
            message = f"there is no such {subject} to scale, so this changes nothing"
            complaint = Diagnostic("warning", message, factor.span, hint)
        self.context.deferred.note_match(factor.span, complaint)
        return Change(subject, "multiply", self._places[key, periods], factor.value, factor.span)

    def _scaled_by(self, subject: str, codes: frozenset[int], at: Any) -> Ints:
        """Return the template's balances or activities that a `scale` acts on."""
        unrolled = self.unrolled
        targets = self.context.stated.scale_targets[at]
        nodes = _indices(targets[0])
        lanes = _indices(targets[1])
        if subject == "cost":
            local = unrolled.activities_by_node.members(nodes)
            bought = local[np.isin(unrolled.columns["kind"][local], (Kind.SUPPLY, Kind.MAKE))]
            found = np.concatenate([bought, unrolled.flows_by_lane.members(lanes)])
            return found[self._are_among(unrolled.columns["commodity"][found], codes)]
        found = unrolled.demand_by_node.members(nodes if at else np.arange(len(self.context.declared.nodes)))
        if subject == "price":
            found = found[np.isin(unrolled.keys[found], list(unrolled.template.price))]
        return found[self._are_among(unrolled.commodity[found], codes)]

    def _are_among(self, commodities: Ints, codes: frozenset[int]) -> np.ndarray:
        return np.isin(commodities, [c.index for code in codes for c in self.context.declared.members(code)])

    def _destruction(self, changes: Changes, periods: tuple[int, ...]) -> Iterator[Change]:
        """Yield the changes that destroy stock: what was held at the end of the period before arrives only in part."""
        unrolled = self.unrolled
        for nodes, codes, share, span in changes.destroyed:
            local = unrolled.activities_by_node.members(_indices(nodes))
            local = local[self._are_among(unrolled.columns["commodity"][local], codes)]
            kinds = unrolled.columns["kind"][local]
            for period in set(periods) & set(self.periods.planned):
                if period == self.periods.first:
                    places = unrolled.activity_at[period, local[kinds == Kind.OPENING]]
                else:
                    places = unrolled.activity_at[period - 1, local[np.isin(kinds, HELD_IN_STOCK + HELD_IN_RESERVE)]]
                if (places != NONE).any():
                    yield Change("gain", "multiply", places[places != NONE], 1 - share, span)

    def _losses(self, changes: Changes, periods: tuple[int, ...] | None) -> list[Loss]:
        lost: dict[Any, dict[int, Setting]] = defaultdict(dict)
        for (name, target), setting in changes.values.items():
            if name != "disrupt":
                continue
            lost["lane" if isinstance(target, LaneDraft) else "node"][target.index] = setting
            is_limited = target in self.replacements.contracts.capacities.limited
            if 0 < setting.value < 1 and not is_limited and not self.context.failures.lost_kinds:
                self.context.log.warn(
                    f"`{target.label}` has no limit, so losing a share of it changes nothing",
                    setting.span,
                    "give it a `capacity`, or leave out `by` to shut it wholly",
                )
        losses = []
        for of, settings in lost.items():
            shares = np.array([setting.value for setting in settings.values()])
            spans = tuple(setting.span for setting in settings.values())
            losses.append(Loss(of, np.array(list(settings), dtype=np.intp), shares, periods, spans))
        return losses


def _indices(drafts: Sequence[Draft]) -> Ints:
    return np.array([draft.index for draft in drafts], dtype=np.intp)


def _unseen_changes(
    operations: Operations, changes: Changes, normal: Changes, period: int, first: int
) -> Iterator[Unseen]:
    """Yield the changes in one of the user's periods, from 0, that the network's arrays may not show.

    Such a change, as to the cost of an unused flow or to stock that is not there yet, still makes the scenario known.
    """
    context = operations.context

    def members(codes: frozenset[int]) -> set[int]:
        return {commodity.index for code in codes for commodity in context.declared.members(code)}

    def cost(overlay: Draft | None, commodity: int, outside: float) -> float:
        found = overlay and safe_lookup(context, (overlay,), "cost", context.declared.commodity_list[commodity])
        return found.value + outside * found.adds if found else outside

    def usual_costs(lane: LaneDraft) -> list[tuple[int, float]]:
        return [
            (k, cost(normal.lanes.get(lane), k, stated)) for k, stated in operations.unused_flows.costs_on(lane, period)
        ]

    for nodes, codes, share, _ in changes.destroyed:
        for node in nodes if share > 0 else ():
            for k in members(codes).intersection(operations.storable.get(node, ())):
                yield Unseen(first + period, "stock", node.index, k, 1 - share)
    for lane, overlay in changes.lanes.items():
        for k, usual in usual_costs(lane):
            if not math.isclose(new := cost(overlay, k, usual), usual):
                yield Unseen(first + period, "cost", lane.index, k, new / usual if usual else 1 + new)
    for (word, key), factor in changes.values.items():
        if word == "scale" and key[0] == "cost" and factor.value != 1:
            scaled = members(key[1])
            for lane in context.stated.scale_targets[key[2]][1]:
                for k in (k for k, usual in usual_costs(lane) if usual and k in scaled):
                    yield Unseen(first + period, "cost", lane.index, k, factor.value)
