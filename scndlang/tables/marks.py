"""Decides what `1,234` or `1.234` means in a column that does not show which decimal mark it uses."""

import re
from typing import NamedTuple

from scndlang.tables.notation import Reading

# Amounts in these have no decimals.
_WHOLE = frozenset({"¥", "円", "JPY", "₩", "원", "KRW", "₫", "VND", "Rp", "IDR", "Ft", "HUF", "CLP", "COP"})
# Where these are at home, the decimal mark is a point.
_WITH_POINT = frozenset(
    {"$", "US$", "AU$", "CA$", "HK$", "MX$", "NT$", "NZ$", "A$", "C$", "S$", "£", "₹", "Rs", "Rs.", "฿", "元", "₱", "₪"}
    | {"USD", "GBP", "AUD", "CAD", "NZD", "SGD", "HKD", "INR", "CNY", "RMB", "THB", "TWD", "MXN", "MYR", "PHP", "CHF"}
)
_COORDINATE = re.compile(
    r"\b(?:lat|lon|lng|long|[xy]|gps|geo)\b|latitud|longitud|breite|l(?:ä|ae)nge|[ck]oord|緯度|経度|纬度|经度",
    re.IGNORECASE,
)


class Witness(NamedTuple):
    """Another column of the table, which shows its decimal mark."""

    column: int
    mark: str
    header: str

    @property
    def is_coordinate(self) -> bool:
        """Whether the column holds coordinates.

        Those are pasted from maps, with points whatever the rest of the file has.
        """
        return bool(_COORDINATE.search(self.header.replace("_", " ")))


class Verdict(NamedTuple):
    """The decimal mark, or None if the user must say. It may hold only if the model uses one of some columns."""

    mark: str | None
    rests_on: tuple[int, ...] = ()


def decide_mark(ambiguous: dict[str, Reading], usual_mark: str | None, witnesses: list[Witness]) -> Verdict:
    """Return the decimal mark of a column. `usual_mark` is a point between commas, and a comma between semicolons."""
    witnesses = [w for w in witnesses if w.mark == usual_mark or not w.is_coordinate]
    shown = {witness.mark for witness in witnesses}
    written = {"," if "," in text or "，" in text else "." for text in ambiguous}
    currency = next((reading.currency for reading in ambiguous.values() if reading.currency), None)
    # Nobody shows three decimals if the last is always 0, but thousands are often round.
    are_round = all(re.search(r"[.,．，]\d\d[0０](?!\d)", text) for text in ambiguous)
    if len(shown) > 1:
        return Verdict(None)
    if written == {"."} and are_round and (currency in _WHOLE or (currency and usual_mark == "," and "." not in shown)):
        return Verdict(",")
    if written == {","} and are_round and usual_mark == "." and "," not in shown and _are_english_euros(ambiguous):
        return Verdict(".")
    if written == {","} and "," not in shown and _groups_with_commas(currency, usual_mark):
        return Verdict(".")
    if written == {"."} and currency and "," not in shown and not _may_have_three_decimals(ambiguous, are_round):
        return Verdict(None)
    if not shown:
        return Verdict("." if usual_mark == "." and written == {"."} else None)
    if shown == {usual_mark}:
        return Verdict(usual_mark)
    # Reading `1.234` as 1234 in a comma-separated file would surprise, whatever other columns do.
    if (usual_mark == "." and "." in written) or (are_round and written == shown):
        return Verdict(None)
    return Verdict(shown.pop(), tuple(witness.column for witness in witnesses))


def _groups_with_commas(currency: str | None, usual_mark: str | None) -> bool:
    return currency in _WHOLE or (currency in _WITH_POINT and usual_mark != ",")


def _are_english_euros(ambiguous: dict[str, Reading]) -> bool:
    return all(re.match(r"\W?€\d", text) for text in ambiguous)


def _may_have_three_decimals(ambiguous: dict[str, Reading], are_round: bool) -> bool:
    """Return whether the texts may have three decimals.

    `$3.499` and `€1.125` are English. `15.250 €` and `$ 15.000` are not.
    """
    return not are_round and all(
        reading.currency in _WITH_POINT or (reading.currency in (None, "€", "¥") and re.fullmatch(r"\D?[\d.]+", text))
        for text, reading in ambiguous.items()
    )
