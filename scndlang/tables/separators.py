"""Works out what separates the columns of a text file."""

import re
from collections import Counter

from scndlang.tables.notation import read_number
from scndlang.text.diagnostics import Fault

SAMPLE_CHARACTERS = 2**20
SAMPLE_LINES = 200

_CANDIDATES = ("\t", ";", ",", "|")
_QUOTED = re.compile(r'(?:^|(?<=[,;\t|])) *+"(?:[^"]++|"")*+"', re.MULTILINE)
_SEPARATING_COMMA = re.compile(r"(?<!\d),(?! )|,(?![\d ])")


def find_separator(text: str, label: str, header_number: int | None) -> str | None:
    """Return the separator that splits the most lines alike, or None for a single column."""
    lines = _QUOTED.sub("q", text[:SAMPLE_CHARACTERS]).split("\n")[(header_number or 1) - 1 :]
    lines = [line for line in lines if line.strip()][:SAMPLE_LINES]
    scores = {mark: _lines_alike(lines, mark) for mark in _CANDIDATES if _splits(lines, mark, header_number)}
    if "," in scores and any(_commas_are_content(lines, mark, scores) for mark in scores if mark != ","):
        del scores[","]
    best = [mark for mark, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and best[0] != "\t":
        raise Fault(
            f"cannot tell whether `{best[0]}` or `{best[1]}` separates the columns of {label}",
            hint=f'add `separator "{best[0]}"` or `separator "{best[1]}"` to the `table` statement',
        )
    return best[0] if best else None


def _splits(lines: list[str], mark: str, header_number: int | None) -> bool:
    """Return whether the mark could be the separator, rather than a character in a few cells of a single column."""
    # Tabs that merely end a line are stray spaces, unless no other mark is about.
    is_stray = mark == "\t" and not any(mark in line.strip() for line in lines)
    first = next((index for index, line in enumerate(lines) if mark in line), None)
    if first is None or (is_stray and any(other in lines[first] for other in _CANDIDATES[1:])):
        return False
    if first == 0:
        return True
    rest = lines[first:]
    if header_number or (mark == "," and all(read_number(line.strip()) for line in lines[1:])):
        return False
    if len(rest) == 1:
        return False
    return sum(mark in line for line in rest) * 2 > len(rest)


def _lines_alike(lines: list[str], mark: str) -> int:
    counts = Counter(line.count(mark) for line in lines if mark in line)
    return max(counts.values())


def _commas_are_content(lines: list[str], mark: str, scores: dict[str, int]) -> bool:
    """Return whether all commas beside this other mark are like those in `12,5` and `Cost, EUR`."""
    if scores[","] == len(lines) > scores[mark] or scores[mark] * 2 <= len(lines):
        return False
    return not any(_SEPARATING_COMMA.search(line) for line in lines if mark in line)
