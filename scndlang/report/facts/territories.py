"""Who serves whom in calm times: each site that delivers to customers, with those customers."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from scndlang.report.facts.findings import Findings
from scndlang.report.facts.steps import assignment_lanes
from scndlang.text.numbers import percent

WHOLE = 0.995  # the share of a customer's deliveries from which a site counts as its only source


class Territory(NamedTuple):
    """One site's customers."""

    site: int  # a node
    share: float  # of all that is delivered to customers
    customers: list[tuple[int, float]]  # the largest first: a node, and the share of its deliveries that come from here

    def names(self, findings: Findings) -> list[str]:
        """Of the customers. One that has other sources too shows its share."""
        nodes = findings.network.nodes
        return [nodes[n].name + (f" ({percent(round(x, 2) or x)})" if x < WHOLE else "") for n, x in self.customers]


def territories(findings: Findings) -> list[Territory]:
    """The largest first. There are none where they would say nothing, as with one customer or one possible source."""
    lanes = findings.network.lanes
    flows = findings.lane_flows_in(findings.usual)
    flows = flows * (findings.demand[findings.usual, lanes.destination] > 0)
    received = np.bincount(lanes.destination, flows, len(findings.network.nodes))
    delivered: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for lane in np.flatnonzero(flows).tolist():
        delivered[int(lanes.origin[lane])][int(lanes.destination[lane])] += flows[lane]
    if not assignment_lanes(findings.network) and (len(delivered) < 2 or np.count_nonzero(received) < 2):
        return []
    found = [
        Territory(
            site,
            float(sum(amounts.values()) / received.sum()),
            [(n, float(amounts[n] / received[n])) for n in sorted(amounts, key=lambda n: -amounts[n])],
        )
        for site, amounts in delivered.items()
    ]
    return sorted(found, key=lambda territory: -territory.share)
