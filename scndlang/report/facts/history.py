"""History in three steps: as shipped, today's sites with the best flows, and the proposal. And its invoices."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar

from scndlang.analysis.comparison.history import History
from scndlang.analysis.differences import differences
from scndlang.analysis.what_if import alone
from scndlang.network.network import Network
from scndlang.report.facts.figures import difference
from scndlang.report.facts.findings import Findings, lane_label
from scndlang.report.facts.lines import Leg, cost_lines, figures, without_totals
from scndlang.solution.accounts import Accounts

Key = TypeVar("Key", bound=Hashable)


class Invoiced(NamedTuple):
    """What some shipments were paid, and what the model makes of them."""

    paid: float
    modelled: float

    @property
    def excess(self) -> float:
        """Return how much more the model says."""
        return difference(self.modelled, self.paid)


class Retraced:
    """The three steps, in the likeliest scenario. A step is None if it has no plan that serves the demand."""

    def __init__(self, history: History, network: Network, today: Findings | None, proposal: Findings | None) -> None:
        self.history = history
        self.network = network
        self.scenario = network.scenarios[history.scenario].name
        self.steps = [
            Findings(history.accounts) if history.accounts else None,
            *(_in_scenario(plan, self.scenario) if plan else None for plan in (today, proposal)),
        ]
        shipped, rerouted, proposed = self.steps
        self.outcomes = [step.expected_outcome if step else None for step in self.steps]
        self.rerouting = _gain(shipped, rerouted)
        self.redesign = _gain(rerouted, proposed)
        self.has_same_sites = not (shipped and rerouted) or not any(
            each.kind != "lane" for each in differences([shipped.choices, rerouted.choices])
        )
        rates = [float(step.fill_rates[0]) for step in (shipped, rerouted) if step]
        self.serves_more = len(rates) == 2 and difference(rates[1], rates[0]) > 0  # with the best flows than as shipped
        self.cost_lines = without_totals(cost_lines(self.steps))
        self.figures = figures(self.steps)

    def invoiced(self, key: Callable[[int], Key]) -> dict[Key, Invoiced]:
        """Return the invoices summed by a key of their lanes, the largest difference first."""
        sums: dict[Key, Invoiced] = defaultdict(lambda: Invoiced(0.0, 0.0))
        invoices = self.history.invoices
        for lane, paid, modelled in zip(*(each.tolist() for each in invoices[:3]), strict=True) if invoices else ():
            before = sums[group := key(lane)]
            sums[group] = Invoiced(before.paid + paid, before.modelled + modelled)
        return dict(sorted(sums.items(), key=lambda item: -abs(item[1].excess)))

    @property
    def total(self) -> Invoiced | None:
        """Return the sum of the invoices that the model has a flow for, if there are any."""
        return self.invoiced(lambda _: None).get(None)

    @property
    def by_mode(self) -> dict[str | None, Invoiced]:
        """Return the invoices by the mode of their lanes."""
        return self.invoiced(lambda lane: self.network.lanes.mode[lane])

    @property
    def by_types(self) -> dict[Leg, Invoiced]:
        """Return the invoices by the types that their lanes join."""
        return self.invoiced(lambda lane: Leg.of(self.network, lane)._replace(mode=None))

    @property
    def by_lane(self) -> dict[str, Invoiced]:
        """Return the invoices by the label of their lanes."""
        return self.invoiced(lambda lane: lane_label(self.network, lane))

    def document(self) -> dict[str, Any]:
        """Return the value of the key `against.shipped`, without the misfits' words."""
        invoices = self.history.invoices
        shipped, rerouted, proposed = (step.expected_cost if step else None for step in self.steps)
        return {
            "cost": shipped,
            "paid": float(invoices.paid.sum()) + invoices.unmatched if invoices else None,
            "modelled": float(invoices.modelled.sum()) if invoices else None,
            "unmatched": invoices.unmatched if invoices else None,
            "scenario": self.scenario,
            "status": self.history.status,
            "rerouted_cost": rerouted,
            "proposed_cost": proposed,
            "rerouting_saving": self.rerouting,
            "redesign_saving": self.redesign,
            "by_mode": [{"mode": mode, **each._asdict()} for mode, each in self.by_mode.items()],
            "by_types": [{"from": a, "to": b, **each._asdict()} for (a, b, _), each in self.by_types.items()],
            "by_lane": [{"lane": lane, **each._asdict()} for lane, each in self.by_lane.items()],
        }


def _in_scenario(findings: Findings, name: str) -> Findings | None:
    """Return one scenario's plan as if there were no other, unless it leaves demand unserved that has no price."""
    accounts = findings.accounts
    s = next(s for s, scenario in enumerate(findings.network.scenarios) if scenario.name == name)
    if difference(findings.fill_rates[s], accounts.fill_rates[s]):
        return None
    network = alone(findings.network, s, keep_spanning=False)
    return Findings(Accounts(network, accounts.plan._replace(operations=(accounts.plan.operations[s],))))


def _gain(before: Findings | None, after: Findings | None) -> float | None:
    if before is None or after is None:
        return None
    return difference(float(before.net_costs[0]), float(after.net_costs[0]), before.expected_cost)
