"""The answer as labelled arrays."""

from typing import Any

import numpy as np
import xarray as xr

from scndlang.network.operations import SHORTAGES, Kind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats
from scndlang.report.facts.answer import table_names
from scndlang.report.facts.document import stated
from scndlang.report.facts.tables import HOLDINGS, Tables


def dataset(tables: Tables) -> xr.Dataset:
    """Return the arrays. They list only lanes that carry something, since all lanes could fill the memory."""
    findings = tables.findings
    network = tables.network
    accounts = tables.accounts
    activities = network.activities
    periods = network.periods
    count = len(network.scenarios)
    lanes = np.flatnonzero(findings.lane_is_used)

    def dated(array: Floats, *dimensions: str) -> tuple[tuple[str, ...], Floats]:
        """Label an array by scenario, period and those dimensions. The period goes last, or is summed away."""
        if periods.are_stated:
            return ("scenario", *dimensions, "period"), np.moveaxis(array, 1, -1).copy()
        return ("scenario", *dimensions), array.sum(axis=1)

    def spread(*kinds: Kind) -> tuple[tuple[str, ...], Floats]:
        scenario, activity, quantity, *_ = tables.of_kinds(*kinds)
        is_flow = Kind.FLOW in kinds
        place = np.searchsorted(lanes, activities.lane[activity]) if is_flow else activities.node[activity]
        array = np.zeros((count, len(periods), len(lanes if is_flow else network.nodes), len(network.commodities)))
        np.add.at(array, (scenario, activities.period[activity], place, activities.commodity[activity]), quantity)
        return dated(array, "lane" if is_flow else "node", "commodity")

    nodes = tables.node_arrays()
    ends = tables.lane_columns(lanes)
    variables: dict[str, Any] = {
        "flow": spread(Kind.FLOW),
        "production": spread(Kind.SUPPLY, Kind.MAKE),
        "shortage": spread(*SHORTAGES),
        **{name: dated(nodes[name], "node") for name in ("throughput", "capacity", "utilization")},
        "open": ("node", findings.node_is_open.copy()),
        "option": ("node", [option or "" for option in findings.options]),
        "expansion": ("node", findings.expansions.copy()),
        "cost": dated(np.pad(tables.cost_array(), ((0, 0), (periods.first, 0), (0, 0))), "kind"),
        "fill_rate": ("scenario", accounts.fill_rates.copy()),
        "measures": (("scenario", "measure"), np.reshape(list(accounts.measures.values()), (-1, count)).T),
    }
    coordinates: dict[str, Any] = {
        "scenario": [scenario.name for scenario in network.scenarios],
        "probability": ("scenario", findings.probabilities.copy()),
        "node": [node.name for node in network.nodes],
        "type": ("node", [node.type for node in network.nodes]),
        "commodity": [commodity.name for commodity in network.commodities],
        "lane": np.array([network.lane_name(lane) for lane in lanes.tolist()], dtype=np.str_),
        "origin": ("lane", ends["from"].astype(str)),
        "destination": ("lane", ends["to"].astype(str)),
        "mode": ("lane", np.array([mode or "" for mode in ends["mode"]], dtype=str)),
        "kind": list(findings.costs),
        "measure": np.array(list(accounts.measures), dtype=str),
    }
    if periods.are_stated:
        coordinates["period"] = list(periods.names)
        variables |= {name: (("node", "period"), nodes[name][0].T.copy()) for name in ("open", "expansion")}
    if "stock" in table_names(network):
        variables |= {name: spread(*kinds) for name, kinds in HOLDINGS.items()}
    if network.has_prices:
        variables |= {"revenue": ("scenario", accounts.revenues.copy()), "profit": ("scenario", accounts.profits)}
    if network.reports:
        coordinates["report"] = list(findings.reported)
        variables["reported"] = (
            ("scenario", "report"),
            np.transpose([x.by_scenario for x in findings.reported.values()]),
        )
    if network.decisions:
        coordinates["decision"] = [decision.label for decision in network.decisions]
        variables["decisions"] = dated(_own_decisions(tables), "decision")
    attributes = {"objective": stated(network, accounts.objective)}
    return xr.Dataset(variables, coordinates, attributes | ({"title": t} if (t := network.labels.title) else {}))


def _own_decisions(tables: Tables) -> Floats:
    """Return values by scenario, period and decision. One of the design stands in each scenario's first period."""
    network = tables.network
    entries = tables.of_kinds(Kind.DECISION)
    array = np.zeros((len(network.scenarios), len(network.periods), len(network.decisions)))
    owner = np.full(len(network.activities), NONE)
    for index, decision in enumerate(network.decisions):
        owner[list(decision.activities)] = index
        if decision.choice != NONE:
            array[:, network.periods.first, index] = tables.findings.design[decision.choice]
    array[entries.scenario, network.activities.period[entries.activity], owner[entries.activity]] = entries.quantity
    return array
