"""Turns an expression into a function of the environment, once, however often a loop then calls it."""

import math
import re
from collections.abc import Callable
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import entities
from scndlang.compiler.evaluate.arithmetic import ON_NUMBERS, Operand, combine, combine_dates, combine_freely, too_large
from scndlang.compiler.evaluate.entities import attribute_of, cell_of
from scndlang.compiler.evaluate.scope import Env, Reader, Scope
from scndlang.compiler.evaluate.values import (
    Bare,
    is_blank,
    is_date_like,
    is_yes_or_no,
    number_or_none,
    to_date,
    to_number,
    to_text,
    to_truth,
)
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.budget import size
from scndlang.compiler.state.drafts import Cell, Draft, Row
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.language.properties import PROPERTIES
from scndlang.network.linear import Linear
from scndlang.network.reports import Formula
from scndlang.syntax import tree
from scndlang.syntax.lexer import BARE_DATE
from scndlang.tables import Table
from scndlang.tables.calendar import Date
from scndlang.tables.dates import NoDate, read_date
from scndlang.text.diagnostics import Fault
from scndlang.text.names import header_key, name_key
from scndlang.text.source import Span

MONEY_TERMS = {"cost": (1.0, 0.0), "revenue": (0.0, 1.0), "profit": (-1.0, 1.0)}  # the weights of cost and revenue
FIRST_COMPACT_DATE = 19_900_000
OUT_OF_PLACE = {
    "distance": "`distance` is defined in a lane's block and its `where`; elsewhere write `distance(a, b)`",
    "from": "`from` is defined in a lane's block and its `where`",
    "to": "`to` is defined in a lane's block and its `where`",
    "commodity": "`commodity` is defined in the value of a property that takes a commodity",
    "period": "loop with `for t in period`, and write `during t { … }` and `t.index` inside",
    "balanced": "it follows the number of scenarios: `sample 100 balanced`",
    "charge": "say which, as in `charge(duty)`",
    "rest": "`rest` stands alone: `probability = rest`",
}


def failing(fault: Fault, scope: Scope) -> Reader:
    """Report a fault that needs no data to be seen, even in code that never runs."""
    scope.context.log.error(fault)

    def fail(_env: Env) -> Any:
        raise AlreadyReported

    return fail


def value(expression: tree.Expression, scope: Scope) -> Reader:
    """Compile any expression, whatever kind of value it has."""
    span = expression.span
    match expression:
        case tree.Number(value=number):
            if math.isinf(number) and span.text != "unlimited":
                return failing(too_large(span), scope)
            return lambda _: number
        case tree.Word(text=text):
            variable = scope.use(expression)
            bare = Bare(text)
            return variable.read if variable else lambda _: bare
        case tree.String():
            return _string(expression, scope)
        case tree.Group(inner=inner):
            return value(inner, scope)
        case tree.ListOf():
            return _list(expression, scope)
        case tree.Attribute():
            return scope.narrow(scope.mark(), _attribute(expression, scope))
        case tree.Unary():
            return _unary(expression, scope)
        case tree.Binary() if _is_arithmetic(expression):
            return _chain(expression, scope, may_be_date=True)
    return scope.program.compile_compound(expression, scope)


def item(expression: tree.Expression, scope: Scope) -> Reader:
    """Compile an item of a list or a side of a comparison. There `001` is a name, and `1` or `0.5` a number."""
    is_padded = isinstance(expression, tree.Number) and re.fullmatch(r"0\d+", expression.span.text)
    return name(expression, scope) if is_padded else value(expression, scope)


def _list(listed: tree.ListOf, scope: Scope) -> Reader:
    readers = [item(each, scope) for each in listed.items]

    def build(env: Env) -> list[Any]:
        found = [read(env) for read in readers]
        inner = [part for each in found if type(each) is list for part in each]
        scope.context.budget.scan(len(found) + len(inner), listed.span)
        if any(type(part) is list for part in inner):
            raise Fault("this passes the limit of one list within another", listed.span, "put such data in a table")
        return found

    return build


def name(expression: tree.Expression, scope: Scope) -> Reader:
    """Compile an expression where a name is expected.

    `001` keeps its zeros, and a param or table does not hide a name.
    """
    if isinstance(expression, tree.Number):
        text = expression.span.text
        return lambda _: text
    if not isinstance(expression, tree.Word):
        return value(expression, scope)
    variable = scope.find(expression.text)
    bare = Bare(expression.text)
    if variable is None or variable.kind == "table":
        return lambda _: bare
    read = value(expression, scope)
    if variable.kind in ("loop", "builtin") or variable.depends_on:
        return read
    return lambda env: found if isinstance(found := read(env), str | Cell | Draft | list) else bare


