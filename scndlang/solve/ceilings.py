"""Proofs for models in which some ceiling is only a guess; see `formulation.rewards.Guess`.

A plan found under the guesses is a true plan, but its bound is no true bound. The plan's objective serves as a cutoff:
the costs, or an LP over the model without ceilings, show how much of each amount a plan that is as good can have. The
model is then solved under those proven ceilings. Where there is no such limit, as when the goods cost nothing, the
arc method does without ceilings and branches on indicator rows.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.ceilings import HIGHEST, PlansAsGood, affordable, amount_in
from scndlang.formulation.diagnostics import needs_a_limit
from scndlang.formulation.program import Program
from scndlang.formulation.rewards import AMPLE, Guess, with_ceilings
from scndlang.network.network import Network
from scndlang.network.scenario import Floats
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Outcome, Plan
from scndlang.solve.arc.method import solve_arc
from scndlang.solve.control import Control, Stopped, resolution
from scndlang.solve.lp.checked import solve_checked


class Ceilings:
    """The guessed ceilings of one program. `search` solves a program to a gap by the user's method."""

    def __init__(
        self, program: Program, control: Control, search: Callable[[Program, float], Outcome], threads: int
    ) -> None:
        self.network = program.network
        self.guesses = program.reach.guesses
        self.unproven = self.guesses[0]  # the one to name if there is no proof
        self.amounts = np.array([guess.amount for guess in self.guesses])
        self.unlimited = Program(program.without_ceilings())
        self.control = control
        self.search = search
        self.threads = threads

    def solve(self, gap: float) -> tuple[Outcome, Program]:
        """Return the best plan with a bound that rests on no guess, and a program whose ceilings allow that plan."""
        outcome, network, is_derived = self.prove(gap)
        program = Program(network)
        if is_derived and not self._is_proven(outcome, gap):
            outcome = self.search(program, gap).joined(outcome)
            if not self._is_proven(outcome, gap) and not outcome.diagnostics:  # a high ceiling can defeat a tolerance
                outcome = solve_arc(program, gap, self.control, start=outcome.plan, threads=self.threads).joined(
                    outcome
                )
        return outcome, program

    def prove(self, gap: float, least: float = 1 / AMPLE) -> tuple[Outcome, Network, bool]:
        """Return a plan, the network under ceilings that keep an optimal plan, and whether those are derived.

        If they are not, the outcome is that of a search without ceilings, with a warning if it ended without a proof.
        No ceiling is less than `least` times its guess.
        """
        control = self.control
        guessed = Program(self._under(self.amounts))
        first_gap = max(gap, 0.1)  # a rough plan is cutoff enough
        with control.aside("finding a first plan"):
            first = self.search(guessed, first_gap)
            outcome = replace(first, bound=-math.inf)
            if outcome.plan is None:
                outcome = solve_arc(self.unlimited, first_gap, control, threads=self.threads)
        if outcome.plan:
            control.report(stage="proving a ceiling", objective=outcome.plan.objective)
            with suppress(Stopped):
                if (most := self._multiples(outcome.plan)).max() <= HIGHEST:
                    outcome = first if first.plan and most.max() <= 1 else outcome  # then the guesses did not bind
                    # Twice the room, since a bound that nearly binds upsets a solver.
                    return outcome, self._under(np.maximum(2 * most, least) * self.amounts), True
            with control.aside("searching"):
                first = first if first.is_proven(gap) else self.search(guessed, gap)
            outcome = replace(first, bound=-math.inf).joined(outcome)
            outcome = solve_arc(self.unlimited, gap, control, start=outcome.plan, threads=self.threads).joined(outcome)
        plan = outcome.plan
        if not self._is_proven(outcome, gap):
            outcome.diagnostics = [needs_a_limit(self.network, self.unproven)]
        used = np.array([amount_in(plan, guessed, guess) if plan else 0.0 for guess in self.guesses])
        return outcome, self._under(np.maximum(self.amounts, 2 * used)), False

    def _is_proven(self, outcome: Outcome, gap: float) -> bool:
        size = Accounts(self.network, outcome.plan).objective_size if outcome.plan else 0.0
        return replace(outcome, bound=outcome.bound + resolution(size, self.unlimited.money)).is_proven(gap)

    def _under(self, amounts: Floats) -> Network:
        return with_ceilings(self.network, self.guesses, amounts.tolist())

    def _multiples(self, plan: Plan) -> Floats:
        """Return a multiple of each guess that no plan passes which is as good as this one."""
        if (most := affordable(self.unlimited, self.guesses, plan)).max() <= 1:
            return most
        plans = PlansAsGood(ArcForm(self.unlimited, self.control), plan)

        def greatest(guesses: list[Guess]) -> float:
            lp, factor = plans.maximizing(guesses)
            solved = solve_checked(lp, self.control)
            return math.inf if solved.x is None else factor * solved.bound

        # One LP for the sum is enough if that is small. Else one large amount must not raise all the other ceilings.
        most = np.full(len(self.guesses), greatest(self.guesses))
        for at, guess in enumerate(self.guesses if len(most) > 1 and most[0] > 1 else ()):
            most[at] = greatest([guess])
            if most[at] > HIGHEST:
                self.unproven = guess
                break
        return most
