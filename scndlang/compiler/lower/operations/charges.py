"""Charges: the rate or the curve of each at each node and lane, and what scenarios and periods make of them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from scndlang.compiler.evaluate.values import show_number
from scndlang.compiler.lower.lookups import safe_lookup
from scndlang.compiler.lower.operations.activities import Operations
from scndlang.compiler.lower.operations.unrolling import Unrolled
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import ANY, Changes, Draft, Found, LaneDraft, Setting
from scndlang.compiler.statements.amounts import in_turn
from scndlang.compiler.statements.charges import POINT, RATE, SCALE
from scndlang.network.charges import Charges, Curve
from scndlang.network.graph import ranges
from scndlang.network.operations import ANY_TIME, Kind, Members
from scndlang.network.parts import NONE
from scndlang.network.scenario import Change, Ints
from scndlang.text.diagnostics import Diagnostic, Fault, Label
from scndlang.text.source import Span

POINTS = ceilings.Ceiling(500_000, "points of curves over all periods", "give fewer lanes a curve, or use rates")


class ChargeItems:
    """Collects the items of one period. The network has them all for the first period, then all for the next."""

    def __init__(self, unrolled: Unrolled, operations: Operations, overlays: Sequence[Changes]) -> None:
        self.unrolled = unrolled
        self.operations = operations
        self.context = operations.context
        self._items: list[tuple[int, int, int, int]] = []  # name, node, lane and commodity
        self._rates: list[float] = []
        self._rated: dict[tuple[Draft, str, int], int] = {}  # the item, by owner, name and commodity
        self._curves: dict[int, list[tuple[float, Setting]]] = {}  # the points, by item
        self._scaled: dict[Any, Ints] = {}
        if self.context.declared.charges:
            self._add_all(overlays)
        self.name, self.node, self.lane, self.commodity = np.array(self._items, dtype=np.intp).reshape(-1, 4).T

    def _add_all(self, overlays: Sequence[Changes]) -> None:
        declared = self.context.declared
        later: dict[Draft, list[Draft]] = defaultdict(list)  # the blocks of scenarios and periods that state a charge
        for changes in overlays:
            for owner, overlay in (*changes.nodes.items(), *changes.lanes.items()):
                later[owner] += [overlay] if _names((overlay,)) else []
        for owner in (*declared.nodes.values(), *declared.lanes):
            for name in _names((*owner.layers, *later[owner])):
                try:
                    self._add(owner, name, later[owner])
                except Fault as fault:
                    self.context.log.error(fault)

    def _add(self, owner: Draft, name: str, later: list[Draft]) -> None:
        charge = self.context.declared.charges[name]
        place = (NONE, owner.index) if isinstance(owner, LaneDraft) else (owner.index, NONE)
        layers = *owner.layers, *later
        rates = [setting for layer in layers for (word, _), setting in layer.values.items() if word == RATE + name]
        if points := self._points(owner, name):
            if rates:
                message = f"`{charge.name}` is both a rate and a curve at `{owner.label}`"
                hint = "give the two different names, or add the rate to the curve's points"
                raise Fault(message, rates[0].span, hint, [Label(points[0][1].span, "a point of the curve")])
            self.context.budget.add(POINTS, self.unrolled.count * len(points), points[0][1].span)
            self._curves[len(self._items)] = points
            self._items.append((charge.index, *place, NONE))
            self._rates.append(1.0)
            return
        found = {k: 0.0 for overlay in later for k in self._rates_at(owner, (overlay,), name)}
        found |= {k: rate.value for k, rate in self._rates_at(owner, owner.layers, name).items()}
        ceilings.UNROLLED.check(self.unrolled.count * (len(self._items) + len(found)), rates[0].span)
        for commodity, rate in found.items():
            self._rated[owner, name, commodity] = len(self._items)
            self._items.append((charge.index, *place, commodity))
            self._rates.append(rate)

    def _rates_at(self, owner: Draft, layers: Sequence[Draft], name: str) -> dict[int, Found]:
        """Return the rate that these layers give each commodity that the node can have, or the lane carries."""
        unrolled = self.unrolled
        declared = self.context.declared
        if isinstance(owner, LaneDraft):
            used = unrolled.columns["commodity"][unrolled.flows_by_lane.of(owner.index)].tolist()
            goods = dict.fromkeys(
                [*used, *(k for k, _ in self.operations.unused_flows.costs_on(owner, ANY_TIME))], True
            )
        else:
            first = owner.index * unrolled.template.width
            present = unrolled.commodity[unrolled.goods_by_node.of(owner.index)].tolist()
            goods = {k: first + k not in self.operations.inputs for k in present}
        found = {
            k: rate
            for k, general in goods.items()
            if (rate := safe_lookup(self.context, layers, RATE + name, declared.commodity_list[k], general))
        }
        for layer in layers:
            for (word, code), setting in layer.values.items():
                if word == RATE + name and code != ANY:
                    is_paid = any(each.index in goods for each in declared.members(code))
                    self._note_match(is_paid, setting.span, "none of that commodity can pass here", "check `of`")
        return found

    def _note_match(self, matches: bool, span: Span, message: str, hint: str) -> None:
        complaint = None if matches else Diagnostic("warning", f"{message}, so this changes nothing", span, hint)
        self.context.deferred.note_match(span, None if self.context.failures.lost_kinds else complaint)

    def _points(self, owner: Draft, name: str) -> list[tuple[float, Setting]]:
        """Return the curve's points by load. A node's lie over those of its type."""
        own, *inherited = (
            {q: s for (word, q), s in each.values.items() if word == POINT + name} for each in owner.layers
        )
        usual = inherited[0] if inherited else {}
        points = sorted((usual | own).items())
        shown = self.context.declared.charges[name].name
        if (added := own.keys() - usual.keys() - {0.0}) and (kept := usual.keys() - own.keys() - {0.0}):
            message = f"the curve `{shown}` of `{owner.label}` also has its type's point at {show_number(min(kept))}"
            hint = "if the node is to have a curve of its own, restate that point, or take the curve off the type"
            self.context.log.warn(message, own[min(added)].span, hint, Label(usual[min(kept)].span, "this one"))
        for (low, before), (high, after) in pairwise(points):
            if after.value < before.value * (1 - 1e-12):
                a, b = (f"{show_number(each.value)} at {show_number(q)}" for q, each in ((low, before), (high, after)))
                message = f"the curve `{shown}` of `{owner.label}` falls from {a} to {b}"
                hint = "a point gives the cost of the whole load, not of a unit, so no later point can cost less"
                raise in_turn(message, after.span, hint, after.trail)
        return points

    def _places(self, items: Ints, periods: Sequence[int]) -> Ints:
        """Return where the network has these items in these periods, period by period."""
        return (np.array(periods, dtype=np.intp)[:, None] * len(self._items) + items).ravel()

    def charges(self) -> Charges:
        """Return the network's charges. The curves still lack their pieces; see `curves.with_pieces`."""
        periods = range(self.unrolled.count)
        curves = (
            Curve(
                tuple(load for load, _ in points),
                tuple(np.maximum.accumulate([point.value for _, point in points]).tolist()),
                tuple(self._places(np.array([item]), periods).tolist()),
                points[0][1].span,
            )
            for item, points in self._curves.items()
        )
        return Charges(
            tuple(charge.name for charge in self.context.declared.charges.values()),
            name=np.tile(self.name, len(periods)),
            node=np.tile(self.node, len(periods)),
            lane=np.tile(self.lane, len(periods)),
            commodity=np.tile(self.commodity, len(periods)),
            period=np.repeat(periods, len(self._items)),
            rate=np.tile(self._rates, len(periods)),
            paid_on=self._paid_on(),
            curves=tuple(curves),
        )

    def _paid_on(self) -> Members:
        """Return the activities of the rates: a lane's flows as they leave, and what arrives as a node's throughput."""
        unrolled = self.unrolled
        columns = unrolled.columns
        parts = []
        for name, owner, counts in (
            ("node", self.node, columns["is_throughput"]),
            ("lane", self.lane, columns["kind"] == Kind.FLOW),
        ):
            item = np.flatnonzero((owner != NONE) & (self.commodity != NONE))
            activity = np.flatnonzero(counts) if len(item) else item
            keys = columns[name][activity] * unrolled.template.width + columns["commodity"][activity]
            order = np.argsort(keys, kind="stable")
            wanted = owner[item] * unrolled.template.width + self.commodity[item]
            start, stop = np.searchsorted(keys[order], [wanted, wanted + 1])
            activity = activity[order[ranges(start, stop - start)]]
            weight = columns["gain"][activity] if name == "node" else np.ones(len(activity))
            parts.append((np.repeat(item, stop - start), activity, weight))
        item, activity, weight = map(np.concatenate, zip(*parts, strict=True))
        placed = unrolled.activity_at[:, activity].ravel()
        each = self._places(item, range(unrolled.count)), placed, np.tile(weight, unrolled.count)
        return Members(*(column[placed != NONE] for column in each))

    def replacements(self, changes: Changes, periods: Sequence[int]) -> Iterator[Change]:
        """Yield the new rates that the `node` and `lane` blocks of a scenario or a period state."""
        replaced: dict[Literal["set", "add"], dict[int, float]] = defaultdict(dict)
        for owner, overlay in (*changes.nodes.items(), *changes.lanes.items()) if self._rated else ():
            for name in _names((overlay,)):
                for k, rate in self._rates_at(owner, (overlay,), name).items():
                    if (owner, name, k) in self._rated:
                        replaced["add" if rate.adds else "set"][self._rated[owner, name, k]] = rate.value
        for operation, rates in replaced.items():
            places = self._places(np.array(list(rates)), periods)
            yield Change("charge", operation, places, np.tile(list(rates.values()), len(periods)))

    def factors(self, changes: Changes, periods: Sequence[int]) -> Iterator[Change]:
        """Yield what each `scale charge` does."""
        for (word, key), factor in changes.values.items():
            if word != SCALE:
                continue
            if key not in self._scaled:
                self._scaled[key] = self._scaled_by(key, factor.span)
                self.context.budget.scan(len(self._items), factor.span)
            items = self._scaled[key]
            if not self.context.log.errors:
                self._note_match(len(items) > 0, factor.span, "there is no such charge to scale", "check `of` and `at`")
            yield Change("charge", "multiply", self._places(items, periods), factor.value, factor.span)

    def _scaled_by(self, key: tuple[str, frozenset[int], Any], span: Span) -> Ints:
        name, codes, at = key
        context = self.context
        charges = context.declared.charges
        if name not in charges:
            if "setting" not in context.failures.lost_kinds:
                known = [charge.name for charge in charges.values()]
                hint = f"state it in a lane or a node, as in `charge {name} = 2`"
                context.failures.report(context.failures.unknown("charge", name, None, span, known, hint), span)
            return np.zeros(0, dtype=np.intp)
        is_scaled = self.name == charges[name].index
        if at is not None:
            nodes, lanes = ([each.index for each in drafts] for drafts in context.stated.scale_targets[at])
            is_scaled &= np.isin(self.node, nodes) | np.isin(self.lane, lanes)
        if ANY not in codes:
            for item in np.flatnonzero(is_scaled & (self.commodity == NONE))[:1].tolist():
                message = (
                    f"`{charges[name].name}` is a curve over the whole load, so it cannot be scaled for a commodity"
                )
                label = Label(self._curves[item][0][1].span, "a point of the curve")
                context.log.error(Fault(message, span, "leave out `of`", [label]))
            is_scaled &= np.isin(self.commodity, [c.index for code in codes for c in context.declared.members(code)])
        return np.flatnonzero(is_scaled)


def _names(layers: Sequence[Draft]) -> list[str]:
    """Return the keys of the charges that any of the layers states."""
    words = (word for layer in layers for word, _ in layer.values if word.startswith((RATE, POINT)))
    return list(dict.fromkeys(word.partition(" ")[2] for word in words))
