"""The keys that each side of a join has, for telling which rows find no partner."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.drafts import Cell
from scndlang.compiler.evaluate.keys import loose_key, text_or_none
from scndlang.syntax import tree
from scndlang.tables import Table
from scndlang.text.names import name_key

Key = tuple[str, ...]
Values = tuple[Any, ...]  # one for each equality of the join


class JoinSide:
    """`values` holds, for each key, the cells or names that have it. Blanks are left out."""

    def __init__(self, rows: Iterable[Values], expressions: Sequence[tree.Expression]) -> None:
        self.expressions = expressions
        self.values: dict[Key, list[Values]] = {}
        for values in dict.fromkeys(rows):
            texts = [name_key(text) for value in values if (text := text_or_none(value)) is not None]
            if len(texts) == len(values):
                self.values.setdefault(tuple(texts), []).append(values)

    @property
    def rows(self) -> list[Values]:
        """All its values, whatever their keys."""
        return [values for alike in self.values.values() for values in alike]

    @property
    def example(self) -> Values:
        """The first of its values."""
        return next(iter(self.values.values()))[0]

    @cached_property
    def columns(self) -> frozenset[tuple[tuple[Table, int], ...]]:
        """Where the keys come from, if they are all cells of one table's rows."""
        rows = self.rows
        if any(type(value) is not Cell or value.table is not values[0].table for values in rows for value in values):
            return frozenset()
        return frozenset(tuple((cell.table, cell.column) for cell in values) for values in rows)

    @property
    def tables(self) -> set[Table]:
        """Those that its keys come from."""
        return {columns[0][0] for columns in self.columns}

    @property
    def repeats(self) -> bool:
        """Whether several rows share a key."""
        return any(len(alike) > 1 for alike in self.values.values())

    def unfiltered(self, context: Context) -> "JoinSide":
        """With all that a `where` left out, too: a row whose partner is among those is left out on purpose."""
        more: list[Values] = [
            tuple(Cell(table, row, column) for table, column in columns)
            for columns in self.columns
            for row in range(len(columns[0][0]))
        ]
        if not self.columns and len(self.expressions) == 1:
            named = context.nodes, context.commodities, context.periods
            more = [(draft,) for drafts in named for draft in drafts.values()]
        return JoinSide([*self.rows, *more], self.expressions)

    def missing_from(self, other: "JoinSide", context: Context) -> list[Key]:
        """The keys that the other side could not have had, whatever its filters."""
        lost = [key for key in self.values if key not in other.values]
        if not lost:
            return []
        if other.columns or len(other.expressions) == 1:
            known = other.unfiltered(context).values
            return [key for key in lost if key not in known]
        singles = [JoinSide([(values[i],) for values in other.rows], [e]) for i, e in enumerate(other.expressions)]
        possible = [single.unfiltered(context).values for single in singles]
        return [key for key in lost if any((text,) not in known for text, known in zip(key, possible, strict=True))]

    def lookalikes(self, keys: list[Key], other: "JoinSide") -> dict[Key, Values]:
        """Those of these keys that look like one of the other side. `001` is no slip for `1` in a list of both."""
        if not keys:
            return {}
        repeats = self.repeats
        near = {_loose(key): alike[0] for key, alike in other.values.items() if repeats or key not in self.values}
        return {key: near[loose] for key in keys if (loose := _loose(key)) in near}


def _loose(key: Key) -> tuple[str | float, ...]:
    return tuple(map(loose_key, key))
