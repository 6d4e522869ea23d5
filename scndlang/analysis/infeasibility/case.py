"""What the searches for conflicts and for remedies share."""

from collections.abc import Sequence

import numpy as np

from scndlang.analysis.infeasibility.elastic import MOST_COLUMNS, Elastic
from scndlang.analysis.infeasibility.loosened import Loosened
from scndlang.analysis.infeasibility.screen import Screen
from scndlang.network.network import Network
from scndlang.network.scenario import Flags
from scndlang.solve.control import Control
from scndlang.solve.scaling import unit_for

MOST_SPANNING_COLUMNS = MOST_COLUMNS // 20  # beyond it, rules across scenarios are left to the real solver


class Case:
    def __init__(self, network: Network, excused: Flags) -> None:
        self.network, self.excused = network, excused
        self.loosened = Loosened(network)
        self.conditions = self.loosened.conditions
        self.screen = Screen(self.loosened)
        self.order = list(range(len(network.scenarios)))  # the hardest first, as far as that is known
        self.spanning = [i for i, condition in enumerate(self.conditions) if condition.binds == "all scenarios"]
        self.fits_whole = len(self.order) == 1 or len(self.order) * len(network.activities) <= MOST_SPANNING_COLUMNS
        self.quantity = unit_for(self.loosened.plain.stock_unit[self.loosened.is_firm])
        self.shortage_price = np.full(len(network.stocks), 1 / self.quantity)
        self._latest: tuple[list[int], Elastic] | None = None

    def elastic(self, scenarios: Sequence[int], control: Control) -> Elastic:
        if self._latest is None or self._latest[0] != sorted(scenarios):
            self._latest = sorted(scenarios), Elastic(self.loosened, sorted(scenarios), control)
        return self._latest[1]

    def bring_forward(self, failures: dict[int, float]) -> list[int]:
        """The scenarios that failed, the worst first. Of equals, the one in which least happens."""
        scenarios = self.network.scenarios
        worst = sorted(failures, key=lambda s: (-float(f"{failures[s]:.7g}"), len(scenarios[s].effects), s))
        self.order = worst + [s for s in self.order if s not in failures]
        return worst
