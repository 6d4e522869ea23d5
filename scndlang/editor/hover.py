"""What to show for the thing under the cursor, as Markdown."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import reduce
from pathlib import Path

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate.scope import TRAIL, Variable
from scndlang.compiler.evaluate.values import show_number, text_or_none, to_text
from scndlang.compiler.state.drafts import (
    ANY,
    PRODUCTS,
    CaseDraft,
    CommodityDraft,
    DecisionDraft,
    Draft,
    NodeDraft,
    PerCommodity,
    PeriodDraft,
    ScenarioDraft,
    TypeDraft,
    lookup,
    makes_with,
    mentioned,
)
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.compiler.statements.charges import POINT, RATE
from scndlang.editor.symbols import Occurrence, Symbols, column_of, named_drafts
from scndlang.language.clauses import CLAUSES
from scndlang.language.functions import CONDITIONAL, FUNCTIONS, TERM_WORDS
from scndlang.language.places import place_within
from scndlang.language.properties import PROPERTIES
from scndlang.language.statements import STATEMENTS
from scndlang.syntax import tree
from scndlang.tables import Table
from scndlang.text.diagnostics import Fault
from scndlang.text.names import counted, spell
from scndlang.text.source import Span

MOST_LINES = 30
MOST_EXAMPLES = 5
OFFERS = ("supplies", "makes", "stores")
AMOUNT_AND_COST = {"expand": "expand up to", "surge": "surge up to", "commit": "commit to"}


def code(lines: Sequence[str]) -> str:
    """Return the text in a fence that it cannot close, so that a name from a table cannot become a link."""
    shown = [*lines[:MOST_LINES], *[f"# and {len(lines) - MOST_LINES:,} more lines"] * (len(lines) > MOST_LINES)]
    text = "\n".join(" ".join(line[:200].splitlines()) for line in shown)
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}scnd\n{text}\n{fence}"


def hover(module: tree.Module, offset: int, symbols: Symbols | None) -> tuple[Span, str] | None:
    """Return the span of the word at this offset, and what to say about it."""
    if symbols and (found := symbols.at(module.source.path, offset)) and (lines := _name(found, symbols)):
        return found.span, code(lines)
    token = next((t for t in module.tokens if t.start <= offset < t.end and t.type == "WORD"), None)
    if token is None:
        return None
    text = _about_word(module, token, symbols)
    return (Span(module.source, token.start, token.end), text) if text else None


def _about_word(module: tree.Module, token: tree.Token, symbols: Symbols | None) -> str | None:
    around = [part for part in module.block.walk() if part.span.start <= token.start < part.span.end]
    if any(isinstance(part, tree.Call | tree.Aggregate) and part.span.start == token.start for part in around):
        return about_function(token.text)
    *outer, statement = [module.block, *(part for part in around if isinstance(part, tree.Statement))]
    first_word = _first_word(statement)
    is_clause = token.text in CLAUSES.get(first_word, ()) and not isinstance(around[-1], tree.Word | tree.Iteration)
    is_clause |= isinstance(statement, tree.Flag | tree.NoForesight) or (
        token.text == "lasting" and isinstance(around[-2], tree.PeriodRange)
    )
    is_clause |= isinstance(statement, tree.ScaleCharge) and token.end <= statement.name.span.start
    if isinstance(around[-1], tree.Conditional):
        return _entry(*CONDITIONAL)
    if statement.span.start != token.start and not is_clause:
        is_term = isinstance(statement, tree.Require | tree.Measure | tree.Report | tree.Objective)
        return about_term(token.text) if is_term and not isinstance(around[-2], tree.Attribute) else None
    if isinstance(statement, tree.DeclareNodes):
        return None
    place = reduce(lambda within, part: place_within(_first_word(part), within), outer[1:], "model")
    word = " ".join(statement.span.text.split()) if isinstance(statement, tree.Flag) else first_word
    text = about_property(word) or about_statement(word, place)
    if text and symbols and isinstance(statement, tree.DeclareLanes):
        text += "\n\n" + code(_lanes(list(symbols.context.references.touched.get(statement.span, ())), symbols.context))
    return text


def _first_word(part: tree.Syntax) -> str:
    span = part.span
    return re.split(r"\W", span.source.text[span.start : span.start + 20])[0]


def _name(found: Occurrence, symbols: Symbols) -> list[str]:
    context = symbols.context
    if found.table is not None:
        return _column(found.table, column_of(found))
    if found.symbol.kind in ("variable", "attribute"):
        declared = (symbols.variables.get(o.span) for o in (found, *symbols.of(found.symbol)))
        variable = next(filter(None, declared), None)
        return _variable(variable, context) if variable else []
    if found.symbol.kind == "measure" and (measure := context.declared.measures.get(str(found.symbol.key))):
        return measure.span.text.split("\n")
    if found.symbol.kind == "report" and (report := context.declared.reports.get(str(found.symbol.key))):
        return report.span.text.split("\n")
    if found.symbol.kind == "charge":
        stated = (other.span for other in symbols.of(found.symbol) if other.declares)
        return list(dict.fromkeys(span.source.line_text(span.line).strip() for span in stated))
    if found.symbol.kind == "mode" and (mode := context.declared.modes.get(str(found.symbol.key))):
        return [f"mode {spell(mode)}  # {counted(sum(lane.name == mode for lane in context.declared.lanes), 'lane')}"]
    drafts = named_drafts(context, found.symbol)
    meant = context.references.mentions.get(found.span)
    return _draft(meant if meant in drafts and meant else drafts[0], found.symbol.kind, context) if drafts else []


def _variable(variable: Variable, context: Context) -> list[str]:
    assert variable.span is not None
    lines = [variable.span.source.line_text(variable.span.line).strip()]
    if (table := context.references.tables.get(variable.span)) is not None:
        return [*lines, f"# {counted(len(table), 'row')}: {', '.join(filter(None, table.headers))}"]
    if variable.is_plain:  # so the check has already worked it out
        with suppress(Fault, AlreadyReported):
            lines.append(f"# = {to_text(variable.read({TRAIL: None}), variable.span)}")
    return lines


def _column(table: Table, column: int | None) -> list[str]:
    if column is None:
        return []
    lines = [f"# column {table.headers[column]} of {Path(table.label).name}, {counted(len(table), 'row')}"]
    for row in range(min(len(table), MOST_EXAMPLES)):
        with suppress(Fault):
            lines.append(f"# {'(blank)' if table.is_blank(row, column) else table.text(row, column)}")
    return lines


def _draft(draft: Draft, kind: str, context: Context) -> list[str]:
    if isinstance(draft, DecisionDraft):
        return _decisions(draft, context)
    if isinstance(draft, PeriodDraft):
        return [f"# period {draft.index + 1:,} of {len(context.horizon.periods):,}: {draft.name}"]
    keyword = kind
    remark = ""
    if isinstance(draft, NodeDraft):
        arriving = sum(len(node.lanes.get(draft.index, ())) for node in context.declared.nodes.values())
        keyword = spell(draft.type.name)
        remark = f"{counted(arriving, 'lane')} in, {sum(map(len, draft.lanes.values())):,} out"
    elif isinstance(draft, TypeDraft):
        keyword = "type"
        remark = counted(len(draft.nodes), "node")
    elif isinstance(draft, CommodityDraft):
        keyword = "product" if draft.group == PRODUCTS else "material"
    elif isinstance(draft, ScenarioDraft):
        keyword = draft.keyword
    lines = [f"# {remark}"] if remark else []
    if draft.cell:
        lines.append(f"# from {draft.cell.table.row_place(draft.cell.row)}".replace(_folder(draft.cell.table), ""))
    header = f"{keyword} {spell(draft.name)}"
    if isinstance(draft, ScenarioDraft):
        probability = draft.changes.value("probability")
        stated = draft.changes.setting("probability")
        shown = f"probability = {probability:.6g}" if type(probability) is float else stated and stated.span.text
        return [*lines, f"{header} {{ {shown} }}" if shown else header]
    body = statements(draft, context)
    if isinstance(draft, CaseDraft):
        values = ((name, text_or_none(setting.value)) for name, setting in draft.params.items())
        return [*lines, header, *(f"# {name} = {'…' if value is None else value}" for name, value in values)]
    return [*lines, f"{header} {{", *(f"  {line}" for line in body), "}"] if body else [*lines, header]


def _folder(table: Table) -> str:
    return table.label.removesuffix(Path(table.label).name)


def _decisions(first: DecisionDraft, context: Context) -> list[str]:
    alike = [each for each in context.declared.decisions.values() if each.name == first.name]
    shown = [one_line(f"decide {each.written}", statements(each, context)) for each in alike[:MOST_EXAMPLES]]
    return _some_of(len(alike), "decision", shown) if first.indices else shown


def _lanes(lanes: list[Draft], context: Context) -> list[str]:
    shown = [one_line(f"lane {lane.label}", statements(lane, context)) for lane in lanes[:MOST_EXAMPLES]]
    return _some_of(len(lanes), "lane", shown)


def _some_of(count: int, noun: str, shown: list[str]) -> list[str]:
    return [f"# {counted(count, noun)}" + (", such as" if count > len(shown) else ""), *shown]


def _entry(example: str, meaning: str) -> str:
    return f"```scnd\n{example}\n```\n{meaning}"


def about_statement(word: str, place: str) -> str | None:
    """Return the entry for the form with just these words, or else for the forms that suit this place."""
    forms = STATEMENTS.get(word.split(" ")[0], ())
    shown = (
        [form for form in forms if form.example == word] or [form for form in forms if place in form.places] or forms
    )
    return "\n\n".join(_entry(form.example, form.meaning) for form in shown) or None


def about_property(word: str) -> str | None:
    """Return the entry for a property."""
    return _entry(PROPERTIES[word].example, PROPERTIES[word].meaning) if word in PROPERTIES else None


def about_function(word: str) -> str | None:
    """Return the entry for a function."""
    return _entry(FUNCTIONS[word].example, FUNCTIONS[word].meaning) if word in FUNCTIONS else None


def about_term(word: str) -> str | None:
    """Return the entry for `cost`, `revenue` or `profit`."""
    return _entry(word, TERM_WORDS[word]) if word in TERM_WORDS else None


def statements(draft: Draft, context: Context) -> list[str]:
    """Return all the statements that the draft's block would hold."""
    lines = list(_values(draft.layers, context))
    for key in {key: None for layer in reversed(draft.layers) for key in layer.options or ()}:
        layers = [layer.options[key] for layer in draft.layers if layer.options and key in layer.options]
        lines.append(one_line(f"option {spell(layers[-1].name)}", list(_values(layers, context))))
    for recipe in draft.recipes.values() if isinstance(draft, CommodityDraft) else ():
        lines.append(one_line(f"recipe {spell(recipe.name)}", statements(recipe, context)))
    return lines