def text(expression: tree.Expression, scope: Scope) -> Callable[[Env], str]:
    """Compile an expression that is used as a name or a text."""
    read = name(expression, scope)
    span = expression.span
    return lambda env: to_text(read(env), span)


def truth(expression: tree.Expression, scope: Scope) -> Callable[[Env], bool]:
    """Compile an expression that is used as a condition."""
    read = value(expression, scope)
    span = expression.span

    def test(env: Env) -> bool:
        found = read(env)
        return (
            found
            if type(found) is bool
            else to_truth(found if is_yes_or_no(found) else resolve(found, scope, span), span)
        )

    return test


def defined(expression: tree.Expression, scope: Scope) -> Reader:
    """Compile an expression in which a word that is no variable is a mistake, and not a name."""
    read = value(expression, scope)
    return lambda env: resolve(found, scope, expression.span) if type(found := read(env)) is Bare else found


def unless_blank(expression: tree.Expression, scope: Scope) -> Reader:
    """Compile an expression that gives None for a blank, and for an attribute that is not there."""
    read = value(expression, scope)
    is_unknown = isinstance(expression, tree.Word) and scope.find(expression.text) is None

    def present(env: Env) -> Any:
        try:
            found = resolve(read(env), scope, expression.span) if is_unknown else read(env)
        except entities.MissingAttribute:
            return None
        return None if is_blank(found) else found

    return present


def ordered(expression: tree.Expression, scope: Scope) -> Reader:
    """Compile a side of `<` or an end of a band. It stays as it is, as the other side tells whether it is a date."""
    read = _not_a_table(expression, scope)
    span = expression.span
    return lambda env: resolve(found, scope, span) if isinstance(found := read(env), str) else found


def _not_a_table(expression: tree.Expression, scope: Scope) -> Reader:
    """Compile an expression where a table makes no sense, so that a table does not hide a measure of the same name."""
    variable = scope.find(expression.text) if isinstance(expression, tree.Word) else None
    return (name if variable and variable.kind == "table" else value)(expression, scope)


def operand(expression: tree.Expression, scope: Scope, may_be_date: bool = False) -> Reader:
    """Compile an expression that is used in arithmetic: a number, a term of a rule, or if allowed a date."""
    if isinstance(expression, tree.Binary) and _is_arithmetic(expression):
        return _chain(expression, scope, may_be_date)
    read = _not_a_table(expression, scope)
    span = expression.span
    if isinstance(expression, tree.Number):
        return read

    def convert(env: Env) -> Operand | Date:
        found = read(env)
        if type(found) is float:
            return found
        if type(found) is not Cell:
            found = resolve(found, scope, span)
        if type(found) is Linear:
            scope.context.budget.scan(size(found), span)
            return found
        if type(found) is Formula:
            return found
        if (number := number_or_none(found)) is not None:
            return number
        return to_date(found, span) if may_be_date and is_date_like(found) else to_number(found, span)

    return convert


def number(expression: tree.Expression, scope: Scope) -> Callable[[Env], float]:
    """Compile an expression that must be a plain number."""
    read = operand(expression, scope)
    span = expression.span
    return lambda env: found if type(found := read(env)) is float else to_number(found, span)


def plain_number(expression: tree.Expression, function: tree.Word, scope: Scope) -> Reader:
    """Compile the argument of a function that is not linear, and so takes a term only in `report`.

    `min` and `max` take dates too.
    """
    read = operand(expression, scope, may_be_date=function.text in ("min", "max"))

    def checked(env: Env) -> Operand | Date:
        found = read(env)
        if isinstance(found, Linear) and not scope.in_report:
            hint = "state one rule for each term, or use `worst(…)` for the largest over scenarios"
            raise Fault(f"`{function.text}` of a term is not linear", function.span, hint)
        return found

    return checked


def _string(string: tree.String, scope: Scope) -> Reader:
    if all(isinstance(part, str) for part in string.parts):
        whole = "".join(map(str, string.parts))
        return lambda _: whole

    def hole(part: tree.Expression) -> Callable[[Env], str]:
        read = value(part, scope)
        is_word = isinstance(part, tree.Word) and scope.find(part.text) is None
        return lambda env: to_text(resolve(read(env), scope, part.span) if is_word else read(env), part.span)

    parts = [part if isinstance(part, str) else hole(part) for part in string.parts]

    def join(env: Env) -> str:
        joined = "".join([part if isinstance(part, str) else part(env) for part in parts])
        ceilings.TEXT_LENGTH.check(len(joined), string.span)
        return joined

    return join


