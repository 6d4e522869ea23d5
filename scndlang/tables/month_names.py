"""The names of months in the languages that spreadsheets come in, from the Unicode CLDR."""

from functools import cache
from typing import NamedTuple

LANGUAGES = (
    "de de_AT fr es it pt nl sv da nb fi pl cs sk hu ro hr sl sr_Latn bg ru uk el tr et lv lt ca is id ms th hi ar he"
)
SHORTEST_ABBREVIATION = 3
# Written out, so that English files do not wait for Babel to load.
ENGLISH_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
ENGLISH_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

# Where Windows differs from the CLDR by more than a cut.
_MORE_MONTHS = {"de": {"mrz": 3}, "de_AT": {"mrz": 3}, "es": {"set": 9, "setiembre": 9}}
_FILLERS = frozenset({"de", "del", "d", "den", "of", "the", "le", "r", "m", "г", "р", "года", "року"})

Words = tuple[str, ...]


class _Language(NamedTuple):
    months: dict[str, set[int]]
    weekdays: set[str]

    def month_in(self, words: Words) -> int | None:
        """Return the month that the words name.

        The weekday comes first, so of `mar 1 abr` the last word is the month.
        """
        *others, last = [word for word in words if word not in _FILLERS] or [""]
        if last in self.weekdays and last not in self.months and others:
            last = others[-1]
            others = others[:-1]
        months = self.months.get(last, ())
        return min(months) if len(months) == 1 and self.weekdays.issuperset(others) else None


def months_by_language(dates: set[Words], only_english: bool) -> dict[Words, set[int]]:
    """Return the months that the words of each date may name, in the languages that fit the column best."""
    if not dates:
        return {}
    found = [{words: _language("en").month_in(words) for words in dates}]
    if None in found[0].values() and not only_english:
        found += [{words: _language(code).month_in(words) for words in dates} for code in LANGUAGES.split()]
    unknown = [list(months.values()).count(None) for months in found]
    best = [months for months, count in zip(found, unknown, strict=True) if count == min(unknown)]
    return {words: {month for months in best if (month := months[words])} for words in dates}


@cache
def _language(code: str) -> _Language:
    if code == "en":
        months = {word: {month} for month, name in enumerate(ENGLISH_MONTHS, 1) for word in _abbreviations(name)}
        return _Language(months, {word for name in ENGLISH_WEEKDAYS for word in _cuts(name, 2)})
    from babel import Locale  # slow to import, and few files need it

    locale = Locale.parse(code)
    language = _Language({}, set())
    for use in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            for month, name in locale.months[use][width].items():
                for word in _abbreviations(name):
                    language.months.setdefault(word, set()).add(month)
            for name in locale.days[use][width].values():
                language.weekdays.update(word for part in name.replace("-", " ").split() for word in _cuts(part, 2))
    language.months.update({word: {month} for word, month in _MORE_MONTHS.get(code, {}).items()})
    return language


def _abbreviations(name: str) -> list[str]:
    return _cuts(name.removeprefix("de ").removeprefix("d’"), SHORTEST_ABBREVIATION)


def _cuts(name: str, shortest: int) -> list[str]:
    word = name.lower().rstrip(".")
    return [word[:length] for length in range(min(shortest, len(word)), len(word) + 1)]
