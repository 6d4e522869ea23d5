"""`==` and `!=`, with a watch on bare words that never match: such a word is often a misspelt variable or name."""

from collections.abc import Callable
from typing import Any, NamedTuple

from scndlang.compiler.context import Context
from scndlang.compiler.drafts import Cell, Draft, LaneDraft
from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.scope import Env, Reader, Scope, Variable
from scndlang.compiler.evaluate.values import Bare, equal, to_text
from scndlang.syntax import tree
from scndlang.text.names import closest, name_key, quoted, spell

MOST_REMEMBERED = 200


class Side(NamedTuple):
    expression: tree.Expression
    read: Reader
    depends_on: frozenset[Variable]


def side(expression: tree.Expression, scope: Scope) -> Side:
    mark = len(scope.seen)
    read = expressions.item(expression, scope)
    return Side(expression, read, scope.used_since(mark))


def equality(left: Side, right: Side, scope: Scope) -> Callable[[Env], bool]:
    left_span, right_span = left.expression.span, right.expression.span
    watch_left = watch(left.expression, right.expression, scope)
    watch_right = watch(right.expression, left.expression, scope)

    def same(env: Env) -> bool:
        a, b = left.read(env), right.read(env)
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

    return same


class Watch:
    """What one bare word was compared with."""

    def __init__(self, word: tree.Word, other: tree.Expression, scope: Scope) -> None:
        self.word, self.other, self.scope, self.key = word, other, scope, name_key(word.text)
        self.has_matched = self.met_a_name = False
        self.data: dict[str, None] = {}
        self.was_used = False

    def compared_with(self, value: Any) -> None:
        if self.has_matched:
            return
        text, self.was_used = to_text(value, self.other.span), True
        self.has_matched = name_key(text) == self.key
        self.met_a_name |= isinstance(value, Draft) and type(value) is not LaneDraft
        # A param holds just one of its settings, so the others are no misspellings of it.
        is_data = isinstance(value, Cell | Draft) or not isinstance(self.other, tree.Word)
        if is_data and len(self.data) < MOST_REMEMBERED:
            self.data[text] = None

    def report(self, context: Context) -> None:
        declared = context.nodes, context.types, context.commodities, context.modes, context.scenarios
        if self.has_matched or not self.was_used or any(self.key in names for names in declared):
            return
        text, compared = self.word.text, {part.text for part in self.other.walk() if isinstance(part, tree.Word)}
        variable = closest(text, (name for name in self.scope.visible() if name not in compared))
        datum = closest(text, self.data)
        if variable == text:
            hint = f"the variable `{text}` is defined only further down; move it up"
        elif variable or datum:
            hint = f"did you mean `{variable or spell(datum or '')}`? If not, write `{quoted(text)}`"
        elif self.met_a_name:
            hint = "no node, type or commodity is called so"
        else:
            return
        context.log.warn(f"`{text}` is taken as a name here, and never matches", self.word.span, hint)


def watch(word: tree.Expression, other: tree.Expression, scope: Scope) -> Watch | None:
    if not isinstance(word, tree.Word) or scope.find(word.text):
        return None
    found = Watch(word, other, scope)
    scope.context.afterwards.append(found.report)
    return found
