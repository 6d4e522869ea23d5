"""Finds conflicts: a few scenarios and conditions that no design can meet, of which none can be left out."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from scndlang.analysis.infeasibility.blame import Event, events_of, with_only
from scndlang.analysis.infeasibility.case import Case
from scndlang.analysis.infeasibility.elastic import NOISE, Elastic, Question
from scndlang.analysis.infeasibility.time_shares import Share, minimal
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.control import Control, Stopped

MOST_DEMANDS_SIFTED = 40  # each takes a search in whole numbers


class Shortfall(NamedTuple):
    """Summed over the conflict's scenarios."""

    balances: Ints
    wanted: float
    missing: float
    is_exact: bool  # else at least this much is missing


@dataclass
class Conflict:
    scenarios: list[int]  # none if it lies in the design alone
    conditions: list[int]
    is_minimal: bool = False
    shortfall: Shortfall | None = None
    involves_demand: bool | None = None  # None where the time ran out, as below
    blame: list[Event] | None = None
    only_in_integers: bool = False
    with_the_rest: bool = False  # the conditions fail only together with others, which were not sifted
    failing: list[int] = field(default_factory=list)  # scenarios that are known to fail by themselves


def find_conflict(case: Case, enforced: list[int], control: Control) -> Conflict | None:
    """None if a design meets all these conditions. Raises Stopped if neither is known."""
    conflict = _locate(case, enforced, Share(control, 0.7))
    if conflict:
        _narrow(case, conflict, Share(control, 0.7))
    if conflict and conflict.scenarios:
        with suppress(Stopped):
            _measure(case, conflict, Share(control, 0.5))
        _find_blame(case, conflict, control)
    return conflict


def _strictly(case: Case, conditions: list[int], with_demand: bool = True) -> Question:
    return Question(conditions, case.excused | (not with_demand))


def _softly(case: Case, conditions: list[int], binds: tuple[str, ...]) -> Question:
    """Demand and rules give way at a price, which shows how far they are from being met."""
    rules = [case.conditions[c] for c in conditions if case.conditions[c].kind not in ("limit", "maximum")]
    prices = {slack: 1.0 for rule in rules if rule.binds in binds for slack in rule.slacks}
    return Question(conditions, case.excused, prices, case.shortage_price)


