"""What the statements have said so far about each commodity, type, node, lane, period, decision and scenario."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from scndlang.compiler.state.steps import Env, Step
from scndlang.tables import Table
from scndlang.text.diagnostics import Diagnostic, Fault
from scndlang.text.names import name_key
from scndlang.text.source import Span

# A property is set for one commodity (its index), for a group, or in general.
ANY = -1
PRODUCTS = -2
MATERIALS = -3
REST = "rest"  # the probability that the other scenarios leave
EARTH_RADIUS = 6371.0
# Fixed decisions that name no option.
CLOSED = False
ANY_OPTION = True

Trail = tuple[Any, "Trail"] | None  # the values of the enclosing loops, innermost first


class Row(NamedTuple):
    """A row of a table, as the value of a loop variable."""

    table: Table
    row: int


class Cell(NamedTuple):
    """A cell of a table. It is read only when it is used, as text or as a number."""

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


class Commitment(NamedTuple):
    """The least load, and the cost of each unit below it; None if the load may not fall below."""

    quantity: float
    cost: float | None


class Surge(NamedTuple):
    """The most that may be added to a shared limit, and the cost of each unit."""

    quantity: float
    cost: float


class Setting(NamedTuple):
    """A value, and the statement and loop turn that set it."""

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
    """Something that statements declare and give values. A plain one is an option, a recipe or a scenario's overlay."""

    __slots__ = ("attributes", "cell", "flawed", "index", "name", "options", "span", "values")

    def __init__(self, name: str, span: Span, index: int = -1, cell: Cell | None = None) -> None:
        self.name = name
        self.span = span
        self.index = index
        self.cell = cell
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
        """Return the setting of a property that takes no commodity."""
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
    """A product or a material."""

    __slots__ = ("group", "recipes")
    group: int
    recipes: dict[str, Draft]  # the other ways to make it, by name key


class PeriodDraft(Draft):
    """A period. Its `index` counts from 0."""

    __slots__ = ()


class DecisionDraft(Draft):
    """One quantity that `decide` declares."""

    __slots__ = ("indices", "written")
    indices: tuple[str, ...]
    written: str  # as a `set` statement names it

    @property
    def label(self) -> str:
        return decision_label(self.name, self.indices)

    @property
    def is_whole(self) -> bool:
        return bool(self.setting("whole") or self.setting("binary"))

    @property
    def is_per_scenario(self) -> bool:
        return bool(self.setting("per scenario"))

    @property
    def upper(self) -> float:
        return min(self.value("up to", math.inf), 1.0 if self.setting("binary") else math.inf)

    @property
    def cost(self) -> float:
        return self.value("cost", 0.0)


class TypeDraft(Draft):
    """A type, whose values are defaults for its nodes."""

    __slots__ = ("nodes",)
    nodes: list[NodeDraft]


class NodeDraft(Draft):
    """A node, whose values lie over those of its type."""

    __slots__ = ("lanes", "type")
    type: TypeDraft
    lanes: dict[int, list[LaneDraft]]  # those that leave it, by destination

    @property
    def layers(self) -> tuple[Draft, ...]:
        return self, self.type


class LaneDraft(Draft):
    """A lane. Its `name` is its mode, or empty."""

    __slots__ = ("destination", "origin", "priced_by_distance")
    origin: NodeDraft
    destination: NodeDraft
    priced_by_distance: Span | None

    @property
    def label(self) -> str:
        return f"{self.origin.name} -> {self.destination.name}" + (f" mode {self.name}" if self.name else "")


class Destruction(NamedTuple):
    """One `destroy stock`."""

    nodes: list[NodeDraft]
    codes: frozenset[int]
    share: float
    span: Span


class Changes(Draft):
    """One run through the blocks of a scenario or hazard, the normal course, or one `during` block of either.

    Its own values are its probability, losses and factors. `timeline.by_period` lays the blocks over one another.
    """

    __slots__ = ("destroyed", "during", "holds_in", "lanes", "nodes", "notices", "outcomes", "periods", "rules")

    def __init__(self, name: str, span: Span, periods: tuple[int, ...] | None = None) -> None:
        super().__init__(name, span)
        self.periods = periods  # None for all
        self.nodes: dict[NodeDraft, Draft] = {}
        self.lanes: dict[LaneDraft, Draft] = {}
        self.destroyed: list[Destruction] = []
        self.during: list[Changes] = []
        self.rules: list[tuple[Step, Env]] = []  # they wait until the network can give their terms
        self.holds_in: tuple[int, ...] | None = ()  # the scenarios that it is part of; None for all
        self.outcomes: dict[str, ScenarioDraft] | None = None  # by name key; None unless it is a hazard's own block
        self.notices: dict[str, int] = {}  # the period of each `foreseen from`, by the name of what is coming

    def blocks(self) -> list[Changes]:
        """Return this block and its `during` blocks, in the order in which they apply."""
        return [self, *self.during]

    def latest(self) -> Changes:
        """Return the block that a change outside `during` goes to, so that it comes after the blocks above it."""
        if self.during and self.during[-1].periods is not None:
            self.during.append(Changes(self.name, self.span))
        return self.during[-1] if self.during else self


