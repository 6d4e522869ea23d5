"""`sum`, `count`, `mean`, `stdev`, `min`, `max`, `lookup` and `distinct` over `(EXPR for x in SET where COND)`."""

import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial
from typing import Any

from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.arithmetic import Operand, combine_freely, extreme, formula, is_term, too_large
from scndlang.compiler.evaluate.loops.double_counting import DoubleCounting
from scndlang.compiler.evaluate.loops.iteration import Turns
from scndlang.compiler.evaluate.scope import CHANCE, LANE, TRAIL, UNKNOWN, Env, Mark, Reader, Scope, attempt
from scndlang.compiler.evaluate.surroundings import uses_of_value
from scndlang.compiler.evaluate.values import (
    NoMatch,
    content_key,
    describe,
    describe_trail,
    equal,
    is_blank,
    loop_values,
    text_key,
    text_or_none,
    to_number,
    to_text,
)
from scndlang.compiler.state.drafts import Cell, Row
from scndlang.compiler.state.memory import Basis
from scndlang.language.functions import FUNCTIONS, OTHER_NAMES
from scndlang.network.linear import Linear
from scndlang.network.reports import Formula
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import closest, listing, name_key
from scndlang.text.source import Span

MOST_REMEMBERED = 1_000  # turns in which a sum found nothing
# A sum of no rows is a sound demand, or a sound quantity in a recipe. For these it is a gap in the data.
RATES = ("cost", "fixed_cost", "running_cost", "handling", "shortage", "backlog", "price", "distance")
MOST_KEPT = 50_000
# The work on the first results says nothing of a loop's pace, as its later turns may only use them again.
FIRST_RESULTS = 50
MOST_EXCUSED = 300_000  # iterations


def aggregate(aggregate: tree.Aggregate, scope: Scope) -> Reader:
    """Compile an aggregate.

    It is worked out once for each set of outside values that it reads, however often a loop asks.
    """
    word = aggregate.function
    if word.text not in KINDS:
        meant = OTHER_NAMES.get(word.text.lower()) or closest(word.text, KINDS)
        hint = f"did you mean `{meant}`?" if meant else f"only {listing(KINDS, 10)} take `for`"
        if word.text == "sorted":
            meant = None
            hint = f"write it like `{FUNCTIONS['sorted'].example}`"
        return expressions.failing(Fault(f"`{word.text}` cannot run over a set", word.span, hint, (), meant), scope)
    mark = scope.mark()
    inner = Scope(scope)
    turns = Turns(aggregate.iteration, inner, aggregate.body)
    return reusing(KINDS[word.text](aggregate, turns, inner), scope, mark)


def _sum(aggregate: tree.Aggregate, turns: Turns, scope: Scope) -> Reader:
    mark = len(scope.seen)
    term = expressions.operand(aggregate.body, scope)
    used = scope.used_since(mark)
    own = frozenset(scope.names.values())
    twice = DoubleCounting(used & own or used, frozenset(), aggregate.span, scope)
    twice.is_active &= len(own) > 1 or not used & own  # a sum over one table takes each of its rows once
    empty: list[Callable[[], str]] = []
    most = 0

    def total(env: Env) -> Operand:
        nonlocal most
        items = []
        twice.restart()
        for turn in turns(env):
            items.append(term(turn))
            if twice.is_active and items[-1]:
                twice.note(turn)
        most = max(most, len(items))
        if not items and turns.tests and len(empty) < MOST_REMEMBERED:
            empty.append(_finds_nothing(aggregate, turns, env))
        return _total(items, aggregate)

    def warn_of_empty_sums() -> None:
        """Warn where a `sum` that picks out a rate finds none, and so makes a thing free."""
        context = scope.context
        uses = [use for use in uses_of_value(context, aggregate.span) if use.is_factor] if empty else []
        subjects = [use.subject for use in uses if use.subject in RATES]
        hint = (
            "add the row that is missing; `lookup(…)` stops at a gap, and `default(lookup(…), 0)` says that 0 is meant"
        )
        if most > 1:
            hint = "add the rows that are missing; if 0 is meant, write `max(0, sum(…))`"
        for finding in empty if subjects else ():
            context.log.warn(f"{finding()}, so `{subjects[0]}` is 0", aggregate.span, hint)

    scope.context.deferred.checks.append(warn_of_empty_sums)
    return total


def _count(aggregate: tree.Aggregate, turns: Turns, scope: Scope) -> Reader:
    read = _item(aggregate.body, scope)

    def count(env: Env) -> float:
        found = [read(turn) for turn in turns(env)]
        if found and type(found[0]) is bool:
            hint = f"to count where it holds, write `where {aggregate.body.span.text}`"
            raise Fault("`count` counts every turn, whatever this condition says", aggregate.body.span, hint)
        return float(len(found))

    return count


