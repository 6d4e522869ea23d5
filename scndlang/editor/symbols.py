"""What each name in the text stands for.

The compiler says which variable a word means. Other names are told by their place in the tree, as the compiler
only looks at those in statements that run, and a rename must also reach an `if` that is false today.
"""

from collections.abc import Container, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate.entities import GROUPS
from scndlang.compiler.evaluate.scope import FORBIDDEN, Variable, variable_key
from scndlang.compiler.state.drafts import Draft
from scndlang.editor.parts import named_file, named_models, plain_text, statements
from scndlang.editor.store import EditorFiles
from scndlang.language.functions import FUNCTIONS, TERM_WORDS
from scndlang.syntax import tree
from scndlang.tables import Table
from scndlang.text.diagnostics import Fault
from scndlang.text.names import header_key, name_key
from scndlang.text.source import Source, Span

# A role is the kind of name that a place calls for. Nodes and types share the kind "node".
DECLARES = {
    **dict.fromkeys(("type", "node"), "node"),
    **dict.fromkeys(("material", "product"), "commodity"),
    **dict.fromkeys(("scenario", "hazard", "threat"), "scenario"),
    **{word: word for word in ("option", "recipe", "outcome", "case")},
}
FIELD_ROLES = {
    **dict.fromkeys(("type", "origins", "destinations", "target", "nodes", "collection"), "node"),
    **dict.fromkeys(("keyword", "operator", "function", "subject", "second"), "word"),
    **dict.fromkeys(("path", "label"), "text"),
    **dict.fromkeys(("commodities", "subjects"), "commodity"),
    **dict.fromkeys(("when", "period", "first", "end"), "period"),
    "recipe": "recipe",
    "mode": "mode",
    "option": "option",
}
NAME_KINDS = (
    *("node", "commodity", "scenario", "option", "mode", "measure", "period", "recipe", "decision"),
    *("outcome", "case", "charge", "report"),
)
COMPARISONS = ("==", "!=", "in", "not in")


class Symbol(NamedTuple):
    """One thing that names can stand for."""

    kind: str  # one of NAME_KINDS, "variable", "attribute" or "column"
    key: object


class Occurrence(NamedTuple):
    """One place where the text names a symbol."""

    span: Span
    name: str
    symbol: Symbol
    declares: bool
    table: Table | None = None  # of a column


def _place(span: Span) -> tuple[str, int]:
    return span.source.path, span.start


def named_drafts(context: Context, symbol: Symbol) -> list[Draft]:
    """Return the drafts that a name stands for.

    There are several only for an option, a recipe or an outcome that many owners have.
    """
    key = str(symbol.key)
    if symbol.kind == "option":
        owners = (*context.declared.types.values(), *context.declared.nodes.values(), *context.declared.lanes)
        return [owner.options[key] for owner in owners if owner.options and key in owner.options]
    if symbol.kind == "recipe":
        return [product.recipes[key] for product in context.declared.commodity_list if key in product.recipes]
    if symbol.kind == "outcome":
        each = (hazard.changes.outcomes or {} for hazard in context.declared.scenarios.values())
        return [outcomes[key] for outcomes in each if key in outcomes]
    found = {
        "charge": context.declared.charges.get(key),
        "case": context.declared.cases.get(key),
        "period": context.horizon.by_name.get(key),
        "decision": context.declared.decision_names.get(key),
        "node": context.declared.nodes.get(key) or context.declared.types.get(key),
        "commodity": context.declared.commodities.get(key),
        "scenario": context.declared.scenarios.get(key),
    }.get(symbol.kind)
    return [found] if found else []


def _declares(part: tree.Syntax, field: str, is_new_decision: bool) -> bool:
    match part:
        case tree.Declare(keyword=tree.Word(text="node")) | tree.SetDecision() | tree.SetParam() | tree.ScaleCharge():
            return False
        case tree.Periods():
            return field == "when"
        case tree.Index():
            return is_new_decision
    return field in ("names", "name", "variable")


