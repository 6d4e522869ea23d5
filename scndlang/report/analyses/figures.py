"""The names of the figures that `compare` and `sweep` give for a design."""

from typing import NamedTuple

from scndlang.analysis.what_if import counts_revenue, minimizes_net_cost
from scndlang.network.network import Network
from scndlang.report.analyses.text import titled


class Yardstick(NamedTuple):
    """The money by which a model judges a scenario, and the keys of its figures in `appraisal.figures`."""

    name: str
    expected: str
    worst: str
    tail: str


COST = Yardstick("cost", "expected_cost", "worst_cost", "cvar")
PROFIT = Yardstick("profit", "expected_profit", "worst_profit", "cvar_profit")


def yardstick(network: Network) -> Yardstick:
    """Profit where the objective counts revenue, and else cost."""
    return PROFIT if network.has_prices and counts_revenue(network) else COST


def money_titles(network: Network, cvar: str) -> dict[str, str]:
    """By key of `appraisal.figures`. The objective is left out where another figure repeats it."""
    money = yardstick(network)
    titles = {money.expected: f"expected {money.name}", money.worst: f"worst {money.name}", money.tail: cvar}
    if money == PROFIT:
        titles |= {"expected_revenue": "expected revenue", "expected_cost": "expected cost"}
    elif network.has_prices:
        titles["expected_profit"] = "expected profit"
    titles = {key: titled(title, network.labels.money or "") for key, title in titles.items()}
    is_repeated = minimizes_net_cost(network) and (network.sense == "maximize") == (money == PROFIT)
    return titles if is_repeated else {"objective": "objective"} | titles
