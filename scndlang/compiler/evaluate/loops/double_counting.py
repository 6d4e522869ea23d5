"""Warns where a join adds one row's amount twice, because the row finds two partners.

The sum itself is watched, and not the condition, so it makes no difference how the loops and tests are written. A
second partner is intended if it changes the amount or what the amount is for, as the parts of a kit do.
"""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

from scndlang.compiler.evaluate.scope import UNKNOWN, Env, Reader, Scope, attempt
from scndlang.compiler.evaluate.values import content_key
from scndlang.compiler.state.drafts import Row
from scndlang.compiler.state.steps import Variable
from scndlang.text.diagnostics import Label
from scndlang.text.names import counted
from scndlang.text.source import Span


class Turn(NamedTuple):
    """One addition: the values of the loop variables, and the node that the amount went to."""

    values: list[Any]
    target: object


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
        self._sources = [variable in sources for variable in self._variables]
        self._counts = [variable in sources | keys for variable in self._variables]
        self._inputs = list(inputs)
        self._first: dict[Hashable, Turn] = {}
        self._count = 0
        self._repeats: dict[Hashable, tuple[Turn, Turn]] = {}
        self.is_active = len(self._variables) > 1 or bool(self._variables and self._inputs)
        if self.is_active:
            self._context.deferred.checks.append(self._report)

    def restart(self) -> None:
        """Begin a new total."""
        self._first = {}

    def note(self, env: Env, target: object = None) -> None:
        """Note that this turn adds its amount to `target`."""
        values = [variable.read(env) for variable in self._variables]
        rows = [at for at, value in enumerate(values) if type(value) is Row]
        main = _main_row({at: len(values[at].table) for at in rows if self._sources[at]})
        if not rows or not (self._inputs or (main is not None and len(rows) > 1)):
            self.is_active = False
            return
        # Two equal orders are two orders, but two equal rows of a table of zones or rates are one too many.
        key = [content_key(attempt(self._context, read, env)) for read in self._inputs]
        for at, value in enumerate(values):
            if type(value) is not Row or at == main:
                key.append(content_key(value))
            elif self._counts[at]:
                key.append(tuple(value.table.content(value.row, column) for column in range(len(value.table.headers))))
        turn = Turn(values, target)
        first = self._first.setdefault(tuple(key), turn)
        self._count += first is turn
        if first.values != values and UNKNOWN not in key:
            self._repeats.setdefault(tuple(key), (first, turn))

    def _report(self) -> None:
        # If most rows go to several nodes, then that is what the join is for.
        is_exception = 2 * len(self._repeats) <= self._count
        pairs = [(a, b) for a, b in self._repeats.values() if is_exception or a.target == b.target]
        if not pairs:
            return
        first, second = pairs[0]
        twins = next(pair for pair in zip(first.values, second.values, strict=True) if pair[0] != pair[1])
        if type(twins[0]) is not Row:
            return
        shared = (row for row, other in zip(first.values, second.values, strict=True) if row == other)
        row = next((row for row in shared if type(row) is Row), None)
        partners = " and ".join(_described(twin) for twin in twins)
        message = f"{_described(row)} is counted twice, with {partners}" if row else f"{partners} add the same rows"
        message += f" (likewise {counted(len(pairs) - 1, 'more row')})" if len(pairs) > 1 else ""
        hint = "remove the repeated row or narrow the condition; `lookup(…)` takes one value however often it is listed"
        labels = [Label(span, "matches here") for twin in twins if (span := twin.table.span(twin.row))]
        self._context.log.warn(message, self._span, hint, *labels)


def _main_row(lengths: dict[int, int]) -> int | None:
    """Return the loop whose rows hold the amounts: the outermost, unless a later one has a far longer table."""
    longest = max(lengths.values(), default=0)
    return next((at for at, length in lengths.items() if 2 * length >= longest), None)


def _described(row: Row) -> str:
    return f"{row.table.row_place(row.row)} (`{row.table.row_excerpt(row.row)}`)"
