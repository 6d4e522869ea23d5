"""Finds the items that may meet a `where` without trying them all, so that joins and look-ups take linear time.

Equalities are served by a hash table, and a band (`r.least <= weight and weight < r.below`) by bisection. The index
only narrows the search: the condition itself still judges each item that is left, and reports its faults.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate.arithmetic import place_in_order
from scndlang.compiler.evaluate.comparisons import Comparison, Part, Side
from scndlang.compiler.evaluate.scope import CHANCE, UNKNOWN, Env, Variable, attempt
from scndlang.compiler.evaluate.values import compared_as, is_date_like, key_of, number_or_none, show_number
from scndlang.compiler.state.drafts import Row
from scndlang.compiler.state.memory import FEW, Basis
from scndlang.tables import Table
from scndlang.text.source import Span

Items = Sequence[Any] | Table


class Tie(NamedTuple):
    """A comparison of an item's own value with a probe, which is known before the item is."""

    own: Side
    probe: Side


class Bound(NamedTuple):
    """An item's own number, which must not lie above the probe's (`sign` 1), or not below it (-1)."""

    own: Side
    probe: Side
    sign: float
    is_date: bool = False

    def number(self, value: Any, is_own: bool) -> float:
        """Return a side's value times the sign. One that has no place in the order rules nothing out."""
        number = place_in_order(value, self.is_date, is_low=(self.sign > 0) == is_own)
        return self.sign * number if number is not None else -math.inf if is_own else math.inf


def each_item(items: Items, positions: Iterable[int] | None = None) -> Iterator[Any]:
    """Return the values that a loop variable takes, in all positions or in those given."""
    if isinstance(items, Table):
        return map(partial(Row, items), range(len(items)) if positions is None else positions)
    picked = iter(items) if positions is None else map(items.__getitem__, positions)
    return map(float, picked) if isinstance(items, range) else picked


class Join:
    """What a condition says of one loop variable, given the values that are known before it."""

    def __init__(self, context: Context, slot: int, variables: list[Variable], parts: list[Part], span: Span) -> None:
        """Sort the parts of a condition for one loop variable. `variables` are that one and the loop's later ones."""
        self.context = context
        self.slot = slot
        self.span = span
        self._variables = variables
        self.own_tests = [part.test for part in parts if part.variables == {variables[0]}]
        earlier = (part for part in parts if part.depends_on.isdisjoint(variables))
        self.earlier_tests = [part.test for part in earlier if CHANCE not in part.variables]
        tied = [[self._tie(comparison) for comparison in part.equalities] for part in parts]
        self.ties = [ties[0] for ties in tied if len(ties) == 1 and ties[0]]
        either = next(([tie for tie in ties if tie] for ties in tied if len(ties) > 1 and all(ties)), [])
        # An item must meet all the ties of one of these.
        self._alternatives = [[*self.ties, tie] for tie in either] or [self.ties]
        self.bounds = [bound for part in parts for each in part.orderings if (bound := self._bound(each))]
        self.is_useful = bool(self.ties or either or self.bounds or self.own_tests)
        self._items: Items | None = None
        self._indexes: list[_Index] = []
        self._basis = Basis()
        self._numbers: dict[Side, tuple[Items, set[float | None]]] = {}

    def _tie(self, comparison: Comparison) -> Tie | None:
        for own, probe in (comparison, comparison[::-1]):
            is_known = (
                probe.variables and CHANCE not in probe.variables and probe.depends_on.isdisjoint(self._variables)
            )
            if is_known and own.variables == {self._variables[0]}:
                return Tie(own, probe)
        return None

    def _bound(self, ordering: Comparison) -> Bound | None:
        tie = self._tie(ordering)
        return Bound(*tie, 1.0 if tie.own is ordering.left else -1.0) if tie else None

    def _bands(self) -> list[tuple[int, int]]:
        """Return the pairs of bounds that enclose the same probe from below and from above."""
        probes = [bound.probe.expression.span.text for bound in self.bounds]
        everyone = range(len(self.bounds))
        return [
            (low, high)
            for low in everyone
            for high in everyone
            if self.bounds[low].sign > self.bounds[high].sign and probes[low] == probes[high]
        ]

    def warn_if_between_bands(self, items: Items, env: Env) -> None:
        """Warn if nothing matched because the probe is a fraction between two bands, such as 0..20 and 21..40."""
        for band in self._bands() if len(self.bounds) > 1 else ():
            low, high = (self.bounds[which] for which in band)
            number = number_or_none(attempt(self.context, low.probe.read, env))
            if number is None or number.is_integer() or math.isinf(number):
                continue
            starts, ends = (self._all_numbers(bound.own, items, env) for bound in (low, high))
            below = math.floor(number)
            if below in ends and below not in starts and below + 1 in starts and below + 1 not in ends:
                message = (
                    f"{show_number(number)} is in no band: one ends at {below}, and the next starts at {below + 1}"
                )
                hint = f"round it, as in `ceil({low.probe.expression.span.text})`, or let the bands meet"
                self.context.log.warn(message, low.probe.expression.span, hint)

    def _all_numbers(self, side: Side, items: Items, env: Env) -> set[float | None]:
        if side not in self._numbers or self._numbers[side][0] is not items:
            self.context.budget.scan(len(items), self.span)
            turns = ({**env, self.slot: item} for item in each_item(items))
            self._numbers[side] = items, {number_or_none(attempt(self.context, side.read, turn)) for turn in turns}
        return self._numbers[side][1]

    def _finest_band_first(self, numbers: list[tuple[float, ...]]) -> list[int]:
        """Return an order of the bounds. The first two are bisected, which pays most if they make a band."""
        everyone = range(len(self.bounds))
        bands = self._bands()
        finest = max(bands, key=lambda band: len({each[band[0]] for each in numbers}), default=())
        return [*finest, *(which for which in everyone if which not in finest)]

    def candidates_while_changing(self, items: Items, env: Env) -> tuple[Iterable[int], int] | None:
        """Return the candidates and their number, for a loop whose statements may change what the condition reads."""
        memory = self.context.memory
        positions, basis = memory.with_basis(partial(self.candidates, items, env))
        if positions is None:
            return None

        def checked() -> Iterator[int]:
            for position in positions:
                yield position
                if not memory.still_holds(basis):
                    self.context.budget.spend(len(items) - position, self.span)
                    yield from range(position + 1, len(items))
                    return

        return checked() if basis.attributes else positions, len(positions)

    def candidates(self, items: Items, env: Env) -> list[int] | None:
        """Return, in order, the positions of the items that may meet the condition, or None if all must be tried."""
        memory = self.context.memory
        if items is not self._items or not memory.still_holds(self._basis):
            # An index pays only from the second pass over the same items.
            self._items = items
            self._indexes = []
            self._basis = Basis()
            return None
        if not self._indexes:
            self._indexes, self._basis = memory.with_basis(partial(self._index, items, dict(env)))
        limits = [bound.number(attempt(self.context, bound.probe.read, env), is_own=False) for bound in self.bounds]
        found = []
        for index in self._indexes:
            buckets = index.buckets([attempt(self.context, tie.probe.read, env) for tie in index.ties])
            if buckets is None:
                return None
            for bucket in buckets:
                positions, scanned = bucket.within(limits)
                found += positions
                if scanned > FEW:
                    self.context.budget.scan(scanned, self.span)
        return found if len(found) < 2 else sorted(set(found))

    def passing(self, items: Items, env: Env) -> Iterator[int]:
        """Yield the positions of the items that pass the tests on themselves alone.

        Each item is put into `env` meanwhile.
        """
        for position, item in enumerate(each_item(items)):
            env[self.slot] = item
            if all(attempt(self.context, test, env) is not False for test in self.own_tests):
                yield position

    def _index(self, items: Items, env: Env) -> list["_Index"]:
        self.context.budget.spend(len(items), self.span)
        indexes = [_Index(ties) for ties in self._alternatives]
        positions = []
        ends_of = []
        keys = []
        for position in self.passing(items, env):
            positions.append(position)
            ends_of.append([attempt(self.context, bound.own.read, env) for bound in self.bounds])
            keys.append([[attempt(self.context, tie.own.read, env) for tie in index.ties] for index in indexes])
        for which, bound in enumerate(self.bounds):
            others = (ends[which] for ends in ends_of if number_or_none(ends[which]) is None)
            self.bounds[which] = bound._replace(is_date=any(map(is_date_like, others)))
        numbers = [
            tuple(bound.number(end, is_own=True) for bound, end in zip(self.bounds, ends, strict=True))
            for ends in ends_of
        ]
        order = self._finest_band_first(numbers)
        self.bounds = [self.bounds[which] for which in order]
        for position, ends, by_index in zip(positions, numbers, keys, strict=True):
            for index, values in zip(indexes, by_index, strict=True):
                index.add(values, tuple(ends[which] for which in order), position)
        return indexes


