"""Networks with a chosen list of their sets of threats."""

from collections.abc import Iterable
from dataclasses import replace

from scndlang.network.network import Network
from scndlang.network.scenario import ThreatSet
from scndlang.network.threats import all_sets, count_sets, with_sets, without_sets
from scndlang.text.diagnostics import Diagnostic, ModelError

# These are the compiler's limits on scenarios, and on the quantities of one scenario.
MOST_LISTED = 50_000
MOST_VARIABLES = 20_000_000


def sets_in(network: Network) -> list[ThreatSet]:
    """Return the sets that are among the network's scenarios."""
    return [scenario.threat_set for scenario in network.scenarios if scenario.threat_set]


def with_only(network: Network, sets: Iterable[ThreatSet]) -> Network:
    """Return the model that has to withstand just these sets."""
    return replace(with_sets(without_sets(network), sets), withstands=())


def largest_size(network: Network) -> int:
    """Return the most threats that any set has."""
    return min(len(network.threats), max(each.at_most for each in network.withstands))


def capped(network: Network, at_most: int) -> Network:
    """Return the model in which no `withstand` asks for more than so many threats. It keeps the sets that fit."""
    withstands = tuple(each._replace(at_most=min(each.at_most, at_most)) for each in network.withstands)
    kept = [each for each in sets_in(network) if len(each.threats) <= at_most]
    return with_sets(replace(without_sets(network), withstands=withstands), kept)


def with_all_sets(network: Network, reason: str) -> Network:
    """Return the network with every set as a scenario. Raises ModelError, with this reason, if they are too many."""
    counts = [count_sets(network, statement) for statement in range(len(network.withstands))]
    most = min(MOST_LISTED, MOST_VARIABLES // max(1, len(network.activities)))
    if sum(counts) > most:
        span = network.withstands[counts.index(max(counts))].effect.span
        message = f"{reason}, but there are {sum(counts):,} and a model of this size can list {most:,}"
        raise ModelError([Diagnostic("error", message, span, "withstand fewer threats at a time, or merge some")])
    return with_sets(network, all_sets(network)) if counts else network
