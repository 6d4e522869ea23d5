"""A sparse mixed-integer program under construction, with what the arc model and the master have in common:
the design's variables and rules, and terms over scenarios."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.big_m import DesignParts
from scndlang.formulation.matrices import arrays, greatest_terms, sums
from scndlang.formulation.program import Program
from scndlang.formulation.scaling import unit_for
from scndlang.network.linear import Linear, Risk, Rule
from scndlang.network.scenario import Floats, Ints

Entries = list[tuple[Ints, Ints, Floats]]  # rows, columns and weights


class Block(NamedTuple):
    """Rows or columns of one kind. `scenario` and `item` say what each stands for, where that applies."""

    name: str
    at: slice
    scenario: Ints | None = None
    item: Ints | None = None


class ByScenario(NamedTuple):
    """One affine function of the columns for each scenario, in the user's units."""

    scenario: Ints
    column: Ints
    weight: Floats
    constant: Floats


class Affine(NamedTuple):
    """One affine function of the columns, in the user's units."""

    column: Ints  # may repeat
    weight: Floats
    constant: float


class Formulation:
    """The first columns are the choices. `operating` gives the part of an expression that varies by scenario."""

    def __init__(self, program: Program, operating: Callable[[Linear], ByScenario]) -> None:
        self.program = program
        self.operating = operating
        self.column_blocks: list[Block] = []
        self.row_blocks: list[Block] = []
        self.width = self.height = 0
        self._columns: list[tuple[Floats, Floats]] = []
        self._rows: list[tuple[Floats, Floats]] = []
        self._entries: Entries = []
        self._implied: dict[int, tuple[Floats, Floats]] = {}  # by block of columns
        self._add_design()

    def add_columns(self, name: str, lower: Floats, upper: Floats, **labels: Ints) -> int:
        """Add a block of columns, and return the first of them."""
        first = self.width
        self.width = self.width + len(upper)
        self.column_blocks.append(Block(name, slice(first, self.width), **labels))
        self._columns.append((lower, upper))
        return first

    def add_rows(self, name: str, entries: Entries, lower: Floats, upper: Floats, **labels: Ints) -> None:
        """Add a block of rows. The entries' rows count from the first row added here."""
        first = self.height
        self.height = self.height + len(upper)
        self.row_blocks.append(Block(name, slice(first, self.height), **labels))
        self._rows.append((lower, upper))
        self._entries += [((row + first).astype(np.int32), column.astype(np.int32), w) for row, column, w in entries]

    def _add_design(self) -> None:
        program = self.program
        upper = program.choice_upper.copy()
        rules = program.design_rows
        self.add_columns("choice", np.zeros(len(upper)), upper, item=np.arange(len(upper)))
        matrix = rules.matrix.tocoo()
        each = np.arange(len(rules.upper))
        self.add_rows("design_rule", [(matrix.row, matrix.col, matrix.data)], rules.lower, rules.upper, item=each)

        gated = [(at, c.gate) for at, c in enumerate(program.network.choices) if c.gate]
        entries = [
            (np.full(1 + len(gate), row), np.array([at, *gate]), np.array([1.0] + [-upper[at]] * len(gate)))
            for row, (at, gate) in enumerate(gated)
        ]
        item = np.array([at for at, _ in gated], dtype=np.intp)
        self.add_rows("choice_link", entries, np.full(len(gated), -math.inf), np.zeros(len(gated)), item=item)

    def affine(self, expression: Linear) -> Affine:
        """Return the part of an expression that is the same in every scenario."""
        design = self.program.design_terms(expression)
        index, weights = arrays(design.choices)
        return _total(
            [Affine(index, weights * self.program.choice_unit[index], design.constant), self._risks(expression)]
        )

    def _risks(self, expression: Linear) -> Affine:
        """Return an expression's terms over scenarios, without the design's part in them."""
        terms = [(weight, self._risk(risk)) for weight, risk in expression.risks]
        return _total([Affine(term.column, weight * term.weight, weight * term.constant) for weight, term in terms])

    def _risk(self, risk: Risk) -> Affine:
        """Return one term over scenarios.

        CVaR is a threshold plus the expected excess (Rockafellar and Uryasev, 2000).
        """
        probabilities = self.program.network.probabilities
        inner = self.operating(risk.inner)
        if risk.kind == "expected" or (risk.kind == "cvar" and risk.level == 0):
            return Affine(
                inner.column, inner.weight * probabilities[inner.scenario], float(probabilities @ inner.constant)
            )
        unit = self._unit(inner.weight)
        each = np.arange(len(probabilities))
        least, most = (end / unit for end in self._range(inner))
        threshold = self._add_free("threshold", least.min(), most.max())
        entries = [
            (inner.scenario, inner.column, inner.weight / unit),
            (each, np.full(len(each), threshold), -np.ones(len(each))),
        ]
        result = Affine(np.array([threshold]), np.array([unit]), 0.0)
        if risk.kind == "cvar":
            farthest = most - least.min()
            is_free = (probabilities == 0) & np.isfinite(farthest)
            self._implied[len(self._columns)] = np.where(is_free, farthest, 0.0), farthest
            excess = each + self.add_columns("excess", np.zeros(len(each)), np.full(len(each), math.inf), scenario=each)
            entries.append((each, excess, -np.ones(len(each))))
            result = Affine(np.append(threshold, excess), unit * np.append(1.0, probabilities / (1 - risk.level)), 0.0)
        self.add_rows(risk.kind, entries, np.full(len(each), -math.inf), -inner.constant / unit, scenario=each)
        return result

    def _add_free(self, name: str, least: float, most: float, **labels: Ints) -> int:
        self._implied[len(self._columns)] = np.array([least]), np.array([most])
        return self.add_columns(name, np.array([-math.inf]), np.array([math.inf]), **labels)

    def _range(self, functions: ByScenario) -> tuple[Floats, Floats]:
        """Return the least and the most that each function can be, within the columns' bounds."""
        lower, upper = (bound[functions.column] for bound in self.column_bounds(implied=True))
        least, most = (
            sign
            * sums(functions.scenario, greatest_terms(sign * functions.weight, lower, upper), len(functions.constant))
            for sign in (-1.0, 1.0)
        )
        return least + functions.constant, most + functions.constant

    def _unit(self, weights: Floats) -> float:
        return unit_for(weights) if self.program.scaled else 1.0

    def add_spanning_rule(self, rule: Rule, item: int) -> None:
        """Add a rule with a term over scenarios: one row, or one for each scenario if it has plain terms too."""
        program = self.program
        items = np.array([item])
        risks = self._risks(rule.expression)
        plain = self.operating(rule.expression) if rule.expression.varies else None
        least, most = self._range(_single(risks))
        if plain:
            lowest, highest = self._range(plain)
            least = least + lowest.min()
            most = most + highest.max()
        design = DesignParts([rule], [program.design_terms(rule.expression)], program.choice_ranges)
        choices, side, _, _ = design.tightened(least, most, np.zeros(1))
        chosen = Affine(choices.indices, choices.data * program.choice_unit[choices.indices], -side[0])
        column, weight, constant = whole = _total([chosen, risks])
        if plain is None:
            unit = self._unit(weight)
            entries = [(np.zeros(len(column), dtype=np.intp), column, weight / unit)]
            self.add_rows("spanning_rule", entries, *_sides(rule, np.array([-constant / unit])), item=items)
            return
        unit = self._unit(np.concatenate([weight, plain.weight]))
        # The shared part gets a variable, so that it is not written out once for each scenario.
        ends = self._range(_single(whole._replace(constant=0.0)))
        shared = self._add_free("shared", ends[0][0] / unit, ends[1][0] / unit, item=items)
        row = [(np.zeros(len(column) + 1, dtype=np.intp), np.append(column, shared), np.append(weight / unit, -1.0))]
        self.add_rows("shared", row, np.zeros(1), np.zeros(1), item=items)
        holds = np.array([s for s in range(len(plain.constant)) if rule.holds_in(s)], dtype=np.intp)
        place = np.searchsorted(holds, plain.scenario)
        keep = np.isin(plain.scenario, holds)
        entries = [
            (place[keep], plain.column[keep], plain.weight[keep] / unit),
            (np.arange(len(holds)), np.full(len(holds), shared), np.ones(len(holds))),
        ]
        lower, upper = _sides(rule, -(constant + plain.constant[holds]) / unit)
        self.add_rows("spanning_rule", entries, lower, upper, scenario=holds, item=np.full(len(holds), item))

    def dense(self, affine: Affine) -> Floats:
        """Return the function's weight for each column."""
        return sums(affine.column, affine.weight, self.width)

    def matrix(self) -> sparse.csr_array:
        """Return the matrix of all the rows and columns so far."""
        empty = np.zeros(0, dtype=np.int32), np.zeros(0, dtype=np.int32), np.zeros(0)
        row, column, weight = (np.concatenate(part) for part in zip(empty, *self._entries, strict=True))
        matrix = sparse.csr_array((weight, (row, column)), shape=(self.height, self.width))
        matrix.eliminate_zeros()
        return matrix

    def column_bounds(self, implied: bool = False) -> tuple[Floats, Floats]:
        """Return the columns' lower and upper bounds.

        With `implied`, the columns of terms over scenarios get the bounds that the other columns imply.
        """
        blocks = [self._implied.get(at, own) if implied else own for at, own in enumerate(self._columns)]
        lower, upper = zip(*blocks, strict=True)
        return np.concatenate(lower), np.concatenate(upper)

    def row_bounds(self) -> tuple[Floats, Floats]:
        """Return the rows' lower and upper sides."""
        lower, upper = zip(*self._rows, strict=True)
        return np.concatenate(lower), np.concatenate(upper)


def _total(parts: list[Affine]) -> Affine:
    columns, weights, constants = zip(Affine(np.zeros(0, dtype=np.intp), np.zeros(0), 0.0), *parts, strict=True)
    return Affine(np.concatenate(columns), np.concatenate(weights), sum(constants))


def _single(affine: Affine) -> ByScenario:
    return ByScenario(
        np.zeros(len(affine.column), dtype=np.intp), affine.column, affine.weight, np.array([affine.constant])
    )


def _sides(rule: Rule, side: Floats) -> tuple[Floats, Floats]:
    endless = np.full(len(side), math.inf)
    return (-endless if rule.sense == "<=" else side), (endless if rule.sense == ">=" else side)
