"""Warns of the rows that a join leaves out because they find no partner.

An order whose zone is unknown is lost data, but a zone without orders is not. So only one side of a join is reported:
the one that gives demand, or else that of which several rows share a key, or else the first. Keys that differ only as
exports make them differ (`1001.0` and `1001`) are reported from either side, and in look-ups too.
"""

import re
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property, partial
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate.loops.joins import Items, Join
from scndlang.compiler.evaluate.scope import TRAIL, Env, attempt
from scndlang.compiler.evaluate.surroundings import ancestors, demand_sources, uses_of_value, words
from scndlang.compiler.evaluate.values import date_or_reason, loose_key, text_key, text_or_none
from scndlang.compiler.state.drafts import Cell, CommodityDraft, Draft, NodeDraft, PeriodDraft
from scndlang.syntax import tree
from scndlang.tables import Table
from scndlang.tables.calendar import UNITS, Date
from scndlang.text.diagnostics import Label
from scndlang.text.names import counted, name_key, quoted

Key = tuple[str, ...]
Values = tuple[Any, ...]  # one for each equality of the join
SETS = {NodeDraft: "node", CommodityDraft: "commodity", PeriodDraft: "period"}


class JoinSide:
    """`values` holds, for each key, the cells or names that have it. Blanks are left out."""

    def __init__(self, rows: Iterable[Values], expressions: Sequence[tree.Expression]) -> None:
        self.expressions = expressions
        self.values: dict[Key, list[Values]] = {}
        for values in dict.fromkeys(rows):
            texts = [_name(value, text) for value in values if (text := text_or_none(value)) is not None]
            if len(texts) == len(values):
                self.values.setdefault(tuple(texts), []).append(values)

    @property
    def rows(self) -> list[Values]:
        """The values of this side, whatever their keys."""
        return [values for alike in self.values.values() for values in alike]

    @property
    def example(self) -> Values:
        """The first values of this side."""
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
        """The tables that the keys come from."""
        return {columns[0][0] for columns in self.columns}

    @property
    def repeats(self) -> bool:
        """Whether several rows share a key."""
        return any(len(alike) > 1 for alike in self.values.values())

    def unfiltered(self, context: Context) -> "JoinSide":
        """Return this side with the rows that a `where` left out.

        A row whose partner is among those is left out on purpose.
        """
        more: list[Values] = [
            tuple(Cell(table, row, column) for table, column in columns)
            for columns in self.columns
            for row in range(len(columns[0][0]))
        ]
        if not self.columns and len(self.expressions) == 1:
            named = context.declared.nodes, context.declared.commodities, context.horizon.by_name
            more = [(draft,) for drafts in named for draft in drafts.values()]
        return JoinSide([*self.rows, *more], self.expressions)

    def has_open_dates(self, other: "JoinSide") -> bool:
        """Return whether either side has dates whose column leaves the order of day and month open."""
        examples = ((value, text_or_none(value) or "") for side in (self, other) for value in side.example)
        return any(
            isinstance(text_key(text), tuple) and type(date_or_reason(each)) is not Date for each, text in examples
        )

    def missing_from(self, other: "JoinSide", context: Context) -> list[Key]:
        """Return the keys that the other side could not have had, whatever its filters."""
        # A date's column may settle its order on one side alone. Equal texts match all the same.
        lost = [key for key in self.values if key not in other.values]
        spelt = {_spelling(alike[0]) for alike in other.values.values()} if lost and self.has_open_dates(other) else ()
        lost = [key for key in lost if not spelt or _spelling(self.values[key][0]) not in spelt]
        if not lost:
            return []
        if other.columns or len(other.expressions) == 1:
            known = other.unfiltered(context).values
            return [key for key in lost if key not in known]
        singles = [JoinSide([(values[i],) for values in other.rows], [e]) for i, e in enumerate(other.expressions)]
        possible = [single.unfiltered(context).values for single in singles]
        return [key for key in lost if any((text,) not in known for text, known in zip(key, possible, strict=True))]

    def lookalikes(self, keys: list[Key], other: "JoinSide") -> dict[Key, Values]:
        """Return the keys among these that look like one of the other side.

        `001` is no mistake for `1` in a list of both.
        """
        if not keys:
            return {}
        repeats = self.repeats
        near = {_loose(key): alike[0] for key, alike in other.values.items() if repeats or key not in self.values}
        found = {key: near[loose] for key in keys if (loose := _loose(key)) in near}
        return found or self._overlapping_dates(keys, other)

    def _overlapping_dates(self, keys: list[Key], other: "JoinSide") -> dict[Key, Values]:
        """Return those of these keys that lie in the same stretch of the calendar as one of the other side.

        They have a time of day, or are a spreadsheet's count of days, or are days beside months.
        """
        examples = list(zip(self.values[keys[0]][0], other.example, strict=True))
        dated = [at for at, pair in enumerate(examples) if any(map(_is_written_as_date, pair))]
        if len(dated) != 1:
            return {}
        at = dated[0]
        units = [date.unit for each in examples[at] if isinstance(date := date_or_reason(each), Date)]
        unit = max([UNITS[0], *units], key=UNITS.index)

        def coarse(key: Key, values: Values) -> Hashable:
            date = date_or_reason(values[at], unit=unit)
            whole = date.within(unit) if isinstance(date, Date) else None
            return whole and (*key[:at], whole, *key[at + 1 :])

        near = {coarse(key, alike[0]): alike[0] for key, alike in other.values.items() if key not in self.values}
        near |= {coarse(key, alike[0]): alike[0] for key, alike in other.values.items() if ":" not in key[at]}
        return {key: near[found] for key in keys if (found := coarse(key, self.values[key][0])) and found in near}


