"""Amounts with their units, and shares, as people write them. `templates/common.js` has the same rules."""

import math
import re
import unicodedata

from scndlang.text.numbers import amount, percent

UNKNOWN = "-"
SIGNS_THAT_FOLLOW = "¢₽₫₴₸₾֏"
# A country, a sign, and what follows the number: `US$`, `£m`, `$ million`, `€/year`.
_CURRENCY = re.compile(r"((?:US|AU?|CA?|HK|NZ|SG?|R|NT|MX|CN|JP)?(\W))((?: ?/ ?| )?[^\W\d].*)?")


def unit_affixes(unit: str) -> tuple[str, str]:
    """Return what stands before a number and what stands after it, as in `$5`, `£5m`, `5 k€` and `5 t`."""
    found = _CURRENCY.fullmatch(unit)
    if found and unicodedata.category(found[2]) == "Sc" and found[2] not in SIGNS_THAT_FOLLOW:
        return found[1], found[3] or ""
    return "", f" {unit}" if unit else ""


def figure(number: float | None, unit: str = "") -> str:
    """Return an amount with its unit, or a dash if it is not known. Below 10,000 it keeps two decimals."""
    if number is None or math.isnan(number):
        return UNKNOWN
    before, after = unit_affixes(unit)
    return f"{'-' if number < 0 else ''}{before}{amount(abs(number))}{after}"


def roughly(number: float | None, unit: str = "") -> str:
    """Return an amount for a sentence or a page. From 100 up it is a whole number."""
    return figure(round(number) if number and 100 <= abs(number) < 1e15 else number, unit)


def finely(number: float | None) -> str:
    """Return a figure of the model's own. It may be a ratio, so below 10 it keeps four digits."""
    return f"{number:.4g}" if number and 0.001 <= abs(number) < 10 else roughly(number)


def signed(number: float, unit: str = "") -> str:
    """Return a change, with its sign."""
    return ("+" if number > 0 else "") + roughly(number, unit)


def share(number: float | None) -> str:
    """Return a percentage, or a dash if it is not known."""
    return UNKNOWN if number is None else percent(number)


def in_brackets(part: float | None) -> str:
    """Return a share as it follows an amount, as in " (4.5%)", or nothing if it has no meaning."""
    return f" ({percent(abs(part))})" if part else ""


def gap_text(gap: float | None) -> str:
    """Return the gap to the bound, with two decimals where they matter."""
    return "unknown" if gap is None else f"{100 * gap:.2f}%" if 0.001 <= gap < 0.1 else percent(gap)
