"""The scenario solver of `--method path`: DSCND_3 (equations 72 to 83) by column generation.

A path's column is the sum of its activities' columns in the arc program. So its reduced cost is that of equations 84
and 85, with the duals of all further limits and rules. After the program's rows comes one for each activity: its
link to an opening, which like a lane's limit enters the LP once it is violated.

The paper prints (84) and (85) without the scenario's probability, which (72) has on the costs. Here each scenario is
solved apart, and the master applies the probabilities.
"""

import numpy as np

from scndlang.formulation.program import ScenarioProgram
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.benders.subproblems.lp import PrimalDual, ScenarioSolver, best_of_each
from scndlang.solve.control import Control
from scndlang.solve.lp.warm import Solution, slack_basis
from scndlang.solve.paths.pool import PathPool
from scndlang.solve.paths.pricing import Paths, Trees, joined
from scndlang.solve.paths.restricted import ABSENT, Columns, RestrictedLp, columns_of
from scndlang.solve.search import settings
from scndlang.solve.tolerances import LP_TOLERANCE


class PathSolver(ScenarioSolver):
    """The LP's first columns are the artificial ones, the shortages and the pieces of curves. The rest are paths."""

    def __init__(self, pool: PathPool, scenario: ScenarioProgram, constant: float, control: Control) -> None:
        program = pool.layout.program
        self.height = program.height
        super().__init__(pool.layout, scenario, constant, control)
        self.pool = pool
        self.graph = pool.graph
        self.charges = pool.charges if scenario.matrix is program.matrix else pool.charges_in(scenario.matrix)
        self.impassable = np.flatnonzero(scenario.upper[self.graph.activity] == 0)
        self.arc_cost = scenario.cost[self.graph.activity]
        self.shut_arcs: Ints = np.zeros(0, dtype=np.intp)
        self.found: list[Paths] = []
        self.lp = RestrictedLp(program.height + len(scenario.cost))
        self.lp.add_rows(pool.lasting_rows)
        self.artificials = count = len(self.penalty)
        rows = self.layout.elastic_rows.astype(np.int32)
        elastic = Columns(np.full(count, ABSENT), np.ones(count, dtype=np.intp), rows, self.layout.elastic_signs)
        self.lp.add_columns(elastic, self.most_unmet)
        self.paths = Paths(np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp))  # a shortage is a path of one step
        self.path_costs = np.zeros(0)
        steps = pool.single_steps
        self.step_upper = (scenario.upper * pool.layout.slack_factor)[steps]
        self._add(Paths(np.ones(len(steps), dtype=np.intp), steps), self.step_upper)
        self.lasting_columns = len(self.lp.upper)

    def _paths_held(self) -> Paths:
        columns = self.lp.columns
        is_step = columns.row >= self.height
        counts = np.append(0, np.cumsum(is_step))[np.cumsum(columns.length)]
        return Paths(np.diff(counts, prepend=0)[self.artificials :], columns.row[is_step].astype(np.intp) - self.height)

    def snapshot(self) -> tuple[Paths, Ints, np.ndarray]:
        """Return the paths and rows that have been added, and the basis."""
        added = self.paths.picked(np.arange(self.lasting_columns - self.artificials, len(self.paths.length)))
        return added, self.lp.rows[len(self.pool.lasting_rows) :], self.lp.status.copy()

    def resume(self, snapshot: tuple[Paths, Ints, np.ndarray]) -> None:
        """Start from another scenario's paths."""
        paths, rows, status = snapshot
        self._add_new(paths)
        self.lp.add_rows(rows)
        self.lp.status[:] = status

    def _forget_basis(self) -> None:
        self.lp.status, self.lp.weight, _ = slack_basis(len(self.lp.upper), len(self.lp.rows))

    def take_found(self) -> list[Paths]:
        """Return the paths found since the last call, for the pool."""
        found = self.found
        self.found = []
        return found

    def _add(self, paths: Paths, upper: Floats) -> None:
        steps = columns_of(self.scenario.matrix, paths.activity)
        count = len(upper)
        path = np.repeat(np.arange(count), paths.length)
        keys = np.repeat(path, steps.length) * len(self.lp.place) + steps.row
        keys, same = np.unique(
            np.concatenate([keys, path * len(self.lp.place) + self.height + paths.activity]), return_inverse=True
        )
        value = np.bincount(same, np.concatenate([steps.value, np.ones(len(path))]))
        column, row = np.divmod(keys[value != 0], len(self.lp.place))  # the balances along the way cancel
        columns = Columns(paths.keys(), np.bincount(column, minlength=count), row.astype(np.int32), value[value != 0])
        self.lp.add_columns(columns, upper)
        self.paths = joined([self.paths, paths])
        self.path_costs = np.concatenate([self.path_costs, paths.sums(self.scenario.cost)])

    def _add_new(self, described: Paths) -> Paths:
        keys = described.keys()
        held = np.append(np.sort(self.lp.columns.key), ABSENT)
        paths = described.picked(np.flatnonzero(held[np.searchsorted(held[:-1], keys)] != keys))
        if len(paths.length):
            # A bound that never binds lets the dual simplex method start at once. It is 0 on what is lost.
            self._add(paths, 2 * np.minimum.reduceat(self.scenario.upper[paths.activity], paths.starts))
        return paths

    def _go_to(self, y: Floats) -> None:
        super()._go_to(y)
        width = len(self.lp.upper)
        self.lp.next_round(self.lasting_columns, len(self.pool.lasting_rows))
        if len(self.lp.upper) < width:
            self.paths = self._paths_held()
            self.path_costs = self.paths.sums(self.scenario.cost)
        openness = self.openness[self.gate[self.pool.single_steps]]
        self.lp.upper[self.artificials : self.lasting_columns] = self.step_upper * openness
        gated = self.pool.gated
        self.shut_arcs = self.graph.arc_of[gated[self.openness[self.gate[gated]] == 0]]

    def _sides(self, rows: Ints) -> tuple[Floats, Floats]:
        is_link = rows >= self.height
        own = np.where(is_link, 0, rows)
        lower = self.scenario.row_lower[own] - self.shift[own]
        upper = self.scenario.row_upper[own] - self.shift[own]
        links = rows[is_link] - self.height
        room = self.scenario.upper[links] * self.openness[self.gate[links]]
        lower[is_link], upper[is_link] = -np.inf, np.where(self.gate[links] == NONE, np.inf, room)
        return lower, upper

    def _optimize(self, accuracy: float) -> PrimalDual:
        lp = self.lp
        work = lp.work
        lp.upper[: self.artificials] = self.most_unmet
        sides = self._sides(lp.rows)
        while True:
            self.control.check()
            is_as_usual = self.cost is self.scenario.cost
            found = lp.solve(np.concatenate([self.penalty, self.path_costs * is_as_usual]), sides)
            broken = self._broken_rows(found.x)
            priced = self._price(found, accuracy * abs(found.objective), len(broken) > 0)
            if len(broken):
                lp.add_rows(broken)
                sides = self._sides(lp.rows)
            elif priced:
                self.work += lp.work - work
                return priced

    def _broken_rows(self, x: Floats) -> Ints:
        rows, load = self.lp.loads(x)
        return rows[(load > self._sides(rows)[1] * (1 + 1e-10) + 1e-11) & (rows >= self.layout.balance_count)]

    def _price(self, found: Solution, negligible: float, lacks_rows: bool) -> PrimalDual | None:
        """Add paths and return None, unless all those that are missing could save only a negligible amount.

        While the LP lacks rows its duals will change anyway, so no trees are grown.
        """
        graph = self.graph
        ends = self.pool.ends
        is_link = self.lp.rows >= self.height
        duals = np.zeros(self.height)
        duals[self.lp.rows[~is_link]] = found.duals[~is_link]
        duals = self.lagrangian.admissible(duals)
        lengths = self.charges @ -duals
        if self.cost is self.scenario.cost:
            lengths += self.arc_cost
        lengths[graph.arc_of[self.lp.rows[is_link] - self.height]] -= np.minimum(found.duals[is_link], 0.0)
        lengths[self.shut_arcs] = lengths[self.impassable] = np.inf
        self.work += 3e-4 + 1e-8 * len(lengths)
        if (settings.uses("path pool") and self._add_from_pool(lengths, duals, negligible)) or lacks_rows:
            return None
        self.work += 3e-4 + 3e-8 * len(lengths)
        trees = graph.trees(lengths)
        reduced = trees.distance[ends] - duals[ends]
        wanted = np.flatnonzero(reduced < -LP_TOLERANCE)
        if -reduced[wanted] @ self.scenario.balance_upper[ends[wanted]] > negligible:
            paths = self._add_new(graph.paths(trees, ends[wanted]))
            if len(paths.length):
                self.found.append(paths)
                return None
        return self._primal_dual(found.x, duals, trees)

    def _add_from_pool(self, lengths: Floats, duals: Floats, negligible: float) -> bool:
        """Try the paths of other scenarios, which is quicker than growing the trees."""
        pool = self.pool
        reduced = pool.arcs @ lengths - duals[pool.end]
        wanted = np.flatnonzero(reduced < -LP_TOLERANCE)
        wanted = wanted[best_of_each(pool.end[wanted], reduced[wanted], 1)]
        if -reduced[wanted] @ self.scenario.balance_upper[pool.end[wanted]] <= negligible:
            return False
        return len(self._add_new(pool.paths.picked(wanted)).length) > 0

    def _primal_dual(self, x: Floats, duals: Floats, trees: Trees) -> PrimalDual:
        """Take the distances as the balances' duals: no open arc then has a negative reduced cost but by its link."""
        program = self.layout.program
        distance = trees.distance
        level = self.graph.level
        own = duals[: len(distance)]
        is_reached = np.isfinite(distance)
        beyond = np.abs(distance[is_reached]).max(initial=0.0) + np.abs(own).max(initial=0.0)
        worth = np.where(is_reached, distance, beyond + trees.toll * (level.max() - level[:-1]))
        worth = np.where(self.pool.is_dead_end, np.minimum(worth, own), worth)
        # What is worth more than a missing input costs must not make that a source.
        duals[program.rows["input"]] -= np.maximum(worth - own, 0.0)[program.input_balances]
        own[:] = worth
        value = float(self.path_costs @ x[self.artificials :]) * (self.cost is self.scenario.cost)
        return PrimalDual(value, x[: self.artificials], x, duals, None, self.cost)

    def _quantities(self, x: Floats) -> tuple[Ints, Floats]:
        rows, load = self.lp.loads(x, everywhere=True)
        return rows[rows >= self.height] - self.height, load[rows >= self.height]
