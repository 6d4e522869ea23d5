"""A sparse mixed-integer program under construction, with what the arc model and the master have in common:
the design's variables and rules, and terms over scenarios."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.program import Program, arrays, sides
from scndlang.formulation.scaling import unit_for
from scndlang.network.linear import Linear, Risk, Rule
from scndlang.network.scenario import Floats, Ints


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
    column: Ints  # may repeat
    weight: Floats
    constant: float


class Formulation:
    """The first columns are the choices. `operating` gives the part of an expression that varies by scenario."""

    def __init__(self, program: Program, operating: Callable[[Linear], ByScenario]) -> None:
        self.program, self.operating = program, operating
        self.column_blocks: list[Block] = []
        self.row_blocks: list[Block] = []
        self.width = self.height = 0
        self._columns: list[tuple[Floats, Floats]] = []
        self._rows: list[tuple[Floats, Floats]] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._add_design()

    def add_columns(self, name: str, lower: Floats, upper: Floats, **labels: Ints) -> int:
        first, self.width = self.width, self.width + len(upper)
        self.column_blocks.append(Block(name, slice(first, self.width), **labels))
        self._columns.append((lower, upper))
        return first

    def add_rows(
        self, name: str, entries: list[tuple[Ints, Ints, Floats]], lower: Floats, upper: Floats, **labels: Ints
    ) -> None:
        """The entries' rows count from the first row added here."""
        first, self.height = self.height, self.height + len(upper)
        self.row_blocks.append(Block(name, slice(first, self.height), **labels))
        self._rows.append((lower, upper))
        self._entries += [((row + first).astype(np.int32), column.astype(np.int32), w) for row, column, w in entries]

    def _add_design(self) -> None:
        program = self.program
        upper, rules = program.choice_upper.copy(), program.design_rules
        self.add_columns("choice", np.zeros(len(upper)), upper, item=np.arange(len(upper)))
        rows = [program.design_row(rule) for rule in rules]
        entries = [(np.full(len(index), i), index, weights) for i, (index, weights, _, _) in enumerate(rows)]
        lower_sides, upper_sides = (np.array([row[i] for row in rows], dtype=float) for i in (2, 3))
        self.add_rows("design_rule", entries, lower_sides, upper_sides, item=np.arange(len(rows)))

        nodes = [(i, n) for i, n in enumerate(program.network.nodes) if n.expansion is not None and n.gate]
        nodes = [(i, n) for i, n in nodes if math.isfinite(upper[n.expansion])]
        entries = [
            (
                np.full(1 + len(n.gate), row),
                np.array([n.expansion, *n.gate]),
                np.array([1.0] + [-upper[n.expansion]] * len(n.gate)),
            )
            for row, (_, n) in enumerate(nodes)
        ]
        item = np.array([i for i, _ in nodes], dtype=np.intp)
        self.add_rows("expansion_link", entries, np.full(len(nodes), -math.inf), np.zeros(len(nodes)), item=item)

    def affine(self, expression: Linear) -> Affine:
        """All of an expression that is the same in every scenario."""
        design = self.program.design_terms(expression)
        index, weights = arrays(design.choices)
        parts = [Affine(index, weights * self.program.choice_unit[index], design.constant)]
        for weight, risk in expression.risks:
            column, risk_weights, constant = self._risk(risk)
            parts.append(Affine(column, weight * risk_weights, weight * constant))
        columns, all_weights, constants = zip(*parts, strict=True)
        return Affine(np.concatenate(columns), np.concatenate(all_weights), sum(constants))

    def _risk(self, risk: Risk) -> Affine:
        """CVaR as in Rockafellar and Uryasev (2000): a threshold, plus the expected excess over it."""
        odds, inner = self.program.network.probabilities, self.operating(risk.inner)
        if risk.kind == "expected" or (risk.kind == "cvar" and risk.level == 0):
            return Affine(inner.column, inner.weight * odds[inner.scenario], float(odds @ inner.constant))
        unit, each = self._unit(inner.weight), np.arange(len(odds))
        threshold = self.add_columns("threshold", np.array([-math.inf]), np.array([math.inf]))
        entries = [
            (inner.scenario, inner.column, inner.weight / unit),
            (each, np.full(len(each), threshold), -np.ones(len(each))),
        ]
        result = Affine(np.array([threshold]), np.array([unit]), 0.0)
        if risk.kind == "cvar":
            excess = each + self.add_columns("excess", np.zeros(len(each)), np.full(len(each), math.inf), scenario=each)
            entries.append((each, excess, -np.ones(len(each))))
            result = Affine(np.append(threshold, excess), unit * np.append(1.0, odds / (1 - risk.level)), 0.0)
        self.add_rows(risk.kind, entries, np.full(len(each), -math.inf), -inner.constant / unit, scenario=each)
        return result

    def _unit(self, weights: Floats) -> float:
        return unit_for(weights) if self.program.scaled else 1.0

    def add_spanning_rule(self, rule: Rule, item: int) -> None:
        """A rule with a term over scenarios; one row, or one for each scenario if it has plain terms too."""
        column, weight, constant = self.affine(rule.expression)
        if not rule.expression.varies:
            unit = self._unit(weight)
            entries = [(np.zeros(len(column), dtype=np.intp), column, weight / unit)]
            lower, upper = (np.array([side]) for side in sides(rule, -constant / unit))
            self.add_rows("spanning_rule", entries, lower, upper, item=np.array([item]))
            return
        plain, count = self.operating(rule.expression), len(self.program.network.scenarios)
        unit = self._unit(np.concatenate([weight, plain.weight]))
        # The shared part gets a variable, so that it is not written out once for each scenario.
        shared = self.add_columns("shared", np.array([-math.inf]), np.array([math.inf]))
        row = [(np.zeros(len(column) + 1, dtype=np.intp), np.append(column, shared), np.append(weight / unit, -1.0))]
        self.add_rows("shared", row, np.zeros(1), np.zeros(1), item=np.array([item]))
        holds = np.array([s for s in range(count) if rule.holds_in(s)], dtype=np.intp)
        place, keep = np.searchsorted(holds, plain.scenario), np.isin(plain.scenario, holds)
        entries = [
            (place[keep], plain.column[keep], plain.weight[keep] / unit),
            (np.arange(len(holds)), np.full(len(holds), shared), np.ones(len(holds))),
        ]
        lower, upper = (
            np.broadcast_to(side, len(holds)) for side in sides(rule, -(constant + plain.constant[holds]) / unit)
        )
        self.add_rows("spanning_rule", entries, lower, upper, scenario=holds, item=np.full(len(holds), item))

    def dense(self, affine: Affine) -> Floats:
        return np.bincount(affine.column, affine.weight, self.width).astype(float)

    def matrix(self) -> sparse.csr_array:
        empty = np.zeros(0, dtype=np.int32), np.zeros(0, dtype=np.int32), np.zeros(0)
        row, column, weight = (np.concatenate(part) for part in zip(empty, *self._entries, strict=True))
        matrix = sparse.csr_array((weight, (row, column)), shape=(self.height, self.width))
        matrix.eliminate_zeros()
        return matrix

    def column_bounds(self) -> tuple[Floats, Floats]:
        lower, upper = zip(*self._columns, strict=True)
        return np.concatenate(lower), np.concatenate(upper)

    def row_bounds(self) -> tuple[Floats, Floats]:
        lower, upper = zip(*self._rows, strict=True)
        return np.concatenate(lower), np.concatenate(upper)
