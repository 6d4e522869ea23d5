"""What a solver hands back, in the user's units and the network's indices."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from scndlang.network.scenario import Floats, Ints
from scndlang.text.diagnostics import Diagnostic

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Operation(NamedTuple):
    """The activities that are above 0 in one scenario, in rising order."""

    activity: Ints
    quantity: Floats

    def dense(self, size: int) -> Floats:
        quantities = np.zeros(size)
        quantities[self.activity] = self.quantity
        return quantities


class Plan(NamedTuple):
    """A design, with the flows of every scenario."""

    design: Floats  # by choice
    operations: tuple[Operation, ...]  # by scenario
    objective: float


@dataclass
class Outcome:
    """A solver's claim, not yet verified. An infinite bound says that no design is feasible."""

    plan: Plan | None
    bound: float
    diagnostics: list[Diagnostic] = field(default_factory=list)
    statistics: dict[str, float] = field(default_factory=dict)
    next_best: list["Outcome"] = field(default_factory=list)  # each among the designs unlike all those before it
    method: str | None = None  # the one that found the plan, where several have searched
    reason: str | None = None  # why `auto` chose that method

    @property
    def objective(self) -> float:
        """The plan's objective, which is infinite if there is no plan."""
        return self.plan.objective if self.plan else math.inf

    def is_proven(self, gap: float) -> bool:
        """Return whether the plan is optimal to within the gap, or no plan can exist."""
        return self.bound == math.inf or (bool(self.plan) and self.objective - self.bound <= gap * abs(self.objective))

    def joined(self, other: "Outcome") -> "Outcome":
        """Return the better of two outcomes of one model, with the higher bound. This one wins a tie."""
        is_kept = self.objective <= other.objective + 1e-9 * abs(other.objective)
        return replace(self if is_kept else other, bound=max(self.bound, other.bound))


NUMERICAL_ADVICE = "numbers that lie very far apart are the usual cause; leave out the tiny ones, or use `unlimited`"


class SolverError(RuntimeError):
    """Our fault or the solver's, never the model's."""


class ClusterError(SolverError):
    """The Dask cluster cannot be reached, or has failed."""

    def __init__(self, message: str, hint: str) -> None:
        super().__init__(message, hint)
        self.message = message
        self.hint = hint

    def __str__(self) -> str:
        return f"{self.message}; {self.hint}"
