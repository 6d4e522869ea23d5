"""Comparisons, and the parts of a `where` that an index can serve."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.arithmetic import ORDERINGS, comes_before
from scndlang.compiler.evaluate.scope import CHANCE, Env, Reader, Scope, Variable
from scndlang.compiler.evaluate.values import Bare, date_or_reason, equal, same_text, text_key, to_text
from scndlang.compiler.state.drafts import Cell, Draft, LaneDraft
from scndlang.syntax import tree
from scndlang.tables.calendar import Date
from scndlang.tables.special import answer
from scndlang.text.names import closest, name_key, quoted, spell

MOST_REMEMBERED = 200
Test = Callable[[Env], bool]


class Side(NamedTuple):
    """One side of a comparison."""

    expression: tree.Expression
    read: Reader
    variables: frozenset[Variable]  # those that it reads, but for constants
    depends_on: frozenset[Variable]  # the builtin and loop variables behind those


def side(
    expression: tree.Expression, scope: Scope, compile_side: Callable[[tree.Expression, Scope], Reader] | None = None
) -> Side:
    """Compile one side of a comparison.

    By default it is read as an item of a list: `001` is a name, and `1` a number.
    """
    expressions.warn_if_bare_date(expression, scope)
    mark = scope.mark()
    read = (compile_side or expressions.item)(expression, scope)
    return Side(expression, read, scope.varying_since(mark), scope.used_since(mark.seen))


def equality(left: Side, right: Side, scope: Scope) -> Callable[[Env], bool]:
    """Compile the test `left == right`."""
    left_span = left.expression.span
    right_span = right.expression.span
    watch_left = watch(left.expression, right.expression, scope)
    watch_right = watch(right.expression, left.expression, scope)

    def same(env: Env) -> bool:
        a = left.read(env)
        b = right.read(env)
        if type(a) is float and type(b) is Bare:
            b = expressions.resolve(b, scope, right_span)
        elif type(b) is float and type(a) is Bare:
            a = expressions.resolve(a, scope, left_span)
        is_equal = equal(a, b, left_span, right_span)
        if watch_left:
            watch_left.compared_with(b)
        if watch_right:
            watch_right.compared_with(a)
        return is_equal

    for literal, other in ((left, right), (right, left)):
        if isinstance(literal.expression, tree.String) and isinstance(
            text_key(literal.expression.span.text[1:-1]), tuple
        ):
            return partial(_same_or_within, same, literal, other, scope)
    return same


def _same_or_within(same: Test, literal: Side, other: Side, scope: Scope, env: Env) -> bool:
    """Return `same(env)`, with a warning for a value that lies within the date in quotes but does not equal it."""
    if same(env):
        return True
    wanted = date_or_reason(literal.read(env))
    date = date_or_reason(value := other.read(env))
    if isinstance(wanted, Date) and isinstance(date, Date) and date.within(wanted.unit) == wanted:
        written = literal.expression.span
        message = f"`{to_text(value, written)}` lies in {wanted.describe()}, but does not equal it"
        hint = f"to take all that lies in it, write `{other.expression.span.text} in {written.text}..{written.text}`"
        scope.context.log.warn(message, written, hint)
    return False


class Watch:
    """What one bare word, or one yes or no in quotes, was compared with."""

    def __init__(self, word: tree.Expression, text: str, other: tree.Expression, scope: Scope) -> None:
        self.word = word
        self.text = text
        self.other = other
        self.scope = scope
        self.has_matched = self.met_a_name = self.was_used = False
        self.data: dict[str, None] = {}

    def compared_with(self, value: Any) -> None:
        """Note one comparison."""
        if self.has_matched or type(value) is bool:
            return
        text = to_text(value, self.other.span)
        self.was_used = True
        self.has_matched = same_text(text, self.text)
        self.met_a_name |= isinstance(value, Draft) and type(value) is not LaneDraft
        # A param holds just one of its settings, so the others are no misspellings of it.
        is_data = isinstance(value, Cell | Draft) or not isinstance(self.other, tree.Word)
        if is_data and len(self.data) < MOST_REMEMBERED:
            self.data[text] = None

    def report(self) -> None:
        """Warn if the word never matched, and there is a likely reason."""
        context = self.scope.context
        text = self.text
        declared = (
            context.declared.nodes,
            context.declared.types,
            context.declared.commodities,
            context.declared.modes,
            context.declared.scenarios,
        )
        if self.has_matched or not self.was_used or any(name_key(text) in names for names in declared):
            return
        answers = {answer(datum): datum for datum in self.data}
        if None not in answers and (datum := answers.get(answer(text))):
            hint = f"leave out the comparison, as in `where {self.other.span.text}`, or compare with `{quoted(datum)}`"
            context.log.warn(f"`{text}` never matches, as the data says `{datum}`", self.word.span, hint)
        elif isinstance(self.word, tree.Word) and (likely := self._likely_meant()):
            context.log.warn(f"`{text}` is taken as a name here, and never matches", self.word.span, likely)

    def _likely_meant(self) -> str | None:
        text = self.text
        compared = {part.text for part in self.other.walk() if isinstance(part, tree.Word)}
        variable = closest(text, (name for name in self.scope.visible() if name not in compared))
        datum = closest(text, self.data)
        if variable == text:
            return f"the variable `{text}` is defined only further down; move it up"
        if variable or datum:
            return f"did you mean `{variable or spell(datum or '')}`? If not, write `{quoted(text)}`"
        return "no node, type or commodity is called so" if self.met_a_name else None


def watch(word: tree.Expression, other: tree.Expression, scope: Scope) -> Watch | None:
    """Return a watch on `word` as it is compared with `other`, if it needs one."""
    text = word.span.text.strip('"')
    is_answer = isinstance(word, tree.String) and answer(text) is not None
    if not is_answer and (not isinstance(word, tree.Word) or scope.find(word.text)):
        return None
    found = Watch(word, text, other, scope)
    scope.context.deferred.checks.append(found.report)
    return found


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
    """Compile the parts of a condition, in the order in which they are tested."""
    found = []
    for expression in _split(condition, "and") if condition else ():
        mark = scope.mark()
        test, equalities, orderings = _compile(expression, scope)
        found.append(Part(test, scope.varying_since(mark), scope.used_since(mark.seen), equalities, orderings))
    return found


def outer_sides(parts: list[Part], own: list[Variable]) -> dict[str, Side]:
    """Return the values that the loop's own variables are compared with, by the words to show for each."""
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
        tests = [equality(left, right, scope) for left, right in equalities]
        return tests[0] if len(tests) == 1 else lambda env: any(test(env) for test in tests), equalities, ()
    match _split(expression, "or"):
        case [tree.Binary() as binary] if binary.operator.text in ORDERINGS:
            test, sides = ordering(binary, scope)
            return test, (), (sides,)
        case [tree.Call() as guard, tree.Binary() as binary] if _is_open_band(guard, binary):
            is_blank = expressions.truth(guard, scope)
            within, sides = ordering(binary, scope)
            return lambda env: is_blank(env) or within(env), (), (sides,)
        case [tree.Binary(operator=tree.Word(text="in"), right=tree.Binary(operator=tree.Word(text=".."))) as binary]:
            test, ends = band(binary, scope)
            return test, (), ends
    return expressions.truth(expression, scope), (), ()


