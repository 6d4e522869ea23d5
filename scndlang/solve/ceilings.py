"""Proofs for models in which some ceiling is only a guess; see `formulation.rewards.Guess`.

A plan found under the guesses is a true plan, but its bound is no true bound. The plan's objective serves as a cutoff:
an LP over the model without ceilings shows how much of each amount a plan that is as good can have, and the model is
then solved under those proven ceilings. Where the LP finds no limit, as when the goods cost nothing, the arc method
does without ceilings and branches on indicator rows.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.program import Program
from scndlang.formulation.rewards import AMPLE, Guess, with_ceilings
from scndlang.formulation.scaling import unit_for
from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Outcome, Plan
from scndlang.solve.arc.method import solve_arc
from scndlang.solve.control import Control, Stopped, resolution
from scndlang.solve.lp.checked import solve_checked
from scndlang.text.diagnostics import Diagnostic

FIRST_GAP = 0.1  # for the plan that gives the cutoff
HIGHEST = 1e4  # times the guess: a higher ceiling would be a big M beyond the solvers' tolerances


class Ceilings:
    """The guessed ceilings of one program. `search` solves a program to a gap by the user's method."""

    def __init__(
        self, program: Program, control: Control, search: Callable[[Program, float], Outcome], threads: int
    ) -> None:
        self.network = program.network
        self.guesses = program.reach.guesses
        self.amounts = np.array([guess.amount for guess in self.guesses])
        self.guessed = Program(self._under(self.amounts))
        self.unlimited = Program(program.without_ceilings())
        self.control = control
        self.search = search
        self.threads = threads

    def solve(self, gap: float) -> tuple[Outcome, Program]:
        """Return the best plan with a bound that rests on no guess, and a program whose ceilings allow that plan."""
        outcome, network, is_derived = self.prove(gap)
        program = Program(network)
        return self.search(program, gap).joined(outcome) if is_derived else outcome, program

    def _under(self, amounts: Floats) -> Network:
        return with_ceilings(self.network, self.guesses, amounts.tolist())

    def prove(self, gap: float, least: float = 1 / AMPLE) -> tuple[Outcome, Network, bool]:
        """Return a plan, the network under ceilings that keep an optimal plan, and whether an LP has derived those.

        If none has, the outcome is that of a search without ceilings, with a warning if it ended without a proof.
        No ceiling is less than `least` times its guess.
        """
        first_gap = max(gap, FIRST_GAP)
        with self.control.aside("finding a first plan"):
            outcome = Outcome(self.search(self.guessed, first_gap).plan, -math.inf)
            if outcome.plan is None:
                outcome = solve_arc(self.unlimited, first_gap, self.control, threads=self.threads)
        if outcome.plan:
            self.control.report(stage="proving a ceiling", objective=outcome.plan.objective)
            with suppress(Stopped):
                if (amounts := self._proven_amounts(outcome.plan)) is not None:
                    return outcome, self._under(np.maximum(amounts, least * self.amounts)), True
            with self.control.aside("searching"):
                outcome = Outcome(self.search(self.guessed, gap).plan, -math.inf).joined(outcome)
            outcome = solve_arc(self.unlimited, gap, self.control, start=outcome.plan, threads=self.threads).joined(
                outcome
            )
        allowed = resolution(self._size(outcome.plan), self.guessed.money) if outcome.plan else 0.0
        if not replace(outcome, bound=outcome.bound + allowed).is_proven(gap):
            outcome = replace(outcome, diagnostics=[self._warning()])
        used = [self._amount(guess, outcome.plan) if outcome.plan else 0.0 for guess in self.guesses]
        return outcome, self._under(np.maximum(self.amounts, 2 * np.array(used))), False

    def _amount(self, guess: Guess, plan: Plan) -> float:
        if guess.choice != NONE:
            return float(plan.design[guess.choice])
        sources = self._sources(guess)
        return max(float(each.quantity[np.isin(each.activity, sources)].sum()) for each in plan.operations)

    def _sources(self, guess: Guess) -> Ints:
        sources = self.unlimited.reach.sources
        return sources[self.network.activities.commodity[sources] == guess.commodity]

    def _size(self, plan: Plan) -> float:
        return Accounts(self.network, plan).objective_size

    def _proven_amounts(self, plan: Plan) -> Floats | None:
        """Return ceilings that hold for every plan that is as good as this one, if the LP relaxation has any."""
        program = self.unlimited
        form = ArcForm(program, self.control)
        mip = form.mip(implied_bounds=True).relaxed()
        unit = unit_for(mip.cost)
        lp = mip.with_row(mip.cost / unit, -math.inf, (plan.objective + 1e-6 * self._size(plan) - mip.offset) / unit)

        def greatest(guesses: list[Guess]) -> float:
            """Return the most that these amounts can add up to, each as a multiple of its guess."""
            weights = np.zeros(form.width)
            for guess in guesses:
                if guess.choice == NONE:
                    sources = self._sources(guess)
                    weights[form.columns[:, sources]] = program.activity_unit[sources] / guess.amount
                else:
                    weights[guess.choice] = program.choice_unit[guess.choice] / guess.amount
            unit = unit_for(weights)
            capped = lp.with_row(weights / unit, -math.inf, 2 * HIGHEST / unit)
            solved = solve_checked(replace(capped, cost=-weights / unit, offset=0.0), self.control)
            return math.inf if solved.x is None else -solved.bound * unit

        # One LP for the sum is enough if that is small. Else one large amount must not raise all the other ceilings.
        most = np.full(len(self.guesses), greatest(self.guesses))
        for at, guess in enumerate(self.guesses if len(most) > 1 and most[0] > 1 else ()):
            most[at] = greatest([guess])
            if most[at] > HIGHEST:
                break
        # Twice the room, since a bound that nearly binds upsets a solver.
        return 2 * most * self.amounts if most.max() <= HIGHEST else None

    def _warning(self) -> Diagnostic:
        network = self.network
        guess = self.guesses[0]
        if guess.choice == NONE:
            name = f"`{network.commodities[guess.commodity].name}`"
            hint = "limit its supply with a `capacity`, or its stock with `storage`; or give it a cost"
        else:
            name = f"the `{network.choice_name(guess.choice)}`"
            hint = f"give it a maximum with `up to`, at {network.choices[guess.choice].span.place}"
        message = f"this can call for any amount of {name}, and without a limit on it the search found no proof"
        return Diagnostic("warning", message, guess.span, hint)
