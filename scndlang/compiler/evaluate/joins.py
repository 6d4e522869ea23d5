"""Finds the items that may meet `where b.key == a.key` without trying them all, so that a join takes linear time."""

from collections.abc import Callable, Sequence
from typing import Any

from scndlang.compiler.context import Context, Phase
from scndlang.compiler.drafts import Cell, Draft, LaneDraft, Row
from scndlang.compiler.evaluate import comparisons, expressions
from scndlang.compiler.evaluate.comparisons import Side
from scndlang.compiler.evaluate.scope import Env, Scope, Variable
from scndlang.compiler.evaluate.values import Given, to_number, to_text
from scndlang.compiler.log import AlreadyReported
from scndlang.syntax import tree
from scndlang.tables import Table
from scndlang.text.diagnostics import Fault
from scndlang.text.names import name_key

Test = Callable[[Env], bool]
Items = Sequence[Any] | Table
UNKNOWN = object()  # the key of an item that must always be tried, so that the condition itself reports its fault


def conjuncts(condition: tree.Expression | None, scope: Scope) -> tuple[list[Test], list[tuple[Side, Side]]]:
    """The parts between `and`s, and the two sides of those that are equalities."""
    tests: list[Test] = []
    equalities: list[tuple[Side, Side]] = []
    pending = [condition] if condition else []
    while pending:
        match part := pending.pop():
            case tree.Group(inner=inner):
                pending.append(inner)
            case tree.Binary(left=left, operator=tree.Word(text="and"), right=right):
                pending += [right, left]
            case tree.Binary(left=left, operator=tree.Word(text="=="), right=right):
                sides = comparisons.side(left, scope), comparisons.side(right, scope)
                tests.append(comparisons.equality(*sides, scope))
                equalities += [sides, sides[::-1]]
            case _:
                tests.append(expressions.truth(part, scope))
    return tests, equalities


class Join:
    """The equalities that tie one loop variable to values that are known before it."""

    def __init__(
        self, context: Context, slot: int, variables: list[Variable], equalities: list[tuple[Side, Side]]
    ) -> None:
        """`variables` are this one and the loop's later ones."""
        self.context, self.slot = context, slot
        self.ties = [
            (own, probe)
            for own, probe in equalities
            if own.depends_on == {variables[0]} and probe.depends_on and probe.depends_on.isdisjoint(variables)
        ]
        self._items: Items | None = None
        self._values: list[list[Any]] = []
        self._has_numbers: list[bool] = []
        self._indexes: dict[tuple[bool, ...], dict[Any, list[int]]] = {}

    def candidates(self, items: Items, env: Env) -> list[int] | None:
        """Positions in order, among them all that meet the equalities. None if every item must be tried."""
        if items is not self._items:
            # An index pays only from the second pass over the same items.
            self._items, self._values, self._indexes = items, [], {}
            return None
        if not self._is_settled(items):
            return None
        if not self._values:
            self._read(items, dict(env))
        probes = [_attempt(probe.read, env) for _, probe in self.ties]
        as_numbers = tuple(has or type(probe) is float for has, probe in zip(self._has_numbers, probes, strict=True))
        if (key := self._key(probes, as_numbers)) is UNKNOWN:
            return None
        if as_numbers not in self._indexes:
            index = self._indexes[as_numbers] = {}
            for position, values in enumerate(self._values):
                index.setdefault(self._key(values, as_numbers), []).append(position)
        index = self._indexes[as_numbers]
        return sorted([*index.get(key, ()), *index.get(UNKNOWN, ())])

    def _is_settled(self, items: Items) -> bool:
        """Whether no statement can still change what the items' keys are made of."""
        phase = self.context.phase
        if isinstance(items, Table):
            return phase > Phase.NODES or all(_is_cell(own.expression) for own, _ in self.ties)
        return bool(items) and phase > (Phase.LANES if type(items[0]) is LaneDraft else Phase.NODES)

    def _read(self, items: Items, env: Env) -> None:
        for item in (Row(items, row) for row in range(len(items))) if isinstance(items, Table) else items:
            env[self.slot] = float(item) if type(item) is int else item
            self._values.append([_attempt(own.read, env) for own, _ in self.ties])
        self._has_numbers = [any(type(row[i]) is float for row in self._values) for i in range(len(self.ties))]

    def _key(self, values: list[Any], as_numbers: tuple[bool, ...]) -> Any:
        span = self.ties[0][0].expression.span
        key: list[Any] = []
        try:
            for value, as_number in zip(values, as_numbers, strict=True):
                if as_number and type(value) in (float, Cell, Given):
                    key.append(to_number(value, span))
                elif not as_number and isinstance(value, str | Cell | Draft):
                    key.append(name_key(to_text(value, span)))
                else:
                    return UNKNOWN
        except Fault:
            return UNKNOWN
        return tuple(key)


def _attempt(read: Callable[[Env], Any], env: Env) -> Any:
    try:
        return read(env)
    except (Fault, AlreadyReported):
        return UNKNOWN


def _is_cell(expression: tree.Expression) -> bool:
    return isinstance(expression, tree.Attribute | tree.Index) and isinstance(expression.owner, tree.Word)
