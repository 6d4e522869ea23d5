"""What may be written at the cursor."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lsprotocol import types
from lsprotocol.types import CompletionItemKind as Kind

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate.entities import BUILT_IN, GROUPS
from scndlang.compiler.evaluate.loops.iteration import SETS
from scndlang.compiler.state.drafts import CommodityDraft, Draft, LaneDraft, NodeDraft, PeriodDraft
from scndlang.editor.cursor import Cursor
from scndlang.editor.positions import Positions
from scndlang.language.clauses import AFTER_FIRST_WORD, CLAUSES, IN_BRACKETS, OPENINGS, SUBJECTS
from scndlang.language.functions import FUNCTIONS, TERM_WORDS
from scndlang.language.places import CHANGES
from scndlang.language.properties import PROPERTIES
from scndlang.language.statements import STATEMENTS
from scndlang.syntax.formatter import format_module
from scndlang.syntax.parser import CONTINUES_LINE
from scndlang.syntax.tree import Module
from scndlang.tables import Table
from scndlang.text.diagnostics import Fault, ModelError
from scndlang.text.names import RESERVED, name_key, quoted, spell
from scndlang.text.source import Source, Span

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
RULES = ("require", "measure", "report", "minimize", "maximize")
VALUES_AFTER = ("=", "+=", "where", "in", "if", "else")
MOST_COMPLETIONS = 500


class Suggestion(NamedTuple):
    """One completion, as it would be inserted."""

    text: str
    kind: Kind
    detail: str | None = None
    documentation: str | None = None
    replaces_dot: bool = False


def suggestions(cursor: Cursor, contexts: Sequence[Context], path: Path, typed: str) -> list[Suggestion]:
    """Return what may be written at the cursor.

    The contexts are earlier checks, newest first: the text that is being typed may have lost some names.
    """
    found: dict[str, Suggestion] = {}
    for suggestion in _Completer(cursor, contexts, path, typed).all():
        found.setdefault(suggestion.text, suggestion)
    return [each for each in found.values() if not cursor.is_quoted or each.text.startswith('"')]


def _keywords(words: Iterable[str]) -> Iterator[Suggestion]:
    return (Suggestion(word, Kind.Keyword) for word in words)


class _Completer:
    def __init__(self, cursor: Cursor, contexts: Sequence[Context], path: Path, typed: str) -> None:
        self.cursor = cursor
        self.contexts = contexts
        self.path = path
        self.typed = typed
        self.words = cursor.statement

    def all(self) -> Iterable[Suggestion]:
        if not self.words:
            return self.statements()
        head = self.words[0]
        last = self.words[-1]
        if last == "." and len(self.words) > 1:
            return self.members(self.words[-2])
        if last == "[" and len(self.words) > 1 and (table := self.table_of(self.words[-2])) is not None:
            return [Suggestion(quoted(header), Kind.Field) for header in table.headers if header]
        if self.words == ["include"] or (head == "table" and last == "="):
            return self.files((".scnd",) if head == "include" else TABLE_SUFFIXES)
        if self.words == ["param"] and ["case"] in (header[:1] for header in self.cursor.headers):
            return (Suggestion(name, Kind.Constant, kind) for name, kind in self.constants().items() if kind == "param")
        if self.words == ["scale", "charge"]:
            return self.names("charge")
        if self.words == [head] and (following := self.second_words(head)):
            return _keywords(following)
        if last == "for" or self.words in (["phase", "in"], ["phase", "out"], ["per", "scenario"], ["no", "foresight"]):
            return ()
        if last == "up" and head in ("expand", "reserve", "surge"):
            return _keywords(("to",))
        if last == "in":
            return self.collections()
        clauses = [word for word in CLAUSES.get(head, ()) if word != "to"]
        if len(self.words) > 1 and last not in (*CONTINUES_LINE, *RESERVED, *clauses, *IN_BRACKETS, "to", "(", "["):
            if self.words[1:].count("if") > self.words[1:].count("else") and head != "else":
                return _keywords(("else", "and", "or"))
            is_condition = "where" in self.words or head == "if"
            joints = ("and", "or") if is_condition else ("for", "in", "where") if self.cursor.open_call() else clauses
            return _keywords("up to" if word == "up" else word for word in joints)
        role = self.role()
        if role == "value":
            return self.values()
        if role == "nothing":
            return ()
        if role == "index":
            return [
                *self.loop_variables(),
                *(each for kind in ("node", "commodity", "period") for each in self.names(kind)),
            ]
        built_in = [*(GROUPS if role == "commodity" else ()), *(("money", "period") if head == "unit" else ())]
        built_in += ["period"] if self.words == ["during"] else []
        return [*self.names(role), *self.loop_variables(), *_keywords(built_in)]

    def second_words(self, head: str) -> tuple[str, ...]:
        is_fixed_decision = head == "expand" and self.cursor.places[-1] == "model"
        if head == "scale":
            return (*SUBJECTS[head], "charge")
        return () if is_fixed_decision else OPENINGS.get(head) or SUBJECTS.get(head, ())

    def role(self) -> str:
        """Return the kind of name that the cursor's place calls for, or else "value", "index" or "nothing"."""
        head = self.words[0]
        if call := self.cursor.open_call():
            function, arguments = call
            if arguments[-1] and arguments[-1][-1] in IN_BRACKETS:
                return IN_BRACKETS[arguments[-1][-1]]
            if function == "[" and self.is_in_index():
                return "index"
            names = FUNCTIONS[function].names if function in FUNCTIONS else ()
            return (*names[len(arguments) - 1 :], "value")[0]
        clauses = CLAUSES.get(head, {})
        for at in reversed(range(1, len(self.words))):
            word = self.words[at]
            if self.words[at - 1] == ".":
                continue
            if (head, word) == ("reserve", "at") and "up" not in self.words:
                return "node"
            if word in clauses:
                return clauses[word]
            if word in VALUES_AFTER:
                return "value"
            if word in ("->", "<->"):
                return "node"
        if head in PROPERTIES:
            return "commodity" if PROPERTIES[head].by_commodity else "nothing"
        return AFTER_FIRST_WORD.get(head, "nothing")

    def is_in_index(self) -> bool:
        bracket = len(self.words) - 1 - self.words[::-1].index("[")
        owner = name_key(self.words[bracket - 1])
        return self.words[0] in ("decide", "set") or any(owner in c.declared.decision_names for c in self.contexts)

    def statements(self) -> Iterator[Suggestion]:
        *outer, place = self.cursor.places
        is_change = place not in CHANGES and any(each in CHANGES for each in outer)
        for name, described in PROPERTIES.items():
            if place in described.places and (described.by_scenario or not is_change) and self.may_stand(name):
                yield Suggestion(name, Kind.Property, described.example, described.meaning)
        for word, forms in STATEMENTS.items():
            for form in forms:
                if place in form.places and (form.by_scenario or not is_change) and self.may_stand(word):
                    is_complete = form.example in (f"{word} {rest}" for rest in OPENINGS.get(word, ()))
                    text = form.example if is_complete else "up to" if word == "up" else word
                    yield Suggestion(text, Kind.Keyword, form.example, form.meaning)
        if place == "model":
            yield from self.types()

    def may_stand(self, word: str) -> bool:
        """Return whether the blocks around allow what their place alone would."""
        around = {header[0] for header in self.cursor.headers if header}
        if word == "outcome":
            return "hazard" in around and "outcome" not in around
        if word == "probability":
            return around.isdisjoint(("threat", "withstand"))
        return word != "case" or "case" not in around

    def name(self, name: str, kind: Kind, detail: str) -> Suggestion:
        return Suggestion(quoted(name) if self.cursor.is_quoted else spell(name), kind, detail)

    def types(self) -> Iterator[Suggestion]:
        return (self.name(t.name, Kind.Class, "type") for c in self.contexts for t in c.declared.types.values())

    def names(self, role: str) -> Iterator[Suggestion]:
        if role == "node":
            yield from self.types()
        for context in self.contexts:
            if role == "node":
                yield from (self.name(n.name, Kind.Variable, n.type.name) for n in context.declared.nodes.values())
            elif role == "commodity":
                yield from (self.name(c.name, Kind.EnumMember, role) for c in context.declared.commodity_list)
            elif role == "scenario":
                alike = (s for s in context.declared.scenarios.values() if s.keyword == self.words[0])
                yield from (self.name(s.name, Kind.Event, s.keyword) for s in alike)
            elif role == "charge":
                yield from (self.name(c.name, Kind.Value, role) for c in context.declared.charges.values())
            elif role == "mode":
                yield from (self.name(mode, Kind.EnumMember, role) for mode in context.declared.modes.values())
            elif role == "period":
                yield from (self.period(period.name) for period in context.horizon.by_name.values())
            elif role == "decision":
                yield from (self.name(d.name, Kind.Value, role) for d in context.declared.decision_names.values())
            elif role == "recipe":
                named = [
                    context.declared.commodities[key]
                    for key in map(name_key, self.words)
                    if key in context.declared.commodities
                ]
                for product in named or context.declared.commodity_list:
                    yield from (self.name(r.name, Kind.EnumMember, role) for r in product.recipes.values())
            elif role == "option":
                for owner in self.owners_of_options(context):
                    yield from (self.name(o.name, Kind.EnumMember, role) for o in (owner.options or {}).values())

    def period(self, name: str) -> Suggestion:
        is_number = name.isascii() and name.isdecimal() and not self.cursor.is_quoted
        return Suggestion(name, Kind.Unit, "period") if is_number else self.name(name, Kind.Unit, "period")

    def owners_of_options(self, context: Context) -> Iterable[Draft]:
        named = [context.declared.nodes[key] for key in map(name_key, self.words) if key in context.declared.nodes]
        if "->" in self.words or self.cursor.places[-1] == "lane":
            return (
                lane for lane in context.declared.lanes if len(named) < 2 or {lane.origin, lane.destination} <= {*named}
            )
        return (layer for node in named or context.declared.nodes.values() for layer in node.layers)

    def loop_variables(self) -> Iterator[Suggestion]:
        return (Suggestion(name, Kind.Variable, f"in {over}") for name, over in self.cursor.bindings.items())

    def constants(self) -> dict[str, str]:
        """Return the constants above the cursor, and the params and tables of the model's other files."""
        elsewhere = {
            variable.name: variable.kind
            for context in self.contexts
            for variable in context.variables
            if variable.span and variable.span.source.path != str(self.path)
            if variable.kind in ("param", "table") or variable.is_plain
        }
        return elsewhere | self.cursor.constants

    def collections(self) -> Iterator[Suggestion]:
        for name, kind in self.constants().items():
            if kind == "table":
                yield Suggestion(name, Kind.Struct, kind)
        yield from self.types()
        yield from _keywords((*SETS, "period"))

    def values(self) -> Iterator[Suggestion]:
        head = self.words[0]
        places = self.cursor.places
        is_rule = head in RULES
        yield from self.loop_variables()
        yield from (Suggestion(name, Kind.Constant, kind) for name, kind in self.constants().items() if kind != "table")
        if head == "lane" or "lane" in places:
            yield from _keywords(("distance", "from", "to"))
        if head in ("supplies", "makes", "stores", "reserve", "charge") or (
            head in PROPERTIES and PROPERTIES[head].by_commodity
        ):
            yield from _keywords(("commodity",))
        if is_rule:
            yield from (Suggestion(word, Kind.Keyword, None, meaning) for word, meaning in TERM_WORDS.items())
            yield from self.names("decision")
            yield from (
                self.name(m.name, Kind.Value, "measure") for c in self.contexts for m in c.declared.measures.values()
            )
        if head == "report":
            yield from (self.name(r.name, Kind.Value, head) for c in self.contexts for r in c.declared.reports.values())
        if self.words[-1] in ("==", "!="):
            yield from (each for role in ("node", "commodity", "mode", "period") for each in self.names(role))
        for name, function in FUNCTIONS.items():
            if is_rule or not function.is_term:
                yield Suggestion(name, Kind.Function, function.example, function.meaning)
        yield from _keywords(("rest",) if head == "probability" else ("unlimited",))

    def table_of(self, row: str) -> Table | None:
        over = self.cursor.bindings.get(row)
        for context in self.contexts:
            for variable in context.variables:
                if variable.kind == "table" and variable.name == over and variable.span in context.references.tables:
                    return context.references.tables[variable.span]
        return None

    def members(self, owner: str) -> Iterator[Suggestion]:
        if (table := self.table_of(owner)) is not None:
            yield from (_column(table, header) for header in table.headers if header)
            return
        over = self.cursor.bindings.get(owner, "node" if owner in ("from", "to") else owner)
        for context in self.contexts:
            kind, drafts = _members_of(context, over)
            yield from (Suggestion(name, Kind.Property) for name in BUILT_IN.get(kind, ()))
            names = {name: None for draft in drafts for layer in draft.layers for name in layer.attributes or ()}
            yield from (Suggestion(name, Kind.Field, "let") for name in names)

    def files(self, suffixes: tuple[str, ...]) -> Iterator[Suggestion]:
        folder = self.typed.strip('"').rpartition("/")[0]
        lead = folder + "/" if folder else ""
        with suppress(OSError, ValueError):
            for entry in sorted(os.scandir(self.path.parent / folder), key=lambda entry: entry.name):
                if entry.is_dir() and not entry.name.startswith((".", "__")):
                    yield Suggestion(quoted(f"{lead}{entry.name}/"), Kind.Folder)
                elif entry.name.lower().endswith(suffixes) and Path(entry.path) != self.path:
                    yield Suggestion(quoted(lead + entry.name), Kind.File)


