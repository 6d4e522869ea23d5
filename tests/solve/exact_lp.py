"""A linear program solved in fractions, so that no tolerance can sway it. For a few dozen variables."""

import math
from fractions import Fraction

ONE = "1"  # the key of an expression's constant; the other keys are variables, all at least 0


def total(*parts):
    """The sum of (weight, expression) pairs."""
    result = {}
    for weight, expression in parts:
        for name, value in expression.items():
            result[name] = result.get(name, 0) + weight * value
    return {name: Fraction(value) for name, value in result.items() if value}


def minimum(objective, rows):
    """The least objective with every row at most 0, or infinity. No variable may have a negative cost, so the dual
    simplex method can start from all zeros. Bland's rule keeps it from cycling."""
    assert all(weight >= 0 for name, weight in objective.items() if name != ONE)
    number = {ONE: -1}
    for expression in (objective, *rows):
        for name in expression:
            number.setdefault(name, len(number))
    cost = {number[name]: Fraction(weight) for name, weight in objective.items()}
    basis = {
        len(number) + at: {number[name]: -Fraction(weight) for name, weight in row.items() if weight}
        for at, row in enumerate(rows)
    }
    while (leaving := min((v for v, row in basis.items() if row.get(-1, 0) < 0), default=None)) is not None:
        row = basis.pop(leaving)
        ratios = [(cost.get(v, 0) / weight, v) for v, weight in row.items() if weight > 0]
        if not ratios:
            return math.inf
        entering = min(ratios)[1]
        pivot = row.pop(entering)
        solved = {v: -weight / pivot for v, weight in row.items()} | {leaving: 1 / pivot}
        for other in (cost, *basis.values()):
            if factor := other.pop(entering, 0):
                for v, weight in solved.items():
                    if value := other.get(v, 0) + factor * weight:
                        other[v] = value
                    else:
                        del other[v]
        basis[entering] = solved
    return cost.get(-1, Fraction(0))
