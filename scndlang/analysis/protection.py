"""What `withstand` buys: the cost of each level of protection, and the sets that force each decision."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from scndlang.analysis.infeasibility.threats import fewest_sets
from scndlang.analysis.time_limit import Budget
from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, ThreatSet
from scndlang.network.threats import scenario_of
from scndlang.solution.accounts import Accounts
from scndlang.solve.control import Options, Stopped
from scndlang.solve.run import Result, evaluate_network
from scndlang.solve.threats.checking import figures
from scndlang.solve.threats.listing import capped, largest_size, with_only
from scndlang.solve.tolerances import SMALL_AMOUNT

CURVE_SHARE = 0.6


class Step(NamedTuple):
    """The model with every `withstand` cut down to so many threats."""

    at_most: int
    result: Result


class Forced(NamedTuple):
    """What would happen if one site, lane or `decide` alone were as it is without `withstand`."""

    node: int  # or NONE
    lane: int  # or NONE
    choices: tuple[int, ...]  # those that differ
    sets: tuple[str, ...]  # the sets that could no longer be withstood; or else the worst one, which would fare worse
    rise: float | None  # of the objective as it is minimized; None if the sets could not be withstood


class _Owner(NamedTuple):
    node: int = NONE
    lane: int = NONE
    decision: int = NONE


@dataclass
class Protection:
    """All that was found in the time."""

    curve: list[Step] = field(default_factory=list)  # from no threat up to the model's own result
    forced: list[Forced] = field(default_factory=list)
    is_complete: bool = False  # every decision that differs has been tried


def protection(result: Result, options: Options) -> Protection:
    """Explain a solved model with `withstand`. Each step of the curve has its own status and bound."""
    budget = Budget(options)
    found = Protection()

    def work() -> None:
        found.curve = _curve(result, budget)
        with suppress(Stopped):
            if result.accounts and result.unprotected and result.unprotected.accounts:
                plain = result.unprotected.accounts.plan.design
                for owner, choices in _differences(result.network, result.accounts.plan.design, plain).items():
                    found.forced += _forced(result, result.accounts, plain, owner, choices, budget)
                found.is_complete = True

    budget.control.supervise(work)
    return found


def _curve(result: Result, budget: Budget) -> list[Step]:
    network = result.network
    most = largest_size(network)
    start = result.accounts.plan.design if result.accounts else None
    steps = [
        Step(size, budget.solve(capped(network, size), f"any {size}", CURVE_SHARE / (most - size), start=start))
        for size in range(most)
    ]
    return [*steps, Step(most, result)]


def _differences(network: Network, design: Floats, plain: Floats) -> dict[_Owner, list[int]]:
    """Return the choices that differ, by node, lane or decision."""
    owners: dict[_Owner, list[int]] = {}
    for at in np.flatnonzero(~np.isclose(design, plain, rtol=SMALL_AMOUNT, atol=0.0)).tolist():
        kind, owner = network.choices[at][:2]
        if owner != NONE:
            key = {"lane": "lane", "lane option": "lane", "decision": "decision"}.get(kind, "node")
            owners.setdefault(_Owner(**{key: owner}), []).append(at)
    return owners


def _most_reliant(accounts: Accounts, owner: _Owner) -> ThreatSet:
    """Return the listed set that makes most use of a node or lane."""
    network = accounts.network
    activities = network.activities
    is_there = activities.node == owner.node if owner.lane == NONE else activities.lane == owner.lane
    planned = zip(network.scenarios, accounts.plan.operations, strict=True)
    use = {each.threat_set: flows.dense(len(activities)) @ is_there for each, flows in planned if each.threat_set}
    return max(use, key=use.__getitem__)


def _forced(
    result: Result, accounts: Accounts, plain: Floats, owner: _Owner, choices: list[int], budget: Budget
) -> list[Forced]:
    """Return what comes of putting these choices back, or nothing if no set is the reason for them."""
    design = accounts.plan.design.copy()
    design[choices] = plain[choices]

    def evaluate(network: Network) -> Result:
        budget.control.check()
        return evaluate_network(network, design, budget.options_for("what each decision is for", 1.0, scheduler=None))

    # A good guess saves the search among all sets.
    without = evaluate(with_only(result.network, [_most_reliant(accounts, owner)]))
    if without.status != "infeasible":
        without = evaluate(result.network)
    if without.status == "infeasible":
        found = fewest_sets(replace(without.network, withstands=result.network.withstands), evaluate, budget.control)
        if not found.is_minimal:
            raise Stopped
        names = tuple(scenario_of(result.network, each).name for each in found.sets)
        return [Forced(owner.node, owner.lane, tuple(choices), names, None)] if names else []
    if without.status != "optimal" or without.accounts is None:
        raise Stopped
    rise = without.accounts.objective - accounts.objective
    for before, after in zip(result.worst_sets, without.worst_sets, strict=True):
        was = np.array(figures(accounts))[:, before]
        now = np.array(figures(without.accounts))[:, after]
        worst = without.network.scenarios[after]
        is_worse = (now > was + SMALL_AMOUNT * np.abs(was)).any() and worst.effects[1:]
        if is_worse and rise > SMALL_AMOUNT * abs(accounts.objective):
            return [Forced(owner.node, owner.lane, tuple(choices), (worst.name,), rise)]
    return []
