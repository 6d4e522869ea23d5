"""Better designs near the incumbent: by one or two changes, or by a full search of a part of it."""

import numpy as np
from scipy import sparse

from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.benders.decomposition import Decomposition
from scndlang.solve.benders.lanes import lane_ranks
from scndlang.solve.benders.tree import Node, Tree
from scndlang.solve.search import settings
from scndlang.solve.search.loop import Task


class LocalSearch(Task):
    """The task that changes one or two decisions of the incumbent, or of a design that has just been excluded.

    The cuts bound every neighbour's cost from below, so only those that could be better are evaluated, the most
    promising first. The master settles a neighbour's amounts, and its derived choices.
    """

    stage = "searching"
    share = settings.LOCAL_SEARCH_SHARE

    def __init__(self, benders: Decomposition) -> None:
        self.benders = benders
        self.state = benders.state
        self.master = benders.master
        self.derived = np.flatnonzero([choice.kind == "derived" for choice in benders.program.network.choices])
        self.exhausted: Floats | None = None

    @property
    def delay(self) -> float:  # type: ignore[override]
        """Return about the work of one step, which can be a large part of a short search."""
        return self.benders.evaluation_work

    def _centre(self) -> Floats | None:
        state = self.state
        return state.incumbent.design if state.incumbent else next(reversed(state.excluded), None)

    def is_ready(self) -> bool:
        """Say whether there is a design whose neighbours have not all been tried."""
        centre = self._centre()
        return self.benders.is_root_solved and centre is not None and centre is not self.exhausted

    def step(self) -> None:
        """Evaluate the most promising neighbour."""
        benders = self.benders
        state = self.state
        centre = self._centre()
        assert centre is not None
        points = self._neighbours(centre / benders.program.choice_unit)
        estimates = benders.estimates(points, with_rules=not len(self.derived))
        # A gain of less than the gap asked for still counts, since it shortens the proof.
        worthwhile = state.objective - (settings.PROMISE * (state.cutoff - state.bound) if state.incumbent else 0)
        # The first is the design itself, whose amounts may not be the best yet. After a few, the estimates say little.
        for at in (0, *np.argsort(estimates, kind="stable")[:3]):
            if estimates[at] >= worthwhile and at:
                break
            relaxed = self.master.solve(benders.splits.fixed_at(self.master.box, points[at], self.derived), worthwhile)
            if relaxed and relaxed.value < worthwhile and benders.evaluate(relaxed.y):
                return
        self.exhausted = centre

    def _neighbours(self, y: Floats) -> Floats:
        """Return the design itself, its single changes, and the pairs of the best of those."""
        moves, owner = self._moves(y)
        promise = self.benders.estimates(y + moves) if len(moves) else np.zeros(0)
        best = np.argsort(promise, kind="stable")[:40]
        first, second = (best[side] for side in np.triu_indices(len(best), 1))
        apart = owner[first] != owner[second]
        return np.vstack([y, y + moves, y + moves[first[apart]] + moves[second[apart]]])

    def _moves(self, y: Floats) -> tuple[Floats, Ints]:
        """Return up to 600 steps to designs that differ in one decision, and for each a number for that decision."""
        splits = self.benders.splits
        singles = np.setdiff1d(splits.singles, self.derived)
        steps = [(each, each, NONE) for each in singles[y[singles] < self.master.box.upper[singles]]]
        steps += [(each, NONE, each) for each in singles[y[singles] > 0]]
        for options in splits.sites:
            chosen = next((option for option in options if y[option]), NONE)
            steps += [(options[0], option, chosen) for option in (NONE, *options) if option != chosen]
        owner, added, dropped = np.array(steps[:: len(steps) // 600 + 1], dtype=np.intp).reshape(-1, 3).T
        moves = np.zeros((len(owner), len(y) + 1))
        moves[np.arange(len(owner)), added] = 1.0
        moves[np.arange(len(owner)), dropped] = -1.0
        return moves[:, :-1], owner


class LargeNeighbourhoods(Task):
    """The task that frees a few rival sites of the incumbent, and searches their designs by a small tree.

    Sites are rivals if they are among the nearest sources of the same nodes. A neighbourhood grows while its tree
    finishes, and shrinks while it does not. The draws are the same in every run.
    """

    stage = "searching"
    share = settings.NEIGHBOURHOOD_SHARE

    def __init__(self, benders: Decomposition) -> None:
        self.benders = benders
        network = benders.program.network
        lanes = network.lanes
        owners = np.array([choice.owner for choice in network.choices], dtype=np.intp)
        kinds = [choice.kind for choice in network.choices]
        self.node_of = np.where(np.isin(kinds, ("option", "site", "state")), owners, NONE)  # these are by choice
        self.lane_of = np.where(np.isin(kinds, ("lane", "lane option")), owners, NONE)
        self.origin = np.append(lanes.origin, NONE)[self.lane_of]
        self.destination = np.append(lanes.destination, NONE)[self.lane_of]
        self.nodes = np.setdiff1d(np.append(self.node_of, self.origin), [NONE])
        leaving = np.flatnonzero(np.isin(lanes.origin, self.nodes))
        rank = lane_ranks(network, leaving)
        near = leaving[rank < 4]
        places = np.searchsorted(self.nodes, lanes.origin[near]), lanes.destination[near]
        self.serves = sparse.csr_array(
            (1 / (1.0 + rank[rank < 4]), places), shape=(len(self.nodes), len(network.nodes))
        )
        self.waiting: list[int] = []
        self.size = 6.0  # sites
        self.steps = 0

    def is_ready(self) -> bool:
        """Say whether there is an incumbent."""
        return self.benders.is_root_solved and self.benders.state.incumbent is not None

    def step(self) -> None:
        """Search one neighbourhood, for a dozen rounds of cuts or a hundred nodes at most."""
        benders = self.benders
        state = benders.state
        assert state.incumbent is not None
        y = state.incumbent.design / benders.program.choice_unit
        tree = Tree(benders, Node(state.bound, 0, benders.splits.fixed_at(benders.master.box, y, self._draw(y)), y))
        most = state.statistics["scenario solves"] + 12 * len(benders.subproblems)
        while tree.is_ready() and state.statistics["scenario solves"] < most and tree.nodes < 100:
            tree.advance()
        self.size = max(2.0, self.size * (1 / 1.15 if tree.is_ready() else 1.15))

    def _draw(self, y: Floats) -> Ints:
        """Return the choices of some rivals, the lanes into all that they serve, and those that belong to no place."""
        self.steps += 1
        random = np.random.default_rng(self.steps)
        self.waiting = self.waiting or random.permutation(len(self.nodes)).tolist()
        is_taken = np.zeros(len(self.nodes), dtype=bool)
        is_taken[self.waiting.pop()] = True
        for _ in range(min(round(self.size), len(self.nodes)) - 1):
            rivalry = (self.serves @ (self.serves.T @ is_taken) + 1e-9) * ~is_taken
            is_taken[random.choice(len(rivalry), p=rivalry / rivalry.sum())] = True
        self.waiting = [at for at in self.waiting if not is_taken[at]]
        nodes = self.nodes[is_taken]
        served = self.destination[np.isin(self.origin, nodes) & (y > 0)]
        is_placeless = (self.node_of == NONE) & (self.lane_of == NONE)
        return np.flatnonzero(np.isin(self.node_of, nodes) | np.isin(self.destination, served) | is_placeless)
