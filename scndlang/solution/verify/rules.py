"""Checks the rules and the objective. The design's whole numbers are put in first, so that a big M which they cancel
excuses nothing: each rule is judged against the quantities that remain in it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from scndlang.network.linear import Linear, Rule
from scndlang.network.risk import risk_value
from scndlang.network.scenario import Floats
from scndlang.solution.accounts import Accounts
from scndlang.solution.verify.tolerance import ROUNDING, TOLERANCE

LAST_DIGITS = 1e-14  # relative: what a sum of decimal fractions may be off by. Whole numbers are exact
CONTINUOUS = ("expansion", "reserve", "decision")  # the kinds of a design's cost that need not be whole numbers


def broken_rules(accounts: Accounts, rules: Iterable[Rule]) -> tuple[Rule, ...]:
    """Return the given rules that the plan breaks."""
    design = accounts.plan.design.tolist()
    is_whole = [choice.is_whole for choice in accounts.network.choices]

    def is_broken(rule: Rule) -> bool:
        value, allowed = _judged(accounts, rule.expression, design, is_whole)
        missed = value * rule.signs[0] > allowed
        missed |= value * rule.signs[-1] > allowed
        if not isinstance(missed, np.ndarray):
            return bool(missed)
        return bool((missed if rule.scenarios is None else missed[list(rule.scenarios)]).any())

    return tuple(filter(is_broken, rules))


def rule_faults(accounts: Accounts) -> Iterator[str]:
    """Yield a fault for each of the model's rules that the plan breaks."""
    for rule in broken_rules(accounts, accounts.network.rules):
        yield f"the rule at {rule.span.place} is broken" + (f" for {rule.about}" if rule.about else "")


def objective_faults(accounts: Accounts) -> Iterator[str]:
    """Yield a fault if the solver's objective is not the plan's."""
    size = accounts.evaluate(accounts.network.objective).size[0]
    excess = accounts.objective - accounts.plan.objective
    if not accounts.network.charges.curves:  # a solver may overpay a curve, which the accounts put right
        excess = abs(excess)
    if not excess <= TOLERANCE * size + ROUNDING * accounts.demand.max():
        yield f"the objective is {accounts.objective:.12g}, not {accounts.plan.objective:.12g}"


def _judged(
    accounts: Accounts, expression: Linear, design: list[float], is_whole: list[bool]
) -> tuple[Floats | float, Floats | float]:
    """Return an expression's value and how far that may be off, by scenario if it varies.

    A design moves all scenarios alike, so its terms come out of `expected`, `worst` and `cvar`.
    """
    whole: list[float] = []
    loose: list[float] = []
    for weight, part in expression.parts():
        whole += [weight * part.constant, weight * part.remainder]
        for choice, w in part.choices.items():
            (whole if is_whole[choice] else loose).append(weight * w * design[choice])
    value = math.fsum(whole + loose)
    allowed = TOLERANCE * math.fsum(map(abs, loose))
    if not expression.varies and not expression.risks:
        return value, allowed + LAST_DIGITS * math.fsum(abs(term) for term in whole if term % 1)

    probabilities = accounts.network.probabilities
    values, allowance = _operating(accounts, expression)
    for weight, risk in expression.risks:
        inner, off = _operating(accounts, risk.inner)
        values = values + weight * risk_value(risk, inner, probabilities)
        allowance = allowance + abs(weight) * risk_value(risk, off, probabilities)
    # The numbers beside a big M come out exactly, so only choices of like size can leave a trace of rounding.
    trace = LAST_DIGITS * math.fsum(abs(w * design[c]) for c, w in expression.choices.items() if w % 1)
    return value + values, allowed + allowance + trace


def _operating(accounts: Accounts, part: Linear) -> tuple[Floats, Floats]:
    value, size = accounts.evaluate(replace(part, constant=0.0, remainder=0.0, choices={}, risks=[]))
    largest = max(map(abs, part.activities.values()), default=0.0)
    # The fixed costs are whole-number terms too.
    fixed = abs(part.cost) * (accounts.design_cost - sum(accounts.design_costs.get(kind, 0.0) for kind in CONTINUOUS))
    return value, TOLERANCE * np.maximum(size - fixed, 0.0) + LAST_DIGITS * size + largest * ROUNDING * accounts.demand
