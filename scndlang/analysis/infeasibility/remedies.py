"""The smallest changes to the user's numbers that make the whole model feasible."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndlang.analysis.infeasibility.conditions import StatedNumber
from scndlang.analysis.infeasibility.conflicts import Conflict
from scndlang.analysis.infeasibility.elastic import Question
from scndlang.analysis.infeasibility.search_state import SearchState
from scndlang.formulation.scaling import unit_for
from scndlang.network.linear import Linear, Risk
from scndlang.network.scenario import Floats
from scndlang.solve.control import Control, Options, Share, Stopped
from scndlang.solve.run import solve_network
from scndlang.solve.tolerances import ZERO

MOST_ALTERNATIVES = 4
MOST_FIRST_SCENARIOS = 3
TIE_BREAK = 1 - 1e-6  # for an expansion's maximum, which is easier to change than what has been built


class Remedy(NamedTuple):
    """Changes to stated numbers, and what is proven of them."""

    changes: list[tuple[StatedNumber, float]]  # what to add to each number
    suffices: bool  # else it is known only that nothing smaller does
    is_smallest: bool
    least: float | None = None  # a bound on the total, where it is not the smallest
    is_mixed: bool = False  # of several kinds, whose sizes cannot be added up


def find_remedies(
    state: SearchState, conflicts: list[Conflict], options: Options, control: Control
) -> Iterator[Remedy]:
    """Yield alternatives, each within one kind of number; or else one remedy that mixes them."""
    involved = [[state.conditions[c].family for c in reversed(conflict.conditions)] for conflict in conflicts]
    kinds = [kind for kind in dict.fromkeys(involved[0]) if all(kind in each for each in involved)]
    few = (c.scenarios for c in conflicts if len(c.scenarios) < len(state.order))
    start = list(dict.fromkeys(s for scenarios in few for s in scenarios))[:MOST_FIRST_SCENARIOS] or state.order[:1]
    kinds = kinds[:MOST_ALTERNATIVES]
    is_helped = False
    for done, kind in enumerate(kinds):
        numbers = [stated for stated in state.relaxation.numbers if state.conditions[stated.condition].family == kind]
        # Until one is known to do, it matters more to finish that than to have alternatives.
        share = Share(control, max(1 / (len(kinds) - done), 0.0 if is_helped else 0.7))
        if not state.fits_whole and len(numbers) == 1 and (side := _left_side(state, numbers[0])):
            remedy = _by_solver(state, numbers[0], side, options, share)
        else:
            remedy = _smallest(state, start, numbers, kind == "decision", share)
        if remedy:
            is_helped = True
            yield remedy
    if not is_helped and (remedy := _smallest(state, start, state.relaxation.numbers, True, control)):
        yield remedy._replace(is_mixed=True)


def _smallest(
    state: SearchState, start: list[int], numbers: list[StatedNumber], is_relative: bool, control: Control
) -> Remedy | None:
    """Find the optimum for a few scenarios, which is a bound, and raise it until it passes the others."""
    sizes = np.array([abs(d.step) / (abs(d.old or d.step) if is_relative else 1.0) for d in numbers])
    unit = unit_for(sizes)
    penalties = {
        stated.slack: size / unit * (TIE_BREAK if state.conditions[stated.condition].kind == "maximum" else 1.0)
        for stated, size in zip(numbers, sizes.tolist(), strict=True)
    }
    sees_all = (state.fits_whole or not state.spanning) and (state.can_try_together or not state.must_try_together)
    question = Question(range(len(state.conditions)), state.excused, penalties)
    scenarios = list(state.order) if sees_all and (state.spanning or state.must_try_together) else start
    needed = None
    best = None
    best_value = math.inf
    bound = 0.0
    with suppress(Stopped):
        if not is_relative and all(state.conditions[stated.condition].kind != "max_sources" for stated in numbers):
            # Something to say should whole numbers take too long.
            needed = state.elastic(scenarios, control).ask(question, control, in_integers=False)
        while True:
            reply = state.elastic(scenarios, control).ask(question, Share(control, 0.5))
            if reply is None:
                return None
            needed = reply if reply.is_optimal else needed
            bound = max(bound, reply.bound)
            choices, failing = _raised(state, question, reply.choices, scenarios, control)
            value = math.inf if choices is None else sum(p * choices[slack] for slack, p in penalties.items())
            if value < best_value:
                best = choices
                best_value = value
            if not failing or best_value <= bound * (1 + 1e-7):
                break
            scenarios = scenarios + failing[: 2 + len(scenarios) // 2]
    if state.relaxation.lacks_numbers and any(
        state.conditions[stated.condition].family == "capacity" for stated in numbers
    ):
        needed = None
        bound = 0.0
    if best is not None and sees_all:
        is_smallest = bool(best_value <= bound * (1 + 1e-6) + ZERO)
        remedy = Remedy(_changes(numbers, best), True, is_smallest, None if is_relative else bound * unit)
    elif needed is not None:
        remedy = Remedy(_changes(numbers, needed.choices), False, False)
    else:
        return None
    return remedy if remedy.changes else None


def _raised(
    state: SearchState, question: Question, choices: Floats, known: list[int], control: Control
) -> tuple[Floats | None, list[int]]:
    """Return the choices with the slacks raised for each other scenario in turn, and those that called for it."""
    screen = state.screen
    failures: dict[int, float] = {}
    lower, upper = screen.bounds(question, choices)
    penalties = screen.penalties(question)
    for scenario in state.order:
        if scenario not in known:
            extra = screen.extra(scenario, question, lower, upper, control)
            if extra is None:
                return None, state.bring_forward({**failures, scenario: math.inf})
            if extra.any():
                failures[scenario] = float(extra @ penalties)
                lower += extra[: len(lower)]
    return lower, state.bring_forward(failures)


def _changes(numbers: list[StatedNumber], choices: Floats) -> list[tuple[StatedNumber, float]]:
    changes = [
        (stated, float(choices[stated.slack]) * stated.step) for stated in numbers if choices[stated.slack] > ZERO
    ]
    return sorted(changes, key=lambda change: -abs(change[1]))


def _left_side(state: SearchState, stated: StatedNumber) -> Linear | None:
    """Return a rule as an objective for the real solver, if it bounds cost or spans scenarios."""
    condition = state.conditions[stated.condition]
    if condition.kind != "require" or stated.slack in state.relaxation.demand_shares:
        return None
    rule = state.network.rules[condition.at]
    side = rule.expression.times(rule.signs[0])
    if side.risks and not side.varies:
        return side
    if (side.cost or side.revenue) and not side.risks and rule.scenarios is None:
        return Linear(side.constant, risks=[(1.0, Risk("worst", replace(side, constant=0.0)))])
    return None


def _by_solver(
    state: SearchState, stated: StatedNumber, side: Linear, options: Options, control: Control
) -> Remedy | None:
    network = state.network
    at = state.conditions[stated.condition].at
    if not control.remaining:
        return None
    objective = replace(side, constant=0.0)  # so that the gap is relative to the left side
    result = solve_network(
        replace(network, rules=network.rules[:at] + network.rules[at + 1 :], objective=objective),
        replace(options, method="auto", time_limit=control.remaining, progress=lambda _: not control.remaining),
    )
    sign = math.copysign(1.0, stated.step)
    least = max(0.0, (result.bound or -math.inf) + side.constant)
    if result.objective is not None and (change := result.objective + side.constant) > 0:
        return Remedy([(stated, sign * change)], True, least >= change * (1 - 1e-6), least)
    return Remedy([(stated, sign * least)], False, False) if least else None
