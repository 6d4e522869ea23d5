"""Warns of the rows that a join leaves out because they find no partner.

An order whose zone is unknown is lost data, but a zone without orders is not. So only one side of a join is reported:
the one that gives demand, or else that of which several rows share a key, or else the first. Keys that differ only as
exports make them differ (`1001.0` and `1001`) are reported from either side, and in look-ups too.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

from scndlang.compiler.context import Context
from scndlang.compiler.drafts import Cell, CommodityDraft, Draft, NodeDraft, PeriodDraft
from scndlang.compiler.evaluate.joins import Items, Join
from scndlang.compiler.evaluate.keys import loose_key, text_or_none
from scndlang.compiler.evaluate.scope import TRAIL, Env, attempt
from scndlang.compiler.evaluate.surroundings import ancestors, demand_sources, uses_of_value, words
from scndlang.syntax import tree
from scndlang.text.diagnostics import Label
from scndlang.text.names import counted, name_key

Key = tuple[str, ...]
SETS = {NodeDraft: "node", CommodityDraft: "commodity", PeriodDraft: "period"}


class _Keys(NamedTuple):
    """One side of a join: for each key, the values that have it."""

    values: dict[Key, list[tuple[Any, ...]]]
    expressions: list[tree.Expression]

    @property
    def example(self) -> tuple[Any, ...]:
        return next(iter(self.values.values()))[0]

    @property
    def is_table(self) -> bool:
        return all(type(value) is Cell for value in self.example)

    @property
    def repeats(self) -> bool:
        return any(len(alike) > 1 for alike in self.values.values())


class Partners:
    """Remembers what one join has looked for, and judges it when the whole model has run."""

    def __init__(self, join: Join, iteration: tree.Iteration, body: tree.Syntax, variable: tree.Word) -> None:
        self._join = join
        self._iteration = iteration
        self._body = body
        self._variable = variable.text
        self._items: Items = ()
        self._probes: dict[tuple[Any, ...], None] = {}
        join.context.afterwards.append(self._report)

    def note(self, items: Items, env: Env) -> None:
        """One pass of the join."""
        join = self._join
        if items is not self._items and type(items) is not list:
            self._probes.clear()
        self._items = items
        if not join.earlier_tests or all(attempt(join.context, test, env) is True for test in join.earlier_tests):
            probes = tuple([attempt(join.context, tie.probe.read, env) for tie in join.ties])
            if all(isinstance(probe, Cell | Draft | float | str) for probe in probes):
                self._probes[probes] = None

    def _report(self, context: Context) -> None:
        join = self._join
        env: Env = {TRAIL: None}
        if not self._probes or not len(self._items):
            return
        rows = [tuple(attempt(context, tie.own.read, env) for tie in join.ties) for _ in join.passing(self._items, env)]
        # A tie to a number or to a text of the model's picks rows on purpose.
        ties = [i for i in range(len(join.ties)) if all(_is_data(probes[i], context) for probes in self._probes)]
        ties = [i for i in ties if all(type(row[i]) is not float for row in rows)]
        own = _keys(rows, ties, [join.ties[i].own.expression for i in ties])
        probes = _keys(self._probes, ties, [join.ties[i].probe.expression for i in ties])
        if not ties or not own.values or not probes.values or _tables(own) == _tables(probes):
            return
        if own.values.keys() == probes.values.keys():
            return
        all_own = _keys(_whole_columns(own), range(len(ties)), own.expressions) if own.is_table else own
        if join.own_tests and not own.is_table:
            all_own = _keys(_all_nodes(own, context), range(len(ties)), own.expressions)
        lost_probes = [key for key in probes.values if key not in all_own.values] if probes.is_table else []
        lost_rows = _unmatched(own, probes, context) if own.is_table else []
        if not lost_probes and not lost_rows:
            return
        main = self._main_side(own, probes, context)
        if main is not None and (lost := lost_rows if main is own else lost_probes):
            self._warn(main, lost, probes if main is own else all_own, context)
        elif near := _near_misses(lost_probes, all_own, probes):
            self._warn(probes, near, all_own, context)
        elif near := _near_misses(lost_rows, probes, own):
            self._warn(own, near, probes, context)

    def _main_side(self, own: _Keys, probes: _Keys, context: Context) -> _Keys | None:
        """The side whose rows should all find a partner, if one can be told."""
        probed = {word for expression in probes.expressions for word in words(expression)}
        is_joint = bool(probed & {binding.variable.text for binding in self._iteration.bindings})
        *outer, statement, _ = ancestors(context, self._iteration.span)
        if isinstance(statement, tree.Aggregate):
            uses = uses_of_value(context, statement.span) if statement.function.text == "sum" else []
            giving = words(self._body) if any(use.subject == "demand" for use in uses) else set()
        else:
            giving = demand_sources(self._body)
            is_joint |= len(outer) > 1 and isinstance(outer[-2], tree.Loop) and len(outer[-2].block.statements) == 1
        sides = [side for side, names in ((own, {self._variable}), (probes, probed)) if names & giving]
        sides = [
            side for side in sides if side.is_table and (side is own or isinstance(statement, tree.Loop) or is_joint)
        ]
        if len(sides) == 1:
            return sides[0]
        if not (own.is_table and probes.is_table) or (isinstance(statement, tree.Aggregate) and not is_joint):
            return None
        if own.repeats and not probes.repeats and not self._join.bounds:
            return own
        return probes if is_joint else None

    def _warn(self, side: _Keys, lost: list[Key], other: _Keys, context: Context) -> None:
        cells: tuple[Cell, ...] = side.values[lost[0]][0]
        table, row = cells[0].table, cells[0].row
        count = sum(len({values[0] for values in side.values[key]}) for key in lost)
        partner = other.example[0]
        where = f"in {partner.table.label}" if type(partner) is Cell else "in the model"
        keys = " and ".join(
            f"`{e.span.text}` is `{text_or_none(c)}`" for e, c in zip(side.expressions, cells, strict=True)
        )
        message = f"{table.row_place(row)} finds no partner {where}: {keys}"
        message += f" (likewise {counted(count - 1, 'more row')})" if count > 1 else ""
        by_loose_key = {tuple(map(loose_key, key)): values[0] for key, values in other.values.items()}
        if near := by_loose_key.get(tuple(map(loose_key, lost[0]))):
            theirs = " and ".join(f"`{text_or_none(value)}`" for value in near)
            hint = f"the other side has {theirs}, which is another name; write both alike"
            if all(type(loose_key(text)) is float for text in lost[0]):
                hint += f", or compare them as numbers with `{side.expressions[0].span.text} + 0`"
        else:
            hint = "such rows are left out: mend the key, or add its partner"
            if (members := self._set_of(other)) and len(cells) == 1:
                hint += f"; if that is meant, add `and {side.expressions[0].span.text} in {members}`"
        labels = [Label(span, "this row") for span in [table.span(row, cells[0].column)] if span]
        context.log.warn(message, (self._iteration.condition or self._iteration).span, hint, *labels)

    def _set_of(self, side: _Keys) -> str | None:
        """The keys of a side, as the language would list them."""
        example, key = side.example[0], side.expressions[0]
        if type(example) is not Cell:
            return SETS.get(type(example), "node")
        context = self._join.context
        tables = (v for v in context.variables if v.kind == "table")
        name = next((v.name for v in tables if v.span and context.tables.get(v.span) is example.table), None)
        column = key.name.text if isinstance(key, tree.Attribute) else None
        return f"distinct(k.{column} for k in {name})" if name and column else None


def _is_data(value: Any, context: Context) -> bool:
    return type(value) is Cell or type(value) in SETS or (type(value) is str and name_key(value) in context.nodes)


def _keys(rows: Iterable[tuple[Any, ...]], ties: Iterable[int], expressions: list[tree.Expression]) -> _Keys:
    found: dict[Key, list[tuple[Any, ...]]] = {}
    ties = list(ties)
    for values in dict.fromkeys(tuple(row[i] for i in ties) for row in rows if list not in map(type, row)):
        texts = [text for value in values if (text := text_or_none(value)) is not None]
        if len(texts) == len(values):
            found.setdefault(tuple(map(name_key, texts)), []).append(values)
    return _Keys(found, expressions)


def _tables(side: _Keys) -> set[Any]:
    return {value.table for value in side.example if type(value) is Cell}


def _whole_columns(side: _Keys) -> list[tuple[Cell, ...]]:
    """Also the rows that a filter left out: a row whose partner is among those is left out on purpose too."""
    columns = {tuple((c.table, c.column) for c in values) for alike in side.values.values() for values in alike}
    seen = [values for alike in side.values.values() for values in alike]
    whole = [each for each in columns if len({table for table, _ in each}) == 1]
    return seen + [
        tuple(Cell(table, row, column) for table, column in each) for each in whole for row in range(len(each[0][0]))
    ]


def _all_nodes(side: _Keys, context: Context) -> list[tuple[Any, ...]]:
    seen = [alike[0] for alike in side.values.values()]
    named = [(draft,) for drafts in (context.nodes, context.commodities, context.periods) for draft in drafts.values()]
    return seen + named if len(side.expressions) == 1 else seen


def _unmatched(own: _Keys, probes: _Keys, context: Context) -> list[Key]:
    """The keys of `own` that nothing could have looked for, even without the filters of the loops around it."""
    if probes.is_table and len(_tables(probes)) == 1:
        known = _keys(_whole_columns(probes), range(len(probes.expressions)), []).values
        return [key for key in own.values if key not in known]
    possible = []
    for tie in range(len(probes.expressions)):
        single = _keys(
            (values for alike in probes.values.values() for values in alike), [tie], [probes.expressions[tie]]
        )
        values = _whole_columns(single) if single.is_table else _all_nodes(single, context)
        possible.append({key for (key,) in _keys(values, [0], []).values})
    return [key for key in own.values if any(text not in known for text, known in zip(key, possible, strict=True))]


def _near_misses(lost: list[Key], other: _Keys, side: _Keys) -> list[Key]:
    """Those that look like a key of the other side. `001` is no slip for `1` if its own table has both."""
    if not lost:
        return []
    near = {tuple(map(loose_key, key)) for key in other.values if key not in side.values or side.repeats}
    return [key for key in lost if tuple(map(loose_key, key)) in near]
