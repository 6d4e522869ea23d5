"""What the LPs of like subproblems have in common, worked out once."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from scndlang.formulation.program import Program, ScenarioProgram
from scndlang.network.operations import AT_MOST, GATE_OF_NODE, GATE_OF_ORIGIN, ON_CURVES, Kind, LimitKind
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.solve.search import settings

Shared = TypeVar("Shared")


class Extent(NamedTuple):
    """The part of a scenario's program that an LP covers. Extra columns and rows follow the program's.

    In a family, the first scenario's activities and rows come in order, and then the others' own.
    """

    activities: Ints
    rows: Ints
    kept: Ints = np.zeros(0, dtype=np.intp)  # activities that the LP must always hold
    fed: Ints = np.zeros(0, dtype=np.intp)  # rows that activities outside it reach into
    extra_columns: int = 0
    extra_rows: int = 0
    members: tuple[Ints, ...] = ()  # in a family: each scenario's columns


class Layout:
    """The shape of an LP. Arrays are by its columns or rows, which without an extent are the program's own."""

    def __init__(self, program: Program, extent: Extent | None = None) -> None:
        self.program = program
        network = program.network
        self.is_whole = extent is None
        self.extent = extent = extent or Extent(np.arange(len(network.activities)), np.arange(program.height))
        self.width = len(extent.activities) + extent.extra_columns
        self.height = len(extent.rows) + extent.extra_rows
        # These two give the first place of each, and end with a NONE, for NONE to index.
        self.column_of = _places(extent.activities, len(network.activities))
        self.row_of = _places(extent.rows, program.height)
        self.balance_count = np.count_nonzero(self.row_of[: len(network.balances)] != NONE)
        self.head = self._by_column(network.activities.balance, NONE)

        self.has_demand = np.zeros(len(network.balances), dtype=bool)  # these two are by balance of the network
        self.has_demand[list(network.balances.demand_spans)] = True
        self.has_demand[network.activities.source[network.activities.of_kind(Kind.SERVE)]] = True
        self.is_input = np.zeros(len(network.balances), dtype=bool)
        self.is_input[network.inputs[1]] = True
        # Linked periods make a pivot some ten times as expensive, and call for other tactics.
        periods = network.activities.period[extent.activities]
        self.is_long = len(periods) > settings.FEW_ACTIVITIES and bool(np.ptp(periods) > 0)
        self._last_gates: dict[bytes, tuple[Floats, Ints]] = {}
        self._shared: dict[Callable[..., Any], Any] = {}
        self._place_gates()
        self._find_serving()
        self._choose_lasting()
        self._choose_elastic()

    def shared(self, make: Callable[["Layout"], Shared]) -> Shared:
        """Return `make(self)`, which is worked out once for all LPs of this layout."""
        return self._shared[make] if make in self._shared else self._shared.setdefault(make, make(self))

    def _by_column(self, by_activity: np.ndarray, otherwise: float) -> np.ndarray:
        extra = np.full((self.extent.extra_columns, *by_activity.shape[1:]), otherwise, dtype=by_activity.dtype)
        return np.concatenate([by_activity[self.extent.activities], extra])

    def _place_gates(self) -> None:
        program = self.program
        activities = program.network.activities
        balances = program.network.balances
        limits = program.network.limits
        # Goods that enter a closed node cannot leave it, so its own gate is needed only where they could stay. It also
        # tightens the relaxation of a node without a shared limit.
        has_limit = np.zeros(len(program.network.nodes) + 1, dtype=bool)
        has_limit[limits.node[(limits.commodity == NONE) & (limits.kind == LimitKind.CAPACITY)]] = True
        is_limited = np.append(has_limit[balances.node] & (balances.usage > 0), False)[activities.balance]
        passes_on = activities.is_throughput & (activities.gain == 1)
        passes_on &= ~np.append(self.has_demand, True)[activities.balance]
        gates = activities.gates.copy()
        gates[passes_on & (is_limited | (gates[:, GATE_OF_ORIGIN] != NONE)), GATE_OF_NODE] = NONE
        gates[gates[:, GATE_OF_NODE] == gates[:, GATE_OF_ORIGIN], GATE_OF_NODE] = NONE
        gates = self._by_column(gates, NONE).T[::-1]
        self.own_gate = self._by_column(activities.gates[:, GATE_OF_NODE], NONE)
        self.gate = gates[np.argmax(gates != NONE, axis=0), np.arange(self.width)]
        self.many_gated = np.flatnonzero((gates != NONE).sum(axis=0) > 1)
        self.their_gates = gates[:, self.many_gated]
        self.gate_count = program.gates.shape[0]
        self.choices_by_gate = sparse.csr_array(program.gates.T)

        # A bound that the rows imply anyway should not take their duals.
        is_end = self.has_demand & ~self.is_input  # all that arrives here is demand
        is_end[activities.source[activities.source != NONE]] = False
        is_implied = (activities.kind != Kind.SHORT) | np.append(is_end, False)[activities.balance]
        is_implied &= ~np.isin(activities.kind, (Kind.DECISION, *ON_CURVES))
        # A rule is left out or tightened on the strength of the bounds, so where goods can be left over they must hold.
        is_implied &= not (program.scenario_rules and (len(program.reach.ends) or program.reach.on_cycle.any()))
        self.slack_factor = np.where(self._by_column(is_implied, False) & (self.gate == NONE), 2.0, 1.0)

    def _find_serving(self) -> None:
        """Find the activities that serve all which arrives at their source, and those that a long LP does without."""
        activities = self.program.network.activities
        serving = activities.of_kind(Kind.SERVE)
        exits = np.bincount(activities.source[activities.source != NONE], minlength=len(self.is_input))
        serving = serving[(exits[activities.source[serving]] == 1) & ~self.is_input[activities.source[serving]]]
        self.serving = serving
        is_direct = (self.column_of[serving] != NONE) & (activities.gates[serving] == NONE).all(axis=1)
        is_direct &= self.is_long and settings.uses("direct serving")
        serving = np.setdiff1d(serving[is_direct], self.extent.kept)
        self.direct_serving = self.column_of[serving]
        self.direct_rows = self.row_of[activities.source[serving]]

    def _choose_lasting(self) -> None:
        network = self.program.network
        extent = self.extent
        is_kept = (network.activities.kind != Kind.FLOW) | (len(extent.activities) <= settings.FEW_ACTIVITIES)
        is_kept[extent.kept] = True
        self.flows = np.flatnonzero(~self._by_column(is_kept, True))  # the columns that come and go

        # Few limits on lanes and on single commodities ever bind, so they enter an LP only once they are violated.
        limits = network.limits
        is_rare = (limits.lane != NONE) | (limits.commodity != NONE) | (limits.kind == LimitKind.STORAGE)
        is_lazy = np.zeros(self.program.height, dtype=bool)
        is_lazy[self.program.rows["limit"]] = is_rare & (limits.sense == AT_MOST)
        is_lazy[extent.fed] = False
        self.lasting_rows = np.flatnonzero(~np.append(is_lazy[extent.rows], np.zeros(extent.extra_rows, dtype=bool)))

    def _choose_elastic(self) -> None:
        """Choose the rows that get artificial columns: those that doing nothing could break."""
        program = self.program
        extent = self.extent
        limits = self.program.network.limits
        may_lack: Flags = np.zeros(program.height, dtype=bool)
        may_lack[program.rows["rule"]] = may_lack[extent.fed] = True
        may_exceed = may_lack.copy()
        # A rule can cap a shortage's own bound below the demand.
        demands = list(program.network.balances.demand_spans) if program.scenario_rules else program.firm_balances
        may_lack[demands] = True
        may_lack[program.rows["limit"]] |= (limits.sense != AT_MOST) & (limits.kind != LimitKind.HANDLING)
        extra = np.ones(extent.extra_rows, dtype=bool)
        lacking, exceeding = (np.flatnonzero(np.append(rows[extent.rows], extra)) for rows in (may_lack, may_exceed))
        self.elastic_rows = np.concatenate([lacking, exceeding])
        self.elastic_signs = np.repeat([1.0, -1.0], [len(lacking), len(exceeding)])

    @cached_property
    def matrix(self) -> sparse.csc_array:
        """Return the part of the program's own matrix, which most scenarios leave as it is."""
        return self.program.matrix if self.is_whole else self._part_of(self.program.matrix)

    def _part_of(self, matrix: sparse.csc_array) -> sparse.csc_array:
        return sparse.csc_array(matrix[:, np.flatnonzero(self.column_of != NONE)][np.flatnonzero(self.row_of != NONE)])

    def part_of(self, scenario: ScenarioProgram) -> ScenarioProgram:
        """Return the scenario's program within the extent, without the extra columns and rows."""
        if self.is_whole:
            return scenario
        activities, rows = self.extent[:2]
        return scenario._replace(
            cost=scenario.cost[activities],
            upper=scenario.upper[activities],
            matrix=self.matrix if scenario.matrix is self.program.matrix else self._part_of(scenario.matrix),
            coupling=scenario.coupling[rows],
            row_lower=scenario.row_lower[rows],
            row_upper=scenario.row_upper[rows],
        )

    def gates_at(self, y: Floats) -> tuple[Floats, Ints]:
        """Return each gate's openness, with a last 1 for NONE to index; and each column's least open gate."""
        gates = self.program.gates
        y = y[: gates.shape[1]]
        key = y.tobytes()
        if found := self._last_gates.get(key):  # all LPs of a round ask for the same one or two points
            return found
        openness = np.append(np.minimum(np.maximum(gates @ y, 0.0), 1.0), 1.0)
        gate = self.gate
        if len(self.many_gated):
            gate = gate.copy()
            tightest = np.argmin(np.where(self.their_gates == NONE, 2.0, openness[self.their_gates]), axis=0)
            gate[self.many_gated] = self.their_gates[tightest, np.arange(len(tightest))]
        self._last_gates = dict([*self._last_gates.items()][-1:]) | {key: (openness, gate)}
        return openness, gate


def _places(members: Ints, size: int) -> Ints:
    places = np.full(size + 1, NONE)
    places[members[::-1]] = np.arange(len(members))[::-1]
    return places