def _locate(case: Case, enforced: list[int], control: Control) -> Conflict | None:
    """Adds the scenario that the latest design fails worst, until there is no design or it fails none."""
    on_design = [c for c in enforced if case.conditions[c].binds == "design"]
    separable = [c for c in enforced if c not in case.spanning]
    openings = {i: -1.0 for i, choice in enumerate(case.network.choices) if choice.kind != "expansion"}
    question = _strictly(case, on_design, with_demand=False)._replace(prices=openings)
    reply = case.elastic(case.order[:1], control).ask(question, control, gap=0.5)
    if reply is None:
        return Conflict([], on_design, involves_demand=False)
    reply.choices[len(case.network.choices) :] = 0  # the slacks of what was not asked for
    scenarios: list[int] = []
    while failing := _failing(case, _softly(case, separable, ("each scenario",)), reply.choices, scenarios, control):
        scenarios += failing[: 1 + len(scenarios) // 3]
        reply = case.elastic(scenarios, control).ask(_strictly(case, separable), control)
        if reply is None:
            return Conflict(scenarios, separable, failing=failing if case.loosened.generous.is_settled else [])
    if (
        len(separable) < len(enforced)
        and case.elastic(case.order, control).ask(_strictly(case, enforced), control) is None
    ):
        return Conflict(sorted(case.order), enforced)
    return None


def _failing(case: Case, question: Question, choices: Floats, known: list[int], control: Control) -> list[int]:
    """Once one has been found, the rest are tried only for as long as time is plentiful."""
    screen, leisure = case.screen, Share(control, 0.2 if known else 0.5)
    failures: dict[int, float] = {}
    bounds, prices = screen.bounds(question, choices), screen.prices(question)
    for scenario in case.order:
        if failures and not leisure.remaining:
            break
        if scenario not in known:
            extra = screen.extra(scenario, question, *bounds, control)
            if extra is None or extra.any():
                failures[scenario] = math.inf if extra is None else float(extra @ prices)
                if case.loosened.generous.is_settled:
                    case.failing.add(scenario)
    return case.bring_forward(failures)


def _spans_scenarios(case: Case, conflict: Conflict) -> bool:
    return any(case.conditions[c].binds == "all scenarios" for c in conflict.conditions)


def _narrow(case: Case, conflict: Conflict, control: Control) -> None:
    def fails(scenarios: list[int], conditions: list[int]) -> bool:
        step = Share(control, 0.4)
        elastic = case.elastic(scenarios or case.order[:1], step)
        return elastic.ask(_strictly(case, conditions, with_demand=bool(scenarios)), step) is None

    are_all_needed = True
    if len(conflict.scenarios) > 1 and not _spans_scenarios(case, conflict):
        conflict.scenarios, are_all_needed = minimal(
            conflict.scenarios, lambda some: bool(some) and fails(some, conflict.conditions), Share(control, 0.5)
        )
        conflict.scenarios.sort()
    # The duals of the relaxation point at the tightest bottleneck, which saves most of the trials.
    with suppress(Stopped):
        elastic = case.elastic(conflict.scenarios or case.order[:1], control)
        for binds in ((), ("design", "each scenario", "all scenarios")) if conflict.scenarios else ():
            if proof := elastic.certificate(_softly(case, conflict.conditions, binds), Share(control, 0.5)):
                conflict.only_in_integers = proof.value <= NOISE
                if proof.value > NOISE and fails(conflict.scenarios, proof.conditions):
                    conflict.conditions = proof.conditions
                break
    conflict.conditions, is_proven = minimal(conflict.conditions, lambda some: fails(conflict.scenarios, some), control)
    conflict.is_minimal = is_proven and are_all_needed


def _measure(case: Case, conflict: Conflict, control: Control) -> None:
    """The least that goes short, and the demands that compete for what there is."""
    elastic, question = case.elastic(conflict.scenarios, control), _softly(case, conflict.conditions, ())
    reply = elastic.ask(question, Share(control, 0.6))
    conflict.involves_demand = reply is not None
    # A rule across scenarios weighs them, so a plain sum of their shortages would mean nothing.
    if reply is None or reply.bound <= NOISE or (_spans_scenarios(case, conflict) and len(conflict.scenarios) > 1):
        return
    missing = reply.value if reply.is_optimal else reply.bound
    balances = np.unique(elastic.balance[~case.excused[elastic.balance]])

    def only(some: list[int]) -> Question:
        excused = np.ones(len(case.excused), dtype=bool)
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
    conflict.shortfall = Shortfall(balances, wanted, missing * case.quantity, is_exact=False)
    # Conditions outside the conflict may make it worse.
    whole = elastic.ask(only(balances.tolist())._replace(enforced=range(len(case.conditions))), Share(control, 0.2))
    sees_all_rules = not case.spanning or len(conflict.scenarios) == len(case.order)
    if whole and sees_all_rules and whole.value <= missing * (1 + 1e-6):
        conflict.shortfall = conflict.shortfall._replace(is_exact=True)


def _find_blame(case: Case, conflict: Conflict, control: Control) -> None:
    """The events without any one of which the conflict would not arise."""
    scenarios = case.network.scenarios
    events = [(s, event) for s in conflict.scenarios for event in events_of(scenarios[s])]

    def fails(some: list[tuple[int, Event]]) -> bool:
        instead = {s: with_only(scenarios[s], (e for at, e in some if at == s)) for s in conflict.scenarios}
        elastic = Elastic(case.loosened, conflict.scenarios, control, instead)
        return elastic.ask(_strictly(case, conflict.conditions), control) is None

    if _spans_scenarios(case, conflict):
        return
    may_help = any(event.may_help for _, event in events)
    while True:
        guilty, is_proven = minimal(events, fails, control)
        # Once an event that eased the conflict is gone, one that was kept before it may no longer be needed.
        if not is_proven or not may_help or len(guilty) == len(events):
            break
        events = guilty
    conflict.blame = [event for _, event in guilty] if is_proven else None