def _name(value: Any, text: str) -> str:
    """Return the name key of a value, or one spelling for all the ways to write a date."""
    date = date_or_reason(value) if isinstance(text_key(text), tuple) else None
    return name_key(str(date) if isinstance(date, Date) else text)


def _spelling(values: Values) -> Key:
    return tuple(name_key(text_or_none(value) or "") for value in values)


def _is_written_as_date(value: Any) -> bool:
    text = name_key(text_or_none(value) or "")
    return not text.isdecimal() and isinstance(text_key(re.sub(r"[ t]\d\d?:\d\d.*", "", text)), tuple)


def _loose(key: Key) -> tuple[str | float, ...]:
    return tuple(map(loose_key, key))


class Partners:
    """Remembers what one join has looked for, and judges it when the whole model has run."""

    def __init__(self, join: Join, iteration: tree.Iteration, body: tree.Syntax, variable: tree.Word) -> None:
        self._join = join
        self._iteration = iteration
        self._body = body
        self._variable = variable.text
        self._items: Items = ()
        self._probes: dict[Values, None] = {}
        join.context.deferred.checks.append(self._compare)

    def note(self, items: Items, env: Env) -> None:
        """Note one pass of the join."""
        join = self._join
        if items is not self._items and type(items) is not list:
            self._probes.clear()
        self._items = items
        if not join.earlier_tests or all(attempt(join.context, test, env) is True for test in join.earlier_tests):
            probes = tuple([attempt(join.context, tie.probe.read, env) for tie in join.ties])
            if all(isinstance(probe, Cell | Draft | float | str) for probe in probes):
                self._probes[probes] = None

    def _compare(self) -> None:
        join = self._join
        context = join.context
        # A tie to a number or to a text of the model's picks rows on purpose.
        ties = [i for i in range(len(join.ties)) if all(_is_data(probes[i], context) for probes in self._probes)]
        if not self._probes or not ties:
            return
        env: Env = {TRAIL: None}
        rows = [[attempt(context, tie.own.read, env) for tie in join.ties] for _ in join.passing(self._items, env)]
        ties = [i for i in ties if not any(isinstance(row[i], float | list) for row in rows)]
        own = JoinSide((tuple(row[i] for i in ties) for row in rows), [join.ties[i].own.expression for i in ties])
        probed = (tuple(row[i] for i in ties) for row in self._probes)
        probes = JoinSide(probed, [join.ties[i].probe.expression for i in ties])
        if not ties or not own.values or not probes.values or own.tables == probes.tables:
            return
        # Two joins may share a table's rows out between them, so all are compared before any is judged.
        for side in (own, probes):
            matched = context.memory.partnered.setdefault(side.columns, set())
            matched.update(own.values.keys() & probes.values.keys())
        context.deferred.checks.append(partial(self._judge, own, probes, context))

    def _judge(self, own: JoinSide, probes: JoinSide, context: Context) -> None:
        lost = {side: _lost(side, other, context) for side, other in ((probes, own), (own, probes))}
        if not any(lost.values()):
            return
        main = self._main_side(own, probes, context)
        for side in sorted(lost, key=lambda side: side is not main):
            other = probes if side is own else own
            near = side.lookalikes(lost[side], other)
            if keys := lost[side] if side is main else list(near):
                self._warn(side, sorted(keys, key=lambda key: key not in near), other, near, context)
                return

    def _main_side(self, own: JoinSide, probes: JoinSide, context: Context) -> JoinSide | None:
        """Return the side whose rows should all find a partner, if one can be told."""
        probed = {word for expression in probes.expressions for word in words(expression)}
        is_joint = bool(probed & {binding.variable.text for binding in self._iteration.bindings})
        *outer, statement, _ = ancestors(context, self._iteration.span)
        if is_loop := isinstance(statement, tree.Loop):
            giving = demand_sources(self._body)
            is_joint |= len(outer) > 1 and isinstance(outer[-2], tree.Loop) and len(outer[-2].block.statements) == 1
        else:
            is_sum = isinstance(statement, tree.Aggregate) and statement.function.text == "sum"
            is_demand = is_sum and any(use.subject == "demand" for use in uses_of_value(context, statement.span))
            giving = words(self._body) if is_demand else set()
        sides = [own] if own.columns and self._variable in giving else []
        sides += [probes] if probes.columns and probed & giving and (is_loop or is_joint) else []
        if len(sides) == 1:
            return sides[0]
        if not (own.columns and probes.columns and (is_loop or is_joint)):
            return None
        if own.repeats and not probes.unfiltered(context).repeats and not self._join.bounds:
            return own
        return probes if is_joint else None

    def _warn(
        self, side: JoinSide, lost: list[Key], other: JoinSide, near: dict[Key, Values], context: Context
    ) -> None:
        cells: tuple[Cell, ...] = side.values[lost[0]][0]
        table = cells[0].table
        row = cells[0].row
        written = [expression.span.text for expression in side.expressions]
        keys = " and ".join(f"`{name}` is `{text_or_none(cell)}`" for name, cell in zip(written, cells, strict=True))
        where = other.example[0].table.label if other.columns else "the model"
        message = f"{table.row_place(row)} finds no partner in {where}: {keys}"
        if more := sum(len(side.values[key]) for key in lost) - 1:
            message += f" (likewise {counted(more, 'more row')})"
        hint = "such rows are left out: correct the key, or add its partner"
        if lost[0] in near:
            theirs = " and ".join(f"`{text_or_none(value)}`" for value in near[lost[0]])
            hint = f"the other side has {theirs}, which is another name; write both alike"
            if any(map(_is_written_as_date, (*cells, *near[lost[0]]))):
                hint = f"the other side has {theirs}; compare `date(…)` of both for days, or their `year` and `month`"
            elif len(cells) == 1 and other.columns and type(loose_key(lost[0][0])) is float:
                hint += f", or compare them as numbers with `{written[0]} + 0`"
        elif len(cells) == 1 and (members := _as_a_set(other, context)):
            hint += f"; if that is meant, add `and {written[0]} in {members}`"
        labels = [Label(span, "this row") for span in [table.span(row, cells[0].column)] if span]
        context.log.warn(message, (self._iteration.condition or self._iteration).span, hint, *labels)


def _is_data(value: Any, context: Context) -> bool:
    if isinstance(value, str):  # such as `t.name`
        names = context.declared.nodes, context.declared.commodities, context.horizon.by_name
        return any(name_key(value) in each for each in names)
    return type(value) is Cell or type(value) in SETS


def _lost(side: JoinSide, other: JoinSide, context: Context) -> list[Key]:
    if not side.columns:
        return []
    return [key for key in side.missing_from(other, context) if key not in context.memory.partnered[side.columns]]


def _as_a_set(side: JoinSide, context: Context) -> str | None:
    """Return the keys of a side, as the language would list them."""
    example = side.example[0]
    if type(example) is not Cell:
        declared = context.declared.nodes, context.declared.commodities, context.horizon.by_name
        named = next((names[key] for names in declared if (key := name_key(str(example))) in names), example)
        return SETS.get(type(named), "node")
    tables = (variable for variable in context.variables if variable.kind == "table")
    name = next((v.name for v in tables if v.span and context.references.tables.get(v.span) is example.table), None)
    column = example.table.headers[example.column]
    cell = (
        f"k.{name_key(column)}" if column.isidentifier() else f"k[{quoted(column) if column else example.column + 1}]"
    )
    return f"distinct({cell} for k in {name})" if name else None
