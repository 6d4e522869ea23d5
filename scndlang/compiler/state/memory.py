"""What evaluation has worked out and may use again, and how it knows that a result still holds."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Sequence, Sized
from typing import Any, TypeVar

from scndlang.compiler.state.drafts import LaneDraft, NodeDraft

Result = TypeVar("Result")
FEW = 8  # items that are searched sooner than indexed


class Basis:
    """All that a result was worked out from which a statement could still change."""

    __slots__ = ("attributes", "sets")

    def __init__(self) -> None:
        self.attributes: dict[str, int] = {}  # how often each had been set
        self.sets: dict[str, tuple[Sized, int]] = {}  # by name, with their sizes; sets only grow


class Memory:
    """One for a compilation. Statements report what they change, and expressions what they read."""

    def __init__(self) -> None:
        self.is_probing = False  # while true, a value is only being tried, and its faults are not the user's
        self.partnered: dict[Hashable, set[Any]] = {}  # by the columns of a table, the keys that some join has matched
        self._changes = Counter[str]()
        self._basis: Basis | None = None
        self._views: dict[str, list[Any]] = {}
        self._unions: dict[Hashable, tuple[list[list[NodeDraft]], list[NodeDraft]]] = {}
        self._positions: dict[int, tuple[Sequence[NodeDraft], dict[int, int]]] = {}
        self._arrivals: dict[NodeDraft, list[LaneDraft]] = defaultdict(list)
        self._lanes_seen = 0

    def changed(self, attribute: str) -> None:
        """Note that a statement has set this attribute of something, or its `location`, `position` or `distance`."""
        self._changes[attribute] += 1

    def read(self, *attributes: str) -> None:
        """Note that an expression has read these attributes of something."""
        if self._basis:
            for attribute in attributes:
                self._basis.attributes[attribute] = self._changes[attribute]

    def view(self, what: str, members: Collection[Any]) -> tuple[list[Any], bool]:
        """Return a set's members as a list, which is the same list until the set grows; and whether it is new."""
        if self._basis:
            self._basis.sets[what] = members, len(members)
        is_new = what not in self._views or len(self._views[what]) != len(members)
        if is_new:
            self._views[what] = list(members)
        return self._views[what], is_new

    def with_basis(self, compute: Callable[[], Result]) -> tuple[Result, Basis]:
        """Return a result, and what it was worked out from."""
        outer = self._basis
        basis = self._basis = Basis()
        try:
            return compute(), basis
        finally:
            self._basis = outer
            self._inherit(basis)

    def still_holds(self, basis: Basis) -> bool:
        """Return whether a result may be used again. If so, what is being worked out now rests on its basis too."""
        if not basis.attributes and not basis.sets:
            return True
        if any(self._changes[name] != count for name, count in basis.attributes.items()):
            return False
        if any(len(members) != size for members, size in basis.sets.values()):
            return False
        self._inherit(basis)
        return True

    def _inherit(self, basis: Basis) -> None:
        if self._basis:
            self._basis.attributes.update(basis.attributes)
            self._basis.sets.update(basis.sets)

    def union(self, groups: list[list[NodeDraft]]) -> list[NodeDraft]:
        """Return the nodes of several types or names, each once. The same large groups give the same list."""
        key = tuple(id(group) if len(group) > FEW else tuple(group) for group in groups)
        if key in self._unions:
            return self._unions[key][1]
        nodes = list({node: None for group in groups for node in group})
        if any(len(group) > FEW for group in groups):
            self._unions = {} if len(self._unions) > FEW else self._unions
            self._unions[key] = groups, nodes  # the groups are kept so that their identities stay theirs
        return nodes

    def positions(self, nodes: Sequence[NodeDraft]) -> dict[int, int]:
        """Return where in the list each node stands, by the node's index."""
        if id(nodes) in self._positions:
            return self._positions[id(nodes)][1]
        positions = {node.index: position for position, node in enumerate(nodes)}
        if len(nodes) > FEW:
            self._positions = {} if len(self._positions) > FEW**2 else self._positions
            self._positions[id(nodes)] = nodes, positions
        return positions

    def lanes_into(self, node: NodeDraft, lanes: list[LaneDraft]) -> Sequence[LaneDraft]:
        """Return the lanes that arrive at the node. `lanes` are all those of the model."""
        for lane in lanes[self._lanes_seen :]:
            self._arrivals[lane.destination].append(lane)
        self._lanes_seen = len(lanes)
        return self._arrivals.get(node, ())
