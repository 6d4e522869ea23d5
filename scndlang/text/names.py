"""How names match, how they are written back, and which one was meant."""

import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache
from itertools import islice

RESERVED = frozenset({"and", "at", "by", "else", "for", "if", "in", "not", "or", "unlimited", "where"})
MOST_CANDIDATES = 5_000


@lru_cache(maxsize=1 << 16)
def name_key(name: str) -> str:
    """Return the key of a name. Two names are the same if their keys are."""
    if name.isascii():
        return " ".join(name.lower().split())
    return " ".join(unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold()).split())


def header_key(header: str) -> str:
    """Return the key of a header, by which `r.fixed_cost` finds `Fixed Cost`."""
    return name_key(header).replace(" ", "").replace("_", "").replace("-", "")


def quoted(text: str) -> str:
    """Return a string literal that reads back as the same name."""
    one_line = " ".join(text.split())
    return '"' + one_line.replace("\\", "\\\\").replace('"', '\\"').replace("{", "\\{") + '"'


def spell(name: str) -> str:
    """Return a name as a model file would write it: bare where that is safe."""
    is_word = name.isidentifier() and all(c.isalnum() or c == "_" for c in name) and name[0].isalpha()
    return name if is_word and name not in RESERVED else quoted(name)


def closest(name: str, candidates: Iterable[str], cutoff: float = 0.66) -> str | None:
    """Return the candidate that was probably meant, if one is near enough."""
    by_key = {name_key(c): c for c in islice(candidates, MOST_CANDIDATES)}
    matches = get_close_matches(name_key(name)[:100], list(by_key), n=1, cutoff=cutoff)
    return by_key[matches[0]] if matches else None


def listing(names: Iterable[str], most: int = 6, last: str = "and") -> str:
    """Return the names like "`a`, `b` and `c`", with a count in place of a long tail."""
    shown = [f"`{name}`" for name in names]
    if len(shown) > most:
        return f"{', '.join(shown[:most])} {last} {len(shown) - most:,} more"
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return a count with its noun, such as `1 row` or `1,200 rows`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
