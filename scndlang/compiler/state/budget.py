"""Counts the work of one compilation, so that a model past the ceilings is refused early."""

from collections import Counter
from collections.abc import Callable
from itertools import pairwise

from scndlang.compiler.state import ceilings
from scndlang.network.linear import Linear
from scndlang.syntax import tree
from scndlang.text.source import Span

BULK = 10  # items that are copied or scanned in the time of one loop iteration
LONG = 100  # parts of a block or an expression that count as one more iteration
CHECKPOINT_SPACING = 500  # iterations
FORECAST_SHARE = 0.04  # the share of a ceiling that a loop may use before its pace is taken as a forecast


class Budget:
    """The work done so far, and the counts that the ceilings limit."""

    def __init__(self, checkpoint: Callable[[], None]) -> None:
        self.checkpoint = checkpoint
        self._next_checkpoint = 0.0
        self.iterations = 0.0
        self.done_once = 0.0  # of those, spent on results that later turns of a loop use again
        self.counts = Counter[ceilings.Ceiling]()

    def spend(self, iterations: float, span: Span) -> None:
        self.iterations += iterations
        ceilings.ITERATIONS.check(self.iterations, span)
        if self.iterations >= self._next_checkpoint:
            self._next_checkpoint = self.iterations + CHECKPOINT_SPACING
            self.checkpoint()

    def scan(self, items: int, span: Span) -> None:
        self.spend(items / BULK, span)

    def add(self, ceiling: ceilings.Ceiling, count: int, span: Span) -> None:
        total = self.counts[ceiling] = self.counts[ceiling] + count
        ceiling.check(total, span)

    def keep(self, expression: Linear, span: Span) -> None:
        """Count a rule or a measure."""
        self.add(ceilings.RULES, 1, span)
        self.add(ceilings.TERMS, sum(size(part) for _, part in expression.parts()), span)


class Pace:
    """Watches a loop, and refuses it once two stretches in a row show that the rest cannot fit."""

    def __init__(self, budget: Budget, turns: int, span: Span, may_repeat: bool = False) -> None:
        """Begin to watch a loop. Rows `may_repeat` what earlier rows declared, so only their work can be forecast."""
        self.budget = budget
        self.turns = turns
        self.span = span
        self.may_repeat = may_repeat
        self.done = 0
        self.next_look = 1
        self.looks: list[tuple[int, dict[ceilings.Ceiling, float]]] = []

    def turned(self) -> None:
        self.done += 1
        if not self.done % CHECKPOINT_SPACING:
            self.budget.checkpoint()
        if self.done == self.next_look and self.done < self.turns:
            self.next_look += 1 + self.done // 2
            self._look()

    def _look(self) -> None:
        repeated = self.budget.iterations - self.budget.done_once
        now = {ceilings.ITERATIONS: repeated, **({} if self.may_repeat else self.budget.counts)}
        self.looks.append((self.done, now))
        for ceiling, count in now.items() if len(self.looks) > 2 else ():
            if count - self.looks[0][1].get(ceiling, 0) > FORECAST_SHARE * ceiling.most:
                stretches = pairwise(self.looks[-3:])
                rate = min((b.get(ceiling, 0) - a.get(ceiling, 0)) / (j - i) for (i, a), (j, b) in stretches)
                # Halved, as turns differ: a loop that may fit is left to run.
                ceiling.check(count + rate * (self.turns - self.done) / 2, self.span)


def extra_weight(body: tree.Syntax | None) -> int:
    """Return the iterations that one run of a long block or expression counts as, beside its turn."""
    if body is None or body.span.end - body.span.start < 2 * LONG:
        return 0
    return sum(1 for _ in body.walk()) // LONG


def size(expression: Linear) -> int:
    """Return the work of copying an expression, in items."""
    weights = len(expression.choices) + len(expression.activities) + len(expression.demands)
    return weights + BULK * len(expression.risks)
