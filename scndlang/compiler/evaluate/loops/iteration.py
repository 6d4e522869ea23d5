"""`for x in SET, … where COND`, for loops and for sums; and `x in SET`."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from operator import itemgetter
from typing import Any, NamedTuple

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import comparisons, expressions
from scndlang.compiler.evaluate.arithmetic import range_end
from scndlang.compiler.evaluate.entities import GROUPS, need_phase, nodes_of_type, view
from scndlang.compiler.evaluate.loops.joins import Items, Join, each_item
from scndlang.compiler.evaluate.loops.partners import Partners
from scndlang.compiler.evaluate.scope import REPEATS, TRAIL, UNKNOWN, Env, Reader, Scope, Variable
from scndlang.compiler.evaluate.values import Bare, compared_as, describe, equal, key_of, to_text
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.budget import Pace, extra_weight
from scndlang.compiler.state.drafts import Row, TypeDraft
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.compiler.state.memory import FEW
from scndlang.compiler.state.steps import Phase
from scndlang.syntax import tree
from scndlang.tables import Table
from scndlang.text.diagnostics import Fault
from scndlang.text.names import name_key
from scndlang.text.source import Span

Collection = Callable[[Env], Items]
OnFailure = Callable[[Exception], None] | None
SETS = ("node", "lane", *GROUPS)


def collection(expression: tree.Expression, scope: Scope) -> Collection:
    """Compile what a loop runs over: a table, a type, a built-in set, a range or a list."""
    context = scope.context
    span = expression.span
    if isinstance(expression, tree.Binary) and expression.operator.text == "..":
        return _range(expression, scope)
    if isinstance(expression, tree.Word) and expression.text in SETS:
        return lambda _: _built_in_set(context, expression.text, span)
    read = expressions.value(expression, scope)

    def items(env: Env) -> Items:
        found = read(env)
        if isinstance(found, Table) or type(found) is list:
            return found
        if type(found) in (float, bool, Row):
            raise Fault(f"cannot loop over {describe(found)}", span, "use a table, a type, `1..n` or a list `[a, b]`")
        of = found if type(found) is TypeDraft else context.declared.types.get(name_key(to_text(found, span)))
        if of is None and type(found) is Bare and found == "period":
            return view(context, "periods", context.horizon.periods, Phase.NODES, span)
        if of is None:
            if type(found) is Bare and any(v.name == found for v in context.variables):
                expressions.resolve(found, scope, span)
            known = [*scope.visible(), *(t.name for t in context.declared.types.values()), *SETS]
            if context.failures.lost_kinds & {"type", "variable"}:
                raise AlreadyReported
            hint = "loop over a table, a type, `node`, `lane`, `product`, `material`, `period`, `1..n` or `[a, b]`"
            raise context.failures.unknown("table or type", to_text(found, span), found, span, known, hint)
        context.references.mentions.setdefault(span, of)
        return nodes_of_type(context, of, span)

    return items


def _built_in_set(context: Context, word: str, span: Span) -> list[Any]:
    if word == "node":
        return nodes_of_type(context, None, span)
    if word == "lane":
        need_phase(context, Phase.LANES, "lanes", span)
        return view(context, "lanes", context.declared.lanes, Phase.LANES, span)
    what = {"commodity": "commodities"}.get(word, f"{word}s")
    return view(context, what, context.declared.groups[GROUPS[word]], Phase.NODES, span)


def _range(binary: tree.Binary, scope: Scope) -> Collection:
    ends = [(expressions.number(end, scope), end.span) for end in (binary.left, binary.right)]

    def numbers(env: Env) -> range:
        first, last = (range_end(read(env), span) for read, span in ends)
        return range(first, last + 1)

    return numbers


class Level(NamedTuple):
    """One `x in SET`."""

    slot: int
    read: Collection
    is_dependent: bool  # on an earlier variable of the same loop
    span: Span
    join: Join | None = None
    partners: Partners | None = None


class Turns:
    """The turns of one loop. It defines the loop's variables in `scope`, which must be the loop's own."""

    def __init__(self, iteration: tree.Iteration, scope: Scope, body: tree.Syntax) -> None:
        self.context = scope.context
        self.span = iteration.span
        self.test_weight = 1 + extra_weight(iteration.condition)
        self.body_weight = extra_weight(body)
        self.has_statements = isinstance(body, tree.Block)
        start = len(scope.seen)
        self.levels: list[Level] = []
        own: list[Variable] = []
        scope.in_loop = True
        for binding in iteration.bindings:
            mark = len(scope.seen)
            items = collection(binding.collection, scope)
            slot = scope.new_slot()
            is_dependent = not scope.used_since(mark).isdisjoint(own)
            self.levels.append(Level(slot, items, is_dependent, binding.variable.span))
            own.append(scope.define(binding.variable, "loop", itemgetter(slot)))
        # Whether every turn of the enclosing loops runs this one in full. An aggregate may be used again instead.
        self.is_regular = self.has_statements and not scope.is_conditional and not scope.used_since(start)
        parts = comparisons.parts(iteration.condition, scope)
        self.tests = [part.test for part in parts]
        self.outer_sides = comparisons.outer_sides(parts, own)
        for depth, (level, binding) in enumerate(zip(self.levels, iteration.bindings, strict=True)):
            if (join := Join(self.context, level.slot, own[depth:], parts, self.span)).is_useful:
                partners = Partners(join, iteration, body, binding.variable) if join.ties else None
                self.levels[depth] = level._replace(join=join, partners=partners)

    def __call__(self, env: Env, on_failure: OnFailure = None) -> Iterator[Env]:
        """Yield a fresh environment for each turn.

        With `on_failure`, a condition that fails skips only its own turn.
        """
        # Taken before the first turn, so that a loop does not see what it declares.
        fixed = [None if level.is_dependent else level.read(env) for level in self.levels]
        sure = (items for items, level in zip(fixed, self.levels, strict=True) if items is not None and not level.join)
        repeats = math.prod(map(len, sure)) * (env.get(REPEATS, 1) if self.is_regular else 1)
        if all(items is not None for items in fixed):
            ceilings.ITERATIONS.check(repeats * (self.test_weight if self.tests else 1 + self.body_weight), self.span)
        is_sure = not self.tests and all(items is not None for items in fixed)
        return self._turns(0, {**env, REPEATS: repeats if is_sure else 1}, env[TRAIL], fixed, on_failure)

    def _turns(self, depth: int, env: Env, trail: Any, fixed: list[Any], on_failure: OnFailure) -> Iterator[Env]:
        slot, read, is_dependent, span, join, partners = self.levels[depth]
        items = read(env) if is_dependent else fixed[depth]
        if isinstance(items, Table):
            self.context.references.tables.setdefault(span, items)
        if partners:
            partners.note(items, env)
        positions, count = (join and self._candidates(join, items, env)) or (None, len(items))
        self.context.budget.spend(count * self.test_weight, self.span)
        is_last = depth + 1 == len(self.levels)
        pace = Pace(self.context.budget, count, self.span, may_repeat=isinstance(items, Table)) if count > 2 else None
        is_found = False
        for item in each_item(items, positions):
            env[slot] = item
            if not is_last:
                yield from self._turns(depth + 1, env, (item, trail), fixed, on_failure)
            elif not self.tests or self._holds(env, on_failure):
                if self.body_weight:
                    self.context.budget.spend(self.body_weight, self.span)
                is_found = True
                if not self.has_statements:
                    self.context.references.use_rows((item, trail), len(self.levels))
                yield {**env, TRAIL: (item, trail)}
            if pace:
                pace.turned()
        if join and is_last and not is_found:
            join.warn_if_between_bands(items, env)

    def _candidates(self, join: Join, items: Items, env: Env) -> tuple[Iterable[int], int] | None:
        if self.has_statements:
            return join.candidates_while_changing(items, env)
        positions = join.candidates(items, env)
        return None if positions is None else (positions, len(positions))

    def _holds(self, env: Env, on_failure: OnFailure) -> bool:
        try:
            return all(test(env) for test in self.tests)
        except (Fault, AlreadyReported) as failure:
            if on_failure is None:
                raise
            on_failure(failure)
            return False


def membership(binary: tree.Binary, scope: Scope) -> Reader:
    """Compile `x in SET` and `x not in SET`."""
    left = binary.left
    right = binary.right
    wanted = binary.operator.text == "in"
    read = expressions.item(left, scope)
    items = collection(right, scope)
    literals = right.items if isinstance(right, tree.ListOf) else ()
    watches = [watch for item in literals if (watch := comparisons.watch(item, left, scope))]
    indexed: Items = ()  # the last list that was searched
    indexes: dict[type, dict[Hashable, list[Any]]] = {}

    def likely(found: Any, among: list[Any]) -> list[Any]:
        """Return the items that may equal `found`. An index pays from the second search of the same list."""
        nonlocal indexed
        if among is not indexed:
            indexed = among
            indexes.clear()
            return among
        kind = compared_as(found, compared_as(among[0]))
        if kind not in indexes:
            scope.context.budget.scan(len(among), right.span)
            indexes[kind] = {}
            for item in among:
                indexes[kind].setdefault(key_of([item], [kind]), []).append(item)
        index = indexes[kind]
        key = key_of([found], [kind])
        return among if key is UNKNOWN else [*index.get(key, ()), *index.get(UNKNOWN, ())]

    def is_among(found: Any, among: Items) -> bool:
        if isinstance(among, Table):
            raise Fault("`in` cannot search a table", right.span, "search a column: `x in distinct(r.x for r in t)`")
        if type(among) is list and len(among) > FEW:
            among = likely(found, among)
        scope.context.budget.scan(len(among), right.span)
        is_found = any(equal(found, item, left.span, right.span) for item in among)
        for watch in watches:
            watch.compared_with(found)
        return is_found

    return lambda env: is_among(read(env), items(env)) == wanted