def _statistic(aggregate: tree.Aggregate, turns: Turns, scope: Scope) -> Reader:
    """Compile `mean` or `stdev`. With too few values they divide by 0, which only `report` allows."""
    is_mean = aggregate.function.text == "mean"
    body = aggregate.body
    read = expressions.operand(body, scope) if is_mean else expressions.plain_number(body, aggregate.function, scope)

    def calculate(env: Env) -> Operand:
        items = [read(turn) for turn in turns(env)]
        if len(items) < (1 if is_mean else 2):
            if scope.in_report:
                return combine_freely("/", 0.0, 0.0, aggregate.span)
            finding = "`stdev` finds only one value" if items else _finds_nothing(aggregate, turns, env)()
            hint = "check the set and its `where`, or guard it: `… if count(…) > 1 else 0`"
            raise Fault(f"{finding}, so it has no value", aggregate.span, hint)
        if is_mean:
            return combine_freely("/", _total(items, aggregate), float(len(items)), aggregate.span)
        if any(map(is_term, items)):
            return formula(_deviation, items, aggregate.span)
        with suppress(OverflowError, ValueError):
            if math.isfinite(deviation := _deviation(*items)):
                return deviation
        raise too_large(aggregate.span)

    return calculate


def _deviation(*numbers: float) -> float:
    mean = _added(*numbers) / len(numbers)
    return math.sqrt(math.fsum((number - mean) ** 2 for number in numbers) / (len(numbers) - 1))


def _added(*numbers: float) -> float:
    return math.fsum(numbers)


def _total(items: list[Any], aggregate: tree.Aggregate) -> Operand:
    if Formula in map(type, items):
        return formula(_added, items, aggregate.span)
    numbers: list[float] = []
    terms: Linear | None = None
    for item in items:
        if isinstance(item, Linear):
            terms = (terms or Linear()).add(item)
        else:
            numbers.append(item)
    try:
        constant = math.fsum(numbers)
    except (OverflowError, ValueError):
        raise too_large(aggregate.span) from None
    return terms.add(constant) if terms else constant


def _extreme(aggregate: tree.Aggregate, turns: Turns, scope: Scope) -> Reader:
    read = expressions.plain_number(aggregate.body, aggregate.function, scope)

    def pick(env: Env) -> Any:
        if not (found := [read(turn) for turn in turns(env)]):
            message = f"{_finds_nothing(aggregate, turns, env)()}, so it has no value"
            raise Fault(message, aggregate.span, "check the set and its `where`, or add the row that is missing")
        return extreme(aggregate.function.text, found, aggregate.span)

    return pick


def _lookup(aggregate: tree.Aggregate, turns: Turns, scope: Scope) -> Reader:
    read = _item(aggregate.body, scope)
    body = aggregate.body.span

    def look_up(env: Env) -> Any:
        matches = turns(env)
        if (first := next(matches, None)) is None:
            return NoMatch(_finds_nothing(aggregate, turns, env), aggregate.span)
        value = read(first)
        for turn in matches:
            if not _are_alike(value, other := read(turn), body):
                raise _conflict(aggregate, turns, env, [(value, first), (other, turn)])
        return value

    return look_up


def _item(body: tree.Expression, scope: Scope) -> Reader:
    """Compile the body of `lookup` or `distinct`.

    A bare word is a mistake here, as in `lookup(rate for r in rates)`.
    """
    read = expressions.value(body, scope)
    if isinstance(body, tree.Word) and not scope.find(body.text):
        return lambda env: expressions.resolve(read(env), scope, body.span)
    return read


def _are_alike(a: Any, b: Any, span: Span) -> bool:
    if a == b or is_blank(a) or is_blank(b):
        return bool(a == b) or (is_blank(a) and is_blank(b))
    if Row in (type(a), type(b)) or isinstance(a, bool | list | Linear):
        return False
    texts = to_text(a, span), to_text(b, span)
    if name_key(texts[0]) == name_key(texts[1]):
        return True
    # `2.5` and `2.50` are one rate, but `007` and `7` are two names.
    if any(text[0] == "0" and text[1:2].isdigit() for text in texts):
        return False
    try:
        return to_number(a, span) == to_number(b, span)
    except Fault:
        return False


