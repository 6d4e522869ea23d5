"""Turns an expression into a function of the environment, once, however often a loop then calls it."""

import math
import re
from collections.abc import Callable
from typing import Any

from scndlang.compiler import ceilings
from scndlang.compiler.drafts import Cell, Draft, LaneDraft, Row
from scndlang.compiler.evaluate import decisions
from scndlang.compiler.evaluate.arithmetic import ON_NUMBERS, ORDERINGS, Operand, combine, too_large
from scndlang.compiler.evaluate.attributes import attribute_of, cell_of, warn_of_numbered_header
from scndlang.compiler.evaluate.scope import TRAIL, Env, Reader, Scope
from scndlang.compiler.evaluate.values import Bare, is_yes_or_no, to_number, to_text, to_truth
from scndlang.compiler.log import AlreadyReported
from scndlang.compiler.work import size
from scndlang.language.properties import PROPERTIES
from scndlang.network.linear import Linear
from scndlang.syntax import tree
from scndlang.tables import Table
from scndlang.text.diagnostics import Fault
from scndlang.text.names import header_key, name_key
from scndlang.text.source import Span

MONEY_TERMS = {"cost": (1.0, 0.0), "revenue": (0.0, 1.0), "profit": (-1.0, 1.0)}  # the weights of cost and revenue
OUT_OF_PLACE = {
    "distance": "`distance` is defined in a lane's block and its `where`; elsewhere write `distance(a, b)`",
    "from": "`from` is defined in a lane's block and its `where`",
    "to": "`to` is defined in a lane's block and its `where`",
    "commodity": "`commodity` is defined in the value of a property that takes a commodity",
    "rest": "`rest` stands alone: `probability = rest`",
}


def failing(fault: Fault, scope: Scope) -> Reader:
    """Reports a fault that needs no data to be seen, even in code that never runs."""
    scope.context.log.error(fault)

    def fail(_env: Env) -> Any:
        raise AlreadyReported

    return fail


def value(expression: tree.Expression, scope: Scope) -> Reader:
    span = expression.span
    match expression:
        case tree.Number(value=number):
            if math.isinf(number) and span.text != "unlimited":
                return failing(too_large(span), scope)
            return lambda _: number
        case tree.Word(text=text):
            variable, bare = scope.use(expression), Bare(text)
            return variable.read if variable else lambda _: bare
        case tree.String():
            return _string(expression, scope)
        case tree.Group(inner=inner):
            return value(inner, scope)
        case tree.ListOf():
            return _list(expression, scope)
        case tree.Attribute():
            return scope.narrow(scope.mark(), _attribute(expression, scope))
        case tree.Index(owner=tree.Word(text=owner)) if scope.find(owner):
            return scope.narrow(scope.mark(), _index(expression, scope))
        case tree.Index():
            return _index(expression, scope)
        case tree.Unary():
            return _unary(expression, scope)
        case tree.Binary() if _is_arithmetic(expression):
            return _chain(expression, scope)
    return _call_or_condition(expression, scope)


def _call_or_condition(expression: tree.Expression, scope: Scope) -> Reader:
    # These modules build on this one.
    from scndlang.compiler.evaluate import aggregates, comparisons, functions, iteration

    match expression:
        case tree.Binary(operator=tree.Word(text="in" | "not in")):
            return iteration.membership(expression, scope)
        case tree.Binary(left=left, operator=tree.Word(text="==" | "!=" as symbol), right=right):
            same = comparisons.equality(comparisons.side(left, scope), comparisons.side(right, scope), scope)
            return same if symbol == "==" else lambda env: not same(env)
        case tree.Binary():
            return _logic(expression, scope)
        case tree.Call():
            return functions.call(expression, scope)
        case tree.Aggregate():
            return aggregates.aggregate(expression, scope)
        case tree.PeriodRange():
            hint = "use it in `within(1..3, …)`, or loop: `for i in 1..3`"
            return failing(Fault("a range cannot stand here", expression.span, hint), scope)
    hint = "use them in `flow(a -> b)` or `open(a -> b)`"
    return failing(Fault("lanes cannot stand here", expression.span, hint), scope)


def item(expression: tree.Expression, scope: Scope) -> Reader:
    """In a list or a comparison `001` is a name, and `1` or `0.5` a number."""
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
    """Where a name is expected: `001` keeps its zeros, and a param or table does not hide a name spelt like it."""
    if isinstance(expression, tree.Number):
        text = expression.span.text
        return lambda _: text
    if not isinstance(expression, tree.Word):
        return value(expression, scope)
    variable, bare = scope.find(expression.text), Bare(expression.text)
    if variable is None or variable.kind == "table":
        return lambda _: bare
    read = value(expression, scope)
    if variable.kind in ("loop", "builtin") or variable.depends_on:
        return read
    return lambda env: found if isinstance(found := read(env), str | Cell | Draft | list) else bare


