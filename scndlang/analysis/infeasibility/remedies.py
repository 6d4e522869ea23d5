"""The smallest changes to the user's numbers that make the whole model feasible."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndlang.analysis.infeasibility.case import Case
from scndlang.analysis.infeasibility.conflicts import Conflict
from scndlang.analysis.infeasibility.elastic import NOISE, Question
from scndlang.analysis.infeasibility.loosened import Condition, Dial
from scndlang.analysis.infeasibility.time_shares import Share
from scndlang.formulation.scaling import unit_for
from scndlang.network.linear import Linear, Risk
from scndlang.network.scenario import Floats
from scndlang.solve.control import Control, Options, Stopped
from scndlang.solve.run import solve_network

MOST_ALTERNATIVES = 4
MOST_FIRST_SCENARIOS = 3
TIE_BREAK = 1 - 1e-6  # for an expansion's maximum, which is easier to change than what has been built


class Remedy(NamedTuple):
    changes: list[tuple[Dial, float]]  # what to add to each number
    suffices: bool  # else it is known only that nothing smaller does
    is_smallest: bool
    least: float | None = None  # a bound on the total, where it is not the smallest
    is_mixed: bool = False  # of several kinds, whose sizes cannot be added up


def _kind(condition: Condition) -> object:
    """Numbers of one kind can be added up. Each `require` has units of its own."""
    return {"require": condition.span, "maximum": "limit"}.get(condition.kind, condition.kind)


def find_remedies(case: Case, conflicts: list[Conflict], options: Options, control: Control) -> Iterator[Remedy]:
    """Alternatives, each within one kind of number; or else one remedy that mixes them."""
    involved = [[_kind(case.conditions[c]) for c in reversed(conflict.conditions)] for conflict in conflicts]
    kinds = [kind for kind in dict.fromkeys(involved[0]) if all(kind in each for each in involved)]
    few = (c.scenarios for c in conflicts if len(c.scenarios) < len(case.order))
    start = list(dict.fromkeys(s for scenarios in few for s in scenarios))[:MOST_FIRST_SCENARIOS] or case.order[:1]
    kinds, is_helped = kinds[:MOST_ALTERNATIVES], False
    for done, kind in enumerate(kinds):
        dials = [dial for dial in case.loosened.dials if _kind(case.conditions[dial.condition]) == kind]
        # Until one is known to do, it matters more to finish that than to have alternatives.
        share = Share(control, max(1 / (len(kinds) - done), 0.0 if is_helped else 0.7))
        if not case.fits_whole and len(dials) == 1 and (side := _left_side(case, dials[0])):
            remedy = _by_solver(case, dials[0], side, options, share)
        else:
            remedy = _smallest(case, start, dials, kind == "decision", share)
        if remedy:
            is_helped = True
            yield remedy
    if not is_helped and (remedy := _smallest(case, start, case.loosened.dials, True, control)):
        yield remedy._replace(is_mixed=True)


def _smallest(case: Case, start: list[int], dials: list[Dial], is_relative: bool, control: Control) -> Remedy | None:
    """The optimum for a few scenarios is a bound. Raising it until it passes the others makes it a remedy."""
    sizes = np.array([abs(d.step) / (abs(d.old or d.step) if is_relative else 1.0) for d in dials])
    unit = unit_for(sizes)
    prices = {
        dial.slack: size / unit * (TIE_BREAK if case.conditions[dial.condition].kind == "maximum" else 1.0)
        for dial, size in zip(dials, sizes.tolist(), strict=True)
    }
    sees_all_rules = case.fits_whole or not case.spanning
    question = Question(range(len(case.conditions)), case.excused, prices)
    scenarios = list(case.order) if case.spanning and case.fits_whole else start
    needed, best, best_value, bound = None, None, math.inf, 0.0
    with suppress(Stopped):
        if not is_relative and all(case.conditions[dial.condition].kind != "max_sources" for dial in dials):
            # Something to say should whole numbers take too long.
            needed = case.elastic(scenarios, control).ask(question, control, in_integers=False)
        while True:
            reply = case.elastic(scenarios, control).ask(question, Share(control, 0.5))
            if reply is None:
                return None
            needed, bound = reply if reply.is_optimal else needed, max(bound, reply.bound)
            choices, failing = _mended(case, question, reply.choices, scenarios, control)
            if choices is not None and (value := sum(p * choices[slack] for slack, p in prices.items())) < best_value:
                best, best_value = choices, value
            if not failing or best_value <= bound * (1 + 1e-7):
                break
            scenarios = scenarios + failing[: 2 + len(scenarios) // 2]
    if case.loosened.lacks_dials and any(_kind(case.conditions[dial.condition]) == "limit" for dial in dials):
        needed, bound = None, 0.0
    if best is not None and sees_all_rules:
        is_smallest = bool(best_value <= bound * (1 + 1e-6) + NOISE)
        remedy = Remedy(_changes(dials, best), True, is_smallest, None if is_relative else bound * unit)
    elif needed is not None:
        remedy = Remedy(_changes(dials, needed.choices), False, False)
    else:
        return None
    return remedy if remedy.changes else None


def _mended(
    case: Case, question: Question, choices: Floats, known: list[int], control: Control
) -> tuple[Floats | None, list[int]]:
    """The choices with the slacks raised for each other scenario in turn, and the scenarios that called for it."""
    screen = case.screen
    failures: dict[int, float] = {}
    (lower, upper), prices = screen.bounds(question, choices), screen.prices(question)
    for scenario in case.order:
        if scenario not in known:
            extra = screen.extra(scenario, question, lower, upper, control)
            if extra is None:
                return None, case.bring_forward({**failures, scenario: math.inf})
            if extra.any():
                failures[scenario] = float(extra @ prices)
                lower += extra[: len(lower)]
    return lower, case.bring_forward(failures)


def _changes(dials: list[Dial], choices: Floats) -> list[tuple[Dial, float]]:
    changes = [(dial, float(choices[dial.slack]) * dial.step) for dial in dials if choices[dial.slack] > NOISE]
    return sorted(changes, key=lambda change: -abs(change[1]))


def _left_side(case: Case, dial: Dial) -> Linear | None:
    """A rule as an objective, where it bounds cost or spans scenarios: what the real solver is made for."""
    condition = case.conditions[dial.condition]
    if condition.kind != "require" or dial.slack in case.loosened.demand_shares:
        return None
    rule = case.network.rules[condition.at]
    side = rule.expression.times(rule.signs[0])
    if side.risks and not side.varies:
        return side
    if side.cost and not side.risks and rule.scenarios is None:
        return Linear(side.constant, risks=[(1.0, Risk("worst", replace(side, constant=0.0)))])
    return None


def _by_solver(case: Case, dial: Dial, side: Linear, options: Options, control: Control) -> Remedy | None:
    network, at = case.network, case.conditions[dial.condition].at
    if not control.remaining:
        return None
    objective = replace(side, constant=0.0)  # so that the gap is relative to the left side
    result = solve_network(
        replace(network, rules=network.rules[:at] + network.rules[at + 1 :], objective=objective),
        replace(options, method="auto", time_limit=control.remaining, progress=lambda _: not control.remaining),
    )
    sign, least = math.copysign(1.0, dial.step), max(0.0, (result.bound or -math.inf) + side.constant)
    if result.objective is not None and (change := result.objective + side.constant) > 0:
        return Remedy([(dial, sign * change)], True, least >= change * (1 - 1e-6), least)
    return Remedy([(dial, sign * least)], False, False) if least else None
