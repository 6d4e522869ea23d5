"""Next-best designs: each is the best of those that differ, in some node's option, from all that came before it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scndlang.network.linear import Linear, Rule
from scndlang.network.network import Network
from scndlang.network.scenario import Floats, Ints
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import Outcome
from scndlang.solve.control import Control
from scndlang.text.diagnostics import Diagnostic


def node_options(network: Network) -> Ints:
    """Return the choices in which designs must differ."""
    return np.array([choice for node in network.nodes for choice in node.options], dtype=np.intp)


def find_next_best(best: Outcome, count: int, control: Control, solve_without: Callable[[Floats], Outcome]) -> None:
    """Fill `best.next_best`. `solve_without` rules out one more design, and returns the best of those that are left."""
    last = best
    while len(best.next_best) < count and last.plan and control.remaining and not last.diagnostics:
        with control.aside(f"alternative {len(best.next_best) + 1}"):
            found = solve_without(last.plan.design)
        last = replace(found, bound=max(found.bound, last.bound))
        best.next_best.append(last)


def without(network: Network, designs: list[Floats]) -> Network:
    """Return the model in which a design must differ from each of these."""
    options = node_options(network)
    changes = (
        Linear(y[options].sum() - 1, dict(zip(options.tolist(), 1 - 2 * y[options], strict=True))) for y in designs
    )
    rules = (Rule(each, ">=", "require", network.choices[options[0]].span) for each in changes)
    return replace(network, rules=(*network.rules, *rules))


def in_order(found: list[tuple[Accounts, float]]) -> list[tuple[Accounts, float]]:
    """Sort designs with their bounds, as a later one can be better by less than the gap.

    Each place takes the bound of the earliest design that is still to come, which holds for all that are.
    """
    order = sorted(range(len(found)), key=lambda at: found[at][0].objective)
    return [(found[at][0], found[min(order[place:])][1]) for place, at in enumerate(order)]


def too_few(outcome: Outcome, wanted: int) -> Diagnostic:
    """Return the warning that says why there are fewer alternatives than were asked for."""
    count = sum(each.plan is not None for each in outcome.next_best)
    if outcome.next_best and outcome.next_best[-1].bound == math.inf:
        others = {0: "no other feasible design differs", 1: "only 1 other feasible design differs"}
        message = others.get(count, f"only {count} other feasible designs differ")
        return Diagnostic("warning", f"{message} in a node's option")
    message = f"the search stopped with {count} of the {wanted} alternatives asked for"
    return Diagnostic(
        "warning", message, hint="each waits for the proof of the one before; allow more time, or a wider gap"
    )