class ScenarioDraft(Draft):
    """A scenario, hazard, outcome or threat. One that draws random numbers runs its blocks again for each sample."""

    __slots__ = ("blocks", "changes", "keyword", "random_at")
    keyword: str
    changes: Changes
    blocks: list[Callable[[Changes], None]]
    random_at: Span | None

    @property
    def is_hazard(self) -> bool:
        return self.keyword == "hazard"


class CaseDraft(Draft):
    """A case. Declaring it again adds to it."""

    __slots__ = ("diagnostics", "params", "turns")

    def __init__(self, name: str, span: Span, cell: Cell | None) -> None:
        super().__init__(name, span, cell=cell)
        self.turns: dict[tuple[str, int], dict[str, Env]] = {}  # by statement, the turns of its loops that declared it
        self.params: dict[str, Setting] = {}
        self.diagnostics: list[Diagnostic] = []  # of its params


class Found(NamedTuple):
    """The value that holds for one commodity; with `adds`, it goes on top of a weaker one."""

    value: float
    span: Span
    adds: bool


def makes_with(recipe_key: str) -> str:
    """Return the name under which `makes K with RECIPE` records its cost."""
    return f"makes with {recipe_key}"


def decision_key(name: str, indices: Sequence[str]) -> tuple[str, tuple[str, ...]]:
    """Return the key of a decision. Two decisions are the same if their keys are."""
    return name_key(name), tuple(map(name_key, indices))


def decision_label(name: str, indices: Sequence[str]) -> str:
    """Return a decision as it is shown: `trucks[a -> b]`."""
    return f"{name}[{', '.join(indices)}]" if indices else name


def lookup(layers: Sequence[Draft], name: str, commodity: CommodityDraft, general: bool = True) -> Found | None:
    """Return the value that holds for a commodity.

    The commodity's own value wins over its group's and the general one, and a node's over its type's.
    """
    codes = (commodity.index, commodity.group, ANY) if general else (commodity.index, commodity.group)
    total = 0.0
    span = None
    for layer in layers:
        for code in codes if layer.values else ():
            if setting := layer.values.get((name, code)):
                total += setting.number_for(commodity.index)
                span = span or setting.span
                if not setting.adds:
                    return Found(total, span, False)
    return Found(total, span, True) if span else None


def mentioned(layers: Sequence[Draft], name: str, commodities: Sequence[CommodityDraft]) -> list[CommodityDraft]:
    """Return the commodities for which the property may have a value."""
    codes = {code for layer in layers for key, code in layer.values if key == name}
    if name in ("capacity", "storage"):
        codes.discard(ANY)
    if all(code >= 0 for code in codes):
        return [commodities[code] for code in sorted(codes)]
    return [c for c in commodities if ANY in codes or c.group in codes or c.index in codes]


def great_circle(here: tuple[float, float], there: tuple[float, float]) -> float:
    """Return the km between two points, each a latitude and a longitude."""
    p = math.radians(here[0])
    q = math.radians(there[0])
    across = math.sin(math.radians(there[1] - here[1]) / 2)
    haversine = math.sin((q - p) / 2) ** 2 + math.cos(p) * math.cos(q) * across**2
    return 2 * EARTH_RADIUS * math.asin(min(1.0, math.sqrt(haversine)))


def separation(a: NodeDraft, b: NodeDraft) -> float | None:
    """Return the great-circle km between two locations, or the straight line between two positions."""
    if (here := a.value("location")) and (there := b.value("location")):
        return great_circle(here, there)
    if (here := a.value("position")) and (there := b.value("position")):
        return math.dist(here, there)
    return None


def no_distance(a: NodeDraft, b: NodeDraft, span: Span) -> Fault:
    """Return the error for two nodes whose distance cannot be worked out."""
    lost = next((n for n in (a, b) if not n.value("location") and not n.value("position")), None)
    if lost is None:
        message = f"`{a.name}` and `{b.name}` have no distance, as one has a location and the other a position"
        return Fault(message, span, "give all nodes a `location`, or all a `position`")
    hint = "give it `location = LAT, LON` or `position = X, Y`, or state the lane's `distance`"
    return Fault(f"the distance is unknown, as `{lost.name}` has no location", span, hint)
