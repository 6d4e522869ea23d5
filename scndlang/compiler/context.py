"""The state of one compilation: what has been declared, what is still to run, and what an error may have lost."""

from __future__ import annotations

import random
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

from scndlang.compiler import ceilings
from scndlang.compiler.doubts import note_failed
from scndlang.compiler.drafts import (
    ANY,
    MATERIALS,
    PRODUCTS,
    Cell,
    Changes,
    CommodityDraft,
    DecisionDraft,
    Draft,
    LaneDraft,
    NodeDraft,
    PeriodDraft,
    ScenarioDraft,
    TypeDraft,
    mentioned,
)
from scndlang.compiler.files import Files
from scndlang.compiler.log import AlreadyReported, Log
from scndlang.compiler.memory import Memory
from scndlang.compiler.variables import Env, Variable
from scndlang.compiler.work import Budget
from scndlang.language.statements import STATEMENTS
from scndlang.network.linear import Linear, Measure, Rule
from scndlang.syntax import tree
from scndlang.syntax.forms import meant_word
from scndlang.tables import Table
from scndlang.text.diagnostics import Diagnostic, Fault, Label
from scndlang.text.names import closest, listing, name_key, spell
from scndlang.text.source import Source, Span

MOST_SUGGESTIONS = 50  # each compares a name with thousands
GROUP_SUFFIXES = {ANY: "", PRODUCTS: " product", MATERIALS: " material"}
NOWHERE = Span(Source("", ""), 0, 0)


class Phase(IntEnum):
    """Statements run phase by phase, and in source order within a phase. That is why lanes see every node."""

    NAMES = 0  # of types, commodities and periods
    RECIPES = 1
    DEFAULTS = 2  # the blocks of types
    NODES = 3
    LANES = 4
    DECISIONS = 5  # the model's own
    SCENARIOS = 6  # and the normal course, and fixed decisions
    RULES = 7


class Step(NamedTuple):
    """A statement that is ready to run, for the draft whose block it stands in."""

    phase: Phase
    run: Callable[[Env, Any], None]
    statement: tree.Syntax


class View(NamedTuple):
    """A set that a statement looked at while it could still grow."""

    what: str
    members: Collection[Any]
    seen: int


class LaneFilter(NamedTuple):
    """The ends of a `lane` statement whose `where` left some pairs out."""

    condition: Span
    origins: list[NodeDraft]
    destinations: list[NodeDraft]