class Symbols:
    """The modules may be newer than the context; their variables are then unknown."""

    def __init__(self, context: Context, modules: Iterable[tree.Module]) -> None:
        self.context = context
        self.variables: dict[Span, Variable] = {}
        self._groups: dict[Span, Symbol] = {}
        self._merged: dict[Symbol, Symbol] = {}
        by_path = {module.source.path: module for module in modules}
        self._note_variables(by_path.values())
        self.occurrences = [found for module in by_path.values() for found in self._scan(module)]

    def at(self, path: str, offset: int) -> Occurrence | None:
        here = (o for o in self.occurrences if o.span.start <= offset <= o.span.end and o.span.source.path == path)
        return max(here, key=lambda o: o.span.start, default=None)

    def of(self, symbol: Symbol) -> list[Occurrence]:
        return [occurrence for occurrence in self.occurrences if occurrence.symbol == symbol]

    def table_of(self, expression: tree.Syntax) -> Table | None:
        """Return the table that a variable holds, or whose rows it takes."""
        variable = self.variables.get(expression.span)
        return self.context.references.tables.get(variable.span) if variable and variable.span else None

    def _note_variables(self, modules: Iterable[tree.Module]) -> None:
        attributes = {
            statement.variable.span
            for module in modules
            for part in module.block.walk()
            if isinstance(part, tree.Declare | tree.DeclareNodes | tree.DeclareLanes) and part.block
            if not isinstance(part, tree.Declare) or DECLARES[part.keyword.text] in ("node", "commodity")
            for statement in part.block.walk()
            if isinstance(statement, tree.Define)
        }
        for variable in self.context.variables:
            if variable.span is None:
                continue
            symbol = Symbol("variable", _place(variable.span))
            if variable.span in attributes:
                symbol = Symbol("attribute", variable_key(variable.name))
            for span in (variable.span, *variable.uses):
                self.variables.setdefault(span, variable)
                # One use may mean the definition in either arm of an `if`.
                earlier = self._root(self._groups.setdefault(span, symbol))
                own = self._root(symbol)
                if earlier != own:
                    self._merged[own] = earlier

    def _root(self, symbol: Symbol) -> Symbol:
        while symbol in self._merged:
            symbol = self._merged[symbol]
        return symbol

    def _scan(self, module: tree.Module) -> Iterator[Occurrence]:
        pending: list[tuple[tree.Syntax, str, bool]] = [(module.block, "value", False)]
        while pending:
            part, role, declares = pending.pop()
            if role == "word":
                continue
            if (name := plain_text(part)) is not None:
                if found := self._occurrence(part, name, role, declares):
                    yield found
                continue
            if isinstance(part, tree.Attribute | tree.Index) and (found := self._member(part)):
                yield found
            pending += reversed(list(self._roles(part, role, declares)))

    def _roles(self, part: tree.Syntax, inherited: str, declares: bool) -> Iterator[tuple[tree.Syntax, str, bool]]:
        for field, value in part.fields().items():
            for position, child in enumerate(value if isinstance(value, tuple) else (value,)):
                if isinstance(child, tree.Syntax):
                    role = self._role(part, field, position, inherited)
                    yield child, role, _declares(part, field, declares and role == "decision")

    def _role(self, part: tree.Syntax, field: str, position: int, inherited: str) -> str:
        match part, field:
            case tree.Declare(keyword=keyword), "names":
                return DECLARES[keyword.text]
            case tree.DeclareNodes(), "names":
                return "node"
            case tree.Measure(), "name":
                return "measure"
            case tree.Report(), "name":
                return "report"
            case ((tree.Charge() | tree.ScaleCharge()), "name"):
                return "charge"
            case tree.SetParam(), "name":
                return "text"
            case ((tree.Property() | tree.Attribute()), "name"):
                return "word"
            case ((tree.TableClause() | tree.Unit() | tree.ModelSetting(keyword=tree.Word(text="title"))), "value"):
                return "text"
            case (tree.Decide(), "names") | (tree.SetDecision(), "name"):
                return "decision"
            case tree.Index(), "owner" if inherited == "decision":
                return "decision"
            case tree.Index(owner=owner), "key" if self._is_row(owner):
                return "text"
            case tree.PeriodRange(operator=tree.Word(text="lasting")), "end":
                return "value"
            case tree.Call(function=tree.Word(text="distance"), arguments=(_, _, _)), "arguments" if position:
                return "value"
            case tree.Call(function=function), "arguments" if function.text in FUNCTIONS:
                return (*FUNCTIONS[function.text].names[position:], "value")[0]
            case ((tree.ListOf() | tree.Group()), _) | (tree.Conditional(), "then" | "otherwise"):
                return inherited if inherited in ("text", "period") else "value"
            case tree.Binary(operator=operator) as comparison, "left" | "right" if operator.text in COMPARISONS:
                # A word that is compared with a cell spells what the table says, whatever else has that name.
                cells = (s for s in (comparison.left, comparison.right) if isinstance(s, tree.Attribute | tree.Index))
                return "text" if any(self.table_of(cell.owner) is not None for cell in cells) else "value"
        return FIELD_ROLES.get(field, "value")

    def _occurrence(self, part: tree.Syntax, name: str, role: str, declares: bool) -> Occurrence | None:
        span = part.span
        key = name_key(name)
        if variable := self.variables.get(span):
            draft = self.context.references.mentions.get(span)
            if variable.kind == "loop" or not draft or name_key(draft.name) != key:
                return Occurrence(span, name, self._root(self._groups[span]), span == variable.span)
        if role == "value" and not isinstance(part, tree.Number):
            role = self._kind_named(key) or role
            role = "value" if role == "report" and name in TERM_WORDS else role
        is_built_in = isinstance(part, tree.Word) and (name in FORBIDDEN or name in GROUPS)
        if role not in NAME_KINDS or (is_built_in and span not in self.context.references.mentions and not declares):
            return None
        if (role == "period" and key not in self.context.horizon.by_name) or (
            role == "commodity" and key in ("money", "period") and key not in self.context.declared.commodities
        ):
            return None
        return None if (role, key) == ("option", "none") else Occurrence(span, name, Symbol(role, key), declares)

    def _kind_named(self, key: str) -> str | None:
        context = self.context
        kinds: list[tuple[str, Container[str]]] = [
            ("measure", context.declared.measures),
            ("decision", context.declared.decision_names),
            ("report", context.declared.reports),
            ("node", context.declared.types),
            ("node", context.declared.nodes),
            ("commodity", context.declared.commodities),
            ("mode", context.declared.modes),
            ("period", context.horizon.by_name),
        ]
        return next((kind for kind, known in kinds if key in known), None)

    def _is_row(self, owner: tree.Expression) -> bool:
        """Return whether `owner[…]` reads a cell, and does not name a decision."""
        return name_key(plain_text(owner) or "") not in self.context.declared.decision_names

    def _member(self, part: tree.Attribute | tree.Index) -> Occurrence | None:
        member = part.name if isinstance(part, tree.Attribute) else part.key
        table = self.table_of(part.owner)
        name = plain_text(member)
        if name is None or (
            isinstance(part, tree.Index) and not (isinstance(member, tree.String) and self._is_row(part.owner))
        ):
            return None
        if table is not None:
            return Occurrence(member.span, name, Symbol("column", (table.label, header_key(name))), False, table)
        return Occurrence(member.span, name, self._root(Symbol("attribute", variable_key(name))), False)


