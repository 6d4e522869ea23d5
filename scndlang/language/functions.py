"""The built-in functions, and the words that are terms by themselves."""

import math
from typing import NamedTuple


class Function(NamedTuple):
    """How a function is called, and what it gives."""

    fewest: int  # arguments; -1 if it only runs over a set, with `for`
    most: float
    example: str
    meaning: str
    names: tuple[str, ...] = ()  # the kind of name that its first arguments take
    is_term: bool = False  # the solver decides it, so it belongs in rules, measures and the objective


def _at_nodes(name: str, meaning: str) -> Function:
    return Function(1, 2, f"{name}(tokyo, bike)", meaning, ("node", "commodity"), is_term=True)


def _of_date(name: str, meaning: str) -> Function:
    return Function(1, 2, f"{name}(r.due)", f'{meaning} A second argument, such as "dmy", says how to read the date.')


FUNCTIONS = {
    "abs": Function(1, 1, "abs(x)", "The number without its sign."),
    "ceil": Function(1, 1, "ceil(x)", "Rounded up."),
    "floor": Function(1, 1, "floor(x)", "Rounded down."),
    "round": Function(1, 2, "round(x)", "Rounded, with halves away from zero. A second argument gives the decimals."),
    "exp": Function(1, 1, "exp(x)", "The power of e."),
    "log": Function(1, 1, "log(x)", "The natural logarithm."),
    "sqrt": Function(1, 1, "sqrt(x)", "The square root."),
    "max": Function(1, math.inf, "max(a, b)", "The largest, of its arguments or over `for`."),
    "min": Function(1, math.inf, "min(a, b)", "The smallest, of its arguments or over `for`."),
    "sum": Function(-1, -1, "sum(c.size for c in customer)", "The total over `for`."),
    "count": Function(-1, -1, "count(r for r in orders where r.kg > 0)", "How many turns the `for` has."),
    "mean": Function(-1, -1, "mean(r.kg for r in orders)", "The average over `for`."),
    "stdev": Function(-1, -1, "stdev(r.kg for r in orders)", "The standard deviation of a sample, over `for`."),
    "distance": Function(
        2,
        3,
        "distance(a, b)",
        "Great-circle km between two locations, or the straight line between two positions. "
        "`distance(a, 22.5, 114.1)` is that to a point.",
        ("node", "node"),
    ),
    "blank": Function(1, 1, "blank(r.x)", "Whether the cell is empty."),
    "default": Function(2, 2, "default(r.x, 0)", "The cell, or the second argument if it is empty."),
    "lookup": Function(
        -1, -1, "lookup(r.rate for r in rates where r.zone == z)", "The one value that matches; a blank if none does."
    ),
    "distinct": Function(
        -1, -1, "distinct(r.zone for r in rates)", "A list of the different values, in order of first appearance."
    ),
    "columns": Function(1, 1, "columns(orders)", "A list of the table's headers."),
    "split": Function(2, 2, 'split(r.ports, ";")', "A list of the trimmed texts between the marks."),
    "sorted": Function(
        1, 1, "sorted(distinct(r.month for r in orders))", "The list in order: numbers, then dates, then other texts."
    ),
    "is_number": Function(1, 1, "is_number(r.kg)", "Whether the cell can be read as a number."),
    "is_date": Function(1, 1, "is_date(r.due)", "Whether the cell can be read as a date."),
    "contains": Function(2, 2, 'contains(r.code, "DN")', "Whether the text holds the other, in any letter case."),
    "starts_with": Function(
        2, 2, 'starts_with(r.zip, "7")', "Whether the text begins with the other, in any letter case."
    ),
    "unique": Function(1, math.inf, "unique(r.site, r.product)", "Whether no row above has the same in these cells."),
    "left": Function(2, 2, "left(r.zip, 3)", "The first characters of the text."),
    "date": _of_date("date", "A text, a cell or a number as a date. Dates compare, and their difference is in days."),
    "year": _of_date("year", "The year of a date."),
    "quarter": _of_date("quarter", "The quarter of a date, from 1."),
    "month": _of_date("month", "The month of a date, from 1."),
    "week": _of_date("week", "The ISO week of a date."),
    "day": _of_date("day", "The day of the month, from 1."),
    "uniform": Function(2, 2, "uniform(low, high)", "A random number in this range, drawn afresh for each sample."),
    "normal": Function(2, 2, "normal(mean, sd)", "A normal random number, cut off at 0, drawn afresh for each sample."),
    "open": Function(
        1,
        2,
        "open(tokyo, large)",
        "1 if the node, the lane or its option is open, else 0. A lane counts only while both its ends are open.",
        ("node", "option"),
        is_term=True,
    ),
    "expansion": Function(
        1, 1, "expansion(nagoya)", "The capacity that the design adds to the node.", ("node",), is_term=True
    ),
    "reserve": _at_nodes("reserve", "The reserve that the design chooses."),
    "flow": Function(
        1,
        2,
        "flow(plant -> depot, bike)",
        "The quantity shipped, counted when it leaves.",
        ("node", "commodity"),
        is_term=True,
    ),
    "throughput": _at_nodes("throughput", "The quantity supplied, made and received."),
    "output": _at_nodes("output", "The quantity supplied and made."),
    "short": _at_nodes("short", "The quantity that is missing."),
    "demand": _at_nodes("demand", "The quantity wanted."),
    "stock": _at_nodes("stock", "What is held at the end of a period, without the reserve."),
    "backlog": _at_nodes("backlog", "The demand that is waiting at the end of a period."),
    "revenue": _at_nodes("revenue", "What the demand that is served earns."),
    "charge": Function(
        1, 1, "charge(duty)", "The money paid for this charge, discounted as `cost` is.", ("charge",), is_term=True
    ),
    "within": Function(
        2, 2, "within(1..3, short(customer))", "The sum over one period or a range.", ("period",), is_term=True
    ),
    "expected": Function(1, 1, "expected(cost)", "The mean over the scenarios, by their probabilities.", is_term=True),
    "worst": Function(
        1, 1, "worst(cost)", "The worst value in any scenario: the highest cost, or the lowest profit.", is_term=True
    ),
    "cvar": Function(
        2,
        2,
        "cvar(cost, 95%)",
        "The mean of the worst scenarios: at 95%, of the worst 5% of probability.",
        is_term=True,
    ),
}
# What spreadsheets and other languages call the same functions.
OTHER_NAMES = {
    **dict.fromkeys(("vlookup", "xlookup", "hlookup", "index", "match", "sverweis"), "lookup"),
    **dict.fromkeys(("average", "avg", "averageif"), "mean"),
    **dict.fromkeys(("len", "countif", "counta"), "count"),
    **dict.fromkeys(("std", "sd"), "stdev"),
}
CONDITIONAL = "r.kg if is_number(r.kg) else 0", "One of two values. Only the chosen side is worked out."
TERM_WORDS = {
    "cost": "All that a scenario pays: discounted, or in `during` what is paid in that period.",
    "revenue": "All that a scenario earns from prices, discounted as `cost` is.",
    "profit": "`revenue` less `cost`.",
}
