"""Sites that do little or nothing without disruption: what they are there for, and what closing each would cost."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from scndlang.network.linear import Rule
from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.accounts import Accounts

# Every run asks for the idle sites, and only a report for the closures, so what those need is imported late.
if TYPE_CHECKING:
    from scndlang.analysis.appraisal import Appraisal
    from scndlang.analysis.time_limit import Budget

NEARLY_IDLE = 0.1  # of a site's greatest throughput in any scenario


class Closure(NamedTuple):
    """What comes of closing one site, with the rest of the design as it is."""

    extra: float | None  # by which the objective worsens; None if the model could then not be met
    losses: Floats  # by scenario: how much more it costs to operate, less any revenue
    failed: Ints  # the scenarios that could then not be met
    failed_names: tuple[str, ...]  # of those, and of further sets of threats, which the plan had no need to list
    broken: tuple[Rule, ...]


def idle_sites(network: Network, design: Floats, activity: Floats, usual: int) -> list[int]:
    """Return the open candidates that are nearly idle in the usual scenario. `activity` is by scenario and node."""
    return [
        index
        for index, node in enumerate(network.nodes)
        if node.is_candidate
        and design[list(node.gate)].any()
        and activity[usual, index] <= NEARLY_IDLE * activity[:, index].max()
    ]


def without_site(network: Network, design: Floats, site: int) -> Floats | None:
    """Return the design with that node closed, and with no lane to or from it paid for."""
    from scndlang.analysis.designs import carried

    lanes = network.lanes
    node = network.nodes[site]
    dropped = [*node.options, *node.expansions, *node.reserves, *(state for each in node.states for state in each)]
    for lane in np.flatnonzero((lanes.origin == site) | (lanes.destination == site)).tolist():
        dropped += [choice for choice in (int(lanes.gate[lane]), *lanes.options.get(lane, ())) if choice != NONE]
    changed = design.copy()
    changed[dropped] = 0.0
    return carried(changed, network, network)  # which settles the choices that follow from others


def closures(accounts: Accounts, sites: list[int], budget: Budget) -> dict[int, Closure]:
    """Return what comes of closing each site, for as many of them, in order, as there is time for."""
    from scndlang.analysis.appraisal import appraise

    # What closing a site would cost is worth knowing also where the model says `open`.
    rules = tuple(rule for rule in accounts.network.rules if rule.origin != "decision")
    network = replace(accounts.network, rules=rules)
    found = {}
    for site in sites:
        design = without_site(network, accounts.plan.design, site)
        closed = None if design is None else appraise(network, design, budget, f"closing {network.nodes[site].name}")
        if closed:
            found[site] = _closure(accounts, closed)
    return found


def _closure(accounts: Accounts, closed: Appraisal) -> Closure:
    extra = None if closed.objective is None else closed.objective - accounts.objective
    count = len(accounts.network.scenarios)
    losses = accounts.profits - closed.accounts.profits[:count] + accounts.design_cost - closed.accounts.design_cost
    names = tuple(closed.accounts.network.scenarios[s].name for s in np.flatnonzero(closed.failed))
    return Closure(extra, losses, np.flatnonzero(closed.failed[:count]), names, closed.broken)
