"""A few combinations, weighted so that each scenario, hazard and outcome has exactly its probability.

The hazards are dealt out one by one. Each takes its share of the combinations so far: a heavy one is split, as a full
listing would split it, and of the light ones some are taken whole. Those are drawn by the cube method (Deville and
Tillé 2004), so that they hold the same share of each earlier hazard too. Every step is a fair bet. So over seeds, each
combination has its true probability on average, and any expected cost is estimated without bias.

Only `random()` and single arithmetic operations are used, which give the same bits on every machine. A sum in NumPy, a
product of matrices, a power or a logarithm would not.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from random import Random

import numpy as np

from scndlang.network.scenario import Floats

# With the first number as its probability, exactly one of some ways happens. They have the others as their shares.
Odds = tuple[float, Sequence[float]]
Row = tuple[int, float]  # a bit for each way that happens, and the probability

NOISE = 1e-11
MOST_BALANCED = 48  # earlier hazards, in one draw
WINDOW = 200  # rows that one walk holds
TRIALS = 40  # to find the grain


def fewest(odds: Sequence[Odds]) -> int:
    """Return the number of probabilities that must be exact. By Carathéodory's theorem, as many combinations do."""
    uncertain = sum(probability < 1 for probability, _ in odds)
    return 1 + sum(sum(share > 0 for share in shares) - 1 for _, shares in odds) + uncertain + (uncertain > 1)


def balanced(
    odds: Sequence[Odds], most: int, random: Random, checkpoint: Callable[[], None]
) -> Iterator[tuple[list[tuple[int, int]], float]]:
    """Yield at most so many combinations: each chance that strikes, with its way, and the probability."""
    order = sorted(range(len(odds)), key=lambda chance: -odds[chance][0])
    ways = [(chance, way) for chance in order for way, share in enumerate(odds[chance][1]) if share > 0][::-1]
    bits: dict[int, dict[int, float]] = {chance: {} for chance in order}
    for at, (chance, way) in enumerate(ways):
        bits[chance][1 << at] = odds[chance][1][way]
    uncertain = sum(sum(own) for chance, own in bits.items() if odds[chance][0] < 1)

    def dealt(grain: float, is_trial: bool) -> list[Row]:
        dealer = _Dealer(grain, uncertain, random, 0 if is_trial else MOST_BALANCED)
        rows = [(0, 1.0)]
        for chance, own in bits.items():
            checkpoint()
            rows = dealer.with_chance(rows, odds[chance][0], own)
        return rows

    # Keeping the probabilities exact splits off some rows that carry little. They are merged away afterwards.
    rows = dealt(_grain(lambda grain: len(dealt(grain, True)), most + len(odds) / 2), False)
    for row, probability in _reduced(rows, most, len(ways), uncertain, random):
        yield sorted(way for at, way in enumerate(ways) if row >> at & 1), probability


def _grain(count: Callable[[float], int], wanted: float) -> float:
    """Return the weight below which rows are not split, so that there are about as many as are wanted."""
    low = 0.0
    high = 1.0
    grain = 1 / wanted
    for _ in range(TRIALS):
        ratio = count(grain) / wanted
        if 1 <= ratio <= 1.05:
            return grain
        low, high = (grain, high) if ratio > 1 else (low, grain)
        if low * 1.05 > high:
            break
        grain = math.sqrt(low * high) if low else grain / 4
    return low or grain


