"""Finds the sets of threats that make a model infeasible: a smallest one that no design survives, or else a few."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from scndlang.analysis.infeasibility.minimal import minimal
from scndlang.network.linear import Linear, Risk
from scndlang.network.network import Network
from scndlang.network.scenario import ThreatSet
from scndlang.network.threats import all_sets
from scndlang.solve.control import Control, Options, Share, Stopped
from scndlang.solve.run import Result, solve_network
from scndlang.solve.threats.checking import Checker
from scndlang.solve.threats.families import Families
from scndlang.solve.threats.listing import capped, largest_size, sets_in, with_only

MOST_TRIED_ALONE = 2_000  # sets, in the search for one that no design survives
ANY_DESIGN = 0.5  # the gap of a solve that asks only whether there is one


class FailingSets(NamedTuple):
    """Sets that no one design withstands. There are none if the model is infeasible without them."""

    sets: list[ThreatSet]
    is_minimal: bool  # without any one of them, the rest can be withstood
    feasible_size: int | None = None  # one design withstands all sets of at most so many threats
    is_smallest: bool = False  # there is one set, and each smaller one can be withstood


def fewest_sets(network: Network, solve: Callable[[Network], Result], control: Control) -> FailingSets:
    """Return a minimal choice among an infeasible network's own sets. Small sets are kept in preference."""

    def fail(sets: Sequence[ThreatSet]) -> bool:
        return _decided(solve(with_only(network, sets))).accounts is None

    sets, is_minimal = minimal(sorted(sets_in(network), key=lambda each: -len(each.threats)), fail, control)
    return FailingSets(sorted(sets), is_minimal)


def _decided(result: Result) -> Result:
    if result.status == "unknown":
        raise Stopped
    return result


def find_failing_sets(network: Network, options: Options, control: Control) -> FailingSets:
    """Return the sets to blame in an infeasible network. Raises Stopped if none are found in time."""
    network = replace(network, objective=Linear(risks=[(1.0, Risk("expected", Linear(cost=1.0, varies=True)))]))
    own = Options(gap=ANY_DESIGN, workers=options.workers, with_unprotected=False, only_added_sets=True)

    def solve(model: Network, share: Control = control) -> Result:
        share.check()
        timed = replace(own, time_limit=share.remaining, progress=lambda _: not share.remaining)
        return _decided(solve_network(model, timed))

    failing = None
    feasible_size = None
    sizes = Share(control, 0.5 if sets_in(network) else 1.0)
    with suppress(Stopped):
        for size in range(largest_size(network) + 1):
            if (result := solve(capped(network, size), sizes)).accounts is None:
                failing = result.network
                break
            feasible_size = size
    # The network's own sets may not be the cause, as the decomposition also counts sets that it never adds.
    if failing is None and solve(with_only(network, sets_in(network))).accounts:
        raise Stopped
    found = fewest_sets(failing or network, solve, control)._replace(feasible_size=feasible_size)
    least = 0 if feasible_size is None else feasible_size + 1
    if len(found.sets) > 1 and found.is_minimal:
        with suppress(Stopped):
            share = Share(control, 0.5)
            if single := _first_infeasible(network, least, lambda model: solve(model, share), share):
                return FailingSets([single], True, feasible_size, True)
    return found._replace(is_smallest=len(found.sets) == 1 and len(found.sets[0].threats) <= least)


def _first_infeasible(
    network: Network, least: int, solve: Callable[[Network], Result], control: Control
) -> ThreatSet | None:
    """Return a smallest set that no design survives, of `least` threats or more. Each design found clears others."""
    sizes = range(least, largest_size(network) + 1)
    sets = (each for size in sizes for each in all_sets(network, size) if len(each.threats) == size)
    checkers: list[Checker] = []
    for each in islice(sets, MOST_TRIED_ALONE):
        if not any(checker.flows(each, control) for checker in checkers):
            result = solve(with_only(network, [each]))
            if result.accounts is None:
                return each
            if not network.no_foresight:
                model = replace(result.network, withstands=network.withstands)
                checkers = [Checker(model, result.accounts.plan, Families({}), 1, ANY_DESIGN), *checkers[:2]]
    return None
