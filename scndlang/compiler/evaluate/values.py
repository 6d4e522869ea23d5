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
from scndlang.syntax.lexer import NUMBER, number_value
from scndlang.tables import Table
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
        """The error for using it."""
        hint = "add the row that is missing, give a value with `default(lookup(…), 0)`, or test it with `blank(…)`"
        is_in_place = used_at.source is self.span.source and used_at.start <= self.span.start < used_at.end
        return Fault(self.wording(), self.span, hint, [] if is_in_place else [Label(used_at, "its value is used here")])


def show_number(number: float) -> str:
    """With all the digits that a spreadsheet would show."""
    return "unlimited" if number == math.inf else f"{number:.15g}"


def describe(value: Any) -> str:
    """A value, in words for an error."""
    match value:
        case bool():
            return "a condition"
        case float():
            return f"the number {show_number(value)}"
        case str():
            return f"the text `{value[:60]}`"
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
        case Linear():
            return "a quantity that the solver decides"
    return "a list"


def placed(fault: Fault, span: Span) -> Fault:
    """A table's fault, shown on the expression that read it."""
    return Fault(fault.message, span, fault.hint, fault.labels)


def to_number(value: Any, span: Span) -> float:
    """Raises Fault, placed at `span`, for a value that is no number."""
    if type(value) is float:
        return value
    if type(value) is Cell:
        try:
            return value.table.number(value.row, value.column)
        except Fault as fault:
            fault.hint = fault.hint or "mend the cell, or leave its row out with `where`"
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
        PeriodDraft: "its place in the order, from 1, is `t.index`",
        Row: "pick a column, as in `r.capacity`",
        Linear: "such terms belong in `require`, `measure` and the objective, and combine only linearly",
        Given: "a number is written like `0.03`, `1_200` or `5%`",
    }.get(type(value), "write a number, or a variable that holds one")
    raise Fault(f"expected a number, found {describe(value)}", span, hint)


def to_text(value: Any, span: Span) -> str:
    """Raises Fault, placed at `span`, for a value that is no name."""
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
    if type(value) is NoMatch:
        raise value.fault(span)
    hint = "pick a column, as in `r.name`" if type(value) is Row else "write a word, a string or a cell"
    raise Fault(f"expected a name, found {describe(value)}", span, hint)


def is_yes_or_no(value: Any) -> bool:
    """Whether a text is a condition, and so no variable or measure."""
    if type(value) is Bare:
        return name_key(value) in ANSWERS
    return isinstance(value, str) and answer(value) is not None


def to_truth(value: Any, span: Span) -> bool:
    """Raises Fault, placed at `span`, for a value that is no condition."""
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
    """Whether `default` would replace it."""
    if type(value) is Cell:
        return value.table.is_blank(value.row, value.column)
    return type(value) is NoMatch or (isinstance(value, str) and not value.strip())


def equal(left: Any, right: Any, left_span: Span, right_span: Span) -> bool:
    """A number and a cell compare as numbers; all else compares as names do."""
    kinds = type(left), type(right)
    if kinds[0] is kinds[1] and kinds[0] in (float, bool, Row, NodeDraft, LaneDraft):
        return bool(left == right)
    if bool in kinds:
        return to_truth(left, left_span) == to_truth(right, right_span)
    if float in kinds and (Cell in kinds or Given in kinds):
        return to_number(left, left_span) == to_number(right, right_span)
    return same_text(to_text(left, left_span), to_text(right, right_span))


def same_text(left: str, right: str) -> bool:
    """As names compare. A spreadsheet's TRUE also equals `yes`, and its own name in other languages."""
    if name_key(left) == name_key(right):
        return True
    return (is_truth_value(left) or is_truth_value(right)) and answer(left) == answer(right)


def is_sweep(trail: Trail) -> bool:
    """Whether the innermost loop runs over all of a set, so that some of its turns may well match nothing."""
    return trail is not None and isinstance(trail[0], Draft | float)


def loop_values(trail: Trail) -> list[Any]:
    """Of the enclosing loops, outermost first."""
    values = []
    while trail:
        values.append(trail[0])
        trail = trail[1]
    return values[::-1]


def describe_trail(trail: Trail) -> str:
    """Which turn of the enclosing loops this is."""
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
    """Points at the rows of text files that the enclosing loops are on."""
    rows = [value for value in loop_values(trail) if type(value) is Row]
    return [Label(span, message) for row in rows if (span := row.table.span(row.row))]


def key_of(values: Sequence[Any], as_numbers: Sequence[bool]) -> Hashable:
    """Values that are equal have the same key. UNKNOWN if one has none, as with a blank."""
    key: list[Hashable] = []
    try:
        for value, as_number in zip(values, as_numbers, strict=True):
            if as_number and type(value) in (float, Cell, Given, PeriodDraft):
                key.append(to_number(value, NOWHERE))
            elif not as_number and isinstance(value, str | Cell | Draft):
                key.append(_text_key(to_text(value, NOWHERE)))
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
        return to_text(value, NOWHERE) if value is not UNKNOWN else None
    except Fault:
        return None


def loose_key(text: str) -> str | float:
    """The same for names that an export may have made of one another: `1001.0` and `01001`, `Koln` and `Köln`."""
    if number := _DECIMAL.fullmatch(text):
        return float(number[1].replace(",", "."))
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name_key(text))))
    return letters if letters and not letters.isdecimal() else name_key(text)
