"""What the searches for conflicts and for remedies share."""

from collections.abc import Sequence

import numpy as np

from scndlang.analysis.infeasibility.elastic import MOST_COLUMNS, Elastic, Screen
from scndlang.analysis.infeasibility.relaxation import Relaxation
from scndlang.formulation.scaling import unit_for
from scndlang.network.network import Network
from scndlang.network.scenario import Flags, Scenario
from scndlang.solve.control import Control
from scndlang.solve.suitability import shares_decisions

MOST_SPANNING_COLUMNS = MOST_COLUMNS // 20  # beyond it, rules across scenarios are left to the real solver


def _hardest_first(network: Network) -> list[int]:
    """Order the scenarios by demand, over the share that is left of the type of node that is hit worst."""
    _, types = np.unique([node.type for node in network.nodes], return_inverse=True)

    def strain(scenario: Scenario) -> float:
        left = np.bincount(types, network.remaining(scenario)[0]) / np.bincount(types)
        return float(network.values(scenario).demand.sum() / max(left.min(initial=1.0), 0.01))

    return np.argsort([-strain(scenario) for scenario in network.scenarios], kind="stable").tolist()


class SearchState:
    """The relaxation, the order in which to try the scenarios, and the last model of some of them."""

    def __init__(self, network: Network, excused: Flags) -> None:
        self.network = network
        self.excused = excused
        self.relaxation = Relaxation(network)
        self.conditions = self.relaxation.conditions
        self.screen = Screen(self.relaxation)
        self.order = _hardest_first(network)  # a guess at first, which the failures correct
        self.spanning = [i for i, condition in enumerate(self.conditions) if condition.binds == "all scenarios"]
        self.fits_whole = len(self.order) == 1 or len(self.order) * len(network.activities) <= MOST_SPANNING_COLUMNS
        # The screen cannot pass scenarios that share decisions, or that have whole numbers of their own.
        self.must_try_together = shares_decisions(network) or bool(network.activities.is_whole.any())
        self.can_try_together = len(self.order) == 1 or len(self.order) * len(network.activities) <= MOST_COLUMNS
        self.quantity = unit_for(self.relaxation.plain.balance_unit[self.relaxation.is_firm])
        self.shortage_penalty = np.full(len(network.balances), 1 / self.quantity)
        # A scenario that fails the screen then fails under every design.
        self.is_screen_exact = self.relaxation.dominant.is_settled and not self.screen.program.reach.guesses
        self.failing: set[int] = set()  # scenarios that are known to fail by themselves
        self._latest: tuple[list[int], Elastic] | None = None

    def elastic(self, scenarios: Sequence[int], control: Control) -> Elastic:
        """Return the model of these scenarios. The last one is kept, with its basis."""
        if self._latest is None or self._latest[0] != sorted(scenarios):
            self._latest = sorted(scenarios), Elastic(self.relaxation, sorted(scenarios), control)
        return self._latest[1]

    def bring_forward(self, failures: dict[int, float]) -> list[int]:
        """Move the scenarios that failed to the front, and return them: the worst first, then the simplest."""
        scenarios = self.network.scenarios
        worst = sorted(failures, key=lambda s: (-float(f"{failures[s]:.7g}"), len(scenarios[s].effects), s))
        self.order = worst + [s for s in self.order if s not in failures]
        return worst
