"""Adds activities and limits to a finished network. All that it has keeps its number."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from scndlang.network.network import Network
from scndlang.network.operations import ANY_TIME, AT_MOST, Kind, LimitKind, Members
from scndlang.network.parts import NONE
from scndlang.network.scenario import Ints
from scndlang.text.source import Span

PLAIN_ACTIVITY = {"cost": 0.0, "usage": 0.0, "gain": 1.0, "is_throughput": False, "known_by": ANY_TIME}


class Extension:
    """Collects the new parts. The new activities move no goods, and their kinds must come after all others."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.on_throughput: list[tuple[int, int, float]] = []  # limit, balance, weight
        self.on_activities: list[tuple[int, int, float]] = []  # limit, activity, weight
        self.additions: list[tuple[int, int, float, Span]] = []  # limit, choice, amount
        self._activities: list[dict[str, Any]] = []
        self._limits: list[dict[str, Any]] = []
        self._spans: dict[Span, int] = {}

    def activity(
        self, kind: Kind, node: int, lane: int, period: int, span: Span, upper: float, is_whole: bool = False
    ) -> int:
        """Add an activity, and return a number that serves until `extended` sorts them."""
        span_index = self._spans.setdefault(span, len(self.network.activities.spans) + len(self._spans))
        own = {"kind": kind, "node": node, "lane": lane, "period": period, "upper": upper, "is_whole": is_whole}
        self._activities.append(own | PLAIN_ACTIVITY | {"span_index": span_index, "gates": (NONE,) * 3})
        return len(self.network.activities) + len(self._activities) - 1

    def limit(
        self, kind: LimitKind, node: int, lane: int, period: int, span: Span, base: float = 0.0, sense: int = AT_MOST
    ) -> int:
        """Add a limit, and return its number."""
        own = {"kind": kind, "node": node, "lane": lane, "period": period, "base": base, "sense": sense}
        self._limits.append(own | {"spans": span})
        return len(self.network.limits) + len(self._limits) - 1

    def extended(self) -> tuple[Network, Ints]:
        """Return the network with all this, and each activity's place in it. NONE reads NONE there."""
        network = self.network
        order = sorted(
            range(len(self._activities)), key=lambda at: (self._activities[at]["kind"], self._activities[at]["period"])
        )
        places = np.append(np.arange(len(network.activities) + len(order)), NONE)
        places[len(network.activities) + np.array(order, dtype=np.intp)] = len(network.activities) + np.arange(
            len(order)
        )
        activities = _longer(network.activities, [self._activities[at] for at in order], spans=tuple(self._spans))
        limits = _longer(network.limits, self._limits, spans=tuple(each["spans"] for each in self._limits))
        counted = _more(limits.on_activities, self.on_activities)
        limits = replace(
            limits,
            on_throughput=_more(limits.on_throughput, self.on_throughput),
            on_activities=counted._replace(item=places[counted.item]),
        )
        rows = [dict(zip(("limit", "choice", "amount"), row, strict=False)) for row in self.additions]
        additions = _longer(network.additions, rows, spans=tuple(row[3] for row in self.additions))
        return replace(network, activities=activities, limits=limits, additions=additions), places


def _longer(table: Any, rows: list[dict[str, Any]], spans: tuple[Span, ...]) -> Any:
    """Return a table of arrays with more rows. What a row leaves out is NONE."""
    arrays = {each.name: getattr(table, each.name) for each in fields(table)}
    columns = {
        name: np.concatenate([old, np.array([row.get(name, NONE) for row in rows], dtype=old.dtype)])
        for name, old in arrays.items()
        if rows and isinstance(old, np.ndarray)
    }
    return replace(table, spans=table.spans + spans, **columns)


def _more(members: Members, entries: list[tuple[int, int, float]]) -> Members:
    entries = [entry for entry in entries if entry[2]]
    return members.joined(*zip(*entries, strict=True)) if entries else members
