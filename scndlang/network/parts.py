"""The parts of a network that users name: commodities, periods, nodes, lanes, and the design's choices."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from scndlang.network.scenario import Floats, Ints
from scndlang.text.source import Span

NONE = -1  # in arrays of indices

Needs = tuple[tuple[int, float], ...]  # each input, with its quantity for one unit
Gate = tuple[int, ...]  # choices of which at most one is 1: their sum says whether something is open


class Recipe(NamedTuple):
    """Another way to make a product."""

    name: str
    needs: Needs


class Commodity(NamedTuple):
    """A material or a product."""

    name: str
    is_product: bool
    needs: Needs
    span: Span
    recipes: tuple[Recipe, ...] = ()

    def needs_with(self, recipe: int) -> Needs:
        """Return the inputs of one of its recipes, or of its own `needs` for NONE."""
        return self.needs if recipe == NONE else self.recipes[recipe].needs

    @property
    def greatest_needs(self) -> Needs:
        """Return each input of any way to make it, with the most that one unit can take."""
        most = dict(self.needs)
        for recipe in self.recipes:
            most |= {needed: max(quantity, most.get(needed, 0.0)) for needed, quantity in recipe.needs}
        return tuple(most.items())


@dataclass(frozen=True)
class Periods:
    """The lead-in, then the user's periods. Every period index in a network counts from the start of the lead-in."""

    names: tuple[str, ...] = ("1",)  # the lead-in's are "-2", "-1"
    first: int = 0  # the index of the user's first period, and so the length of the lead-in
    discount: tuple[float, ...] = (1.0,)  # by period: what its money counts
    are_stated: bool = False  # without a `periods` statement, no output shows a period

    def __len__(self) -> int:
        return len(self.names)

    @property
    def planned(self) -> range:
        """Return the user's periods, without the lead-in."""
        return range(self.first, len(self.names))


ChoiceKind = Literal["option", "expansion", "lane", "lane option", "site", "state", "reserve", "decision", "derived"]


class Choice(NamedTuple):
    """A variable of the design, from 0 to `upper`.

    option       1 if the node ever has this option
    state        1 if a phased node has this option in `period`
    site         1 unless `close` shuts a node that is otherwise always open
    lane         1 if the lane is opened, whatever its ends do
    lane option  1 if the lane has this option
    expansion    the amount added; at a phased node, in `period`
    reserve      the amount of `commodity` in reserve
    decision     a `decide` that is part of the design
    derived      0 or 1, and settled by other choices through the rules whose origin is `definition`
    """

    kind: ChoiceKind
    owner: int  # a lane for `lane` and `lane option`, one of `Network.decisions` for `decision`, else a node or NONE
    name: str  # the option's; a derived choice's says what it stands for
    cost: float  # for one unit, discounted and without closing costs; `Network.payments` has the details
    upper: float
    span: Span
    period: int = NONE
    commodity: int = NONE
    is_whole: bool = False  # only a `decision` can be above 1 and whole
    gate: Gate = ()  # an expansion or a reserve is 0 unless this is open


class Node(NamedTuple):
    """A place. All that it names by number are choices."""

    name: str
    type: str
    location: tuple[float, float] | None
    position: tuple[float, float] | None
    options: tuple[int, ...]
    gate: Gate  # whether it is ever open; empty if it always is
    expansions: tuple[int, ...]  # none, one, or with `phase in` one for each of the user's periods
    closing_cost: float
    span: Span
    states: tuple[tuple[int, ...], ...] = ()  # if it is phased: by period, for each option, whether it has it then
    phases_in: bool = False
    phases_out: bool = False
    reserves: tuple[int, ...] = ()

    @property
    def is_candidate(self) -> bool:
        """Return whether the node is open only with an option."""
        return bool(self.options) and self.gate == self.options

    def options_in(self, period: int) -> tuple[int, ...]:
        """Return, for each option, the choice that says whether the node has it in that period."""
        return self.states[period] if self.states else self.options

    def gate_in(self, period: int) -> Gate:
        """Return the choices that say whether the node is open in that period, or none if it always is."""
        return self.options_in(period) if self.is_candidate else self.gate


@dataclass(frozen=True)
class Lanes:
    """The lanes of a network. All arrays are by lane."""

    origin: Ints  # a node
    destination: Ints  # a node
    mode: tuple[str | None, ...]
    distance: Floats  # km, or the plane's unit; NaN where unknown
    gate: Ints  # the choice that opens it, or NONE. Where it needs an option, that is 1 if any is chosen
    spans: tuple[Span, ...]
    lead_time: Ints  # periods
    options: dict[int, tuple[int, ...]] = field(default_factory=dict)  # choices, for the lanes that have any
    need_option: frozenset[int] = frozenset()  # the lanes that carry nothing without one

    def __len__(self) -> int:
        return len(self.origin)


@dataclass(frozen=True)
class OwnDecision:
    """One `decide NAME[I, J]`: either a choice, or an activity in each period."""

    name: str
    index: tuple[str, ...]  # as a reader sees it
    literal: str  # `NAME[I, J]` as a `set` statement must write it
    choice: int  # NONE if it is per scenario
    activities: tuple[int, ...]  # by period, if it is per scenario
    span: Span

    @property
    def label(self) -> str:
        """Return the decision's name with its index."""
        return f"{self.name}[{', '.join(self.index)}]" if self.index else self.name


class Payment(NamedTuple):
    """What the design pays in one period for each unit of a choice, not discounted. Some are negative: a phased
    node's costs are differences between its states."""

    kind: Literal["fixed", "running", "closing", "expansion", "reserve", "decision"]
    choice: int  # NONE for a constant
    period: int
    amount: float
    node: int = NONE  # whose cost it is, if a node's
    lane: int = NONE


class Sample(NamedTuple):
    """The scenarios were drawn at random."""

    draws: int
    seed: int
    balanced: bool = False
    is_exact: bool = False  # all combinations fit in it, so nothing was drawn


@dataclass(frozen=True)
class Labels:
    """The words from `title` and `unit`. They change no number."""

    title: str | None = None
    money: str | None = None
    period: str | None = None
    commodities: dict[int, str] = field(default_factory=dict)