def _equalities(expression: tree.Expression, scope: Scope) -> tuple[Comparison, ...]:
    """Return the comparisons in `a == b`, in `a == b or c == d`, or in `n in [l.from, l.to]`."""
    match expression:
        case tree.Binary(left=left, operator=tree.Word(text="in"), right=tree.ListOf(items=items)):
            if items and all(isinstance(item, tree.Attribute) for item in items):
                wanted = side(left, scope)
                return tuple(Comparison(wanted, side(item, scope)) for item in items)
    choices = _split(expression, "or")
    binaries = [choice for choice in choices if isinstance(choice, tree.Binary) and choice.operator.text == "=="]
    if len(binaries) < len(choices):
        return ()
    return tuple(Comparison(side(b.left, scope), side(b.right, scope)) for b in binaries)


def ordering(binary: tree.Binary, scope: Scope) -> tuple[Test, Comparison]:
    """Compile `<`, `<=`, `>` or `>=`, and tell its low side from its high side."""
    left, right = (side(each, scope, expressions.ordered) for each in (binary.left, binary.right))
    low, high = (left, right) if "<" in binary.operator.text else (right, left)
    return _in_order(low, high, is_strict="=" not in binary.operator.text), Comparison(low, high)


def _in_order(low: Side, high: Side, is_strict: bool) -> Test:
    read_low = low.read
    read_high = high.read
    low_span = low.expression.span
    high_span = high.expression.span
    return lambda env: comes_before(read_low(env), read_high(env), is_strict, low_span, high_span)


def band(binary: tree.Binary, scope: Scope) -> tuple[Test, tuple[Comparison, ...]]:
    """Compile `x in first..last`, which holds for all that lies between the two, both included."""
    assert isinstance(binary.right, tree.Binary)
    written = binary.left, binary.right.left, binary.right.right
    wanted, low, high = (side(each, scope, expressions.ordered) for each in written)
    is_above = _in_order(low, wanted, is_strict=False)
    is_below = _in_order(wanted, high, is_strict=False)
    return lambda env: is_above(env) & is_below(env), (Comparison(low, wanted), Comparison(wanted, high))


def _is_open_band(guard: tree.Call, binary: tree.Binary) -> bool:
    """Return whether the two parts have the form `blank(r.below) or weight < r.below`."""
    sides = [[binary.left.span.text], [binary.right.span.text]]
    is_guard = guard.function.text == "blank" and [argument.span.text for argument in guard.arguments] in sides
    return is_guard and binary.operator.text in ORDERINGS
