"""What cost lines and figures are called, and how their values are written."""

from collections.abc import Sequence

from scndlang.report.facts.figures import relative
from scndlang.report.facts.lines import OTHER_LEGS, CostLine, Figure, Leg
from scndlang.report.wording.blocks import Table
from scndlang.report.wording.numbers import finely, roughly, share, signed
from scndlang.report.wording.phrases import cost_name
from scndlang.report.wording.text import capitalized, joined, named, titled
from scndlang.text.names import counted
from scndlang.text.numbers import amount, percent

MOST_STRIKING = 3
MOST_FIGURES = 12


def leg_name(leg: Leg) -> str:
    """Return a part of transport, as in "plant → depot (rail)"."""
    return "other lanes" if leg == OTHER_LEGS else titled(f"{leg.origin} → {leg.destination}", leg.mode or "")


def cost_label(line: CostLine) -> str:
    """Return a name that can stand alone, as in "transport" and "transport, plant → depot (rail)"."""
    return cost_name(line.kind) + (f", {leg_name(line.leg)}" if line.leg else "")


def cost_title(line: CostLine) -> str:
    """Return the label for the start of a row. A charge such as `eTax` keeps its case."""
    label = cost_label(line)
    return capitalized(label) if label[:2].islower() else label


def figure_label(figure: Figure) -> str:
    """Return a figure's name, as in "demand within 500 km". That of the model's own is the user's, as it is."""
    if figure.kind == "within":
        distance = amount(float(figure.name))
        return f"demand within {distance} {figure.unit}" if figure.unit else f"demand within a distance of {distance}"
    names = {"demand_met": "demand met", "on_time": "on time", "mean_distance": "mean distance of the last leg"}
    return names.get(figure.kind, figure.name)


def figure_text(figure: Figure, value: float | None) -> str:
    """Return one of a figure's values with its unit, or a dash."""
    return share(value) if figure.is_share else finely(value) if figure.is_own else roughly(value, figure.unit)


def figure_title(figure: Figure) -> str:
    """Return the label for the start of a row."""
    return figure.name if figure.is_own else capitalized(figure_label(figure))


def figure_table(figures: Sequence[Figure], fill_rate: str = "Demand met", has_history: bool = False) -> Table:
    """Return a row for each figure of one plan, or of two with the change. Of many, those that change much are kept."""
    kept = {*sorted(figures, key=lambda each: each.is_own and not each.is_striking)[:MOST_FIGURES]}
    shown = [figure for figure in figures if figure in kept]
    is_change = any(len(figure.values) > 1 for figure in figures)
    plans = ("best flows", "proposal") if has_history else ("before", "after")  # history makes "before" unclear
    rows = [["", *plans, "change"] if is_change else ["", ""]]
    for figure in shown:
        title = fill_rate if figure.kind == "demand_met" else figure_title(figure)
        values = [figure_text(figure, value) for value in figure.values]
        rows.append([title, *values, *([_rise_text(figure)] if is_change else [])])
    left = len(figures) - len(shown)
    notes = [f"… and {counted(left, 'more figure')}; JSON and the workbook have them all"] if left else []
    return Table(rows, "<>>>", notes, [at for at, figure in enumerate(shown, 1) if figure.is_striking])


def _rise_text(figure: Figure) -> str:
    if not figure.rise:
        return ""
    sign = "+" if figure.rise > 0 else "-"
    if figure.is_share:
        return f"{sign}{percent(abs(figure.rise)).removesuffix('%')} points"
    part = relative(abs(figure.rise), figure.values[0])
    return sign + percent(part) if part else signed(figure.rise, figure.unit)


def striking_texts(figures: Sequence[Figure]) -> list[str]:
    """Return a line on the service that gets much worse, and one on the model's own figures that change much.

    More of an own figure may be good or bad, so its change is only stated.
    """
    found = [figure for figure in figures if figure.is_striking]
    steepest = min((each for each in found if each.kind == "within"), key=lambda each: each.rise or 0.0, default=None)
    service = [each for each in found if not each.is_own and (each.kind != "within" or each is steepest)]
    own = sorted((each for each in found if each.is_own), key=lambda each: -_growth(each))
    rest = f"and {len(own) - MOST_STRIKING:,} more" if own[MOST_STRIKING:] else ""
    changes = "a large change" if len(own) == 1 else "large changes"
    lines = {
        "service gets much worse": joined(*map(_move_text, service), by="; "),
        changes: joined(*map(_move_text, own[:MOST_STRIKING]), rest, by="; "),
    }
    return [f"{start}: {text}" for start, text in lines.items() if text]


def _growth(figure: Figure) -> float:
    return (figure.rise or 0.0) / max(abs(value or 0.0) for value in figure.values)


def _move_text(figure: Figure) -> str:
    assert figure.rise
    before, *_, after = (figure_text(figure, value) for value in figure.values)
    part = None if figure.is_share else relative(abs(figure.rise), figure.values[0])
    name = named(figure.name) if figure.is_own else figure_label(figure)
    subject = {"mean_distance": f"the {name}", "on_time": "demand served on time"}.get(figure.kind, name)
    size = f" by {percent(part)}," if part else ""
    return f"{subject} {'rises' if figure.rise > 0 else 'falls'}{size} from {before} to {after}"
