"""The parts of JSON documents that hold no words. NumPy is imported late, since every command can fail in JSON."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from scndlang.text.diagnostics import Diagnostic

if TYPE_CHECKING:
    from scndlang.network.network import Network
    from scndlang.solution.accounts import Accounts
    from scndlang.solve.run import Result

FORMAT = 1


def failure_document(status: str, diagnostics: Iterable[Diagnostic]) -> dict[str, Any]:
    """Return a document with the keys that every solution has, so that a reader need not ask which kind it is."""
    unknown = dict.fromkeys(("method", "sense", "objective", "bound", "gap", "seconds", "sample", "design"))
    unknown["demand_met"] = None
    return {
        "format": FORMAT,
        "status": status,
        **unknown,
        "scenarios": [],
        "diagnostics": [d.to_dict() for d in diagnostics],
    }


def stated(network: Network, minimized: float | None) -> float | None:
    """Return a value of the objective, or a bound on it, the way round that the model states it."""
    return None if minimized is None else network.sign * minimized + 0.0


def solution_document(result: Result) -> dict[str, Any]:
    """Return a result's document. The keys for periods, prices and labels appear only where the model has them."""
    network = result.network
    document = failure_document(result.status, result.diagnostics) | {
        "method": result.method,
        "sense": network.sense,
        "objective": stated(network, result.objective),
        "bound": stated(network, result.bound),
        "gap": result.gap,
        "seconds": round(result.seconds, 3),
        "sample": sample_document(network),
    }
    if accounts := result.accounts:
        from scndlang.report.facts.figures import demand_met, reported_figures

        document["design"] = design_document(accounts)
        document["demand_met"] = demand_met(accounts)
        entries = [_scenario(accounts, s) for s in range(len(network.scenarios))]
        document["scenarios"] = entries
        if reported := reported_figures(accounts):
            document["reported"] = {name: each.whole for name, each in reported.items()}
            for s, entry in enumerate(entries):
                values = {name: float(each.by_scenario[s]) for name, each in reported.items()}
                entry["reported"] = {name: None if math.isnan(x) else x for name, x in values.items()}
    if network.periods.are_stated:
        document["periods"] = list(network.periods.names[network.periods.first :])
    if network.no_foresight:
        document["no_foresight"] = True
    return document | label_keys(network)


def sample_document(network: Network) -> dict[str, Any] | None:
    """Return the value of the key `sample`."""
    sample = network.sample
    return sample and {"draws": sample.draws, "seed": sample.seed} | ({"balanced": True} if sample.balanced else {})


def design_document(accounts: Accounts) -> dict[str, Any]:
    """Return a design's document, whose keys depend on the model alone and not on what was chosen."""
    from scndlang.solution.design import named_design

    network = accounts.network
    document = named_design(network, accounts.plan.design, accounts.design_cost).to_dict()
    if network.lanes.options:
        document["lanes"] = [{**lane, "option": lane.get("option")} for lane in document["lanes"]]
    if network.periods.are_stated or any(node.reserves for node in network.nodes):
        document |= {key: document.get(key, []) for key in ("reserves", "schedule")}
    if network.decisions:
        document.setdefault("decisions", {})
    return document


def known_from(network: Network, s: int) -> str | None:
    """Return the name of the period in which a scenario becomes known, or None if it never does."""
    return _period_name(network, network.scenarios[s].known_from)


def alone_from(network: Network, s: int) -> str | None:
    """Return the name of the period from which a scenario is known and shares no decisions, or None if it never is."""
    return _period_name(network, max(int(network.tree.shared[s]), network.scenarios[s].known_from))


def _period_name(network: Network, period: int) -> str | None:
    return network.periods.names[max(period, network.periods.first)] if period < len(network.periods) else None


def scenario_dates(network: Network) -> dict[str, Callable[[Network, int], str | None]]:
    """Return the dates that this model's scenarios have, by their key."""
    dates = {"known_from": known_from} if network.periods.are_stated else {}
    return dates | ({"alone_from": alone_from} if network.no_foresight else {})


def _scenario(accounts: Accounts, s: int) -> dict[str, Any]:
    network = accounts.network
    entry = {
        "name": network.scenarios[s].name,
        "probability": network.scenarios[s].probability,
        "cost": float(accounts.costs[s]),
        "fill_rate": float(accounts.fill_rates[s]),
        "measures": {name: float(values[s]) for name, values in accounts.measures.items()},
    }
    if network.has_prices:
        entry |= {"revenue": float(accounts.revenues[s]), "profit": float(accounts.profits[s])}
    return entry | {key: date(network, s) for key, date in scenario_dates(network).items()}


def label_keys(network: Network) -> dict[str, Any]:
    """Return the keys `title` and `units`, where the model states them."""
    labels = network.labels
    units: dict[str, Any] = {key: unit for key, unit in (("money", labels.money), ("period", labels.period)) if unit}
    if labels.commodities:
        units["commodities"] = {network.commodities[k].name: unit for k, unit in labels.commodities.items()}
    return {key: value for key, value in (("title", labels.title), ("units", units)) if value}
