"""Better designs, by searching one region of the best design in full while the rest stays as it is."""

from functools import cached_property

import numpy as np
from scipy import sparse

from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats, Ints
from scndlang.solve.decomposition import tuning
from scndlang.solve.decomposition.lane_rows import lane_ranks
from scndlang.solve.decomposition.oracle import Oracle
from scndlang.solve.decomposition.tree import Tree

OF_LANES = ("lane", "lane option")
OF_NODES = ("option", "site", "state")


class Regions:
    """Draws sets of nodes that compete for the same customers. The draws are the same in every run."""

    def __init__(self, network: Network) -> None:
        lanes = network.lanes
        choices = network.choices
        self.node_of = np.array([c.owner if c.kind in OF_NODES else NONE for c in choices], dtype=np.intp)
        self.lane_of = np.array([c.owner if c.kind in OF_LANES else NONE for c in choices], dtype=np.intp)
        self.origin = np.append(lanes.origin, NONE)[self.lane_of]
        self.destination = np.append(lanes.destination, NONE)[self.lane_of]
        self.nodes = np.setdiff1d(np.append(self.node_of, self.origin), [NONE])
        rivals = np.flatnonzero(np.isin(lanes.origin, self.nodes))
        rank = lane_ranks(network, rivals)
        near = rivals[rank < tuning.RIVALS]
        entries = (
            1 / (1.0 + rank[rank < tuning.RIVALS]),
            (np.searchsorted(self.nodes, lanes.origin[near]), lanes.destination[near]),
        )
        self.serves = sparse.csr_array(entries, shape=(len(self.nodes), len(network.nodes)))
        self.waiting: list[int] = []

    @cached_property
    def random(self) -> "np.random.Generator":
        """Made when first wanted, since a small model need not load NumPy's."""
        return np.random.default_rng(0)

    def draw(self, count: int, y: Floats) -> Ints:
        """The choices of so many nodes, the lanes into all that they serve, and those that belong to no place."""
        if not self.waiting:
            self.waiting = self.random.permutation(len(self.nodes)).tolist()
        is_taken = np.zeros(len(self.nodes), dtype=bool)
        is_taken[self.waiting.pop()] = True
        for _ in range(min(count, len(self.nodes)) - 1):
            rivalry = (self.serves @ (self.serves.T @ is_taken) + 1e-9) * ~is_taken
            is_taken[self.random.choice(len(rivalry), p=rivalry / rivalry.sum())] = True
        self.waiting = [at for at in self.waiting if not is_taken[at]]
        nodes = self.nodes[is_taken]
        served = self.destination[np.isin(self.origin, nodes) & (y > 0)]
        is_placeless = (self.node_of == NONE) & (self.lane_of == NONE)
        return np.flatnonzero(np.isin(self.node_of, nodes) | np.isin(self.destination, served) | is_placeless)


class RegionSearch:
    """Each region gets a small tree of its own. Regions grow while their trees finish, and shrink while they do not."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle = oracle
        self.regions = Regions(oracle.program.network)
        self.size = float(tuning.FIRST_REGION)
        self.work = 0.0  # less that of the steps which found a better design

    def is_due(self) -> bool:
        """Whether it has had less than its share of the work. Where a few regions cover all, the tree does better."""
        if self.oracle.best is None or len(self.regions.nodes) < self.oracle.cutting.many_sites:
            return False
        return self.work < tuning.REGION_SHARE * self.oracle.total_work

    def step(self) -> None:
        """One region of the best design."""
        oracle = self.oracle
        assert oracle.best is not None
        work = oracle.total_work
        objective = oracle.objective
        y = oracle.best.design / oracle.program.choice_unit
        free = self.regions.draw(round(self.size), y)
        tree = Tree(oracle, oracle.splits.fixed_at(oracle.master.box, y, free))
        tree.start(y)
        most = oracle.solved + tuning.REGION_ROUNDS * len(oracle.order)
        while tree.is_open and oracle.solved < most and tree.nodes < tuning.REGION_NODES:
            tree.advance()
        self.work += (oracle.total_work - work + 1e-3) * (1.0 if oracle.objective == objective else tuning.REWARD)
        self.size = max(2.0, self.size * (1 / tuning.GROWTH if tree.is_open else tuning.GROWTH))
