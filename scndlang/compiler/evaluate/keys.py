"""Keys by which values that compare as equal can be found in a hash table."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any

from scndlang.compiler.drafts import Cell, Draft, PeriodDraft
from scndlang.compiler.evaluate.scope import UNKNOWN
from scndlang.compiler.evaluate.values import Given, to_number, to_text
from scndlang.tables.special import answer
from scndlang.text.diagnostics import Fault
from scndlang.text.names import name_key
from scndlang.text.source import Source, Span

_NOWHERE = Span(Source("", ""), 0, 0)  # faults are dropped here, and raised again by whatever uses the value
_DECIMAL = re.compile(r"'?(\d{1,15}(?:[.,]\d{0,2})?)")


def key_of(values: Sequence[Any], as_numbers: Sequence[bool]) -> Hashable:
    """Values that are equal have the same key. UNKNOWN if one has none, as with a blank."""
    key: list[Hashable] = []
    try:
        for value, as_number in zip(values, as_numbers, strict=True):
            if as_number and type(value) in (float, Cell, Given, PeriodDraft):
                key.append(to_number(value, _NOWHERE))
            elif not as_number and isinstance(value, str | Cell | Draft):
                key.append(_text_key(to_text(value, _NOWHERE)))
            else:
                return UNKNOWN
    except Fault:
        return UNKNOWN
    return tuple(key)


@lru_cache(maxsize=1 << 16)
def _text_key(text: str) -> str | bool:
    return name_key(text) if (truth := answer(text)) is None else truth


def text_or_none(value: Any) -> str | None:
    """None for a blank, and for whatever else is no name."""
    try:
        return to_text(value, _NOWHERE) if value is not UNKNOWN else None
    except Fault:
        return None


def loose_key(text: str) -> str | float:
    """The same for names that an export may have made of one another: `1001.0` and `01001`, `Koln` and `Köln`."""
    if number := _DECIMAL.fullmatch(text):
        return float(number[1].replace(",", "."))
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name_key(text))))
    return letters if letters and not letters.isdecimal() else name_key(text)
