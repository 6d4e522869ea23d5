"""What the facts of the analyses have in common."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from scndlang.network.linear import Rule
from scndlang.network.network import Network
from scndlang.report.facts.lines import Figure
from scndlang.solve.evaluation import counts_revenue

if TYPE_CHECKING:
    import pandas as pd


class Yardstick(NamedTuple):
    """The money by which a model judges a scenario, and the keys of its figures in `design_figures`."""

    name: str
    expected: str
    worst: str
    tail: str


COST = Yardstick("cost", "expected_cost", "worst_cost", "cvar")
PROFIT = Yardstick("profit", "expected_profit", "worst_profit", "cvar_profit")


def yardstick(network: Network) -> Yardstick:
    """Return profit where the objective counts revenue, and else cost."""
    return PROFIT if network.has_prices and counts_revenue(network) else COST


def overall_status(statuses: set[str], is_complete: bool) -> str:
    """Return the status of several solves together. One design among them is an answer."""
    if statuses & {"optimal", "feasible"}:
        return "optimal" if is_complete else "feasible"
    return "infeasible" if is_complete else "unknown"


def by_kind(figures: Sequence[Figure], at: int) -> dict[str, dict[str, float | None]]:
    """Return one plan's figures as JSON has them. Without a plan, there are none."""
    has_plan = any(figure.values[at] is not None for figure in figures)
    found: dict[str, dict[str, float | None]] = {"measures": {}, "reported": {}, "service": {}}
    for figure in figures if has_plan else ():
        group = {"measure": "measures", "reported": "reported"}.get(figure.kind, "service")
        if figure.values[at] is not None or figure.kind != "measure":
            found[group][figure.name if figure.is_own else figure.key] = figure.values[at]
    return found


def rule_names(rules: Iterable[Rule]) -> list[str]:
    """Return each statement once, by its label or else its place."""
    return list(dict.fromkeys(rule.label or rule.span.place for rule in rules))


def frame(rows: Sequence[dict[str, Any]], columns: Sequence[str], numbers: Sequence[str]) -> pd.DataFrame:
    """Return rows of JSON as a frame. Lists become text, and numbers that are not known become NaN."""
    import pandas as pd

    cells = [["; ".join(x) if isinstance(x := row.get(name), list) else x for name in columns] for row in rows]
    return pd.DataFrame(cells, columns=list(columns)).astype(dict.fromkeys(numbers, float))