@dataclass
class _Dealer:
    grain: float
    uncertain: int  # the bits of the hazards that may or may not strike
    random: Random
    most_balanced: int

    def __post_init__(self) -> None:
        self._earlier: list[tuple[float, int]] = []  # the probability and the bits of each hazard and way so far

    def with_chance(self, rows: list[Row], probability: float, shares: dict[int, float]) -> list[Row]:
        """Return the rows once one more hazard, or the scenarios, are dealt out."""
        struck: list[Row] = []
        result: list[Row] = []
        # The rows that no hazard has struck yet give exactly their share, so that calm keeps its probability.
        for is_calm in (True, False):
            taken, left = self._take([row for row in rows if is_calm != bool(row[0] & self.uncertain)], probability, 1)
            struck += taken
            result += left
        remaining = list(shares.values())
        for at, (bit, share) in enumerate(shares.items()):
            rest = math.fsum(remaining[at:])
            taken, struck = self._take(struck, share / rest, probability * rest)
            result += [(row | bit, weight) for row, weight in taken]
        own = {sum(shares): probability} | {bit: probability * share for bit, share in shares.items()}
        self._earlier = sorted([*self._earlier, *((p, mask) for mask, p in own.items() if p < 1)], reverse=True)
        return result

    def _take(self, rows: list[Row], share: float, within: float) -> tuple[list[Row], list[Row]]:
        """Return a share of the rows' weight, and the rest. `within` is about what the rows weigh together."""
        if share == 1 or not rows:
            return rows, []
        rows = sorted(rows, key=lambda row: ((row[0] & self.uncertain).bit_count(), row))
        weights = np.array([weight for _, weight in rows])
        taken = weights * share
        pieces = np.maximum(taken, weights / np.maximum(1.0, np.floor(weights / self.grain)))
        undecided = np.flatnonzero(taken < pieces)
        # A meeting that is much rarer than one piece cannot be balanced.
        masks = [mask for p, mask in self._earlier[: self.most_balanced] if 4 * p * share * within >= self.grain]
        while masks:
            while len(undecided) > len(masks) + 2:
                at = undecided[:WINDOW]
                held = [rows[each][0] for each in at.tolist()]
                table = [[1] * len(held), [(row & self.uncertain).bit_count() for row in held]]
                table += [[bool(row & mask) for row in held] for mask in masks]
                taken[at] = _walk(np.array(table, dtype=float), taken[at], pieces[at], self.random, len(at))
                undecided = np.flatnonzero((taken > 0) & (taken < pieces))
            masks = masks[: len(masks) // 2]
        taken = np.array(_pivotal(taken.tolist(), pieces.tolist(), self.random))
        return _weighted(rows, taken, weights * share), _weighted(rows, weights - taken, weights * (1 - share))


def _weighted(rows: list[Row], weights: Floats, usual: Floats) -> list[Row]:
    """Return the rows with new weights, without those that keep only a rounding error of their usual one."""
    return [(rows[at][0], float(weights[at])) for at in np.flatnonzero(weights > NOISE * usual).tolist()]


def _pivotal(amounts: list[float], most: list[float], random: Random) -> list[float]:
    """Let neighbours bet for each other's amounts, until all but one have nothing or their most."""
    undecided = [at for at, amount in enumerate(amounts) if 0 < amount < most[at]]
    held = undecided[0] if undecided else 0
    for rival in undecided[1:]:
        both = amounts[held] + amounts[rival]
        high = min(both, most[held])
        low = both - min(both, most[rival])
        winner, loser = (held, rival) if random.random() * (high - low) < amounts[held] - low else (rival, held)
        amounts[winner] = min(both, most[winner])
        amounts[loser] = both - amounts[winner]
        held = loser if amounts[loser] else winner
    return amounts


def _walk(table: Floats, amounts: Floats, most: Floats, random: Random, steps: int) -> Floats:
    """Return amounts with the same `table @ amounts`. Each step is a fair bet that takes one more to 0 or its most.

    The steps follow the columns of a simplex tableau, from the first. The basis prefers the last.
    """
    amounts = amounts.copy()

    def pivot(row: int, column: int) -> None:
        scaled = table[row] / table[row, column]
        changed = np.flatnonzero(table[:, column])
        table[changed] -= np.outer(table[changed, column], scaled)
        table[row] = scaled
        basis[row] = column

    basis = np.full(len(table), -1)
    for row in range(len(table)):
        sizes = np.abs(table[row])
        if sizes.max() > 1e-7:
            pivot(row, int(np.flatnonzero(sizes >= sizes.max() / 4)[-1]))
    table = table[basis >= 0]
    basis = basis[basis >= 0]
    for column in np.setdiff1d(np.arange(len(amounts)), basis)[:steps].tolist():
        rows = np.flatnonzero(np.abs(table[:, column]) > 1e-9)
        moving = np.append(basis[rows], column)
        direction = np.append(-table[rows, column], 1.0)
        ends = np.where([direction > 0, direction < 0], most[moving], 0.0)
        room = np.abs((ends - amounts[moving]) / direction)
        forward, backward = room.min(axis=1).tolist()
        side = int(random.random() * (forward + backward) >= backward)
        amounts[moving] += direction * (-backward if side else forward)
        last = int(room[side].argmin())
        amounts[moving[last]] = ends[side, last]
        if last < len(rows):
            pivot(int(rows[last]), column)
    return np.clip(amounts, 0.0, most)


def _reduced(rows: list[Row], most: int, ways: int, uncertain: int, random: Random) -> list[Row]:
    """Return at most so many of the rows, with new weights that give each way, and calm, the same probability."""
    if len(rows) <= most:
        return rows
    rows = sorted(rows, key=lambda row: row[::-1])
    table = [[bool(row >> at & 1) for row, _ in rows] for at in range(ways)]
    table += [[not row & uncertain for row, _ in rows], [True] * len(rows)]
    weights = np.array([weight for _, weight in rows])
    new = _walk(np.array(table, dtype=float), weights, np.ones(len(rows)), random, len(rows) - most)
    return _weighted(rows, new, weights)


class Strata(Random):
    """Numbers for some draws of one combination, as a Latin hypercube: each value is drawn once from each slice."""

    def __init__(self, source: Random) -> None:
        self._source = source
        self._slices: list[list[int]] = []  # for each random value in turn, and each draw
        self._count = self._draw = self._value = 0

    def draws(self, count: int) -> Iterator[None]:
        """Begin each of the draws in turn."""
        self._count = count
        self._slices = []
        for draw in range(count):
            self._draw = draw
            self._value = 0
            yield

    def random(self) -> float:
        if self._value == len(self._slices):
            self._slices.append(sorted(range(self._count), key=lambda _: self._source.random()))
        self._value += 1
        return min((self._slices[self._value - 1][self._draw] + self._source.random()) / self._count, 1 - 2**-53)
