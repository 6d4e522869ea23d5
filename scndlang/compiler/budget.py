"""Counts the work of one compilation, so that a model past the ceilings is refused early."""

from collections import Counter

from scndlang.compiler import ceilings
from scndlang.network.linear import Linear
from scndlang.syntax.source import Span

BULK = 10  # items that are copied or scanned in the time of one loop iteration
PATIENCE = 200_000  # iterations that a loop may spend before its pace is taken as a forecast


class Budget:
    def __init__(self) -> None:
        self.iterations = 0.0
        self._counts = Counter[ceilings.Ceiling]()

    def spend(self, iterations: float, span: Span) -> None:
        self.iterations += iterations
        ceilings.ITERATIONS.check(self.iterations, span)

    def scan(self, items: int, span: Span) -> None:
        self.spend(items / BULK, span)

    def foresee(self, iterations: float, span: Span) -> None:
        """Refuses work that is still to come, without counting it."""
        ceilings.ITERATIONS.check(self.iterations + iterations, span)

    def add(self, ceiling: ceilings.Ceiling, count: int, span: Span) -> None:
        self._counts[ceiling] += count
        ceiling.check(self._counts[ceiling], span)

    def keep(self, expression: Linear, span: Span) -> None:
        """Counts a rule or a measure."""
        self.add(ceilings.RULES, 1, span)
        self.add(ceilings.TERMS, sum(size(part) for _, part in expression.parts()), span)


class Pace:
    """Watches a loop, and refuses it once two turns in a row show that the rest cannot fit."""

    def __init__(self, budget: Budget, turns: int, span: Span) -> None:
        self.budget, self.left, self.span = budget, turns, span
        self.start = self.mark = budget.iterations
        self.previous = 0.0

    def turned(self) -> None:
        now = self.budget.iterations
        self.left -= 1
        if now - self.start > PATIENCE:
            # Halved, as turns differ: a loop that may fit is left to run.
            self.budget.foresee(min(self.previous, now - self.mark) * self.left / 2, self.span)
        self.previous, self.mark = now - self.mark, now


def size(expression: Linear) -> int:
    weights = len(expression.choices) + len(expression.activities) + len(expression.demands)
    return weights + BULK * len(expression.risks)
