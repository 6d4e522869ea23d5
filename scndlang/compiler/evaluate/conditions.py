"""A `where`, taken apart at its `and`s, so that an index can serve its comparisons."""

from collections.abc import Callable
from typing import NamedTuple

from scndlang.compiler.evaluate import comparisons, expressions
from scndlang.compiler.evaluate.arithmetic import ORDERINGS, range_end
from scndlang.compiler.evaluate.comparisons import Side
from scndlang.compiler.evaluate.scope import CHANCE, Env, Scope, Variable
from scndlang.syntax import tree

Test = Callable[[Env], bool]


class Comparison(NamedTuple):
    """`left == right`, or `left` below `right`."""

    left: Side
    right: Side


class Part(NamedTuple):
    """One of the tests that must all hold."""

    test: Test
    variables: frozenset[Variable]  # those that it reads, but for constants
    depends_on: frozenset[Variable]  # the builtin and loop variables behind those
    equalities: tuple[Comparison, ...] = ()  # if the test holds, so does one of these
    orderings: tuple[Comparison, ...] = ()  # if the test holds, each has `left <= right`, or a side without a value


def parts(condition: tree.Expression | None, scope: Scope) -> list[Part]:
    """In the order in which they are tested."""
    found = []
    for expression in _split(condition, "and") if condition else ():
        mark = scope.mark()
        test, equalities, orderings = _compile(expression, scope)
        found.append(Part(test, scope.varying_since(mark), scope.used_since(mark.seen), equalities, orderings))
    return found


def outer_sides(parts: list[Part], own: list[Variable]) -> dict[str, Side]:
    """What the loop's own variables are compared with, by the words to show for it: the key of a look-up."""
    pairs = [pair for part in parts for pair in (*part.equalities, *part.orderings)]
    return {
        (side if side.variables else other).expression.span.text: side
        for pair in pairs
        for side, other in (pair, pair[::-1])
        if side.depends_on.isdisjoint(own) and CHANCE not in side.variables
        if side.variables or not any(pair in part.orderings for part in parts)
    }


def _split(expression: tree.Expression, word: str) -> list[tree.Expression]:
    pieces = []
    pending = [expression]
    while pending:
        match piece := pending.pop():
            case tree.Group(inner=inner):
                pending.append(inner)
            case tree.Binary(left=left, operator=operator, right=right) if operator.text == word:
                pending += [right, left]
            case _:
                pieces.append(piece)
    return pieces


def _compile(expression: tree.Expression, scope: Scope) -> tuple[Test, tuple[Comparison, ...], tuple[Comparison, ...]]:
    if equalities := _equalities(expression, scope):
        tests = [comparisons.equality(left, right, scope) for left, right in equalities]
        return tests[0] if len(tests) == 1 else lambda env: any(test(env) for test in tests), equalities, ()
    match _split(expression, "or"):
        case [tree.Binary() as binary] if binary.operator.text in ORDERINGS:
            test, ordering = _ordering(binary, scope)
            return test, (), (ordering,)
        case [tree.Call() as guard, tree.Binary() as binary] if _is_open_band(guard, binary):
            is_blank = expressions.truth(guard, scope)
            within, ordering = _ordering(binary, scope)
            return lambda env: is_blank(env) or within(env), (), (ordering,)
        case [tree.Binary(operator=tree.Word(text="in"), right=tree.Binary(operator=tree.Word(text=".."))) as binary]:
            return _in_range(binary, scope)
    return expressions.truth(expression, scope), (), ()


def _equalities(expression: tree.Expression, scope: Scope) -> tuple[Comparison, ...]:
    """Of `a == b`, of `a == b or c == d`, and of `n in [l.from, l.to]`."""
    match expression:
        case tree.Binary(left=left, operator=tree.Word(text="in"), right=tree.ListOf(items=items)):
            if items and all(isinstance(item, tree.Attribute) for item in items):
                wanted = comparisons.side(left, scope)
                return tuple(Comparison(wanted, comparisons.side(item, scope)) for item in items)
    choices = _split(expression, "or")
    binaries = [choice for choice in choices if isinstance(choice, tree.Binary) and choice.operator.text == "=="]
    if len(binaries) < len(choices):
        return ()
    return tuple(Comparison(comparisons.side(b.left, scope), comparisons.side(b.right, scope)) for b in binaries)


def _ordering(binary: tree.Binary, scope: Scope) -> tuple[Test, Comparison]:
    left, right = (comparisons.side(each, scope, expressions.number) for each in (binary.left, binary.right))
    compare = ORDERINGS[binary.operator.text]
    ordering = Comparison(left, right) if "<" in binary.operator.text else Comparison(right, left)
    return lambda env: compare(left.read(env), right.read(env)), ordering


def _in_range(binary: tree.Binary, scope: Scope) -> tuple[Test, tuple[()], tuple[Comparison, ...]]:
    """As in `postcode in r.first..r.last`."""
    assert isinstance(binary.right, tree.Binary)
    written = binary.left, binary.right.left, binary.right.right
    wanted, low, high = (comparisons.side(each, scope, expressions.number) for each in written)

    def is_within(env: Env) -> bool:
        number = wanted.read(env)
        first, last = (range_end(end.read(env), end.expression.span) for end in (low, high))
        return bool(number.is_integer() and first <= number <= last)

    return is_within, (), (Comparison(low, wanted), Comparison(wanted, high))


def _is_open_band(guard: tree.Call, binary: tree.Binary) -> bool:
    """As in `blank(r.below) or weight < r.below`."""
    sides = [[binary.left.span.text], [binary.right.span.text]]
    is_guard = guard.function.text == "blank" and [argument.span.text for argument in guard.arguments] in sides
    return is_guard and binary.operator.text in ORDERINGS