def one_line(header: str, body: Sequence[str]) -> str:
    """Return a declaration with its block, if it has anything in it."""
    return f"{header} {{ {'; '.join(body)} }}" if body else header


def _values(layers: Sequence[Draft], context: Context) -> Iterator[str]:
    for name in {name: None for layer in layers for name, _ in layer.values}:
        if name == "reserve":
            yield from _reserves(layers, context)
        elif name.startswith((RATE, POINT)):
            yield from _charge(name, layers, context)
        elif name != "reserve_cost":
            yield from _property(name, layers, context)
    for name, setting in {k: v for layer in reversed(layers) for k, v in (layer.attributes or {}).items()}.items():
        with suppress(Fault):
            yield f"let {name} = {to_text(setting.value, setting.span)}"


def _property(name: str, layers: Sequence[Draft], context: Context) -> Iterator[str]:
    depth = next((i for i, layer in enumerate(layers) if (name, ANY) in layer.values), None)
    general = None if depth is None else layers[depth].values[name, ANY]
    recipe = name.removeprefix(makes_with("")) if name.startswith(makes_with("")) else None
    # A general number is shown as such: it may leave out the node's inputs, so it cannot be spread over all.
    is_spread = general is not None and (general.adds or isinstance(general.value, PerCommodity) or bool(recipe))
    if general and depth is not None and not is_spread:
        yield _general(name, general.value)
        if not (name in PROPERTIES and PROPERTIES[name].is_shared_limit):  # which hides none of the separate ones
            layers = layers[: depth + 1]
    for commodity in mentioned(layers, name, context.declared.commodity_list):
        with suppress(Fault, AlreadyReported):
            found = lookup(layers, name, commodity, general=is_spread)
            if found and recipe is None:
                yield f"{name} {spell(commodity.name)} {'at' if name in OFFERS else '='} {_number(found.value)}"
            elif found and recipe in commodity.recipes:
                way = commodity.recipes[recipe].name
                yield f"makes {spell(commodity.name)} with {spell(way)} at {_number(found.value)}"