class Context:
    """All that the statements of one model have declared, and the agenda of those still to run."""

    def __init__(self, files: Files, params: Mapping[str, object], frames: Mapping[str, object]) -> None:
        self.files = files
        self.params = params
        self.frames = frames
        self.own_words: frozenset[str] = frozenset()  # keywords that stand for this model's types
        self.first_words: dict[str, set[str]] = {}  # keywords that might, with the name keys that each stood for
        self.log = Log()
        self.phase = Phase.NAMES
        self.agenda: list[tuple[Step, Env, Any]] = []
        self.budget = Budget(files.checkpoint)
        self.slots = 0
        self.random = random.Random(0)
        self.modules: list[tree.Module] = []
        self.including: list[str] = []
        self.included: set[str] = set()

        # By name key, and in lists by index.
        self.commodities: dict[str, CommodityDraft] = {}
        self.types: dict[str, TypeDraft] = {}
        self.nodes: dict[str, NodeDraft] = {}
        self.scenarios: dict[str, ScenarioDraft] = {}
        self.measures: dict[str, Measure] = {}
        self.modes: dict[str, str] = {}
        self.commodity_list: list[CommodityDraft] = []
        self.groups: dict[int, list[CommodityDraft]] = {ANY: self.commodity_list, PRODUCTS: [], MATERIALS: []}
        self.lanes: list[LaneDraft] = []
        self.own_decisions: dict[tuple[str, tuple[str, ...]], DecisionDraft] = {}
        self.decision_names: dict[str, DecisionDraft] = {}  # the first of each name
        self.decision_words: set[str] = set()  # the keys of the names in `decide`, known before any of them runs
        # What is fixed: "open", "open from", "close from", "expand", ("expand", period), ("reserve", commodity), "set".
        self.decisions: dict[tuple[Draft, Any], tuple[Any, Span]] = {}
        self.fixed_amounts: dict[Draft, set[Any]] = {}  # which expansions and reserves of a node are among those
        self.sample: tuple[int, int, Span] | None = None
        self.rules: list[Rule] = []
        self.objective: tuple[Linear, Span] | None = None
        self.maximizes = False
        self.title: str | None = None
        self.units: dict[str | int, str] = {}  # of "money", "period" and commodity codes
        self.terms: Any = None  # the `Terms` of `lower/`, once there is a network for rules to refer to
        self.has_rules = False
        self.scale_targets: dict[Hashable, tuple[list[NodeDraft], list[LaneDraft]]] = {}  # by their wording
        self.memory = Memory()

        self.periods: dict[str, PeriodDraft] = {}  # empty without a `periods` statement
        self.horizon = [PeriodDraft("1", NOWHERE, 0)]
        self.periods_by_number: dict[int, PeriodDraft] | None = {1: self.horizon[0]}  # None unless all are numbers
        self.normal = Changes("normal", NOWHERE)
        self.normal.holds_in = None
        self.period: int | None = None  # of the rule in `during` that is being evaluated
        self.discount: tuple[float, Span] | None = None
        self.lead_in: tuple[int, Span] | None = None

        # What can be judged only when all has run.
        self.partial_views: dict[Span, View] = {}
        self.fresh_views: list[Span] = []
        self.filters: list[LaneFilter] = []
        self.misses: dict[Span, Diagnostic | None] = {}
        self.afterwards: list[Callable[[Context], None]] = []

        self.held: list[tuple[str | None, Diagnostic]] = []
        self.doubted: set[str] = set()
        self.lost_names: set[str] = set()
        self._failed: set[Span] = set()
        self._suggestions = 0

        # For editors and the annotated solution.
        self.variables: list[Variable] = []
        self.mentions: dict[Span, Draft] = {}  # the first thing that a name stood for
        self.touched: dict[Span, dict[Draft, None]] = {}  # all that a statement declared or changed
        self.tables: dict[Span, Table] = {}  # by the span of the table's variable, or of a loop variable over it

    @property
    def money_unit(self) -> str | None:
        return self.units.get("money") or None

    @property
    def period_unit(self) -> str | None:
        return self.units.get("period") or None

    @property
    def commodity_units(self) -> dict[int, str]:
        units = ((c.index, self.units.get(c.index, self.units.get(c.group))) for c in self.commodity_list)
        return {index: unit for index, unit in units if unit}

    @cached_property
    def variable_names(self) -> frozenset[str]:
        return frozenset(variable.name for variable in self.variables)

    def words_of_types(self) -> frozenset[str]:
        """The keywords that began a statement, and turn out to name types."""
        return frozenset(word for word, keys in self.first_words.items() if not keys.isdisjoint(self.types))

    def add_period(self, key: str, period: PeriodDraft) -> None:
        if not self.periods:
            self.horizon.clear()
            self.periods_by_number = {}
        self.periods[key] = period
        self.horizon.append(period)
        numbered = self.periods_by_number
        if numbered is not None and key.isdecimal() and len(key) < 15 and int(key) not in numbered:
            numbered[int(key)] = period
        else:
            self.periods_by_number = None

    def run(self, steps: Iterable[Step], env: Env, owner: Any) -> None:
        for step in steps:
            if step.phase > self.phase:
                self.agenda.append((step, env, owner))
                self.budget.add(ceilings.WAITING_STEPS, 1, step.statement.span)
                continue
            try:
                step.run(env, owner)
            except (Fault, AlreadyReported) as failure:
                self.fail(failure, step.statement, owner)
            except RecursionError:
                self.fail(too_deep(step.statement.span), step.statement, owner)

    def run_phase(self, phase: Phase) -> None:
        self.phase = phase
        agenda = self.agenda
        self.agenda = []
        for waiting in agenda:
            step, env, owner = waiting
            if step.phase > phase:
                self.agenda.append(waiting)
                continue
            self.budget.checkpoint()
            self.run((step,), env, owner)
            # What a loop declares itself is no surprise to it.
            while self.fresh_views:
                view = self.partial_views[span := self.fresh_views.pop()]
                self.partial_views[span] = view._replace(seen=len(view.members))

    def report(self, failure: Exception, span: Span | None) -> None:
        if isinstance(failure, Fault):
            self.log.error(failure, span)
            ceilings.ERRORS.check(self.log.errors, span)

    def fail(self, failure: Exception, statement: tree.Syntax, owner: Draft | None) -> None:
        """Report a failed statement, and note what it would have declared, so that nothing complains of that."""
        self.report(failure, statement.span)
        if owner is not None:
            owner.flawed = True
        if statement.span not in self._failed:
            self._failed.add(statement.span)
            note_failed(statement, self.doubted, self.lost_names)

    def unknown(self, kind: str, name: str, value: Any, span: Span, known: Iterable[str], hint: str) -> Exception:
        """The error for a name that nothing has, or silence where an earlier error explains it."""
        if kind in self.doubted or name_key(name) in self.lost_names:
            return AlreadyReported()
        if kind == "variable" and name_key(name) in self.decision_words and self.terms is None:
            hint = "it is decided by the solver, so it belongs in `require`, `measure` or the objective"
            return Fault(f"`{name}` has no value here", span, hint)
        self._suggestions += 1
        known = list(known) if self._suggestions <= MOST_SUGGESTIONS else []
        meant = closest(name, known)
        if not meant and 0 < len(known) <= 6 and kind != "variable":
            hint += f"; the model has {listing(known)}"
        message = f"unknown {kind} `{name[:80]}`"
        labels = []
        if type(value) is Cell:
            message += f" in {value.table.row_place(value.row)}, column `{value.table.headers[value.column]}`"
            labels = [Label(place, "read here") for place in [value.table.span(value.row, value.column)] if place]
        is_literal = span.text.strip('"') == name
        replacement = spell(meant) if meant and is_literal else None
        return Fault(message, span, f"did you mean `{meant}`?" if meant else hint, labels, replacement)

    @contextmanager
    def unless_misspelt(self, type_name: str | None) -> Iterator[None]:
        """Holds back a node block's errors until the types are known: `senario a { … }` is no node's block."""
        log = self.log
        self.log = Log()
        try:
            yield
        finally:
            inner, self.log = self.log, log
            self.held += [(type_name, diagnostic) for diagnostic in inner.diagnostics([])] if inner else []

    def release_held(self) -> None:
        for type_name, diagnostic in self.held:
            is_typo = type_name and name_key(type_name) not in self.types and meant_word(type_name, STATEMENTS)
            if not is_typo or not self.log.errors:
                self.log.add(diagnostic)

    def together(self, readers: Iterable[Callable[[Env], Any]], env: Env) -> list[Any]:
        """The values of independent parts of a statement, so that one's fault does not hide another's."""
        values = []
        failures = []
        for read in readers:
            try:
                values.append(read(env))
            except (Fault, AlreadyReported) as failure:
                failures.append(failure)
        for later in failures[1:]:
            self.report(later, None)
        if failures:
            raise failures[0]
        return values

    def note_match(self, span: Span, complaint: Diagnostic | None) -> None:
        """One run of a statement matched something, or has this complaint. It stands only if no run matches."""
        if complaint is None or span not in self.misses:
            self.misses[span] = complaint

    def members(self, code: int) -> list[CommodityDraft]:
        """The commodities that a code stands for."""
        return [self.commodity_list[code]] if code >= 0 else self.groups[code]

    def commodity_suffix(self, code: int) -> str:
        """What follows a property's name in a statement for this code."""
        return f" {self.commodity_list[code].name}" if code >= 0 else GROUP_SUFFIXES[code]

    def mentioned(self, layers: Sequence[Draft], name: str) -> list[CommodityDraft]:
        return mentioned(layers, name, self.commodity_list)

    def touch(self, statement: Span, drafts: Iterable[Draft]) -> None:
        self.touched.setdefault(statement, {}).update(dict.fromkeys(drafts))


def too_deep(span: Span | None) -> Fault:
    """The error for an expression that exhausts the stack."""
    return Fault(
        "this passes the limit on how long or deep an expression may be", span, "use `sum(… for …)`, or split it"
    )
