"""Values of expressions: how one kind is used as another, and when two values are equal."""

import math
import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from scndlang.compiler.evaluate.scope import UNKNOWN
from scndlang.compiler.state.drafts import (
    Cell,
    CommodityDraft,
    DecisionDraft,
    Draft,
    LaneDraft,
    NodeDraft,
    PeriodDraft,
    Row,
    ScenarioDraft,
    Trail,
    TypeDraft,
)
from scndlang.network.linear import Linear
from scndlang.network.reports import Formula
from scndlang.syntax.lexer import NUMBER, number_value
from scndlang.tables import Table
from scndlang.tables.calendar import Date, Unit
from scndlang.tables.dates import NoDate, date_key, read_date
from scndlang.tables.grid import Unusable
from scndlang.tables.special import answer, is_truth_value
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import name_key
from scndlang.text.source import NOWHERE, Span

SIGNED_NUMBER = re.compile(rf"[+-]?{NUMBER}|unlimited")
ANSWERS = ("yes", "no", "true", "false")  # the only bare words that are conditions; a cell may be in other languages
KINDS = {
    CommodityDraft: "commodity",
    TypeDraft: "type",
    NodeDraft: "node",
    ScenarioDraft: "scenario",
    PeriodDraft: "period",
    DecisionDraft: "decision",
}
_DECIMAL = re.compile(r"'?(\d{1,15}(?:[.,]\d{0,2})?)")


class Bare(str):
    """A word that is no variable, and so a name."""


class Given(str):
    """A param from the command line, or a part of a split text. Like a cell, it is text until used as a number."""


class NoMatch(NamedTuple):
    """What a `lookup` gives where it finds nothing: a blank, which says what was sought if it is used."""

    wording: Callable[[], str]
    span: Span

    def fault(self, used_at: Span) -> Fault:
        """Return the error for using this blank."""
        hint = "add the row that is missing, give a value with `default(lookup(…), 0)`, or test it with `blank(…)`"
        is_in_place = used_at.source is self.span.source and used_at.start <= self.span.start < used_at.end
        return Fault(self.wording(), self.span, hint, [] if is_in_place else [Label(used_at, "its value is used here")])


def show_number(number: float) -> str:
    """Return a number with all the digits that a spreadsheet would show."""
    return "unlimited" if number == math.inf else f"{number:.15g}"


def describe(value: Any) -> str:
    """Return words that describe a value in an error."""
    match value:
        case bool():
            return "a condition"
        case float():
            return f"the number {show_number(value)}"
        case str():
            return f"the text `{value[:60]}`"
        case Date():
            return value.describe()
        case Cell():
            return f"a cell of {value.table.label}"
        case Row():
            return f"a whole row of {value.table.label}"
        case Table():
            return f"the table {value.label}"
        case LaneDraft():
            return f"the lane `{value.label}`"
        case Draft():
            return f"the {KINDS[type(value)]} `{value.name}`"
        case NoMatch():
            return f"a blank, as {value.wording()}"
        case Linear() | Formula():
            return "a quantity that the solver decides"
    return "a list"


def placed(fault: Fault, span: Span) -> Fault:
    """Return a table's fault, shown on the expression that read it."""
    return Fault(fault.message, span, fault.hint, fault.labels)


def to_number(value: Any, span: Span) -> float:
    """Return the value as a number. Raises Fault, placed at `span`, if it is none."""
    if type(value) is float:
        return value
    if type(value) is Cell:
        try:
            return value.table.number(value.row, value.column)
        except Fault as fault:
            fault.hint = fault.hint or "correct the cell, or leave its row out with `where`"
            raise placed(fault, span) from None
    if type(value) is bool:
        return float(value)
    if type(value) is NoMatch:
        raise value.fault(span)
    if type(value) is Given and SIGNED_NUMBER.fullmatch(value.strip()):
        return number_value(value.strip())
    if type(value) is PeriodDraft and value.name.isdecimal():
        return float(value.name)
    hint = {
        **dict.fromkeys(
            (Linear, Formula),
            "such terms belong in `require`, `measure`, `report` and the objective, and in no condition",
        ),
        PeriodDraft: "its place in the order, from 1, is `t.index`",
        Date: "subtract another date, or take its `year`, `month`, `week` or `day`",
        Row: "pick a column, as in `r.capacity`",
        Given: "a number is written like `0.03`, `1_200` or `5%`",
    }.get(type(value), "write a number, or a variable that holds one")
    raise Fault(f"expected a number, found {describe(value)}", span, hint)


def to_text(value: Any, span: Span) -> str:
    """Return the value as a name. Raises Fault, placed at `span`, if it is none."""
    if type(value) is Cell:
        try:
            return value.table.text(value.row, value.column)
        except Fault as fault:
            raise placed(fault, span) from None
    if isinstance(value, str):
        return value
    if type(value) is float:
        return show_number(value)
    if isinstance(value, Draft):
        return value.label if type(value) is LaneDraft else value.name
    if type(value) is Date:
        return str(value)
    if type(value) is NoMatch:
        raise value.fault(span)
    hint = "pick a column, as in `r.name`" if type(value) is Row else "write a word, a string or a cell"
    raise Fault(f"expected a name, found {describe(value)}", span, hint)


