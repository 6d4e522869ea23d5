"""What the page of `stress` leads with, and the data of its charts and its map."""

import math
from typing import Any

import numpy as np

from scndlang.analysis.stress.knockouts import Damage, StressTest, is_site, passing
from scndlang.network.network import Network
from scndlang.network.scenario import Flags
from scndlang.report.analyses.base import Picture
from scndlang.report.analyses.figures import PROFIT, yardstick
from scndlang.report.analyses.text import UNKNOWN, Units, figure, share, titled
from scndlang.report.layouts import layouts
from scndlang.text.names import counted
from scndlang.text.numbers import amount


def harm_title(network: Network) -> str:
    """What the knock-outs are ranked by."""
    return "lost profit" if yardstick(network) == PROFIT else "added cost"


def time_text(network: Network, periods: float | None) -> str:
    """A length of time, in the model's own unit if it has one."""
    if periods is None:
        return UNKNOWN
    if math.isinf(periods):
        return "to the end" if network.periods.are_stated else "for ever"
    unit = network.labels.period or "period"
    # The unit may be in any language, so only the English ones take a plural.
    takes_plural = periods != 1 and unit in ("period", "hour", "shift", "day", "week", "month", "quarter", "year")
    return f"{amount(periods)} {unit}{'s' * takes_plural}"


def stress_picture(test: StressTest, units: Units) -> Picture:
    """For a test with at least one knock-out."""
    network = test.network
    intact = test.intact
    assert intact is not None
    sites = is_site(network)
    has_demand = np.zeros(len(network.nodes), dtype=bool)
    has_demand[network.balances.node[list(network.balances.demand_spans)]] = True
    times = sorted((time, node) for node, time in test.survives.items() if sites[node])
    periods = network.periods
    data = {
        "quantity": harm_title(network),
        "axis": titled(harm_title(network), units.money),
        "demandAxis": titled("lost demand", units.demand),
        "layouts": layouts(network, passing(network, intact.operation, 0)[1], has_demand),
        "knockouts": [_knockout(test, damage, sites) for damage in test.singles],
        "survival": [{"name": network.nodes[n].name, "time": t, "text": time_text(network, t)} for t, n in times],
        "timeAxis": titled("time to survive", network.labels.period or "periods"),
        "horizon": len(periods) - test.timing.start if periods.are_stated else None,
        "lasting": len(test.timing.periods(network)) if periods.are_stated else None,
    }
    of_sites = [damage for damage in test.singles if damage.nodes and sites[damage.nodes[0]]]
    money = yardstick(network)
    usual = None if intact.unmet else intact.revenue - intact.cost if money == PROFIT else intact.cost
    critical = sum(damage.lost_demand > 0 for damage in of_sites)
    tiles = [
        (
            f"{money.name.capitalize()} with nothing lost",
            figure(usual, units.money),
            f"{share(intact.fill_rate)} of demand met",
        ),
        ("Sites whose loss loses demand", f"{critical:,}", f"of {counted(len(of_sites), 'site')} tried"),
    ]
    if critical:
        lowest = min(of_sites, key=lambda damage: damage.fill_rate)
        tiles.append(("Least demand met", share(lowest.fill_rate), f"without {network.nodes[lowest.nodes[0]].name}"))
    if times and math.isfinite(times[0][0]):
        time, node = times[0]
        tiles.append(("Shortest time to survive", time_text(network, time), f"without {network.nodes[node].name}"))
    return Picture(_headline(network, of_sites, units), tiles, data)


def _headline(network: Network, of_sites: list[Damage], units: Units) -> str:
    if not of_sites:
        return "No site was knocked out"
    worst = of_sites[0]
    opening = f"Losing {network.nodes[worst.nodes[0]].name} hurts most"
    if worst.harm is not None and worst.harm > 0:
        harm = figure(worst.harm, units.money)
        return f"{opening}: " + (
            f"profit falls by {harm}" if yardstick(network) == PROFIT else f"it adds {harm} to the cost"
        )
    if worst.lost_demand > 0:
        return f"{opening}: demand of {figure(worst.lost_demand, units.demand)} cannot be served"
    return "No one site's loss costs money or demand"


def _knockout(test: StressTest, damage: Damage, sites: Flags) -> dict[str, Any]:
    network = test.network
    effects = {"harm": damage.harm, "lost": damage.lost_demand, "fillRate": damage.fill_rate}
    if damage.lanes:
        lane = damage.lanes[0]
        ends = [network.lanes.origin[lane], network.lanes.destination[lane]]
        return {"kind": "lane", "name": network.lane_name(lane).replace(" -> ", " → "), "at": ends, **effects}
    node = damage.nodes[0]
    survives = time_text(network, test.survives[node]) if node in test.survives else None
    kind = "site" if sites[node] else "customer"
    return {"kind": kind, "name": network.nodes[node].name, "at": [node], "survives": survives, **effects}
