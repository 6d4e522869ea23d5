"""Collects what the relaxation adds to a network."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from scndlang.network.linear import Linear, Rule
from scndlang.network.network import Network
from scndlang.network.operations import ANY_TIME, Activities, Additions, Kind, Members
from scndlang.network.parts import NONE, Choice
from scndlang.network.scenario import Scenario
from scndlang.text.source import Span


class Slacks:
    """A slack is one more continuous choice, so every question about a part of the model is a matter of bounds."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.choices = list(network.choices)
        self.activity_upper = network.activities.upper.copy()
        self.rules: list[Rule] = []  # all of the relaxed network's
        self._additions: list[tuple[int, int, float, Span]] = []
        self._gaps: list[int] = []  # limits

    def add(self, span: Span) -> int:
        """A new slack."""
        self.choices.append(Choice("expansion", NONE, "", 0.0, math.inf, span))
        return len(self.choices) - 1

    def add_to_limit(self, limit: int, slack: int, amount: float, span: Span) -> int:
        """The addition by which a unit of the slack raises the limit."""
        self._additions.append((limit, slack, amount, span))
        return len(self.network.additions.limit) + len(self._additions) - 1

    def add_gap(self, limit: int) -> int:
        """A new activity that counts towards a limit. Unlike a slack, it can differ between scenarios."""
        self._gaps.append(limit)
        return len(self.network.activities) + len(self._gaps) - 1

    def relaxed(self, scenarios: tuple[Scenario, ...]) -> Network:
        """The network with all that was added, and with no objective."""
        network = self.network
        old = self.network.additions
        limit, choice, amount = (
            np.append(known, np.array([row[part] for row in self._additions], dtype=known.dtype))
            for part, known in enumerate((old.limit, old.choice, old.amount))
        )
        gaps = np.array(self._gaps, dtype=np.intp)
        counted = network.limits.on_activities
        members = Members(
            np.append(counted.limit, gaps),
            np.append(counted.item, len(network.activities) + np.arange(len(gaps))),
            np.append(counted.weight, np.ones(len(gaps))),
        )
        return replace(
            network,
            choices=tuple(self.choices),
            additions=Additions(limit, choice, amount, old.spans + tuple(row[3] for row in self._additions)),
            activities=self._activities(),
            limits=replace(network.limits, on_activities=members),
            scenarios=scenarios,
            rules=tuple(self.rules),
            measures=(),
            objective=Linear(),
        )

    def _activities(self) -> Activities:
        """A gap is a decision per scenario. That is the last kind, so the activities stay sorted by kind."""
        old = replace(self.network.activities, upper=self.activity_upper)
        count = len(self._gaps)
        values: dict[str, Any] = {
            **dict.fromkeys(
                ("balance", "source", "lane", "node", "commodity", "option", "recipe", "known_after"), NONE
            ),
            **dict.fromkeys(("cost", "usage", "span_index", "is_throughput", "is_whole"), 0),
            "kind": Kind.DECISION,
            "period": self.network.limits.period[self._gaps],
            "gain": 1.0,
            "upper": math.inf,
            "known_by": ANY_TIME,
        }
        columns = {
            name: np.append(getattr(old, name), np.broadcast_to(value, count).astype(getattr(old, name).dtype))
            for name, value in values.items()
        }
        return replace(old, spans=old.spans, gates=np.vstack([old.gates, np.full((count, 3), NONE)]), **columns)