def _attribute(attribute: tree.Attribute, scope: Scope) -> Reader:
    is_variable = isinstance(attribute.owner, tree.Word) and scope.find(attribute.owner.text)
    read = (value if is_variable else name)(attribute.owner, scope)
    word = attribute.name
    columns: dict[Table, int] = {}

    def get(env: Env) -> Any:
        owner = read(env)
        if type(owner) is Row:
            table, row = owner
            if table not in columns:
                columns[table] = cell_of(owner, word.text, attribute.span).column
            return tuple.__new__(Cell, (table, row, columns[table]))  # twice as fast as `Cell(…)`
        if type(owner) is Bare and not _names_something(owner, scope):
            owner = resolve(owner, scope, attribute.owner.span)
        return attribute_of(scope.context, owner, word.text, attribute.owner.span, word.span)

    return get


def _names_something(word: str, scope: Scope) -> bool:
    context = scope.context
    return any(
        name_key(word) in names
        for names in (
            context.declared.nodes,
            context.declared.types,
            context.declared.commodities,
            context.horizon.by_name,
        )
    )


def _unary(unary: tree.Unary, scope: Scope) -> Reader:
    if unary.operator.text == "not":
        test = truth(unary.operand, scope)
        return lambda env: not test(env)
    read = operand(unary.operand, scope)
    sign = -1.0 if unary.operator.text == "-" else 1.0
    if scope.in_report:
        return lambda env: combine_freely("*", sign, read(env), unary.span)
    return lambda env: found.times(sign) if isinstance(found := read(env), Linear) else sign * found + 0.0


def _is_arithmetic(binary: tree.Binary) -> bool:
    return binary.operator.text in ON_NUMBERS


def _bare_date(expression: tree.Expression) -> re.Match[str] | None:
    """Return the text from the start of this expression, if it has the form of a date without quotes."""
    match = BARE_DATE.match(expression.span.source.text, expression.span.start)
    return match if match and not isinstance(read_date(match[0].replace(" ", ""), unit="month"), NoDate) else None


def _is_surely_a_date(text: str, scope: Scope) -> bool:
    """Return whether the text cannot be meant as arithmetic.

    `2000/12/30` may be a yearly amount for one day, and `2025-12` a year. But nobody pads a number with a zero.
    """
    if label := re.search(r"[WQ]\d+", text):
        return " " not in text and scope.find(label[0]) is None
    return bool(re.search(r"\b0\d", text) or (text.count("-") == 2 and " " not in text and re.search(r"\d{4}", text)))


def warn_if_bare_date(side: tree.Expression, scope: Scope) -> None:
    """Warn where a side of a comparison may be arithmetic or a date, as `2025-10` may."""
    text = side.span.text
    date = _bare_date(side) if isinstance(side, tree.Binary) and " " not in text else None
    if date and date[0] == text and not _is_surely_a_date(text, scope):
        hint = f'if it is a date, write `"{text}"`; if not, put spaces round the `{date[1]}`'
        scope.context.log.warn(f"`{text}` is calculated here, and is not a date", side.span, hint)


def _chain(binary: tree.Binary, scope: Scope, may_be_date: bool) -> Reader:
    """Compile `a + b - c …` as a loop, so that a sum of any length needs no recursion."""
    links: list[tree.Binary] = []
    first: tree.Expression = binary
    while isinstance(first, tree.Binary) and _is_arithmetic(first):
        links.append(first)
        first = first.left
    for part in (first, *(link.right for link in links)):
        if isinstance(part, tree.Number) and (date := _bare_date(part)) and _is_surely_a_date(date[0], scope):
            message = f"`{date[0]}` is a {'subtraction' if date[1] == '-' else 'division'}: a date needs quotes"
            quoted = f'"{date[0].replace(" ", "")}"'
            return failing(Fault(message, Span(part.span.source, *date.span()), f"write `{quoted}`", (), quoted), scope)
    start = operand(first, scope, may_be_date=links[-1].operator.text in "+-")
    steps = [
        (link.operator.text, operand(link.right, scope, may_be_date=link.operator.text in "+-"), link.operator.span)
        for link in reversed(links)
    ]

    apply = combine_freely if scope.in_report else combine

    def calculate(env: Env) -> Operand | Date:
        result = start(env)
        is_ours = False
        for symbol, read, span in steps:
            right = read(env)
            if type(result) is Date or type(right) is Date:
                result = combine_dates(symbol, result, right, span)
            elif is_ours and type(result) is Linear and symbol in "+-" and type(right) is not Formula:
                result.add(right, 1.0 if symbol == "+" else -1.0)
            else:
                if symbol == "-" and type(right) is float and right > FIRST_COMPACT_DATE and type(result) is float:
                    _warn_if_compact_dates(result, right, span, scope)
                result = apply(symbol, result, right, span)
                is_ours = True
        return result if may_be_date or type(result) is not Date else to_number(result, binary.span)

    operands = [(first, start), *((link.right, step[1]) for link, step in zip(reversed(links), steps, strict=True))]
    bare = [read for part, read in operands if isinstance(part, tree.Word) and not scope.find(part.text)]
    if len(bare) < 2:
        return calculate

    def check_words_first(env: Env) -> Operand | Date:
        scope.context.failures.together(bare, env)
        return calculate(env)

    return check_words_first