def text(expression: tree.Expression, scope: Scope) -> Callable[[Env], str]:
    read, span = name(expression, scope), expression.span
    return lambda env: to_text(read(env), span)


def truth(expression: tree.Expression, scope: Scope) -> Callable[[Env], bool]:
    read, span = value(expression, scope), expression.span

    def test(env: Env) -> bool:
        found = read(env)
        return (
            found
            if type(found) is bool
            else to_truth(found if is_yes_or_no(found) else resolve(found, scope, span), span)
        )

    return test


def resolve(found: Any, scope: Scope, span: Span) -> Any:
    """Where a name will not do: the measure that it names, or the error that it is no variable."""
    context = scope.context
    if isinstance(found, str) and (measure := context.measures.get(name_key(found))):
        return measure.expression
    if decisions.is_declared(context, found):
        context.mentions.setdefault(span, context.decision_names[name_key(found)])
        return decisions.term(context, decisions.find(context, found, (), span), span)
    if type(found) is not Bare:
        return found
    if found in MONEY_TERMS and context.terms:
        cost, revenue = MONEY_TERMS[found]
        return Linear(cost=cost, revenue=revenue, varies=True)
    if found in OUT_OF_PLACE:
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
            hint = f"`{found}` has a value in `require`, `measure` and the objective"
        raise Fault(f"`{found}` has no value here", span, hint)
    for loop in filter(None, map(scope.find, scope.visible())):
        table = context.tables.get(loop.span) if loop.kind == "loop" and loop.span else None
        if table is not None and header_key(found) in map(header_key, table.headers):
            meant = f"{loop.name}.{found}"
            raise Fault(f"unknown variable `{found}`", span, f"did you mean the cell `{meant}`?", replacement=meant)
    known = [
        *scope.visible(),
        *(m.name for m in context.measures.values()),
        *(d.name for d in context.decision_names.values()),
    ]
    raise context.unknown("variable", found, found, span, known, f"define it first, as in `param {found} = 1`")


def operand(expression: tree.Expression, scope: Scope) -> Callable[[Env], Operand]:
    # A table is no number, so it does not hide a measure of the same name.
    variable = scope.find(expression.text) if isinstance(expression, tree.Word) else None
    read, span = (name if variable and variable.kind == "table" else value)(expression, scope), expression.span
    if isinstance(expression, tree.Number) or (isinstance(expression, tree.Binary) and _is_arithmetic(expression)):
        return read

    def convert(env: Env) -> Operand:
        found = read(env)
        if type(found) is float:
            return found
        if type(found) is not Cell:
            found = resolve(found, scope, span)
        if type(found) is not Linear:
            return to_number(found, span)
        scope.context.budget.scan(size(found), span)
        return found

    return convert


def number(expression: tree.Expression, scope: Scope) -> Callable[[Env], float]:
    read, span = operand(expression, scope), expression.span
    return lambda env: found if type(found := read(env)) is float else to_number(found, span)


def plain_number(expression: tree.Expression, function: tree.Word, scope: Scope) -> Callable[[Env], float]:
    """The argument of a function that is not linear, and so takes no term."""
    read = operand(expression, scope)

    def checked(env: Env) -> float:
        found = read(env)
        if isinstance(found, Linear):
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
    read, word = (value if is_variable else name)(attribute.owner, scope), attribute.name

    def get(env: Env) -> Any:
        owner = read(env)
        if type(owner) is Row:
            return cell_of(owner, word.text, attribute.span)
        if type(owner) is Bare and not _names_something(owner, scope):
            owner = resolve(owner, scope, attribute.owner.span)
        return attribute_of(scope.context, owner, word.text, attribute.owner.span, word.span)

    return get


def _names_something(word: str, scope: Scope) -> bool:
    context = scope.context
    return any(
        name_key(word) in names for names in (context.nodes, context.types, context.commodities, context.periods)
    )