def number_or_none(value: Any) -> float | None:
    """Return the value as a number, or None if it is none."""
    if type(value) is float:
        return value
    if type(value) is Cell:
        return value.table.number_or_none(value.row, value.column)
    with suppress(Fault):
        return None if type(value) in (Date, str) else to_number(value, NOWHERE)
    return None


def date_or_reason(value: Any, order: str | None = None, unit: Unit | None = None) -> Date | Unusable:
    """Return the value as a date, or why it is none. `order` and `unit` settle what its text leaves open."""
    if type(value) is Date:
        return value
    if type(value) is PeriodDraft:
        value = value.cell or value.name
    if type(value) is Cell:
        return value.table.date_or_reason(value.row, value.column, order, unit)
    if isinstance(value, str | float):
        return read_date(to_text(value, NOWHERE), order, unit)
    return NoDate(f"is {describe(value)}, which is not a date", 'write it like `"2025-03-31"`')


def to_date(value: Any, span: Span, order: str | None = None, unit: Unit | None = None) -> Date:
    """Return the value as a date. Raises Fault, placed at `span`, if it is none or can be read in two ways."""
    date = date_or_reason(value, order, unit)
    if isinstance(date, Date):
        return date
    if type(value) in (Cell, NoMatch):
        to_text(value, span)  # reports a blank or an error cell as such
    raise _value_fault(value, date, span)


def date_fault(value: Any, problem: str, hint: str, span: Span) -> Fault:
    """Return the error for a date that cannot be used here. `problem` begins with a verb."""
    return _value_fault(value, Unusable(f"is `{to_text(value, span)}`, which {problem}", hint), span)


def _value_fault(value: Any, why: Unusable, span: Span) -> Fault:
    value = value.cell if type(value) is PeriodDraft else value
    if type(value) is Cell:
        return placed(value.table.cell_fault(value.row, value.column, why), span)
    return Fault(f"this {why.problem}", span, why.hint)


def is_date_like(value: Any) -> bool:
    """Return whether a value that is no number is meant as a date, even if its reading is still open."""
    if is_blank(value):
        return False
    date = date_or_reason(value)
    return (
        date.year is not None or type(value) is not PeriodDraft if isinstance(date, Date) else type(date) is not NoDate
    )


def to_dates(left: Any, right: Any, left_span: Span, right_span: Span) -> tuple[Date, Date]:
    """Return two values as dates. The unit of one tells whether the other's `202503` is a month or a week."""
    known = date_or_reason(right)
    first = to_date(left, left_span, unit=_deciding_unit(known))
    return first, to_date(right, right_span, unit=_deciding_unit(first))


def _deciding_unit(date: Date | Unusable) -> Unit | None:
    return date.unit if isinstance(date, Date) and date.unit in ("week", "month") else None


def is_yes_or_no(value: Any) -> bool:
    """Return whether a text is a condition, and so no variable or measure."""
    if type(value) is Bare:
        return name_key(value) in ANSWERS
    return isinstance(value, str) and answer(value) is not None


def to_truth(value: Any, span: Span) -> bool:
    """Return the value as a condition. Raises Fault, placed at `span`, if it is none."""
    if type(value) is bool:
        return value
    if not isinstance(value, float | str | Cell | NoMatch):
        raise Fault(f"expected a condition, found {describe(value)}", span, "compare it, as in `x > 0`")
    text = to_text(value, span)
    if (truth := answer(text)) is None:
        place = f" in {value.table.row_place(value.row)}" if type(value) is Cell else ""
        hint = "compare it, as in `x > 0`; only yes and no, true and false, and 1 and 0 stand alone"
        raise Fault(f"expected a condition, found `{text[:60]}`{place}", span, hint)
    return truth


def is_blank(value: Any) -> bool:
    """Return whether `default` would replace the value."""
    if type(value) is Cell:
        return value.table.is_blank(value.row, value.column)
    return type(value) is NoMatch or (isinstance(value, str) and not value.strip())


def equal(left: Any, right: Any, left_span: Span, right_span: Span) -> bool:
    """Return `left == right`. A number and a cell compare as numbers, dates as dates, and all else as names do."""
    kinds = type(left), type(right)
    if kinds[0] is kinds[1] and kinds[0] in (float, bool, Row, NodeDraft, LaneDraft):
        return bool(left == right)
    if bool in kinds:
        return to_truth(left, left_span) == to_truth(right, right_span)
    if Date in kinds:
        a, b = to_dates(left, right, left_span, right_span)
        if a.kind != b.kind:
            hint = "compare the same part of both, as in `year(a) == year(b) and month(a) == month(b)`"
            raise Fault(f"{a.describe()} can never equal {b.describe()}", left_span, hint)
        return a == b
    if float in kinds and (Cell in kinds or Given in kinds):
        return to_number(left, left_span) == to_number(right, right_span)
    first = to_text(left, left_span)
    second = to_text(right, right_span)
    key = text_key(first)
    if key != text_key(second):
        return False
    if isinstance(key, tuple):
        return _same_date(left, right, left_span, right_span)
    return type(key) is str or same_text(first, second)