def _conflict(aggregate: tree.Aggregate, turns: Turns, env: Env, found: list[tuple[Any, Env]]) -> Fault:
    outer = len(loop_values(env[TRAIL]))
    shown = []
    labels = []
    for value, turn in found:
        text = "a blank" if is_blank(value) else f"`{each}`" if (each := text_or_none(value)) else describe(value)
        items = loop_values(turn[TRAIL])[outer:]
        shown.append(f"{text} in {', '.join(describe_trail((item, None)) for item in items)}")
        rows = (item for item in items if type(item) is Row)
        labels += [Label(span, f"this gives {text}") for row in rows if (span := row.table.span(row.row))]
    message = f"`lookup` finds different values{_sought(turns, env)()}: {' and '.join(shown)}"
    hint = "remove one, or narrow the `where`; `min(… for …)` takes the least"
    if any(level.join and level.join.bounds for level in turns.levels):
        hint = "if bands meet here, let one end be strict: `r.least <= weight and weight < r.below`"
    return Fault(message, aggregate.span, hint, labels)


def _distinct(aggregate: tree.Aggregate, turns: Turns, scope: Scope) -> Reader:
    read = _item(aggregate.body, scope)
    span = aggregate.body.span

    def distinct(env: Env) -> list[Any]:
        found: dict[str | Row, Any] = {}
        spellings: dict[Hashable, list[Any]] = {}  # of the dates that may be equal
        for turn in turns(env):
            value = read(turn)
            for item in value if type(value) is list else (value,):
                if type(item) is Row:
                    found[item] = item
                elif (name := name_key(to_text(item, span))) not in found:
                    alike = spellings.setdefault(key, []) if isinstance(key := text_key(name), tuple) else []
                    found[name] = None if any(equal(item, other, span, span) for other in alike) else item
                    alike.append(item)
        return [item for item in found.values() if item is not None]

    return distinct


def _finds_nothing(aggregate: tree.Aggregate, turns: Turns, env: Env) -> Callable[[], str]:
    """Return a function that words the message. Most gaps are filled by a `default`, so it is seldom called."""
    sought = _sought(turns, env)
    where = aggregate.iteration.bindings[0].collection.span
    place = f" in `{where.text}`" if len(turns.levels) == 1 and where.text.isidentifier() else ""
    return lambda: f"`{aggregate.function.text}` finds nothing{place}{sought()}"


def _sought(turns: Turns, env: Env) -> Callable[[], str]:
    """Return a function that words what was sought.

    The values in the condition, or else the turn of the outer loops.
    """
    values = {name: attempt(turns.context, side.read, env) for name, side in turns.outer_sides.items()}
    trail = (env[LANE], env[TRAIL]) if LANE in env else env[TRAIL]

    def wording() -> str:
        keys = [f"`{name}` = `{text}`" for name, value in values.items() if (text := text_or_none(value))]
        cells = (value for value in values.values() if type(value) is Cell)
        turn = describe_trail(trail) or next((cell.table.row_place(cell.row) for cell in cells), "")
        return (f" for {' and '.join(keys)}" if keys else "") + (f" ({turn})" if turn else "")

    return wording


KINDS: dict[str, Callable[[tree.Aggregate, Turns, Scope], Reader]] = {
    "sum": _sum,
    "count": _count,
    "mean": _statistic,
    "stdev": _statistic,
    "min": _extreme,
    "max": _extreme,
    "lookup": _lookup,
    "distinct": _distinct,
}


def reusing(compute: Reader, scope: Scope, mark: Mark) -> Reader:
    """Wrap `compute`, which was compiled since `mark`, to run only when something that it reads has changed."""
    # Trying a `let` ahead of its time might change the order of the random numbers.
    variables = scope.varying_since(mark)
    if CHANCE in variables or (scope.in_scenario and scope.draws and any(v.kind == "let" for v in variables)):
        return compute
    context = scope.context
    inputs = scope.inputs_since(mark)
    memory = context.memory
    budget = context.budget
    kept: dict[Hashable, tuple[Any, Basis, list[Any]]] = {}
    computed = 0
    excused = 0.0

    def read(env: Env) -> Any:
        nonlocal computed, excused
        values = [attempt(context, each, env) for each in inputs]
        key = tuple(map(content_key, values))
        if (known := kept.get(key)) and memory.still_holds(known[1]):
            return known[0]
        before = budget.iterations - budget.done_once
        result, basis = memory.with_basis(partial(compute, env))
        # A term means another quantity in each period, and is added to in place.
        if type(result) is not Linear and UNKNOWN not in key:
            if len(kept) == MOST_KEPT:
                kept.clear()
            kept[key] = result, basis, values  # the values, so that a list's identity stays its own
            computed += 1
            if computed <= FIRST_RESULTS and excused < MOST_EXCUSED:
                excused += budget.iterations - budget.done_once - before
                budget.done_once = budget.iterations - before
        return result

    return read
