"""The answer as labelled arrays."""

import numpy as np
import xarray as xr

from scndlang.network.network import Kind
from scndlang.report.tables import Tables


def dataset(tables: Tables) -> xr.Dataset:
    """Only lanes that carry something are listed, since all of them by scenario and commodity could fill the memory."""
    findings, network, accounts = tables.findings, tables.network, tables.accounts
    lanes = np.flatnonzero(findings.lane_is_used)

    def spread(kind: Kind, *more: Kind) -> tuple[tuple[str, ...], np.ndarray]:
        scenario, activity, quantity, *_ = tables.of_kinds(kind, *more)
        if kind == Kind.FLOW:
            name, size, place = "lane", len(lanes), np.searchsorted(lanes, network.activities.lane[activity])
        else:
            name, size, place = "node", len(network.nodes), network.activity_node[activity]
        array = np.zeros((len(network.scenarios), size, len(network.commodities)))
        np.add.at(array, (scenario, place, network.activity_commodity[activity]), quantity)
        return ("scenario", name, "commodity"), array

    nodes, costs, by_node = tables.nodes(), tables.costs(), ("scenario", "node")
    kinds, ends = list(findings.costs), tables.lane_columns(lanes)
    variables = {
        "flow": spread(Kind.FLOW),
        "production": spread(Kind.SUPPLY, Kind.MAKE),
        "shortage": spread(Kind.SHORT, Kind.SHORT_INPUT),
        **{
            name: (by_node, nodes[name].to_numpy(copy=True).reshape(findings.throughput.shape))
            for name in ("throughput", "capacity", "utilization")
        },
        "open": ("node", findings.node_is_open.copy()),
        "option": ("node", [option or "" for option in findings.options]),
        "expansion": ("node", findings.expansions.copy()),
        "cost": (("scenario", "kind"), costs["cost"].to_numpy(copy=True).reshape(-1, len(kinds))),
        "fill_rate": ("scenario", accounts.fill_rates.copy()),
        "measures": (("scenario", "measure"), np.reshape(list(accounts.measures.values()), (-1, len(findings.odds))).T),
    }
    coordinates = {
        "scenario": [scenario.name for scenario in network.scenarios],
        "probability": ("scenario", findings.odds.copy()),
        "node": [node.name for node in network.nodes],
        "type": ("node", [node.type for node in network.nodes]),
        "commodity": [commodity.name for commodity in network.commodities],
        "lane": np.array([network.lane_name(lane) for lane in lanes.tolist()], dtype=np.str_),
        "origin": ("lane", ends["from"].astype(str)),
        "destination": ("lane", ends["to"].astype(str)),
        "mode": ("lane", np.array([mode or "" for mode in ends["mode"]], dtype=str)),
        "kind": kinds,
        "measure": np.array(list(accounts.measures), dtype=str),
    }
    return xr.Dataset(variables, coordinates, {"objective": accounts.objective})