def _warn_if_compact_dates(left: float, right: float, span: Span, scope: Scope) -> None:
    if all(isinstance(read_date(f"{number:.15g}"), Date) and number > FIRST_COMPACT_DATE for number in (left, right)):
        message = f"{left:.0f} and {right:.0f} look like dates, but are subtracted as numbers"
        scope.context.log.warn(message, span, "for the days between them, write `date(a) - date(b)`")


def resolve(found: Any, scope: Scope, span: Span) -> Any:
    """Return the measure, decision or term that a name stands for.

    Raises Fault for a bare word that stands for nothing.
    """
    context = scope.context
    if isinstance(found, str) and (measure := context.declared.measures.get(name_key(found))):
        return measure.expression
    if entities.is_decision(context, found):
        context.references.mentions.setdefault(span, context.declared.decision_names[name_key(found)])
        return entities.decision_term(context, entities.find_decision(context, found, (), span), span)
    if type(found) is Bare and found in MONEY_TERMS and context.terms:
        cost, revenue = MONEY_TERMS[found]
        return Linear(cost=cost, revenue=revenue, varies=True)
    if isinstance(found, str) and scope.in_report and (report := context.declared.reports.get(name_key(found))):
        return report.value
    if type(found) is not Bare:
        return found
    key = name_key(found)
    if key in context.reading.report_words and key not in context.failures.lost_names and found not in OUT_OF_PLACE:
        if scope.in_report:
            raise Fault(f"the report `{found}` is not defined yet", span, "define it above this one")
        hint = "for a rule, name a linear quantity with `measure`, and write a ratio `a / b <= 5%` as `a <= 5% * b`"
        raise Fault(f"`{found}` is a report, so it is known only after the solve", span, hint)
    if found in OUT_OF_PLACE and found not in context.variable_names:
        raise Fault(f"`{found}` has no value here", span, OUT_OF_PLACE[found])
    if (variable := scope.find(found)) and variable.kind == "table":
        raise Fault(
            f"expected a number, found the table `{found}`",
            span,
            f"write `sum(r.x for r in {found})`, or `lookup(r.x for r in {found} where …)`",
        )
    later = next((v for v in context.variables if v.name == found and v.span), None)
    if later and later.span:
        raise Fault(
            f"`{found}` is not defined here",
            span,
            f"it is defined at {later.span.place}; a variable holds from there to the end of its loop or block",
        )
    if found in PROPERTIES or found in MONEY_TERMS:
        hint = "a property cannot be read; name its value first with `let`, as in `let size = 500; capacity = size`"
        if found in MONEY_TERMS:
            hint = f"`{found}` has a value in `require`, `measure`, `report` and the objective"
        raise Fault(f"`{found}` has no value here", span, hint)
    for loop in filter(None, map(scope.find, scope.visible())):
        table = context.references.tables.get(loop.span) if loop.kind == "loop" and loop.span else None
        if table is not None and header_key(found) in map(header_key, table.headers):
            meant = f"{loop.name}.{found}"
            raise Fault(f"unknown variable `{found}`", span, f"did you mean the cell `{meant}`?", replacement=meant)
    known = [
        *scope.visible(),
        *(m.name for m in context.declared.measures.values()),
        *(d.name for d in context.declared.decision_names.values()),
        *(r.name for r in context.declared.reports.values() if scope.in_report),
        *(MONEY_TERMS if context.terms else ()),
    ]
    raise unknown_variable(found, known, f"define it first, as in `param {found} = 1`", span, context)


def unknown_variable(word: str, known: list[str], hint: str, span: Span, context: Context) -> Exception:
    """Return the error for a word that is no variable here. It may name a decision of a later phase."""
    failure = context.failures.unknown("variable", word, word, span, known, hint)
    if isinstance(failure, Fault) and name_key(word) in context.reading.decision_words and context.terms is None:
        return entities.not_yet_decided(word, span)
    return failure
