"""The built-in functions on data. Those that make the terms of rules are in `term_functions`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from scndlang.compiler.evaluate import dates, expressions, raw_data, term_functions
from scndlang.compiler.evaluate.arithmetic import extreme, formula, is_term, too_large
from scndlang.compiler.evaluate.entities import distance_between, distance_to_point, find_node
from scndlang.compiler.evaluate.expressions import failing
from scndlang.compiler.evaluate.scope import Env, Reader, Scope
from scndlang.compiler.evaluate.values import Bare, Given, describe, show_number, to_text
from scndlang.compiler.state.drafts import Cell, Row
from scndlang.language.functions import FUNCTIONS, OTHER_NAMES
from scndlang.syntax import tree
from scndlang.tables import Table
from scndlang.text.diagnostics import Fault
from scndlang.text.names import closest, counted


def _round(number: float, digits: float = 0.0) -> float:
    """Round with halves going away from zero, as a spreadsheet does."""
    from decimal import ROUND_HALF_UP, Context, Decimal

    step = Decimal(1).scaleb(-int(max(-300, min(300, digits))))
    return float(Decimal(f"{number:.15g}").quantize(step, ROUND_HALF_UP, Context(prec=700)))


ON_NUMBERS: dict[str, Callable[..., float]] = {
    "abs": abs,
    "ceil": math.ceil,
    "exp": math.exp,
    "floor": math.floor,
    "log": math.log,
    "round": _round,
    "sqrt": math.sqrt,
}


def _apply(word: str, number: float, *others: float) -> float:
    if word in ("ceil", "floor", "round") and math.isinf(number):
        return number
    if word in ("ceil", "floor"):
        number = float(f"{number:.15g}")  # so that `ceil(1.1 * 100)` is 110, as in a spreadsheet
    return float(ON_NUMBERS[word](number, *others))


def call(call: tree.Call, scope: Scope) -> Reader:
    """Compile a call of any built-in function, checked against its description in `language`."""
    word = call.function
    arguments = call.arguments
    if word.text not in FUNCTIONS:
        return failing(_unknown_function(word), scope)
    function = FUNCTIONS[word.text]
    if not function.fewest <= len(arguments) <= function.most:
        message = f"`{word.text}` cannot take {counted(len(arguments), 'argument')}"
        return failing(Fault(message, call.span, f"write it like `{function.example}`"), scope)
    if function.is_term:
        return term_functions.call(call, scope)
    return scope.narrow(scope.mark(), _on_data(call, scope))


def _on_data(call: tree.Call, scope: Scope) -> Reader:
    word = call.function
    arguments = call.arguments
    if word.text in ON_TABLES:
        return ON_TABLES[word.text](call, scope)
    if word.text in dates.FUNCTIONS:
        return dates.call(call, scope)
    if word.text in ("min", "max"):
        readers = [expressions.plain_number(argument, word, scope) for argument in arguments]
        return lambda env: extreme(word.text, [read(env) for read in readers], call.span)
    if word.text in ON_NUMBERS:
        return _on_numbers(call, scope)
    if word.text in ("uniform", "normal"):
        return _draw(call, scope)
    if word.text == "distance":
        return _distance(call, scope)
    present = expressions.unless_blank(arguments[0], scope)
    if word.text == "blank":
        return lambda env: present(env) is None
    fallback = expressions.value(arguments[1], scope)
    return lambda env: fallback(env) if (found := present(env)) is None else found


def _distance(call: tree.Call, scope: Scope) -> Reader:
    context = scope.context
    ends = call.arguments if len(call.arguments) == 2 else call.arguments[:1]
    nodes = [(expressions.name(end, scope), end.span) for end in ends]
    point = [expressions.number(argument, scope) for argument in call.arguments[len(ends) :]]

    def distance(env: Env) -> float:
        node, *other = (find_node(context, read(env), span) for read, span in nodes)
        if other:
            return distance_between(context, node, other[0], call.span)
        return distance_to_point(context, node, (point[0](env), point[1](env)), call.span)

    return distance


def _unknown_function(word: tree.Word) -> Fault:
    meant = closest(word.text, FUNCTIONS)
    hint = f"did you mean `{meant}`?" if meant else f"the functions are {', '.join(sorted(FUNCTIONS))}"
    if word.text == "unique":
        meant = "distinct"
        hint = f"write it like `{FUNCTIONS['distinct'].example}`"
    if word.text.lower() in ("probability", "prob", "p", "chance", "var", "quantile", "percentile"):
        meant = None
        hint = "for a chance rule, count the misses with `decide miss { binary; per scenario }`; see docs/idioms.md"
    if word.text.lower() in OTHER_NAMES:
        meant = None
        hint = f"write it like `{FUNCTIONS[OTHER_NAMES[word.text.lower()]].example}`"
    if word.text == "range":
        hint = "write a range as `1..n`"
    return Fault(f"unknown function `{word.text}`", word.span, hint, replacement=meant)


def _on_numbers(call: tree.Call, scope: Scope) -> Reader:
    word = call.function.text
    readers = [expressions.plain_number(argument, call.function, scope) for argument in call.arguments]

    def calculate(env: Env) -> Any:
        numbers = [read(env) for read in readers]
        if scope.in_report and any(map(is_term, numbers)):
            return formula(partial(_apply, word), numbers, call.span)
        try:
            return _apply(word, *numbers)
        except OverflowError:
            raise too_large(call.span) from None
        except ValueError:
            raise Fault(
                f"`{word}` of {show_number(numbers[0])} has no value", call.span, "guard it with `if`"
            ) from None

    return calculate


def _draw(call: tree.Call, scope: Scope) -> Reader:
    from statistics import NormalDist

    word = call.function.text
    if not scope.in_scenario:
        hint = "move it into a scenario or a hazard, and add `sample 100` to the model"
        return failing(Fault(f"`{word}` may stand only in a scenario or a hazard", call.span, hint), scope)
    scope.draws.append(call.span)
    first, second = (expressions.number(argument, scope) for argument in call.arguments)

    def draw(env: Env) -> float:
        a = first(env)
        b = second(env)
        if not math.isfinite(a + b) or (b < a if word == "uniform" else b < 0):
            hint = "the low end comes first" if word == "uniform" else "the second number is a standard deviation"
            raise Fault(f"cannot draw from `{word}({show_number(a)}, {show_number(b)})`", call.span, hint)
        # Python promises the same `random()` for a seed in every version, and nothing about its other methods.
        share = scope.context.random.random()
        return a + share * (b - a) if word == "uniform" else max(0.0, a + b * NormalDist().inv_cdf(share or 0.5))

    return draw


def columns(call: tree.Call, scope: Scope) -> Reader:
    """Compile `columns`, which lists the headers that are not blank.

    Like cells, they are text until used as numbers.
    """
    read = expressions.value(call.arguments[0], scope)
    span = call.arguments[0].span
    known: dict[Table, list[Cell]] = {}

    def headers(env: Env) -> list[Cell]:
        found = read(env)
        table = found.table if type(found) is Row else found
        if not isinstance(table, Table):
            shown = describe(expressions.resolve(found, scope, span) if type(found) is Bare else found)
            raise Fault(f"expected a table, found {shown}", span, "name one that a `table` statement reads")
        if table not in known:
            known[table] = [Cell(table.header_cells, row, 0) for row in range(len(table.header_cells))]
        if not known[table]:
            raise Fault(f"{table.label} has no headers", span, "loop over its positions, as in `for c in 2..13`")
        return known[table]

    return headers


def split(call: tree.Call, scope: Scope) -> Reader:
    """Compile `split`, which lists the trimmed parts of a text without the empty ones."""
    read, read_mark = (_text(argument, scope) for argument in call.arguments)

    def parts(env: Env) -> list[Given]:
        text = read(env)
        mark = read_mark(env)
        if not mark:
            raise Fault(
                "`split` needs a mark to split at", call.arguments[1].span, 'write it like `split(r.ports, ";")`'
            )
        scope.context.budget.scan(text.count(mark), call.span)
        # A cell with a line for each name is split at its line ends, which a string has no way to write.
        pieces = text.split() if mark == " " else text.split("\n" if mark == "\\n" else mark)
        return [Given(piece.strip()) for piece in pieces if piece.strip()]

    return parts


def _text(argument: tree.Expression, scope: Scope) -> Reader:
    read = expressions.defined(argument, scope)
    return lambda env: to_text(read(env), argument.span)


ON_TABLES = {"columns": columns, "split": split, **raw_data.FUNCTIONS}