def _same_date(left: Any, right: Any, left_span: Span, right_span: Span) -> bool:
    """Compare two texts that are the same date in some order of day and month."""
    dates = date_or_reason(left), date_or_reason(right)
    texts = name_key(to_text(left, left_span)), name_key(to_text(right, right_span))
    # `10-11-12` may be a part's number, so only a year of four digits can set equal texts apart.
    if texts[0] == texts[1] and not re.search(r"\d{4}", texts[0]):
        return True
    if isinstance(dates[0], Date) and isinstance(dates[1], Date):
        return dates[0] == dates[1]
    if texts[0] == texts[1] or not any(isinstance(date, Date) for date in dates) or NoDate in map(type, dates):
        return texts[0] == texts[1]
    return to_date(left, left_span) == to_date(right, right_span)  # raises, and asks for the order


def same_text(left: str, right: str) -> bool:
    """Compare two texts as names. A spreadsheet's TRUE also equals `yes`, and its own name in other languages."""
    if name_key(left) == name_key(right):
        return True
    return (is_truth_value(left) or is_truth_value(right)) and answer(left) == answer(right)


def is_sweep(trail: Trail) -> bool:
    """Return whether the innermost loop runs over all of a set, so that some of its turns may well match nothing."""
    return trail is not None and isinstance(trail[0], Draft | float)


def loop_values(trail: Trail) -> list[Any]:
    """Return the values of the enclosing loops, outermost first."""
    values = []
    while trail:
        values.append(trail[0])
        trail = trail[1]
    return values[::-1]


def describe_trail(trail: Trail) -> str:
    """Return words that say which turn of the enclosing loops this is."""
    return ", ".join(_turn(value) for value in loop_values(trail))


def _turn(value: Any) -> str:
    if type(value) is Row:
        return value.table.row_place(value.row)
    if type(value) is LaneDraft:
        return value.label
    if isinstance(value, Draft):
        return value.name
    if type(value) is Cell:
        with suppress(Fault):
            return value.table.text(value.row, value.column)
    return show_number(value) if type(value) is float else value if isinstance(value, str) else describe(value)


def row_labels(trail: Trail, message: str) -> list[Label]:
    """Return labels that point at the rows of text files that the enclosing loops are on."""
    rows = [value for value in loop_values(trail) if type(value) is Row]
    return [Label(span, message) for row in rows if (span := row.table.span(row.row))]


def compared_as(value: Any, others: type = str) -> type:
    """Return Date, float or str: how `equal` compares this value with those that are compared as `others`."""
    return Date if type(value) is Date or others is Date else float if type(value) is float else others


def key_of(values: Sequence[Any], kinds: Sequence[type]) -> Hashable:
    """Return a key that values share if they are equal, when compared as `kinds`. A blank has none: UNKNOWN."""
    key: list[Hashable] = []
    try:
        for value, kind in zip(values, kinds, strict=True):
            if kind is str and isinstance(value, str | Cell | Draft):
                key.append(text_key(to_text(value, NOWHERE)))
            elif kind is float and type(value) in (float, Cell, Given, PeriodDraft):
                key.append(to_number(value, NOWHERE))
            elif kind is Date and isinstance(date := date_or_reason(value), Date):
                key.append(date)
            else:
                return UNKNOWN
    except Fault:
        return UNKNOWN
    return tuple(key)


@lru_cache(maxsize=1 << 16)
def text_key(text: str) -> Hashable:
    """Return a key that equal texts share: a truth value, a tuple for a date, or else the name key."""
    key = name_key(text)
    return (any(map(str.isdigit, key)) and date_key(key)) or key if (truth := answer(key)) is None else truth


def content_key(value: Any) -> object:
    """Return a key that is the same for values that no expression can tell apart."""
    if type(value) is Cell:
        return value.table, value.column, value.table.content(value.row, value.column)
    if value is UNKNOWN or type(value) is Linear:
        return UNKNOWN
    return type(value), id(value) if type(value) is list else value


def text_or_none(value: Any) -> str | None:
    """Return the value as a name, or None for a blank and for whatever else is no name."""
    try:
        return to_text(value, NOWHERE) if value is not UNKNOWN else None
    except Fault:
        return None


def loose_key(text: str) -> str | float:
    """Return a key for names that an export may have made of one another: `1001.0` and `01001`, `Koln` and `Köln`."""
    if number := _DECIMAL.fullmatch(text):
        return float(number[1].replace(",", "."))
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name_key(text))))
    return letters if letters and not letters.isdecimal() else name_key(text)