def column_of(occurrence: Occurrence) -> int | None:
    """Return the index of the column that the occurrence names, if its table has one."""
    try:
        return None if occurrence.table is None else occurrence.table.column(occurrence.name)
    except Fault:
        return None


def definitions(symbols: Symbols, occurrence: Occurrence) -> list[Span]:
    """Return the statements or the cell that declare the name."""
    if occurrence.table is not None:
        column = column_of(occurrence)
        cell = occurrence.table.span(0, column) if column is not None and len(occurrence.table) else None
        return [cell] if cell else []
    others = symbols.of(occurrence.symbol)
    found = [other.span for other in others if other.declares]
    for draft in named_drafts(symbols.context, occurrence.symbol):
        cell = draft.cell.table.span(draft.cell.row, draft.cell.column) if draft.cell else None
        if (cell or not found) and draft.span.source.path:
            found.insert(0, cell or draft.span)
            break
    return found or [other.span for other in others[:1] if occurrence.symbol.kind == "mode"]


def file_at(module: tree.Module, offset: int, files: EditorFiles) -> Span | None:
    """Return the start of the file that a `table`, an `include` or a `# model:` comment names here."""
    places: list[tuple[Path | None, Span]] = list(named_models(module, files).items())
    for statement in statements(module.block):
        if isinstance(statement, tree.Include | tree.ReadTable):
            places.append((named_file(statement.span, plain_text(statement.path), files), statement.path.span))
    for path, span in places:
        if span.start <= offset <= span.end and path and path.is_file():
            return Span(Source(str(path), ""), 0, 0)
    return None
