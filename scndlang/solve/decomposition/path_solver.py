"""The scenario solver of `--method path`: DSCND_3 (equations 72 to 83) by column generation.

A path's column is the sum of its activities' columns in the arc program. So its reduced cost is that of equations 84
and 85, with the prices of all further limits and rules. After the program's rows comes one for each activity: its
link to an opening, which like a lane's limit enters the LP once it is violated.
"""

import numpy as np

from scndlang.formulation.program import ScenarioProgram
from scndlang.network.network import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.control import Control
from scndlang.solve.decomposition.path_pool import PathPool
from scndlang.solve.decomposition.pricing import Paths, Trees
from scndlang.solve.decomposition.restricted import ABSENT, Columns, columns_of
from scndlang.solve.decomposition.scenario_solver import PRICE_TOLERANCE, Priced, ScenarioSolver, best_of_each


class PathSolver(ScenarioSolver):
    """Each column of the LP is a path, or a shortage."""

    def __init__(self, pool: PathPool, scenario: ScenarioProgram, control: Control) -> None:
        program = pool.layout.program
        self.height = program.height
        super().__init__(pool.layout, scenario, control, pool.lasting_rows, program.height + len(scenario.cost))
        self.pool = pool
        self.graph = pool.graph
        self.charges = pool.charges if scenario.matrix is program.matrix else pool.charges_in(scenario.matrix)
        self.impassable = np.flatnonzero(scenario.upper[self.graph.activity] == 0)
        self.arc_cost = scenario.cost[self.graph.activity]
        self.shut_arcs: Ints = np.zeros(0, dtype=np.intp)
        self.found: list[Paths] = []
        shortages = Paths(np.ones(len(pool.shortages), dtype=np.intp), pool.shortages)
        self._add(shortages, (scenario.upper * pool.layout.slack_factor)[pool.shortages])
        self.lasting_columns = len(self.lp.upper)

    def _paths(self) -> Paths:
        """Those of the columns after the artificial ones; a shortage is a path of one activity."""
        columns = self.lp.columns
        is_step = columns.row >= self.height
        counts = np.append(0, np.cumsum(is_step))[np.cumsum(columns.length)]
        return Paths(np.diff(counts, prepend=0)[self.artificials :], columns.row[is_step].astype(np.intp) - self.height)

    def _described(self, columns: Ints) -> Paths:
        return self._paths().picked(columns - self.artificials)

    def take_found(self) -> list[Paths]:
        """The paths found since the last call, for the pool."""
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
        self.lp.add_columns(columns, paths.sums(self.cost), upper)

    def _add_new(self, described: Paths) -> Paths:
        keys = described.keys()
        held = np.append(np.sort(self.lp.columns.key), ABSENT)
        paths = described.picked(np.flatnonzero(held[np.searchsorted(held[:-1], keys)] != keys))
        if len(paths.length):
            # A bound that never binds lets the dual simplex method start at once. It is 0 on what is lost.
            self._add(paths, 2 * np.minimum.reduceat(self.scenario.upper[paths.activity], paths.starts))
        return paths

    def _move(self) -> None:
        gated = self.pool.gated
        self.shut_arcs = self.graph.arc_of[gated[self.openness[self.gate[gated]] == 0]]

    def _sides(self, rows: Ints) -> tuple[Floats, Floats]:
        is_link = rows >= self.height
        lower, upper = super()._sides(np.where(is_link, 0, rows))
        links = rows[is_link] - self.height
        room = self.scenario.upper[links] * self.openness[self.gate[links]]
        lower[is_link], upper[is_link] = -np.inf, np.where(self.gate[links] == NONE, np.inf, room)
        return lower, upper

    def _costs(self) -> Floats:
        return self._paths().sums(self.cost)

    def _price(self, x: Floats, duals: Floats, negligible: float, lacks_rows: bool) -> Priced | None:
        graph = self.graph
        ends = self.pool.ends
        prices = self._prices(duals)
        arc_prices = self.charges @ -prices
        if self.cost is self.scenario.cost:
            arc_prices += self.arc_cost
        is_link = self.lp.rows >= self.height
        arc_prices[graph.arc_of[self.lp.rows[is_link] - self.height]] -= np.minimum(duals[is_link], 0.0)
        arc_prices[self.shut_arcs] = arc_prices[self.impassable] = np.inf
        self.lp.work += 5e-4 + 1e-8 * len(arc_prices)
        if self._add_from_pool(arc_prices, prices, negligible) or lacks_rows:
            return None
        self.lp.work += 3e-4 + 3e-8 * len(arc_prices)
        trees = graph.trees(arc_prices)
        reduced = trees.distance[ends] - prices[ends]
        wanted = np.flatnonzero(reduced < -PRICE_TOLERANCE)
        if -reduced[wanted] @ self.scenario.balance_upper[ends[wanted]] > negligible:
            paths = self._add_new(graph.paths(trees, ends[wanted]))
            if len(paths.length):
                self.found.append(paths)
                return None
        return self._priced(x, prices, trees)

    def _add_from_pool(self, arc_prices: Floats, prices: Floats, negligible: float) -> bool:
        """Trying the paths of other scenarios is quicker than growing the trees."""
        pool = self.pool
        reduced = pool.arcs @ arc_prices - prices[pool.end]
        wanted = np.flatnonzero(reduced < -PRICE_TOLERANCE)
        wanted = wanted[best_of_each(pool.end[wanted], reduced[wanted], 1)]
        if -reduced[wanted] @ self.scenario.balance_upper[pool.end[wanted]] <= negligible:
            return False
        return len(self._add_new(pool.paths.picked(wanted)).length) > 0

    def _priced(self, x: Floats, prices: Floats, trees: Trees) -> Priced:
        """With the distances as the balances' prices, no open arc has a negative reduced cost but through its link."""
        program = self.layout.program
        distance = trees.distance
        level = self.graph.level
        own = prices[: len(distance)]
        is_reached = np.isfinite(distance)
        beyond = np.abs(distance[is_reached]).max(initial=0.0) + np.abs(own).max(initial=0.0)
        worth = np.where(is_reached, distance, beyond + trees.toll * (level.max() - level[:-1]))
        worth = np.where(self.pool.is_dead_end, np.minimum(worth, own), worth)
        # What is worth more than a missing input costs must not make that a source.
        prices[program.rows["input"]] -= np.maximum(worth - own, 0.0)[program.input_balances]
        own[:] = worth
        return Priced(x, prices, self.lagrangian.reduced_costs(prices, self.cost), self.cost)

    def _quantities(self, x: Floats) -> tuple[Ints, Floats]:
        rows, load = self.lp.loads(x, everywhere=True)
        return rows[rows >= self.height] - self.height, load[rows >= self.height]
