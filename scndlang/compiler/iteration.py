"""`for x in SET, … where COND`, for loops and for sums; and `x in SET`."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from scndlang.compiler import ceilings, expressions
from scndlang.compiler.context import Context, Phase
from scndlang.compiler.drafts import Row, TypeDraft, members
from scndlang.compiler.entities import GROUPS, need_phase, nodes_of_type, view
from scndlang.compiler.log import AlreadyReported
from scndlang.compiler.scope import TRAIL, Env, Reader, Scope
from scndlang.compiler.values import Bare, describe, equal, to_text
from scndlang.syntax import tree
from scndlang.syntax.diagnostics import Fault
from scndlang.syntax.names import name_key
from scndlang.syntax.source import Span
from scndlang.tables import Table

Collection = Callable[[Env], Sequence[Any] | Table]
SETS = ("node", "lane", *GROUPS)


def collection(expression: tree.Expression, scope: Scope) -> Collection:
    context, span = scope.context, expression.span
    if isinstance(expression, tree.Binary) and expression.operator.text == "..":
        return _range(expression, scope)
    if isinstance(expression, tree.Word) and expression.text in SETS:
        return lambda _: _built_in_set(context, expression.text, span)
    read = expressions.value(expression, scope)

    def items(env: Env) -> Sequence[Any] | Table:
        found = read(env)
        if isinstance(found, Table) or type(found) is list:
            return found
        if type(found) in (float, bool, Row):
            raise Fault(f"cannot loop over {describe(found)}", span, "use a table, a type, `1..n` or a list `[a, b]`")
        of = found if type(found) is TypeDraft else context.types.get(name_key(to_text(found, span)))
        if of is None:
            if type(found) is Bare and any(v.name == found for v in context.variables):
                expressions.resolve(found, scope, span)
            known = [*scope.visible(), *(t.name for t in context.types.values()), *SETS]
            if context.doubted & {"type", "variable"}:
                raise AlreadyReported
            hint = "loop over a table, a type, `node`, `lane`, `product`, `material`, `1..n` or `[a, b]`"
            raise context.unknown("table or type", to_text(found, span), found, span, known, hint)
        context.mentions.setdefault(span, of)
        return nodes_of_type(context, of, span)

    return items


def _built_in_set(context: Context, word: str, span: Span) -> list[Any]:
    if word == "node":
        return nodes_of_type(context, None, span)
    if word == "lane":
        need_phase(context, Phase.LANES, "lanes", span)
        return view(context, "lanes", lambda: list(context.lanes), Phase.LANES, span)
    return view(context, "commodities", lambda: list(members(GROUPS[word], context.commodity_list)), Phase.NAMES, span)


def _range(binary: tree.Binary, scope: Scope) -> Collection:
    ends = [(expressions.number(end, scope), end.span) for end in (binary.left, binary.right)]

    def numbers(env: Env) -> range:
        first, last = (_whole(read(env), span) for read, span in ends)
        ceilings.check_iterations(last - first + 1, binary.span)
        return range(first, last + 1)

    return numbers


def _whole(number: float, span: Span) -> int:
    if math.isinf(number):
        ceilings.check_iterations(math.inf, span)
    if not number.is_integer():
        raise Fault(f"a range runs between whole numbers, not {number:g}", span, "use `floor`, `ceil` or `round`")
    return int(number)


def _each(items: Sequence[Any] | Table) -> Iterator[Any]:
    if isinstance(items, Table):
        return (Row(items, row) for row in range(len(items)))
    return map(float, items) if isinstance(items, range) else iter(items)


class Turns:
    """Defines the loop's variables in `scope`, which must be the loop's own."""

    def __init__(self, iteration: tree.Iteration, scope: Scope) -> None:
        self.context, self.iteration = scope.context, iteration
        self.levels: list[tuple[int, Collection, bool, Span]] = []
        own: set[object] = set()
        scope.in_loop = True
        for binding in iteration.bindings:
            mark = len(scope.seen)
            items = collection(binding.collection, scope)
            slot = scope.new_slot()
            self.levels.append((slot, items, bool(own & scope.used_since(mark)), binding.variable.span))
            own.add(scope.define(binding.variable, "loop", lambda env, slot=slot: env[slot]))  # type: ignore[misc]
        self.condition = expressions.truth(iteration.condition, scope) if iteration.condition else None

    def __call__(self, env: Env, on_failure: Callable[[Exception], None] | None = None) -> Iterator[Env]:
        """A fresh environment for each turn. With `on_failure`, a condition that fails skips its turn alone."""
        # Taken before the first turn, so that a loop does not see what it declares.
        fixed = [None if dependent else items(env) for _, items, dependent, _ in self.levels]
        ceilings.check_iterations(math.prod(len(items) for items in fixed if items is not None), self.iteration.span)
        return self._turns(0, dict(env), env[TRAIL], fixed, on_failure)

    def _turns(
        self, depth: int, env: Env, trail: Any, fixed: list[Any], on_failure: Callable[[Exception], None] | None
    ) -> Iterator[Env]:
        slot, read, dependent, span = self.levels[depth]
        items = read(env) if dependent else fixed[depth]
        if isinstance(items, Table):
            self.context.tables.setdefault(span, items)
        self.context.count_iterations(len(items), self.iteration.span)
        is_last = depth + 1 == len(self.levels)
        for item in _each(items):
            env[slot] = item
            if not is_last:
                yield from self._turns(depth + 1, env, (item, trail), fixed, on_failure)
                continue
            try:
                if self.condition and not self.condition(env):
                    continue
            except (Fault, AlreadyReported) as failure:
                if on_failure is None:
                    raise
                on_failure(failure)
                continue
            yield {**env, TRAIL: (item, trail)}


def membership(binary: tree.Binary, scope: Scope) -> Reader:
    read, items = expressions.value(binary.left, scope), collection(binary.right, scope)
    wanted = binary.operator.text == "in"

    def test(env: Env) -> bool:
        found, among = read(env), items(env)
        if isinstance(among, Table):
            raise Fault(
                "`in` cannot search a table", binary.right.span, "count the rows: `sum(1 for r in t where …) > 0`"
            )
        return any(equal(found, item, binary.left.span, binary.right.span) for item in _each(among)) == wanted

    return test