def _members_of(context: Context, over: str) -> tuple[type[Draft], Iterable[Draft]]:
    key = name_key(over)
    if over == "lane":
        return LaneDraft, context.declared.lanes
    if over in GROUPS or key in context.declared.commodities:
        return CommodityDraft, context.declared.commodity_list
    if key in context.declared.types:
        return NodeDraft, (context.declared.types[key], *context.declared.types[key].nodes)
    if over == "period":
        return PeriodDraft, ()
    if over == "node" or key in context.declared.nodes:
        return NodeDraft, [
            context.declared.nodes[key]
        ] if key in context.declared.nodes else context.declared.nodes.values()
    return Draft, ()


def _column(table: Table, header: str) -> Suggestion:
    """Return the suggestion for a column: as a word where that finds the column, and otherwise in brackets."""
    word = name_key(header).replace(" ", "_").replace("-", "_")
    with suppress(Fault):
        if word.isidentifier() and table.column(word) == table.column(header):
            return Suggestion(word, Kind.Field, header)
    return Suggestion(f"[{quoted(header)}]", Kind.Field, header, replaces_dot=True)


def completion_list(
    found: list[Suggestion], cursor: Cursor, source: Source, offset: int, positions: Positions
) -> types.CompletionList:
    """Return the suggestions as the protocol's edits.

    Each suggestion replaces what has been typed. Of very many, only those that hold the typed text are sent.
    """
    typed = source.text[cursor.start : offset]
    is_cut = len(found) > MOST_COMPLETIONS
    if is_cut:
        wanted = name_key(typed.strip('"'))
        found = [each for each in found if wanted in name_key(each.text)][:MOST_COMPLETIONS]

    end = offset + (cursor.is_quoted and source.text[offset : offset + 1] == '"')
    items = []
    for rank, each in enumerate(found):
        span = Span(source, source.text.rfind(".", 0, cursor.start) if each.replaces_dot else cursor.start, end)
        bare = each.text if cursor.is_quoted else each.text.strip('["]')
        item = types.CompletionItem(
            each.text,
            kind=each.kind,
            detail=each.detail,
            documentation=each.documentation,
            sort_text=f"{rank:04}",
            filter_text="." * each.replaces_dot + bare,
            text_edit=types.TextEdit(positions.range(span), each.text),
        )
        items.append(item)
    return types.CompletionList(is_cut, items)


def formatting(module: Module, has_crlf: bool, positions: Positions) -> list[types.TextEdit]:
    """Return one edit that lays the file out, or none if it is tidy or has a syntax error."""
    try:
        old = module.source.text
        new = format_module(module)
    except ModelError:
        return []
    if old == new:
        return []
    # The text before and after the change is left alone, and with it the cursor and the marks.
    start = _common_length(old, new)
    tail = _common_length(old[start:][::-1], new[start:][::-1])
    text = new[start : len(new) - tail]
    if has_crlf:
        text = text.replace("\n", "\r\n")
    return [types.TextEdit(positions.range(Span(module.source, start, len(old) - tail)), text)]


def _common_length(a: str, b: str) -> int:
    return next((at for at, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), min(len(a), len(b)))
