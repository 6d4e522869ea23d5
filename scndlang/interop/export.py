"""The arc formulation as an MPS or LP file that any solver reads.

We write them ourselves to keep every digit and every coefficient, and to use only what all readers agree on.
"""

import itertools
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scndlang.formulation.mip import Mip
from scndlang.interop.families import Family, Labelled, labelled_form, plain_form, signs_and_sides
from scndlang.interop.members import distinct
from scndlang.network.network import Network
from scndlang.network.parts import NONE

LONGEST_NAME = 100  # CBC's limit, the lowest of the common solvers
OBJECTIVE = "objective"


class _Names(NamedTuple):
    columns: list[str]
    rows: list[str]  # "" for a row that is left out


def check_kind(path: Path) -> None:
    """Raise ValueError unless the name ends as that of a file which we can write."""
    if path.suffix.lower() not in WRITERS:
        raise ValueError(f"the name must end in .mps or .lp, and {path.name!r} does not")


def write_program(network: Network, suffix: str, path: Path) -> None:
    """Write the arc model as the kind of file that has this suffix."""
    named = labelled_form(plain_form(network, share=True)[0])
    height, width = named.mip.matrix.shape
    words = _words(named)
    names = _Names(_names(named.columns, width, named, words), _names(named.rows, height, named, words))
    mip = replace(named.mip, cost=network.sign * named.mip.cost)
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.writelines(line + "\n" for line in WRITERS[suffix.lower()](mip, names, network.sense == "maximize"))


def _word(name: str) -> str:
    """Return the name in ASCII: `São Paulo` is Sao_Paulo, and a foreign letter is `u` and its code point."""
    pieces = ["minus"] if re.fullmatch(r"-\d+", name) else []
    for letter in unicodedata.normalize("NFKC", name):
        plain = unicodedata.normalize("NFD", letter)[0]
        is_foreign = not plain.isascii() and unicodedata.category(letter)[0] in "LMN"
        pieces.append(f"u{ord(letter):04x}" if is_foreign else plain)
    return re.sub(r"[^A-Za-z0-9]+", "_", "".join(pieces)).strip("_") or "_"


def _parts(family: Family) -> list[list[str]]:
    return [] if family.members is None else list(family.members.parts.values()) or [family.members.labels]


def _words(named: Labelled) -> dict[str, str]:
    """Give each of the user's names one spelling for the whole file, which no other name has."""
    used = [part for family in (*named.columns, *named.rows) for part in _parts(family)]
    plain = {name: _word(name) for name in dict.fromkeys(name for part in (named.scenarios, *used) for name in part)}
    order = sorted(filter(None, plain), key=lambda name: plain[name] != name)
    return dict(zip(order, distinct((plain[name] for name in order), "_"), strict=True))


def _names(families: list[Family], count: int, named: Labelled, words: dict[str, str]) -> list[str]:
    """Return the name of each column or row. What several scenarios share is named after the first of them."""
    names = [""] * count
    scenarios = [words[name] for name in named.scenarios]
    periods = distinct(map(_word, named.periods), "_")
    for family in families:
        if family.members is None:
            names[int(family.at)] = family.name
            continue
        members = [",".join(words[part] for part in parts if part) for parts in zip(*_parts(family), strict=True)]
        axes = [scenarios] * family.by_scenario + [members] + [periods] * family.by_period
        title = _word(family.name)
        for parts, place in zip(itertools.product(*axes), family.at.ravel().tolist(), strict=True):
            if place != NONE and not names[place]:
                inside = ",".join(filter(None, parts))
                names[place] = f"{title}({inside})" if inside else title
    # A node's limit on a commodity and a lane's shared limit can come out alike, as can names that are cut short.
    seen = set()
    for place, name in enumerate(names):
        if name and (name in seen or len(name) > LONGEST_NAME):
            names[place] = f"{name[: LONGEST_NAME - 12]}.{place}"
        seen.add(name)
    return names


