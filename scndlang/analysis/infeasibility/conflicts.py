"""Finds conflicts: a few scenarios and conditions that no design can meet, of which none can be left out."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from scndlang.analysis.infeasibility.conditions import CEILINGS, period_of
from scndlang.analysis.infeasibility.elastic import Elastic, Question
from scndlang.analysis.infeasibility.events import Event, events_of, normal_with_only, with_only
from scndlang.analysis.infeasibility.minimal import minimal
from scndlang.analysis.infeasibility.search_state import SearchState
from scndlang.network.operations import AT_MOST
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.control import Control, Share, Stopped
from scndlang.solve.suitability import shares_decisions
from scndlang.solve.tolerances import ZERO

MOST_DEMANDS_SIFTED = 40  # each takes a search in whole numbers
OPENINGS = ("option", "state", "site", "lane", "lane option")


class Shortfall(NamedTuple):
    """The demand that cannot be met, summed over the conflict's scenarios."""

    balances: Ints
    wanted: float
    missing: float
    is_exact: bool  # else at least this much is missing


@dataclass
class Conflict:
    """Scenarios and conditions that no design can meet, with what else is known of them."""

    scenarios: list[int]  # none if it lies in the design alone
    conditions: list[int]
    is_minimal: bool = False
    shortfall: Shortfall | None = None
    involves_demand: bool | None = None  # None where the time ran out, as below
    blame: list[Event] | None = None
    only_in_integers: bool = False
    is_due_to_sharing: bool = False  # the scenarios could be met if each were foreseen
    with_the_rest: bool = False  # the conditions fail only together with others, which were not sifted
    failing: list[int] = field(default_factory=list)  # scenarios that are known to fail by themselves


def find_conflict(state: SearchState, enforced: list[int], control: Control) -> Conflict | None:
    """Return a conflict, or None if a design meets all these conditions. Raise Stopped if neither is known."""
    conflict = _locate(state, enforced, Share(control, 0.7))
    if conflict:
        _narrow(state, conflict, Share(control, 0.7))
    if conflict and conflict.scenarios:
        with suppress(Stopped):
            _measure(state, conflict, Share(control, 0.5))
        with suppress(Stopped):
            _try_foresight(state, conflict, Share(control, 0.3))
        _find_blame(state, conflict, control)
    return conflict


def _strictly(state: SearchState, conditions: list[int], with_demand: bool = True) -> Question:
    return Question(conditions, state.excused | (not with_demand))


def _softly(state: SearchState, conditions: list[int], binds: tuple[str, ...]) -> Question:
    """Let demand and rules give way at a penalty, which shows how far they are from being met."""
    rules = [state.conditions[c] for c in conditions if state.conditions[c].kind not in CEILINGS]
    penalties = {slack: 1.0 for rule in rules if rule.binds in binds for slack in rule.slacks}
    return Question(conditions, state.excused, penalties, state.shortage_penalty)


