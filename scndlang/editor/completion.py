"""What may be written at the cursor."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lsprotocol.types import CompletionItemKind as Kind

from scndlang.compiler.context import Context
from scndlang.compiler.drafts import CommodityDraft, Draft, LaneDraft, NodeDraft
from scndlang.compiler.evaluate import term_functions
from scndlang.compiler.evaluate.attributes import BUILT_IN
from scndlang.compiler.evaluate.entities import GROUPS
from scndlang.compiler.evaluate.functions import SIGNATURES
from scndlang.compiler.evaluate.iteration import SETS
from scndlang.editor import glossary
from scndlang.editor.cursor import Cursor
from scndlang.editor.symbols import ARGUMENTS
from scndlang.language.properties import PROPERTIES
from scndlang.language.statements import STATEMENTS
from scndlang.syntax.parser import CONTINUES_LINE
from scndlang.tables import Table
from scndlang.text.diagnostics import Fault
from scndlang.text.names import RESERVED, name_key, quoted, spell

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
CLAUSES = {
    "table": ("sheet", "encoding", "separator", "decimal", "header"),
    "for": ("in", "where"),
    "lane": ("mode", "where"),
    "supplies": ("at",),
    "makes": ("at",),
    "expand": ("to", "at", "by"),
    "disrupt": ("by", "mode"),
    "scale": ("of", "at", "by", "mode"),
    "sample": ("seed",),
    "open": ("as", "mode"),
    "close": ("mode",),
}
# The kind of name that follows a statement's first word or one of its clauses. Anything else takes a value.
NAMES_AFTER = {
    **dict.fromkeys(("node", "lane", "disrupt", "open", "close", "expand", "->", "<->"), "node"),
    **dict.fromkeys(("supplies", "makes", "of", "material", "product"), "commodity"),
    **dict.fromkeys(("scenario", "hazard"), "scenario"),
    **dict.fromkeys(("as", "option"), "option"),
    "mode": "mode",
}
VALUES_AFTER = ("=", "+=", "at", "by", "to", "seed", "where", "if", "in", "require", "minimize", "sample")


class Suggestion(NamedTuple):
    text: str
    kind: Kind
    detail: str | None = None
    documentation: str | None = None
    replaces_dot: bool = False


def suggestions(cursor: Cursor, contexts: Sequence[Context], path: Path, typed: str) -> list[Suggestion]:
    """The contexts are earlier checks, newest first: the text that is being typed may have lost some names."""
    found: dict[str, Suggestion] = {}
    for suggestion in _Completer(cursor, contexts, path, typed).all():
        found.setdefault(suggestion.text, suggestion)
    return [each for each in found.values() if not cursor.is_quoted or each.text.startswith('"')]


def _keywords(words: Iterable[str]) -> Iterator[Suggestion]:
    return (Suggestion(word, Kind.Keyword) for word in words)


class _Completer:
    def __init__(self, cursor: Cursor, contexts: Sequence[Context], path: Path, typed: str) -> None:
        self.cursor, self.contexts, self.path, self.typed = cursor, contexts, path, typed
        self.words = cursor.statement

    def all(self) -> Iterable[Suggestion]:
        if not self.words:
            return self.statements()
        head, last = self.words[0], self.words[-1]
        if last == "." and len(self.words) > 1:
            return self.members(self.words[-2])
        if last == "[" and len(self.words) > 1 and (table := self.table_of(self.words[-2])) is not None:
            return [Suggestion(quoted(header), Kind.Field) for header in table.headers if header]
        if self.words == ["include"] or (head == "table" and last == "="):
            return self.files((".scnd",) if head == "include" else TABLE_SUFFIXES)
        if self.words == ["scale"]:
            return _keywords(("demand", "cost"))
        if self.words == ["expand"] and self.cursor.places[-1] != "model":
            return _keywords(("up to",))
        if last in ("for", "param", "let", "table", "measure", "type"):
            return ()
        if last == "in":
            return self.collections()
        clauses = CLAUSES.get(head, ())
        if len(self.words) > 1 and last not in (*CONTINUES_LINE, *RESERVED, *clauses, "(", "["):
            is_condition = "where" in self.words or head == "if"
            joints = ("and", "or") if is_condition else ("for", "in", "where") if self.cursor.open_call() else clauses
            return _keywords(joints)
        role = self.role()
        if role == "value":
            return self.values()
        return [*self.names(role), *self.loop_variables(), *_keywords(GROUPS if role == "commodity" else ())]

    def role(self) -> str:
        if call := self.cursor.open_call():
            function, arguments = call
            if arguments[-1][-1:] == ["mode"]:
                return "mode"
            return (*ARGUMENTS.get(function, ())[len(arguments) - 1 :], "value")[0]
        head = self.words[0]
        for at in reversed(range(len(self.words))):
            word = self.words[at]
            if at and self.words[at - 1] == ".":
                continue
            if (head, word) == ("scale", "at"):
                return "node"
            if word in VALUES_AFTER:
                return "value"
            if word in NAMES_AFTER and (at == 0 or word in ("->", "<->", *CLAUSES.get(head, ()))):
                return NAMES_AFTER[word]
        return "commodity" if head in PROPERTIES and PROPERTIES[head].by_commodity else "nothing"

    def statements(self) -> Iterator[Suggestion]:
        places = self.cursor.places
        place, is_change = places[-1], "scenario" in places[:-1]
        for name, rule in PROPERTIES.items():
            if place in rule.places and (rule.by_scenario or not is_change):
                yield Suggestion(name, Kind.Property, rule.example, rule.meaning)
        for word, forms in STATEMENTS.items():
            if meanings := [form.meaning for form in forms if place in form.places]:
                yield Suggestion(word, Kind.Keyword, None, " ".join(meanings))
        if place == "model":
            yield from self.types()

    def name(self, name: str, kind: Kind, detail: str) -> Suggestion:
        return Suggestion(quoted(name) if self.cursor.is_quoted else spell(name), kind, detail)

    def types(self) -> Iterator[Suggestion]:
        return (self.name(t.name, Kind.Class, "type") for c in self.contexts for t in c.types.values())

    def names(self, role: str) -> Iterator[Suggestion]:
        if role == "node":
            yield from self.types()
        for context in self.contexts:
            if role == "node":
                yield from (self.name(n.name, Kind.Variable, n.type.name) for n in context.nodes.values())
            elif role == "commodity":
                yield from (self.name(c.name, Kind.EnumMember, role) for c in context.commodity_list)
            elif role == "scenario":
                yield from (self.name(s.name, Kind.Event, role) for s in context.scenarios.values())
            elif role == "mode":
                yield from (self.name(mode, Kind.EnumMember, role) for mode in context.modes.values())
            elif role == "option":
                named = [context.nodes[key] for key in map(name_key, self.words) if key in context.nodes]
                for owner in (layer for node in named or context.nodes.values() for layer in node.layers):
                    yield from (self.name(o.name, Kind.EnumMember, role) for o in (owner.options or {}).values())

    def loop_variables(self) -> Iterator[Suggestion]:
        return (Suggestion(name, Kind.Variable, f"in {over}") for name, over in self.cursor.bindings.items())

    def constants(self) -> dict[str, str]:
        """Those above the cursor, and the params and tables of the model's other files."""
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
        yield from _keywords(SETS)

    def values(self) -> Iterator[Suggestion]:
        head, places = self.words[0], self.cursor.places
        is_rule = head in ("require", "measure", "minimize")
        yield from self.loop_variables()
        yield from (Suggestion(name, Kind.Constant, kind) for name, kind in self.constants().items() if kind != "table")
        if head == "lane" or "lane" in places:
            yield from _keywords(("distance", "from", "to"))
        if head in ("supplies", "makes") or (head in PROPERTIES and PROPERTIES[head].by_commodity):
            yield from _keywords(("commodity",))
        if is_rule:
            yield from _keywords(("cost",))
            yield from (self.name(m.name, Kind.Value, "measure") for c in self.contexts for m in c.measures.values())
        if self.words[-1] in ("==", "!="):
            yield from (each for role in ("node", "commodity", "mode") for each in self.names(role))
        for name, (*_, example) in SIGNATURES.items():
            if is_rule or name not in term_functions.SIGNATURES:
                yield Suggestion(name, Kind.Function, example, glossary.FUNCTIONS.get(name))
        yield from _keywords(("rest",) if head == "probability" else ("unlimited",))

    def table_of(self, row: str) -> Table | None:
        over = self.cursor.bindings.get(row)
        for context in self.contexts:
            for variable in context.variables:
                if variable.kind == "table" and variable.name == over and variable.span in context.tables:
                    return context.tables[variable.span]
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
        return LaneDraft, context.lanes
    if over in GROUPS or key in context.commodities:
        return CommodityDraft, context.commodity_list
    if key in context.types:
        return NodeDraft, (context.types[key], *context.types[key].nodes)
    if over == "node" or key in context.nodes:
        return NodeDraft, [context.nodes[key]] if key in context.nodes else context.nodes.values()
    return Draft, ()


def _column(table: Table, header: str) -> Suggestion:
    """As a word where that finds the column, and otherwise in brackets."""
    word = name_key(header).replace(" ", "_").replace("-", "_")
    with suppress(Fault):
        if word.isidentifier() and table.column(word) == table.column(header):
            return Suggestion(word, Kind.Field, header)
    return Suggestion(f"[{quoted(header)}]", Kind.Field, header, replaces_dot=True)
