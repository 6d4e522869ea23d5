"""The ways in which people write one number."""

import math
import re
from typing import NamedTuple

LONGEST_NUMBER = 100

_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\u00a0\u202f\u2009\u2007\u3000−–—△▲’￥￡￦\\", "     -----'¥£₩¥"
)  # Shift-JIS stores the yen sign as a backslash, and Japanese accounts mark a loss with a triangle
_CODES = (
    "AED|ARS|AUD|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EUR|GBP|HKD|HUF|IDR|ILS|INR|JPY|KRW|MXN|MYR|NOK|NZD|PHP|PLN|RMB|RON"
    "|RUB|SAR|SEK|SGD|THB|TRY|TWD|USD|VND|ZAR"
)
CURRENCY = rf"(?:US|AU|CA|HK|MX|NT|NZ|[ACRS])?\$|[£¥฿\u20a0-\u20c0円元원]|{_CODES}|Euro|kr\.?|zł|Kč|Ft|Rs\.?|Rp|Fr\."
# Accounting formats show a zero as a dash. Only its currency tells it from a missing value.
_DASH_FOR_ZERO = re.compile(rf"({CURRENCY}) *-{{1,2}}|-{{1,2}} *({CURRENCY})")
# `20,-`, `20.--`, `20,=` and `20:-` are twenty with no cents. `-,50 €` may be fifty cents, or minus that.
_DASH_FOR_CENTS = re.compile(r"(?<=\d)(?:([.,])(?:-{1,2}|=)|:-)(?!\d)")
_DASH_FOR_UNITS = re.compile(r"-[.,]\d\d(?!\d)")
_WRITTEN = re.compile(
    rf"""(?P<open>\()? \ * (?P<sign>[-+])? \ * (?P<before>{CURRENCY})? \ * (?P<late_open>\()? (?P<late_sign>[-+])?
    (?P<digits>[.,]?\d(?:[\d.,'_\ ]*\d)?[.,]?) (?:[eE](?P<exponent>[-+]?\d{{1,4}}))?
    (?P<last_sign>-)? \ * (?:(?P<percent>%)|(?P<after>{CURRENCY}))? \ * (?P<close>\))?""",
    re.VERBOSE,
)


def _digits_pattern(decimal: str, group: str) -> re.Pattern[str]:
    thousands = rf"(?!0)\d{{1,3}}(?P<mark>[{group}'_ ])\d{{3}}(?:(?P=mark)\d{{3}})*"
    lakhs = r"|(?!0)\d{1,2}(?:,\d\d)+,\d{3}" if group == "," else ""
    return re.compile(rf"(?P<whole>\d*|{thousands}{lakhs})(?:[{decimal}](?P<fraction>\d*))?")


_WITH_POINT = _digits_pattern(".", ",")
_WITH_COMMA = _digits_pattern(",", ".")
_GROUP_MARKS = str.maketrans("", "", ".,'_ ")


class Reading(NamedTuple):
    """A text's value if the decimal mark is a point, and if it is a comma. At least one is a number."""

    with_point: float | None
    with_comma: float | None
    currency: str | None = None

    @property
    def proven_mark(self) -> str | None:
        """The decimal mark, if the text can be read with no other."""
        return "." if self.with_comma is None else "," if self.with_point is None else None


def read_number(text: str) -> Reading | None:
    """Return the readings of a text, or None if it is no number under either decimal mark."""
    if len(text) > LONGEST_NUMBER:
        return None
    if text.isdecimal():
        return Reading(float(text), float(text))
    text = " ".join(text.translate(_TO_ASCII).split())
    if text.lower() == "unlimited":
        return Reading(math.inf, math.inf)
    if zero := _DASH_FOR_ZERO.fullmatch(text):
        return Reading(0.0, 0.0, zero[1] or zero[2])
    text = _DASH_FOR_CENTS.sub(lambda dash: f"{dash[1]}00" if dash[1] else "", text)
    if not (match := _WRITTEN.fullmatch(text)):
        return None
    if (match["before"] or match["after"]) and _DASH_FOR_UNITS.search(text):
        return None
    opening = [bracket for bracket in match.group("open", "late_open") if bracket]
    signs = [sign for sign in match.group("sign", "late_sign", "last_sign") if sign] + opening
    if len(signs) > 1 or bool(opening) != bool(match["close"]) or (match["before"] and match["percent"]):
        return None
    sign = "" if signs in ([], ["+"]) else "-"
    exponent = int(match["exponent"] or 0) - (2 if match["percent"] else 0)
    with_point = _value(_WITH_POINT, sign, match["digits"], exponent)
    with_comma = _value(_WITH_COMMA, sign, match["digits"], exponent)
    if match["exponent"] and with_point is not None and with_comma is not None:
        # Nobody groups thousands before an exponent, so the mark in 1.234E+05 is the decimal one.
        with_point = None if "," in text else with_point
        with_comma = None if "." in text else with_comma
    if with_point is None and with_comma is None:
        return None
    return Reading(with_point, with_comma, match["before"] or match["after"])


def is_number(cell: object) -> bool:
    """Return whether a cell could be used as a number."""
    return isinstance(cell, float) or (isinstance(cell, str) and read_number(cell) is not None)


def _value(pattern: re.Pattern[str], sign: str, digits: str, exponent: int) -> float | None:
    if not (match := pattern.fullmatch(digits)):
        return None
    value = float(f"{sign}{match['whole'].translate(_GROUP_MARKS)}.{match['fraction'] or ''}e{exponent}")
    return value if math.isfinite(value) else None
