"""Warns where a join adds one row's amount twice, because the row finds two partners.

The sum itself is watched, and not the condition, so it makes no difference how the loops and tests are written. A
second partner is intended if it changes the amount or what the amount is for, as the parts of a kit do.
"""

from collections.abc import Hashable, Iterable
from typing import Any

from scndlang.compiler.evaluate.scope import UNKNOWN, Env, Reader, Scope, attempt
from scndlang.compiler.evaluate.values import content_key
from scndlang.compiler.state.drafts import Row
from scndlang.compiler.state.steps import Variable
from scndlang.text.diagnostics import Label
from scndlang.text.names import counted, name_key
from scndlang.text.source import Span

Turn = tuple[Env, object]  # one addition: the values of its loop variables, and the node that the amount went to


class DoubleCounting:
    """Watches one `sum`, or one `demand +=`."""

    def __init__(
        self,
        sources: frozenset[Variable],
        keys: frozenset[Variable],
        span: Span,
        scope: Scope,
        inputs: Iterable[Reader] = (),
    ) -> None:
        """The amount is worked out from the loop variables `sources`, and `keys` tell what it is for.

        If the amount is a whole `sum`, `inputs` are the values by which that picks its rows.
        """
        self._context = scope.context
        self._span = span
        self._variables = scope.loop_variables()
        self._sources = sources
        self._counted = sources | keys
        self._inputs = list(inputs)
        self._main: Reader | None = None  # reads the row that holds the amount
        self._by_main_row: dict[object, Turn] = {}
        self._by_key: dict[Hashable, Turn] = {}
        self._repeats: dict[Hashable, tuple[Turn, Turn]] = {}
        self.is_active = len(self._variables) > 1 or bool(self._variables and self._inputs)
        if self.is_active:
            self._context.deferred.checks.append(self._report)

    def restart(self) -> None:
        """Begin a new total."""
        self._by_main_row = {}
        self._by_key = {}

    def note(self, env: Env, target: object = None) -> None:
        """Note that this turn adds its amount to `target`."""
        if self._main is None and not self._start(env):
            return
        turn = env, target
        # Most rows come only once, and need no key.
        earliest = self._by_main_row.setdefault(self._main(env), turn) if self._main else None
        if earliest is turn:
            return
        if earliest:
            self._by_key.setdefault(self._key(earliest[0]), earliest)
        first = self._by_key.setdefault(key := self._key(env), turn)
        if UNKNOWN not in key and self._values(first[0]) != self._values(env):
            self._repeats.setdefault(key, (first, turn))

    def _start(self, env: Env) -> bool:
        """Find the loop that holds the amounts: the outermost, unless a later one has a far longer table.

        Return whether there is anything to watch.
        """
        rows = {variable: row for variable in self._variables if type(row := variable.read(env)) is Row}
        lengths = {variable: len(row.table) for variable, row in rows.items() if variable in self._sources}
        self._main = next((each.read for each in lengths if 2 * lengths[each] + 20 >= max(lengths.values())), None)
        self.is_active = bool(rows and self._inputs) or (self._main is not None and len(rows) > 1)
        return self.is_active

    def _values(self, env: Env) -> list[Any]:
        return [variable.read(env) for variable in self._variables]

    def _key(self, env: Env) -> tuple[object, ...]:
        """Return the key that two additions share if one repeats the other.

        Two equal orders are two orders, but two equal rows of a table of zones or rates are one too many.
        """
        key = [content_key(attempt(self._context, read, env)) for read in self._inputs]
        for variable, value in zip(self._variables, self._values(env), strict=True):
            if type(value) is not Row or variable.read is self._main:
                key.append(content_key(value))
            elif variable in self._counted:
                cells = (value.table.content(value.row, column) for column in range(len(value.table.headers)))
                key.append(tuple(name_key(cell) if isinstance(cell, str) else cell for cell in cells))
        return tuple(key)

    def _report(self) -> None:
        # If most rows go to several nodes, then that is what the join is for.
        is_exception = 2 * len(self._repeats) <= max(len(self._by_main_row), len(self._by_key))
        pairs = [(a, b) for a, b in self._repeats.values() if is_exception or a[1] == b[1]]
        if not pairs:
            return
        first, second = (self._values(env) for env, _ in pairs[0])
        twins = next(pair for pair in zip(first, second, strict=True) if pair[0] != pair[1])
        if type(twins[0]) is not Row:
            return
        shared = (row for row, other in zip(first, second, strict=True) if row == other)
        row = next((row for row in shared if type(row) is Row), None)
        partners = " and ".join(_described(twin) for twin in twins)
        message = f"{_described(row)} is counted twice, with {partners}" if row else f"{partners} add the same rows"
        message += f" (likewise {counted(len(pairs) - 1, 'more row')})" if len(pairs) > 1 else ""
        hint = "remove the repeated row or narrow the condition; `lookup(…)` takes one value however often it is listed"
        labels = [Label(span, "matches here") for twin in twins if (span := twin.table.span(twin.row))]
        self._context.log.warn(message, self._span, hint, *labels)


def _described(row: Row) -> str:
    return f"{row.table.row_place(row.row)} (`{row.table.row_excerpt(row.row)}`)"
