"""The answer as data frames. docs/results.md defines their columns."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scndlang.analysis.marginals import Marginals, marginal_values
from scndlang.network.network import NONE, Kind
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.report.findings import Findings, ratio
from scndlang.report.serving import cost_to_serve
from scndlang.solution.routes import routes


class _Entries(NamedTuple):
    """Every activity that is above 0 in a scenario."""

    scenario: Ints
    activity: Ints
    quantity: Floats
    cost: Floats  # without handling
    handling: Floats

    def where(self, keep: Flags) -> "_Entries":
        return _Entries._make(column[keep] for column in self)


def _labels(names: Iterable[str | None]) -> np.ndarray:
    """With a last element for NONE to index."""
    return np.array([*names, None], dtype=object)


class Tables:
    def __init__(self, findings: Findings) -> None:
        self.findings, self.accounts, self.network = findings, findings.accounts, findings.network
        network = self.network
        self.scenario_names = _labels(scenario.name for scenario in network.scenarios)
        self.node_names = _labels(node.name for node in network.nodes)
        self.commodity_names = _labels(commodity.name for commodity in network.commodities)
        self.modes = _labels(network.lanes.mode)

    @cached_property
    def entries(self) -> _Entries:
        network, parts = self.network, []
        for s, (activity, quantity) in enumerate(self.findings.operations):
            values = network.values(network.scenarios[s])
            handling = values.handling[network.activities.balance[activity]] * network.is_throughput[activity]
            costs = quantity * values.cost[activity], quantity * handling
            parts.append((np.full(len(activity), s), activity, quantity, *costs))
        return _Entries._make(map(np.concatenate, zip(*parts, strict=True)))

    def of_kinds(self, *kinds: Kind) -> _Entries:
        return self.entries.where(np.isin(self.network.activities.kind[self.entries.activity], kinds))

    def lane_columns(self, lanes: Ints) -> dict[str, np.ndarray]:
        origin, destination = (
            np.append(ends, NONE) for ends in (self.network.lanes.origin, self.network.lanes.destination)
        )
        names = self.node_names
        return {"from": names[origin[lanes]], "to": names[destination[lanes]], "mode": self.modes[lanes]}

    def _activities(self, entries: _Entries, places: dict[str, np.ndarray], **more: Any) -> pd.DataFrame:
        commodity = self.commodity_names[self.network.activity_commodity[entries.activity]]
        amounts = {"commodity": commodity, "quantity": entries.quantity, "cost": entries.cost}
        return pd.DataFrame({"scenario": self.scenario_names[entries.scenario], **places, **amounts, **more})

    def _at_nodes(self, kinds: dict[Kind, str]) -> pd.DataFrame:
        entries, words = self.of_kinds(*kinds), _labels(map(kinds.get, Kind))
        nodes = self.node_names[self.network.activity_node[entries.activity]]
        return self._activities(entries, {"node": nodes}, kind=words[self.network.activities.kind[entries.activity]])

    def flows(self) -> pd.DataFrame:
        entries = self.of_kinds(Kind.FLOW)
        return self._activities(entries, self.lane_columns(self.network.activities.lane[entries.activity]))

    def production(self) -> pd.DataFrame:
        return self._at_nodes({Kind.SUPPLY: "supply", Kind.MAKE: "making"})

    def shortages(self) -> pd.DataFrame:
        return self._at_nodes({Kind.SHORT: "demand", Kind.SHORT_INPUT: "input"})

    def at_shared_limits(self, by_limit: Floats) -> Floats:
        """By scenario and node; NaN where that is unlimited."""
        found = np.pad(by_limit, ((0, 0), (0, 1)), constant_values=np.nan)[:, self.findings.shared_limit]
        return np.where(np.isfinite(found), found, np.nan)

    def nodes(self) -> pd.DataFrame:
        findings, network, entries = self.findings, self.network, self.entries
        scenario, node = (index.ravel() for index in np.indices(findings.throughput.shape))
        cell = entries.scenario * len(network.nodes) + network.activity_node[entries.activity]
        return pd.DataFrame(
            {
                "scenario": self.scenario_names[scenario],
                "node": self.node_names[node],
                "type": _labels(each.type for each in network.nodes)[node],
                "option": _labels(findings.options)[node],
                "throughput": findings.throughput.ravel(),
                "capacity": np.where(findings.node_is_open, self.at_shared_limits(findings.capacity), 0.0).ravel(),
                "utilization": self.at_shared_limits(findings.utilization).ravel(),
                "open": findings.node_is_open[node],
                "expansion": findings.expansions[node],
                "demand": findings.demand.ravel(),
                "short": findings.short.ravel(),
                "handling_cost": np.bincount(cell, entries.handling, len(node)).astype(float),
            }
        )

    def paths(self) -> pd.DataFrame:
        network, activities, rows = self.network, self.network.activities, []
        labels: dict[tuple[int, ...], tuple[Any, ...]] = {}  # most routes recur in many scenarios
        for scenario, operation in zip(network.scenarios, self.findings.operations, strict=True):
            values, used = network.values(scenario), operation.activity
            costs = values.cost[used] + values.handling[activities.balance[used]]
            cost_of = dict(zip(used.tolist(), costs.tolist(), strict=True))
            for steps, quantity, _ in routes(network, scenario, operation):
                if steps not in labels:
                    labels[steps] = self._route_labels(list(steps))
                commodity, route, *more = labels[steps]
                rows.append((scenario.name, commodity, route, quantity, sum(map(cost_of.__getitem__, steps)), *more))
        columns = ["scenario", "commodity", "route", "quantity", "unit_cost", "from", "to", "modes"]
        return pd.DataFrame(rows, columns=columns).astype({"quantity": float, "unit_cost": float})

    def _route_labels(self, steps: list[int]) -> tuple[Any, ...]:
        network, lanes = self.network, self.network.activities.lane[steps]
        is_circle = lanes[0] != NONE
        stops = self.node_names[network.activity_node[steps[-1:] * bool(is_circle) + steps]].tolist()
        modes = self.modes[lanes[lanes != NONE]].tolist()
        listed = ", ".join(mode or "" for mode in modes) if any(modes) else None
        commodity = self.commodity_names[network.activity_commodity[steps[0]]]
        return commodity, " -> ".join(stops), stops[0], stops[-1], listed

    def costs(self) -> pd.DataFrame:
        count, accounts = len(self.network.scenarios), self.accounts
        by_kind = {
            kind: np.full(count, cost) for kind, cost in accounts.design_costs.items()
        } | accounts.operating_costs
        scenario, kind = (index.ravel() for index in np.indices((count, len(by_kind))))
        return pd.DataFrame(
            {
                "scenario": self.scenario_names[scenario],
                "kind": _labels(by_kind)[kind],
                "cost": np.array(list(by_kind.values())).T.ravel(),
                "probability": self.findings.odds[scenario],
            }
        )

    def scenarios(self) -> pd.DataFrame:
        accounts = self.accounts
        columns = {
            "scenario": self.scenario_names[:-1],
            "probability": self.findings.odds,
            "cost": accounts.costs,
            "fill_rate": accounts.fill_rates,
        }
        measures = {f"{name} (measure)" if name in columns else name: x for name, x in accounts.measures.items()}
        return pd.DataFrame(columns | measures)

    @cached_property
    def _marginals(self) -> Marginals:
        return marginal_values(self.accounts)

    def marginals(self) -> pd.DataFrame:
        findings, limits, savings = self.findings, self.network.limits, self._marginals.savings
        at = np.flatnonzero(findings.is_full.any(axis=0) | (savings > 0))
        at = at[np.argsort(-savings[at], kind="stable")]
        capacity = findings.stated_capacity[at]
        return pd.DataFrame(
            {
                "node": self.node_names[limits.node[at]],
                **self.lane_columns(limits.lane[at]),
                "commodity": self.commodity_names[limits.commodity[at]],
                "capacity": np.where(np.isfinite(capacity), capacity, np.nan),
                "probability_full": findings.odds @ findings.is_full[:, at],
                "saving": savings[at],
            }
        )

    def cost_to_serve(self) -> pd.DataFrame:
        balances, (_, at, marginal) = self.network.balances, self._marginals
        demand, short, cost, shortage_cost = (column[at] for column in cost_to_serve(self.accounts))
        delivered = np.where(demand - short > 1e-9 * demand, demand - short, 0.0)
        return pd.DataFrame(
            {
                "node": self.node_names[balances.node[at]],
                "commodity": self.commodity_names[balances.commodity[at]],
                "demand": demand,
                "fill_rate": ratio(delivered, demand),
                "cost": cost,
                "shortage_cost": shortage_cost,
                "unit_cost": ratio(cost, delivered),
                "marginal_cost": np.where(np.isfinite(marginal), marginal, np.nan),
            }
        )