def _charge(name: str, layers: Sequence[Draft], context: Context) -> Iterator[str]:
    head = f"charge {spell(context.declared.charges[name.partition(' ')[2]].name)}"
    if name.startswith(POINT):
        points = {load: each for layer in reversed(layers) for (key, load), each in layer.values.items() if key == name}
        yield from (f"{head} at {_number(load)} = {_number(points[load].value)}" for load in sorted(points))
        return
    for line in _property(name, layers, context):
        rest = line.removeprefix(name)
        yield f"{head} of{rest}" if "=" in rest else f"{head} ={rest}"


def _general(name: str, value: object) -> str:
    if value is True:
        return name
    numbers = [_number(each) for each in (value if isinstance(value, tuple) else (value,)) if each is not None]
    if name in AMOUNT_AND_COST:
        return f"{AMOUNT_AND_COST[name]} {' at '.join(numbers)}"
    joint = " at" if name in OFFERS else " =" if name in PROPERTIES else ""
    return f"{name}{joint} {', '.join(numbers)}"


def _reserves(layers: Sequence[Draft], context: Context) -> Iterator[str]:
    for commodity in mentioned(layers, "reserve", context.declared.commodity_list):
        with suppress(Fault, AlreadyReported):
            most = lookup(layers, "reserve", commodity)
            cost = lookup(layers, "reserve_cost", commodity)
            if most and cost:
                yield f"reserve {spell(commodity.name)} up to {_number(most.value)} at {_number(cost.value)}"


def _number(value: object) -> str:
    return show_number(float(f"{value:.10g}")) if isinstance(value, int | float) else "…"
