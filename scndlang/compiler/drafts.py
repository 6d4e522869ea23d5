"""What the statements have said so far about each commodity, type, node, lane and scenario."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from scndlang.tables import Table
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Span

# A property is set for one commodity (its index), for a group, or in general.
ANY, PRODUCTS, MATERIALS = -1, -2, -3
EARTH_RADIUS = 6371.0

Trail = tuple[Any, "Trail"] | None  # the values of the enclosing loops, innermost first


class Row(NamedTuple):
    table: Table
    row: int


class Cell(NamedTuple):
    table: Table
    row: int
    column: int


class PerCommodity(dict[int, float]):
    """A value that mentions `commodity`. A fault counts only if no more specific value covers that commodity."""

    faults: dict[int, Exception]

    def __add__(self, other: float | PerCommodity) -> PerCommodity:
        if isinstance(other, PerCommodity):
            total = PerCommodity({k: value + other[k] for k, value in self.items() if k in other})
            total.faults = {**other.faults, **self.faults}
        else:
            total = PerCommodity({k: value + other for k, value in self.items()})
            total.faults = self.faults
        return total

    __radd__ = __add__


class Setting(NamedTuple):
    value: Any
    span: Span  # of the statement; its identity tells statements apart
    trail: Trail
    earlier: Setting | None = None  # what other statements had set
    adds: bool = False  # to a weaker value

    def number_for(self, commodity: int) -> float:
        if type(self.value) is not PerCommodity:
            return self.value
        if commodity not in self.value:
            late = Fault("this value is set before all its commodities are declared", self.span, "move it below them")
            raise self.value.faults.get(commodity, late)
        return self.value[commodity]


class Draft:
    __slots__ = ("attributes", "cell", "flawed", "index", "name", "options", "span", "values")

    def __init__(self, name: str, span: Span, index: int = -1, cell: Cell | None = None) -> None:
        self.name, self.span, self.index, self.cell = name, span, index, cell
        self.values: dict[tuple[str, Any], Setting] = {}
        self.attributes: dict[str, Setting] | None = None
        self.options: dict[str, Draft] | None = None
        self.flawed = False  # a statement about it failed, so what it lacks is not worth a second error

    @property
    def layers(self) -> tuple[Draft, ...]:
        """Where its values come from, strongest first."""
        return (self,)

    @property
    def label(self) -> str:
        return self.name

    def setting(self, name: str) -> Setting | None:
        """A property that takes no commodity."""
        for layer in self.layers:
            if found := layer.values.get((name, ANY)):
                return found
        return None

    def value(self, name: str, default: Any = None) -> Any:
        found = self.setting(name)
        return found.value if found else default

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"


class CommodityDraft(Draft):
    __slots__ = ("group",)
    group: int


class TypeDraft(Draft):
    __slots__ = ("nodes",)
    nodes: list[NodeDraft]


class NodeDraft(Draft):
    __slots__ = ("lanes", "type")
    type: TypeDraft
    lanes: dict[int, list[LaneDraft]]  # those that leave it, by destination

    @property
    def layers(self) -> tuple[Draft, ...]:
        return self, self.type


class LaneDraft(Draft):
    """Its `name` is its mode, or empty."""

    __slots__ = ("destination", "origin", "priced_by_distance")
    origin: NodeDraft
    destination: NodeDraft
    priced_by_distance: Span | None

    @property
    def label(self) -> str:
        return f"{self.origin.name} -> {self.destination.name}" + (f" mode {self.name}" if self.name else "")


class Changes(Draft):
    """One run through the blocks of a scenario or hazard. Its own values are its probability, losses and factors."""

    __slots__ = ("holds_in", "lanes", "nodes", "rules")

    def __init__(self, name: str, span: Span) -> None:
        super().__init__(name, span)
        self.nodes: dict[NodeDraft, Draft] = {}
        self.lanes: dict[LaneDraft, Draft] = {}
        self.rules: list[Any] = []  # steps with their environments
        self.holds_in: tuple[int, ...] = ()  # the scenarios that it is part of


class ScenarioDraft(Draft):
    """A scenario or a hazard. One that draws random numbers runs its blocks again for each sample."""

    __slots__ = ("blocks", "changes", "is_hazard", "random_at")
    is_hazard: bool
    changes: Changes
    blocks: list[Any]  # each takes the Changes to fill
    random_at: Span | None


class Found(NamedTuple):
    value: float
    span: Span
    adds: bool


def lookup(layers: Sequence[Draft], name: str, commodity: CommodityDraft, general: bool = True) -> Found | None:
    """The commodity's own value wins over its group's and the general one, and a node's over its type's."""
    codes = (commodity.index, commodity.group, ANY) if general else (commodity.index, commodity.group)
    total, span = 0.0, None
    for layer in layers:
        for code in codes if layer.values else ():
            if setting := layer.values.get((name, code)):
                total += setting.number_for(commodity.index)
                span = span or setting.span
                if not setting.adds:
                    return Found(total, span, False)
    return Found(total, span, True) if span else None


def mentioned(layers: Sequence[Draft], name: str, commodities: Sequence[CommodityDraft]) -> list[CommodityDraft]:
    """The commodities for which the property may have a value."""
    codes = {code for layer in layers for key, code in layer.values if key == name}
    if name == "capacity":
        codes.discard(ANY)
    if all(code >= 0 for code in codes):
        return [commodities[code] for code in sorted(codes)]
    return [c for c in commodities if ANY in codes or c.group in codes or c.index in codes]


def separation(a: NodeDraft, b: NodeDraft) -> float | None:
    """Great-circle km between locations, or the straight line between positions."""
    if (here := a.value("location")) and (there := b.value("location")):
        p, q = math.radians(here[0]), math.radians(there[0])
        across = math.sin(math.radians(there[1] - here[1]) / 2)
        haversine = math.sin((q - p) / 2) ** 2 + math.cos(p) * math.cos(q) * across**2
        return 2 * EARTH_RADIUS * math.asin(min(1.0, math.sqrt(haversine)))
    if (here := a.value("position")) and (there := b.value("position")):
        return math.dist(here, there)
    return None


def no_distance(a: NodeDraft, b: NodeDraft, span: Span) -> Fault:
    lost = next((n for n in (a, b) if not n.value("location") and not n.value("position")), None)
    if lost is None:
        message = f"`{a.name}` and `{b.name}` have no distance, as one has a location and the other a position"
        return Fault(message, span, "give all nodes a `location`, or all a `position`")
    hint = "give it `location = LAT, LON` or `position = X, Y`, or state the lane's `distance`"
    return Fault(f"the distance is unknown, as `{lost.name}` has no location", span, hint)
