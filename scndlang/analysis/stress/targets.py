"""What a stress test is asked, and what each of its knock-outs takes away."""

from collections.abc import Sequence
from typing import NamedTuple

from scndlang.network.network import Network


class Timing(NamedTuple):
    """When and how the knock-outs of sites and lanes strike. Threats have their own dates."""

    start: int  # a period of the network
    lasting: int | None = None  # periods; None for all that are left
    stock_ships: bool = False  # the stricken site's own stock may still leave

    def periods(self, network: Network) -> range:
        """Return the periods of the outage."""
        return range(self.start, len(network.periods))[: self.lasting]


class Target(NamedTuple):
    """What one knock-out takes away."""

    nodes: tuple[int, ...] = ()
    lanes: tuple[int, ...] = ()
    threats: tuple[int, ...] = ()  # ascending
    groups: tuple[str, ...] = ()  # the names under which its nodes go
    lasting: int | None = None  # in place of the test's own length

    @classmethod
    def joining(cls, targets: Sequence["Target"]) -> "Target":
        """Return the target that is all of these at once."""
        return cls(
            nodes=tuple(node for target in targets for node in target.nodes),
            threats=tuple(sorted(threat for target in targets for threat in target.threats)),
            groups=tuple(group for target in targets for group in target.groups),
        )

    @property
    def kind(self) -> str:
        """Return what it is made of."""
        return "threat" if self.threats else "group" if self.groups else "lane" if self.lanes else "node"

    def names(self, network: Network) -> list[str]:
        """Return the name of each member."""
        nodes = self.groups or (network.nodes[node].name for node in self.nodes)
        return [*nodes, *map(network.lane_name, self.lanes), *(network.threats[at].name for at in self.threats)]


class Grouping(NamedTuple):
    """The values of an attribute."""

    attribute: str
    values: Sequence[str | None]  # by node. Equal names are spelled alike, and None is no value


class Question(NamedTuple):
    """The options of a stress test."""

    scenario: int
    timing: Timing
    lengths: tuple[int, ...] = ()  # to try each site for, ascending; none, or several that end with the timing's own
    grouping: Grouping | None = None
    worst: int | None = None  # the size of the worst sets to find
    with_pairs: bool = False