# An item's numbers, each times its bound's sign so that all must be at most their limits; and its position.
Entry = tuple[tuple[float, ...], int]


class _Bucket:
    """The items that share a key."""

    def __init__(self, entries: list[Entry]) -> None:
        self._entries = sorted(entries)
        self._positions = [position for _, position in self._entries]
        self._first = [numbers[0] for numbers, _ in self._entries if numbers]
        # The highest upper end so far never falls, even where bands overlap, so it can be bisected too.
        self._reach = list(accumulate((-numbers[1] for numbers, _ in self._entries if len(numbers) > 1), max))

    def within(self, limits: list[float]) -> tuple[list[int], int]:
        """Return the positions of the items that meet the limits, and how many were looked at."""
        if not limits:
            return self._positions, 0
        start = bisect_left(self._reach, -limits[1]) if self._reach else 0
        stop = bisect_right(self._first, limits[0])
        if len(limits) == 1:
            return self._positions[:stop], 0
        entries = self._entries[start:stop]
        for which, limit in enumerate(limits[1:], 1):
            entries = [entry for entry in entries if entry[0][which] <= limit]
        return [position for _, position in entries], stop - start


class _Index:
    """The items by the values of their ties. Those compare as dates or numbers if either side is one."""

    def __init__(self, ties: list[Tie]) -> None:
        self.ties = ties
        self._items: list[tuple[list[Any], Entry]] = []
        self._kinds: list[type] = [str] * len(ties)
        self._buckets: dict[tuple[type, ...], dict[Any, _Bucket]] = {}

    def add(self, values: list[Any], numbers: tuple[float, ...], position: int) -> None:
        self._items.append((values, (numbers, position)))
        for which, value in enumerate(values):
            self._kinds[which] = compared_as(value, self._kinds[which])

    def buckets(self, probes: list[Any]) -> list[_Bucket] | None:
        """Return the buckets of the probes' key and of the items without a key, or None if the probes have no key."""
        kinds = tuple(map(compared_as, probes, self._kinds))
        if (key := key_of(probes, kinds)) is UNKNOWN:
            return None
        if kinds not in self._buckets:
            entries: dict[Any, list[Entry]] = {}
            for values, entry in self._items:
                entries.setdefault(key_of(values, kinds), []).append(entry)
            self._buckets[kinds] = {each: _Bucket(alike) for each, alike in entries.items()}
        buckets = self._buckets[kinds]
        return [buckets[each] for each in (key, UNKNOWN) if each in buckets]
