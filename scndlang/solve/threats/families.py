"""The sets of threats that, with `no foresight`, go on sharing decisions once they are known."""

from collections import defaultdict
from typing import NamedTuple

from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.network.scenario import ThreatSet
from scndlang.network.threats import all_sets, count_sets, scenario_of, without_sets
from scndlang.solve.control import Control
from scndlang.solve.threats.worst import refuse_beyond


class Families(NamedTuple):
    """A family is all the sets that look alike in the period in which they become known."""

    # For each set that looks like another, or like one of the model's scenarios: all of its family, the largest first.
    of: dict[ThreatSet, tuple[ThreatSet, ...]]
    has_blows: bool = False  # goods may wait a second time in some set, so that a threat does more than take away


def families(network: Network, control: Control) -> Families:
    """Return the families, of which there are none with foresight. Raises Stopped, and ModelError for too many sets."""
    if not network.no_foresight:
        return Families({})
    counts = [count_sets(network, statement) for statement in range(len(network.withstands))]
    refuse_beyond(sum(counts), [network.withstands[counts.index(max(counts))].effect])
    alike: dict[int, list[ThreatSet]] = defaultdict(list)
    has_blows = False
    for each in all_sets(network):
        control.check()
        scenario = scenario_of(network, each)
        has_blows |= bool(scenario.blows)
        if scenario.looks:
            alike[scenario.looks[0]].append(each)
    own = {scenario.looks[0] for scenario in without_sets(network).scenarios if scenario.looks}
    shared = (sets for look, sets in alike.items() if len(sets) > 1 or look in own)
    found = [tuple(sorted(sets, key=lambda each: -len(each.threats))) for sets in shared]
    can_wait = bool(len(network.activities.of_kind(Kind.WAIT)))
    return Families({each: family for family in found for each in family}, has_blows and can_wait)
