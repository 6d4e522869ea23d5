"""What each term of a rule comes to in the network's choices and activities."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from scndlang.compiler.drafts import LaneDraft, NodeDraft
from scndlang.network.graph import Groups
from scndlang.network.linear import Linear, Weights
from scndlang.network.network import NONE, Kind, Network
from scndlang.network.scenario import Ints
from scndlang.text.names import name_key

KINDS = {
    "throughput": (Kind.SUPPLY, Kind.FLOW),
    "output": (Kind.SUPPLY, Kind.MAKE),
    "short": (Kind.SHORT, Kind.SHORT_INPUT),
}


class Terms:
    def __init__(self, network: Network) -> None:
        self.network = network

    @cached_property
    def activities_by_node(self) -> Groups:
        return Groups(self.network.activity_node, len(self.network.nodes))

    @cached_property
    def activities_by_lane(self) -> Groups:
        return Groups(self.network.activities.lane, len(self.network.lanes))

    @cached_property
    def balances_by_node(self) -> Groups:
        return Groups(self.network.balances.node, len(self.network.nodes))

    def open(self, nodes: Sequence[NodeDraft], lanes: Sequence[LaneDraft]) -> Linear:
        gates = [self.network.nodes[node.index].gate for node in nodes]
        gates += [() if (gate := int(self.network.lanes.gate[lane.index])) == NONE else (gate,) for lane in lanes]
        return Linear(float(gates.count(())), {choice: 1.0 for gate in gates for choice in gate})

    def option(self, nodes: Sequence[NodeDraft], name: str) -> Linear:
        options = (choice for node in nodes for choice in self.network.nodes[node.index].options)
        return Linear(choices={c: 1.0 for c in options if name_key(self.network.choices[c].name) == name_key(name)})

    def option_names(self, nodes: Sequence[NodeDraft]) -> list[str]:
        return list({self.network.choices[c].name: None for n in nodes for c in self.network.nodes[n.index].options})

    def expansion(self, nodes: Sequence[NodeDraft]) -> Linear:
        choices = (self.network.nodes[node.index].expansion for node in nodes)
        return Linear(choices={choice: 1.0 for choice in choices if choice is not None})

    def flow(self, lanes: Sequence[LaneDraft], commodities: set[int] | None) -> Linear:
        found = _members(self.activities_by_lane, lanes)
        return Linear(activities=_ones(found, self.network.activity_commodity, commodities), varies=True)

    def at_nodes(self, term: str, nodes: Sequence[NodeDraft], commodities: set[int] | None) -> Linear:
        if term == "demand":
            balances = _members(self.balances_by_node, nodes)
            return Linear(demands=_ones(balances, self.network.balances.commodity, commodities), varies=True)
        found = _members(self.activities_by_node, nodes)
        kind, (first, last) = self.network.activities.kind[found], KINDS[term]
        found = found[(kind >= first) & (kind <= last)]
        return Linear(activities=_ones(found, self.network.activity_commodity, commodities), varies=True)


def _members(groups: Groups, drafts: Sequence[NodeDraft | LaneDraft]) -> Ints:
    if len(drafts) == 1:
        return groups.of(drafts[0].index)
    return groups.members(np.array([draft.index for draft in drafts], dtype=np.intp))


def _ones(indices: Ints, commodity: Ints, wanted: set[int] | None) -> Weights:
    if wanted is None:
        return dict.fromkeys(indices.tolist(), 1.0)
    return {i: 1.0 for i, k in zip(indices.tolist(), commodity[indices].tolist(), strict=True) if k in wanted}
