"""What the statements of a model have said so far, and where they said it."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from scndlang.compiler.state.drafts import (
    ANY,
    MATERIALS,
    PRODUCTS,
    CaseDraft,
    Changes,
    CommodityDraft,
    DecisionDraft,
    Draft,
    LaneDraft,
    NodeDraft,
    Row,
    ScenarioDraft,
    Trail,
    TypeDraft,
    mentioned,
)
from scndlang.network.history import Shipment
from scndlang.network.linear import Linear, Measure, Rule
from scndlang.network.reports import Report
from scndlang.tables import Table
from scndlang.text.source import NOWHERE, Span

GROUP_SUFFIXES = {ANY: "", PRODUCTS: " product", MATERIALS: " material"}


class Declared:
    """The things that the model declares. Dictionaries hold them by name key, and lists by index."""

    def __init__(self) -> None:
        self.commodities: dict[str, CommodityDraft] = {}
        self.commodity_list: list[CommodityDraft] = []
        self.groups: dict[int, list[CommodityDraft]] = {ANY: self.commodity_list, PRODUCTS: [], MATERIALS: []}
        self.types: dict[str, TypeDraft] = {}
        self.nodes: dict[str, NodeDraft] = {}
        self.lanes: list[LaneDraft] = []
        self.modes: dict[str, str] = {}
        self.scenarios: dict[str, ScenarioDraft] = {}
        self.cases: dict[str, CaseDraft] = {}
        self.charges: dict[str, Draft] = {}
        self.measures: dict[str, Measure] = {}
        self.reports: dict[str, Report] = {}
        self.decisions: dict[tuple[str, tuple[str, ...]], DecisionDraft] = {}
        self.decision_names: dict[str, DecisionDraft] = {}  # the first decision of each name

    def members(self, code: int) -> list[CommodityDraft]:
        """Return the commodities that a code stands for."""
        return [self.commodity_list[code]] if code >= 0 else self.groups[code]

    def commodity_suffix(self, code: int) -> str:
        """Return what follows a property's name in a statement for this code."""
        return f" {self.commodity_list[code].name}" if code >= 0 else GROUP_SUFFIXES[code]

    def mentioned(self, layers: Sequence[Draft], name: str) -> list[CommodityDraft]:
        """Return the commodities for which the property may have a value."""
        return mentioned(layers, name, self.commodity_list)


class Stated:
    """What the model says about itself as a whole: its normal course, fixed decisions, rules, objective and labels."""

    def __init__(self) -> None:
        self.normal = Changes("normal", NOWHERE)
        self.normal.holds_in = None
        self.scale_targets: dict[Hashable, tuple[list[NodeDraft], list[LaneDraft]]] = {}  # by their wording
        self.withstands: list[tuple[int, Changes]] = []  # the most threats, and the block
        self.is_balanced = False  # of `sample`
        self.is_exact = False  # the sample lists all combinations
        self.returns: Span | None = None  # the first `demand +=` that added a negative amount
        self.sample: tuple[int, int, Span] | None = None
        self.no_foresight: Span | None = None
        # The keys are "open", "open from", "close from", "expand", ("expand", period), ("reserve", commodity), "set".
        self.fixed: dict[tuple[Draft, Any], tuple[Any, Span]] = {}
        self.fixed_amounts: dict[Draft, set[Any]] = {}  # which expansions and reserves of a node are among those
        self.history: dict[Hashable, Shipment] = {}  # by route, commodity and period
        self.rules: list[Rule] = []
        self.has_rules = False  # known before any rule runs
        self.objective: tuple[Linear, Span] | None = None
        self.maximizes = False
        self.title: str | None = None
        self.units: dict[str | int, str] = {}  # of "money", "period" and commodity codes

    @property
    def money_unit(self) -> str | None:
        return self.units.get("money") or None

    @property
    def period_unit(self) -> str | None:
        return self.units.get("period") or None

    def commodity_units(self, commodities: Iterable[CommodityDraft]) -> dict[int, str]:
        """Return the unit of each commodity that has one, by index. Its own unit wins over its group's."""
        units = ((c.index, self.units.get(c.index, self.units.get(c.group))) for c in commodities)
        return {index: unit for index, unit in units if unit}


class References:
    """What the places in the text stand for. Editors and the annotated solution read this."""

    def __init__(self) -> None:
        self.mentions: dict[Span, Draft] = {}  # the first thing that a name stood for
        self.touched: dict[Span, dict[Draft, None]] = {}  # all that a statement declared or changed
        self.tables: dict[Span, Table] = {}  # by the span of the table's variable, or of a loop variable over it
        self.rows_used: dict[Table, tuple[str, set[int]]] = {}  # with the table's name

    def use_rows(self, trail: Trail, levels: int = -1) -> None:
        """Note that the rows which these loops are on are used, or those of so many of the innermost."""
        while trail and levels:
            item, trail = trail
            levels -= 1
            if type(item) is Row:
                self.rows_used[item.table][1].add(item.row)

    def touch(self, statement: Span, drafts: Iterable[Draft]) -> None:
        """Note that the statement declared or changed these drafts."""
        self.touched.setdefault(statement, {}).update(dict.fromkeys(drafts))
