"""Says why a search that had time to finish has no proof: two of the model's numbers lie too far apart."""

from collections.abc import Callable

import numpy as np

from scndlang.network.network import Network
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.source import Span

Number = tuple[float, Span | None]


def _ends(numbers: np.ndarray, span: Callable[[int], Span | None]) -> list[Number]:
    """The smallest and the largest in size, other than 0 and unlimited."""
    sizes = np.abs(numbers)
    real = np.flatnonzero(np.isfinite(sizes) & (sizes > 0))
    ends = (real[sizes[real].argmin()], real[sizes[real].argmax()]) if len(real) else ()
    return [(float(sizes[at]), span(int(at))) for at in ends]


def _families(network: Network) -> list[list[Number]]:
    """Numbers that a solver adds to each other: rates, fixed costs, quantities, and each rule's terms."""
    balances = network.balances
    choices = network.choices
    rates = _ends(network.activities.cost, network.activities.span)
    demands = _ends(balances.demand, balances.demand_spans.get)
    limits = _ends(network.limits.base, network.limits.spans.__getitem__)
    limits += _ends(network.additions.amount, network.additions.spans.__getitem__)
    useful = [limit for limit in limits if limit[0] <= balances.demand.sum()]
    families = [rates + _ends(np.array([c.cost for c in choices]), lambda at: choices[at].span), demands + useful]
    statements = [(rule.expression, rule.span) for rule in network.rules]
    for expression, span in (*statements, (network.objective, network.objective_span)):
        terms = [w for _, p in expression.parts() for weights in p.weighted for w in weights.values()]
        families.append([(abs(term), span) for term in (expression.constant, *terms) if term])
    return [family for family in families if family]


def unproven(network: Network) -> Diagnostic:
    """A warning that names the two numbers which lie furthest apart."""
    message = "the design is feasible and the bound is true, but double precision cannot close the gap between them"
    hint = "leave out tiny numbers; for a huge one use `unlimited`, or a rule such as `require short(customer) <= 0`"
    ordered = [sorted(family, key=lambda number: number[0]) for family in _families(network)]
    if not ordered:
        return Diagnostic("warning", message, hint=hint)
    (small, small_at), *_, (large, large_at) = 2 * max(ordered, key=lambda family: family[-1][0] / family[0][0])
    place = f" at {small_at.place}" if small_at else ""
    return Diagnostic("warning", f"{message}: {large:g} is too far from the {small:g}{place}", large_at, hint)
