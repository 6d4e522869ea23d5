"""Demand served and stock over time, in each scenario, for the report's charts."""

from typing import Any

import numpy as np

from scndlang.network.operations import HELD_IN_RESERVE, HELD_IN_STOCK, Kind, LimitKind
from scndlang.network.scenario import Flags, Floats, Scenario
from scndlang.report.facts.document import known_from
from scndlang.report.facts.findings import Findings
from scndlang.report.html.map_data import brief
from scndlang.report.wording.text import titled

MOST_SCENARIOS = 1_024
MOST_LINES = 4  # of stock; with more, commodities are added up


def timeline(findings: Findings) -> dict[str, Any] | None:
    """The usual scenario first, then by expected loss. None unless the model has several periods."""
    network = findings.network
    first = findings.network.periods.first
    if len(network.periods.planned) < 2:
        return None
    order = list(dict.fromkeys([findings.usual, *findings.by_expected_loss]))[:MOST_SCENARIOS]
    backlog = _held(findings, order, (Kind.BACKLOG,)).sum(axis=2)
    lines = _stock_lines(findings, order)
    drawn = []
    for at, s in enumerate(order):
        demand, short = (each[s].sum(axis=1)[first:] for each in (findings.demand_by_period, findings.short_by_period))
        served = demand - short - np.diff(backlog[at], prepend=0.0)
        series = {"demand": demand, "served": np.where(served > 1e-9 * demand.max(), served, 0.0), "short": short}
        drawn.append(
            {name: brief(values) for name, values in (series | {"backlog": backlog[at]}).items()}
            | {"scenario": s, "knownFrom": known_from(network, s), "outage": _outage(findings, s)[first:].tolist()}
            | {"stock": [brief(values[at]) for values in lines.values()]}
        )
    return {"periods": network.periods.names[first:], "lines": list(lines), "scenarios": drawn}


def _held(findings: Findings, scenarios: list[int], kinds: tuple[Kind, ...]) -> Floats:
    """By scenario, each of the user's periods, and commodity."""
    network = findings.network
    activities = findings.network.activities
    found = np.zeros((len(scenarios), len(network.periods), len(network.commodities)))
    for at, s in enumerate(scenarios):
        activity, quantity = findings.operations[s]
        counts = np.isin(activities.kind[activity], kinds)
        np.add.at(
            found[at], (activities.period[activity[counts]], activities.commodity[activity[counts]]), quantity[counts]
        )
    return found[:, network.periods.first :]


def _stock_lines(findings: Findings, scenarios: list[int]) -> dict[str, Floats]:
    network = findings.network
    pots = {"stock": _held(findings, scenarios, HELD_IN_STOCK), "reserve": _held(findings, scenarios, HELD_IN_RESERVE)}
    lines = {
        titled(f"{commodity.name} in {pot}", network.labels.commodities.get(k, "")): held[:, :, k]
        for pot, held in pots.items()
        for k, commodity in enumerate(network.commodities)
        if held[:, :, k].any()
    }
    if len(lines) <= MOST_LINES:
        return lines
    return {f"all goods in {pot}": held.sum(axis=2) for pot, held in pots.items() if held.any()}


def _outage(findings: Findings, s: int) -> Flags:
    """By period: whether the scenario takes away capacity or stock."""
    network = findings.network
    limits = findings.network.limits
    scenario = findings.network.scenarios[s]
    found = np.zeros(len(network.periods), dtype=bool)
    for normal, left in zip(network.shares_left(Scenario("", 0.0)), network.shares_left(scenario), strict=True):
        found |= (left < normal).any(axis=1)
    values = network.values(scenario)
    is_cut = values.base < findings.normal_values.base
    is_cut[network.additions.limit[values.added < findings.normal_values.added]] = True
    found[limits.period[is_cut & (limits.kind == LimitKind.CAPACITY)]] = True
    found[network.balances.period[network.activities.balance[values.gain < network.activities.gain]]] = True
    return found
