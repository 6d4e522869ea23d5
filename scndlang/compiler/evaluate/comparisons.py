"""`==` and `!=`, with a watch on bare words that never match: such a word is often a misspelt variable or name."""

from collections.abc import Callable
from typing import Any, NamedTuple

from scndlang.compiler.context import Context
from scndlang.compiler.drafts import Cell, Draft, LaneDraft
from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.scope import Env, Reader, Scope, Variable
from scndlang.compiler.evaluate.values import Bare, equal, same_text, to_text
from scndlang.syntax import tree
from scndlang.tables.special import answer
from scndlang.text.names import closest, name_key, quoted, spell

MOST_REMEMBERED = 200


class Side(NamedTuple):
    """One side of a comparison."""

    expression: tree.Expression
    read: Reader
    variables: frozenset[Variable]  # those that it reads, but for constants
    depends_on: frozenset[Variable]  # the builtin and loop variables behind those


def side(
    expression: tree.Expression, scope: Scope, compile_side: Callable[[tree.Expression, Scope], Reader] | None = None
) -> Side:
    """By default a side is read as an item of a list is: `001` is a name, and `1` a number."""
    mark = scope.mark()
    read = (compile_side or expressions.item)(expression, scope)
    return Side(expression, read, scope.varying_since(mark), scope.used_since(mark.seen))


def equality(left: Side, right: Side, scope: Scope) -> Callable[[Env], bool]:
    """The test `left == right`."""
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

    return same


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
        """Notes one comparison."""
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

    def report(self, context: Context) -> None:
        """Warns if the word never matched, and there is a likely reason."""
        text = self.text
        declared = context.nodes, context.types, context.commodities, context.modes, context.scenarios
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
    """A watch on `word` as it is compared with `other`, if it needs one."""
    text = word.span.text.strip('"')
    is_answer = isinstance(word, tree.String) and answer(text) is not None
    if not is_answer and (not isinstance(word, tree.Word) or scope.find(word.text)):
        return None
    found = Watch(word, text, other, scope)
    scope.context.afterwards.append(found.report)
    return found
