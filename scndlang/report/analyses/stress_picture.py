"""What the page of `stress` leads with, and the data of its charts and its map."""

from typing import Any

import numpy as np

from scndlang.analysis.stress import Damage, StressTest, is_site, passing
from scndlang.network.scenario import Floats
from scndlang.report.analyses.base import Picture
from scndlang.report.analyses.text import Units, figure, share, titled
from scndlang.report.layouts import layouts
from scndlang.text.names import counted


def stress_picture(test: StressTest, units: Units) -> Picture:
    """For a test with at least one knock-out."""
    network, intact = test.network, test.intact
    assert intact is not None
    sites = is_site(network)
    by_node, by_lane = passing(network, intact.operation)
    has_demand = np.zeros(len(network.nodes), dtype=bool)
    has_demand[network.balances.node[list(network.balances.demand_spans)]] = True
    data = {
        "quantity": "added cost",
        "axis": titled("added cost", units.money),
        "demandAxis": titled("lost demand", units.demand),
        "layouts": layouts(network, by_lane, has_demand),
        "knockouts": [
            _knockout(test, damage, bool(sites[list(damage.nodes)].all()), by_node, by_lane) for damage in test.singles
        ],
    }
    of_sites = [damage for damage in test.singles if damage.nodes and sites[damage.nodes[0]]]
    critical = sum(damage.lost_demand > 0 for damage in of_sites)
    tiles = [
        (
            "Cost with nothing lost",
            figure(None if intact.unmet else intact.cost, units.money),
            f"{share(intact.fill_rate)} of demand met",
        ),
        ("Sites whose loss loses demand", f"{critical:,}", f"of {counted(len(of_sites), 'site')} tried"),
    ]
    if of_sites:
        lowest = min(of_sites, key=lambda damage: damage.fill_rate)
        if lowest.lost_demand > 0:
            tiles.append(
                ("Least demand met", share(lowest.fill_rate), f"without {network.nodes[lowest.nodes[0]].name}")
            )
    return Picture(_headline(test, of_sites, units), tiles, data)


def _headline(test: StressTest, of_sites: list[Damage], units: Units) -> str:
    if not of_sites:
        return "No site was knocked out"
    worst = of_sites[0]
    name = test.network.nodes[worst.nodes[0]].name
    if worst.added_cost is None and worst.lost_demand > 0:
        return f"Losing {name} hurts most: {figure(worst.lost_demand, units.demand)} of demand cannot be served"
    if worst.added_cost:
        return f"Losing {name} hurts most: it adds {figure(worst.added_cost, units.money)} to the cost"
    return "No one site's loss adds to the cost"


def _knockout(test: StressTest, damage: Damage, is_a_site: bool, by_node: Floats, by_lane: Floats) -> dict[str, Any]:
    network = test.network
    effects = {"harm": damage.added_cost, "lost": damage.lost_demand, "fillRate": damage.fill_rate}
    if damage.lanes:
        lane = damage.lanes[0]
        ends = [network.lanes.origin[lane], network.lanes.destination[lane]]
        name = network.lane_name(lane).replace(" -> ", " → ")
        return {"kind": "lane", "name": name, "at": ends, "load": by_lane[lane], **effects}
    node = damage.nodes[0]
    kind = "site" if is_a_site else "customer"
    return {"kind": kind, "name": network.nodes[node].name, "at": [node], "load": by_node[node], **effects}
