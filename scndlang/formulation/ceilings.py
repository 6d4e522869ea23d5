"""How much of each guessed amount a plan can have if it is to be as good as a given one; see `rewards.Guess`."""

import math
from dataclasses import replace

import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.matrices import over
from scndlang.formulation.mip import Mip
from scndlang.formulation.program import Program
from scndlang.formulation.rewards import Guess
from scndlang.formulation.scaling import unit_for
from scndlang.network.operations import Kind
from scndlang.network.parts import NONE
from scndlang.network.risk import greatest_shares
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Plan

HIGHEST = 1e4  # times the guess: a higher ceiling would be a big M beyond the solvers' tolerances


def affordable(program: Program, guesses: list[Guess], plan: Plan) -> Floats:
    """Return the multiple of each guess that the plan's objective could pay for, if it paid for nothing else.

    This needs no LP. It is infinite for what is free, and where the objective rewards anything.
    """
    network = program.network
    activities = network.activities
    objective = network.objective
    if math.isinf(objective.least):
        return np.full(len(guesses), math.inf)
    weight = np.zeros(len(network.scenarios))  # the objective is at least each scenario's cost times this
    for factor, risk in objective.risks:
        weight += factor * risk.inner.cost * greatest_shares(risk, network.probabilities)
    rate = np.full(len(network.commodities), math.inf)  # the least that a unit adds to the objective
    bought = np.setdiff1d(program.reach.sources, activities.of_kind(Kind.OPENING))  # opening stock has room already
    for scenario, factor in zip(network.scenarios, weight, strict=True):
        costs = network.unit_costs(network.values(scenario)) * network.activity_discount
        np.minimum.at(rate, activities.commodity[bought], factor * costs[bought])
    for choice in (choice for choice in network.choices if choice.kind == "reserve"):
        rate[choice.commodity] = min(rate[choice.commodity], weight.min() * choice.cost)
    rates = [rate[g.commodity] if g.choice == NONE else weight.max() * network.choices[g.choice].cost for g in guesses]
    budget = np.full(len(guesses), max(0.0, plan.objective - objective.least))
    return over(budget, np.array(rates) * [guess.amount for guess in guesses])


class PlansAsGood:
    """The LP relaxation of an arc model without ceilings, cut off at the objective of a given plan."""

    def __init__(self, form: ArcForm, plan: Plan) -> None:
        self.form = form
        mip = form.mip(implied_bounds=True).relaxed()
        cutoff = plan.objective + 1e-6 * Accounts(form.program.network, plan).objective_size
        unit = unit_for(mip.cost)
        self.lp = mip.with_row(mip.cost / unit, -math.inf, (cutoff - mip.offset) / unit)

    def maximizing(self, guesses: list[Guess]) -> tuple[Mip, float]:
        """Return an LP and a factor, whose product with its optimum is the most that these amounts can add up to.

        Each amount counts in multiples of its guess. The sum is capped above HIGHEST, so that the LP is bounded.
        """
        program = self.form.program
        weights = np.zeros(self.form.width)
        for guess in guesses:
            if guess.choice == NONE:
                sources = _sources(program, guess)
                weights[self.form.columns[:, sources]] = program.activity_unit[sources] / guess.amount
            else:
                weights[guess.choice] = program.choice_unit[guess.choice] / guess.amount
        unit = unit_for(weights)
        capped = self.lp.with_row(weights / unit, -math.inf, 2 * HIGHEST / unit)
        return replace(capped, cost=-weights / unit, offset=0.0), -unit


def amount_in(plan: Plan, program: Program, guess: Guess) -> float:
    """Return a ceiling in the place of the guess that this plan does not pass."""
    if guess.choice != NONE:
        return float(plan.design[guess.choice])
    sources = _sources(program, guess)
    return max(float(each.quantity[np.isin(each.activity, sources)].sum()) for each in plan.operations)


def _sources(program: Program, guess: Guess) -> Ints:
    sources = program.reach.sources
    return sources[program.network.activities.commodity[sources] == guess.commodity]