def _locate(state: SearchState, enforced: list[int], control: Control) -> Conflict | None:
    """Add the scenario that the latest design fails worst, until there is no design or it fails none."""
    on_design = [c for c in enforced if state.conditions[c].binds == "design"]
    separable = [c for c in enforced if c not in state.spanning]
    openings = {i: -1.0 for i, choice in enumerate(state.network.choices) if choice.kind in OPENINGS}
    question = _strictly(state, on_design, with_demand=False)._replace(penalties=openings)
    reply = state.elastic(state.order[:1], control).ask(question, control, gap=0.5)
    if reply is None:
        return Conflict([], on_design, involves_demand=False)
    reply.choices[len(state.network.choices) :] = 0  # the slacks of what was not asked for
    scenarios: list[int] = []
    while failing := _failing(state, _softly(state, separable, ("each scenario",)), reply.choices, scenarios, control):
        scenarios += failing[: 1 + len(scenarios) // 3]
        reply = state.elastic(scenarios, control).ask(_strictly(state, separable), control)
        if reply is None:
            return Conflict(scenarios, separable, failing=failing if state.is_screen_exact else [])
    # Last, what no scenario can show alone: first shared decisions and whole numbers, then rules across scenarios.
    for conditions, is_asked in ((separable, state.must_try_together), (enforced, len(separable) < len(enforced))):
        if is_asked and state.elastic(state.order, control).ask(_strictly(state, conditions), control) is None:
            return Conflict(sorted(state.order), conditions)
    return None


def _failing(state: SearchState, question: Question, choices: Floats, known: list[int], control: Control) -> list[int]:
    """Return scenarios that the design fails. After the first, more are tried only while time is plentiful."""
    screen = state.screen
    spare_time = Share(control, 0.2 if known else 0.5)
    failures: dict[int, float] = {}
    bounds = screen.bounds(question, choices)
    penalties = screen.penalties(question)
    for scenario in state.order:
        if failures and not spare_time.remaining:
            break
        if scenario not in known:
            extra = screen.extra(scenario, question, *bounds, control)
            if extra is None or extra.any():
                failures[scenario] = math.inf if extra is None else float(extra @ penalties)
                if state.is_screen_exact:
                    state.failing.add(scenario)
    return state.bring_forward(failures)


def _spans_scenarios(state: SearchState, conflict: Conflict) -> bool:
    return any(state.conditions[c].binds == "all scenarios" for c in conflict.conditions)


def _narrow(state: SearchState, conflict: Conflict, control: Control) -> None:
    def fails(scenarios: list[int], conditions: list[int]) -> bool:
        step = Share(control, 0.4)
        elastic = state.elastic(scenarios or state.order[:1], step)
        return elastic.ask(_strictly(state, conditions, with_demand=bool(scenarios)), step) is None

    are_all_needed = True
    if len(conflict.scenarios) > 1 and not _spans_scenarios(state, conflict):
        conflict.scenarios, are_all_needed = minimal(
            conflict.scenarios, lambda some: bool(some) and fails(some, conflict.conditions), Share(control, 0.5)
        )
        conflict.scenarios.sort()
    # The duals of the relaxation point at the tightest bottleneck, which saves most of the trials.
    with suppress(Stopped):
        elastic = state.elastic(conflict.scenarios or state.order[:1], control)
        for binds in ((), ("design", "each scenario", "all scenarios")) if conflict.scenarios else ():
            if proof := elastic.certificate(_softly(state, conflict.conditions, binds), Share(control, 0.5)):
                conflict.only_in_integers = proof.value <= ZERO
                if proof.value > ZERO and fails(conflict.scenarios, proof.conditions):
                    conflict.conditions = proof.conditions
                break
    # Late periods are the first to go, so that the earliest in which it arises is named.
    latest_first = sorted(conflict.conditions, key=lambda c: -(period_of(state.network, state.conditions[c]) or 0))
    conflict.conditions, is_proven = minimal(latest_first, lambda some: fails(conflict.scenarios, some), control)
    conflict.is_minimal = is_proven and are_all_needed


def _measure(state: SearchState, conflict: Conflict, control: Control) -> None:
    """Find the least that goes short, and the demands that compete for what there is."""
    elastic = state.elastic(conflict.scenarios, control)
    question = _softly(state, conflict.conditions, ())
    reply = elastic.ask(question, Share(control, 0.6))
    conflict.involves_demand = reply is not None
    # A rule across scenarios weighs them, so a plain sum of their shortages would mean nothing.
    if reply is None or reply.bound <= ZERO or (_spans_scenarios(state, conflict) and len(conflict.scenarios) > 1):
        return
    missing = reply.value if reply.is_optimal else reply.bound
    balances = np.unique(elastic.balance[~state.excused[elastic.balance]])

    def only(some: list[int]) -> Question:
        excused = np.ones(len(state.excused), dtype=bool)
        excused[some] = False
        return question._replace(excused=excused)

    def miss_as_much(some: list[int]) -> bool:
        fewer = elastic.ask(only(some), Share(control, 0.5))
        return fewer is not None and fewer.bound >= missing * (1 - 1e-6)

    with suppress(Stopped):
        proof = elastic.certificate(question, control)
        if proof and proof.value >= missing * (1 - 1e-6) and len(proof.balances):
            balances = proof.balances
        elif len(balances) <= MOST_DEMANDS_SIFTED:
            balances = np.array(minimal(balances.tolist(), miss_as_much, control)[0], dtype=np.intp)
    wanted = float(elastic.demand[np.isin(elastic.balance, balances)].sum())
    conflict.shortfall = Shortfall(balances, wanted, missing * state.quantity, is_exact=False)
    # Conditions outside the conflict may make it worse.
    whole = elastic.ask(only(balances.tolist())._replace(enforced=range(len(state.conditions))), Share(control, 0.2))
    sees_all_rules = not state.spanning or len(conflict.scenarios) == len(state.order)
    if whole and sees_all_rules and whole.value <= missing * (1 + 1e-6):
        conflict.shortfall = conflict.shortfall._replace(is_exact=True)


def _try_foresight(state: SearchState, conflict: Conflict, control: Control) -> None:
    network = state.network
    if shares_decisions(replace(network, scenarios=tuple(network.scenarios[s] for s in conflict.scenarios))):
        elastic = Elastic(state.relaxation, conflict.scenarios, control, with_foresight=True)
        conflict.is_due_to_sharing = elastic.ask(_strictly(state, conflict.conditions), control) is not None


def _find_blame(state: SearchState, conflict: Conflict, control: Control) -> None:
    """Find the events, of the scenarios or of the normal course, without any one of which there is no conflict."""
    network = state.network
    scenarios = state.network.scenarios
    # A rule across scenarios weighs the events of them all, which are too many to name.
    sifted = [] if _spans_scenarios(state, conflict) else conflict.scenarios
    events = [(s, event) for s in sifted for event in events_of(network, scenarios[s].effects)]
    events += [(NONE, event) for event in events_of(network, [network.normal])]

    def fails(some: list[tuple[int, Event]]) -> bool:
        normal = normal_with_only(network, [event for at, event in some if at == NONE])
        changed = replace(network, normal=normal)
        instead = {s: with_only(changed, scenarios[s], (event for at, event in some if at == s)) for s in sifted}
        elastic = Elastic(state.relaxation, conflict.scenarios, control, instead, normal=normal)
        return elastic.ask(_strictly(state, conflict.conditions), control) is None

    # Any event may be the news that frees a reserve or ends the sharing, and any loss may lift a commitment.
    is_plain = len(network.periods) == 1 and bool((network.limits.sense == AT_MOST).all())
    may_help = not is_plain or any(event.may_help for _, event in events)
    while True:
        needed, is_proven = minimal(events, fails, control)
        # Once an event that eased the conflict is gone, one that was kept before it may no longer be needed.
        if not is_proven or not may_help or len(needed) == len(events):
            break
        events = needed
    conflict.blame = [event for _, event in needed] if is_proven and (sifted or needed) else None