def _number(value: float) -> str:
    return repr(value + 0.0).removesuffix(".0")


def _mps(mip: Mip, names: _Names, maximize: bool) -> Iterator[str]:
    signs, sides = (array.tolist() for array in signs_and_sides(mip.row_lower, mip.row_upper))
    yield from ("NAME scndlang FREE", *(("OBJSENSE", "    MAX") if maximize else ()), "ROWS", f" N {OBJECTIVE}")
    letters = {"=": "E", "<=": "L", ">=": "G"}
    yield from (f" {letters[sign]} {row}" for row, sign in zip(names.rows, signs, strict=True) if row)
    yield "COLUMNS"
    matrix = mip.matrix.tocsc()
    integers = set(mip.integers.tolist())
    for index, (column, cost) in enumerate(zip(names.columns, mip.cost.tolist(), strict=True)):
        if index in integers and index - 1 not in integers:
            yield f" start{index} 'MARKER' 'INTORG'"
        entries = slice(*matrix.indptr[index : index + 2])
        if cost or entries.start == entries.stop:
            yield f" {column} {OBJECTIVE} {_number(cost)}"
        for row, weight in zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist(), strict=True):
            yield f" {column} {names.rows[row]} {_number(weight)}"
        if index in integers and index + 1 not in integers:
            yield f" end{index} 'MARKER' 'INTEND'"
    yield "RHS"
    yield from (f" rhs {row} {_number(side)}" for row, side in zip(names.rows, sides, strict=True) if row and side)
    yield "BOUNDS"
    for index, (column, lower, upper) in enumerate(
        zip(names.columns, mip.lower.tolist(), mip.upper.tolist(), strict=True)
    ):
        if lower == upper:
            yield f" FX bound {column} {_number(upper)}"
        elif lower == -np.inf:
            yield f" FR bound {column}"
        elif upper < np.inf:
            yield f" UP bound {column} {_number(upper)}"
        elif index in integers:  # some readers would take it for 0 or 1
            yield f" PL bound {column}"
    yield "ENDATA"


def _lp(mip: Mip, names: _Names, maximize: bool) -> Iterator[str]:
    """Yield the lines of an LP file, with one term on each, since some readers limit a line's length."""

    def terms(columns: np.ndarray, weights: np.ndarray) -> Iterator[str]:
        for column, weight in zip(columns.tolist(), weights.tolist(), strict=True):
            yield f"  {'-' if weight < 0 else '+'} {_number(abs(weight))} {names.columns[column]}"

    matrix = mip.matrix
    # Some readers refuse a variable that first appears among the bounds, and an empty section.
    listed = np.flatnonzero((mip.cost != 0) | (np.bincount(matrix.indices, minlength=len(mip.cost)) == 0))
    listed = np.union1d(listed, [len(mip.cost) - 1])
    yield from (
        "Maximize" if maximize else "Minimize",
        f" {OBJECTIVE}:",
        *terms(listed, mip.cost[listed]),
        "Subject To",
    )
    signs, sides = (array.tolist() for array in signs_and_sides(mip.row_lower, mip.row_upper))
    for index, row in enumerate(names.rows):
        if row:
            entries = slice(*matrix.indptr[index : index + 2])
            yield f" {row}:"
            yield from terms(matrix.indices[entries], matrix.data[entries])
            yield f"  {signs[index]} {_number(sides[index])}"
    if not matrix.nnz:
        yield f" one: {names.columns[-1]} = 1"
    yield "Bounds"
    for column, lower, upper in zip(names.columns, mip.lower.tolist(), mip.upper.tolist(), strict=True):
        if lower == -np.inf:
            yield f" {column} free"
        elif upper < np.inf:
            yield f" {_number(lower)} <= {column} <= {_number(upper)}"
    if len(mip.integers):
        yield from ("Generals", *(f" {names.columns[column]}" for column in mip.integers))
    yield "End"


WRITERS = {".mps": _mps, ".lp": _lp}