def _index(index: tree.Index, scope: Scope) -> Reader:
    """`r[column]`, or a decision with its indices."""
    context, owner, key = scope.context, index.owner, index.key
    read_owner, read_keys = value(owner, scope), indices(index, scope)
    variable = scope.find(owner.text) if isinstance(owner, tree.Word) else None
    table_name = variable.name if variable and variable.kind == "table" else None
    position = key.value if isinstance(key, tree.Number) else None
    checked: set[Table] = set()

    def get(env: Env) -> Any:
        found = table_name if decisions.is_declared(context, table_name) else read_owner(env)
        if type(found) is not Row:
            if isinstance(found, str) and decisions.is_declared(context, found):
                context.mentions.setdefault(owner.span, context.decision_names[name_key(found)])
                decision = decisions.find(context, found, read_keys(env), index.span, env[TRAIL])
                return decisions.term(context, decision, index.span)
            found = resolve(found, scope, owner.span)
        if index.further_keys and type(found) is Row:
            raise Fault("a row takes one column", index.further_keys[0].span, 'join the parts, as in `r["{a} {b}"]`')
        if position is None:
            column = read_keys(env)[0]
            # Where columns have no names, a number can only be a position.
            is_position = (
                type(column) is float and column.is_integer() and type(found) is Row and not any(found.table.headers)
            )
            return cell_of(found, int(column) if is_position else to_text(column, key.span), index.span)
        if not position.is_integer():
            raise Fault("a column's position is a whole number", key.span, f'write `["{key.span.text}"]`')
        cell = cell_of(found, int(position), index.span)
        if cell.table not in checked:
            checked.add(cell.table)
            warn_of_numbered_header(context, cell, key.span)
        return cell

    return get


def indices(index: tree.Index, scope: Scope) -> Callable[[Env], list[Any]]:
    """The values between the brackets."""
    keys = (index.key, *index.further_keys)
    readers = [_one_lane(key, scope) if isinstance(key, tree.Lanes) else item(key, scope) for key in keys]
    return lambda env: [read(env) for read in readers]


def _one_lane(lanes: tree.Lanes, scope: Scope) -> Callable[[Env], LaneDraft]:
    from scndlang.compiler.evaluate import selectors

    pick = selectors.existing_lanes(lanes, scope)

    def lane(env: Env) -> LaneDraft:
        found = pick(env).lanes
        if len({(each.origin, each.destination) for each in found}) == 1 and len(found) > 1:
            found = [each for each in found if not each.name] or found
        if len(found) != 1:
            hint = "name two nodes and the `mode`, or loop: `for l in lane`"
            raise Fault(f"an index is one lane, and this matches {len(found):,}", lanes.span, hint)
        return found[0]

    return lane


def _unary(unary: tree.Unary, scope: Scope) -> Reader:
    if unary.operator.text == "not":
        test = truth(unary.operand, scope)
        return lambda env: not test(env)
    read, sign = operand(unary.operand, scope), -1.0 if unary.operator.text == "-" else 1.0
    return lambda env: found.times(sign) if isinstance(found := read(env), Linear) else sign * found + 0.0


def _is_arithmetic(binary: tree.Binary) -> bool:
    return binary.operator.text in ON_NUMBERS


def _logic(binary: tree.Binary, scope: Scope) -> Reader:
    symbol = binary.operator.text
    if symbol in ("and", "or"):
        first, second = truth(binary.left, scope), truth(binary.right, scope)
        return (lambda env: first(env) and second(env)) if symbol == "and" else lambda env: first(env) or second(env)
    low, high, compare = number(binary.left, scope), number(binary.right, scope), ORDERINGS[symbol]
    return lambda env: compare(low(env), high(env))


def _chain(binary: tree.Binary, scope: Scope) -> Reader:
    """`a + b - c …` as a loop, so that a sum of any length needs no recursion."""
    links: list[tree.Binary] = []
    first: tree.Expression = binary
    while isinstance(first, tree.Binary) and _is_arithmetic(first):
        links.append(first)
        first = first.left
    start = operand(first, scope)
    steps = [(link.operator.text, operand(link.right, scope), link.operator.span) for link in reversed(links)]

    def calculate(env: Env) -> Operand:
        result, is_ours = start(env), False
        for symbol, read, span in steps:
            if is_ours and isinstance(result, Linear) and symbol in "+-":
                result.add(read(env), 1.0 if symbol == "+" else -1.0)
            else:
                result, is_ours = combine(symbol, result, read(env), span), True
        return result

    operands = [(first, start), *((link.right, step[1]) for link, step in zip(reversed(links), steps, strict=True))]
    bare = [read for part, read in operands if isinstance(part, tree.Word) and not scope.find(part.text)]
    if len(bare) < 2:
        return calculate

    def check_words_first(env: Env) -> Operand:
        scope.context.together(bare, env)
        return calculate(env)

    return check_words_first
