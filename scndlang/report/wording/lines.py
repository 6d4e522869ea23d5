"""What cost lines and figures are called, and how their values are written."""

from scndlang.report.facts.lines import OTHER_LEGS, CostLine, Figure, Leg
from scndlang.report.wording.numbers import roughly, share
from scndlang.report.wording.phrases import cost_name
from scndlang.report.wording.text import titled
from scndlang.text.numbers import amount


def leg_name(leg: Leg) -> str:
    """Return a part of transport, as in "plant → depot (rail)"."""
    return "other lanes" if leg == OTHER_LEGS else titled(f"{leg.origin} → {leg.destination}", leg.mode or "")


def cost_label(line: CostLine) -> str:
    """Return a name that can stand alone, as in "transport" and "transport, plant → depot (rail)"."""
    return cost_name(line.kind) + (f", {leg_name(line.leg)}" if line.leg else "")


def figure_label(figure: Figure) -> str:
    """Return a figure's name, as in "demand within 500 km". That of the model's own is the user's, as it is."""
    if figure.kind == "within":
        distance = amount(float(figure.name))
        return f"demand within {distance} {figure.unit}" if figure.unit else f"demand within a distance of {distance}"
    names = {"demand_met": "demand met", "on_time": "on time", "mean_distance": "mean distance of the last leg"}
    return names.get(figure.kind, figure.name)


def figure_text(figure: Figure, value: float | None) -> str:
    """Return one of a figure's values with its unit, or a dash."""
    return share(value) if figure.is_share else roughly(value, figure.unit)
