"""The figures that every page must work out in the same way, those of the analyses included."""

from typing import NamedTuple

import numpy as np

from scndlang.network.network import Network
from scndlang.network.reports import Reported, reported
from scndlang.network.scenario import Floats
from scndlang.solution.accounts import Accounts

NOISE = 1e-9  # relative: two figures that are closer than this differ only by rounding


class Units(NamedTuple):
    """The model's `unit` statements. Each is empty where the model has none."""

    money: str
    demand: str  # only if all demand has the same
    objective: str  # that of money, if the objective counts any

    @classmethod
    def of(cls, network: Network) -> "Units":
        """Return the units of this network."""
        labels = network.labels
        wanted = np.unique(network.balances.commodity[list(network.balances.demand_spans)]).tolist()
        units = {labels.commodities.get(commodity, "") for commodity in wanted}
        money = labels.money or ""
        is_money = any(part.cost or part.revenue for _, part in network.objective.parts())
        return cls(money, units.pop() if len(units) == 1 else "", money if is_money else "")


def demand_met(accounts: Accounts, rates: Floats | None = None) -> float | None:
    """Return the fill rate of a whole design: expected demand served, over expected demand. Without demand, None.

    `rates` replaces the accounts' own rate in each scenario, as for an `Appraisal` with demand that it cannot serve.
    """
    weights = accounts.network.probabilities * accounts.demand
    missed = 1 - (accounts.fill_rates if rates is None else rates)
    return max(0.0, 1 - float(weights @ missed / weights.sum())) if weights.any() else None


def reported_figures(accounts: Accounts) -> dict[str, Reported]:
    """Return the values of each `report`, by its name."""
    return reported(accounts.network.reports, accounts.evaluate, accounts.network.probabilities)


def difference(after: float, before: float, size: float = 0.0) -> float:
    """Return `after - before`, or 0 if that is only rounding.

    A profit near 0 carries the rounding of the costs and revenues behind it, so pass their `size` with it.
    """
    return 0.0 if abs(after - before) <= NOISE * max(abs(after), abs(before), size) else float(after - before)


def relative(change: float | None, base: float | None) -> float | None:
    """Return a change as a share of its base, or None unless the base is above 0. A share of a loss means nothing."""
    return None if change is None or base is None or base <= 0 else change / base


def ratio(part: Floats, whole: Floats) -> Floats:
    """Return each part over its whole, with NaN where the whole is 0 or unlimited."""
    return np.divide(part, whole, out=np.full(np.shape(part), np.nan), where=np.isfinite(whole) & (whole > 0))
