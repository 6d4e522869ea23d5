"""One period's activities and limits, each with the periods in which it exists. `unrolling` lays them out over time.

Balances are named by keys here, and come into being where an activity or a demand has their key.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from scndlang.compiler.context import Context
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import Draft, Found, LaneDraft
from scndlang.network.operations import AT_MOST, Kind, LimitKind, Pot
from scndlang.network.parts import NONE, Gate, Periods
from scndlang.network.scenario import Field, Ints
from scndlang.text.source import Span

SHARED = NONE  # in place of a limit's commodity


class Activity(NamedTuple):
    """The fields of `Activities`, but for these: `head` and `tail` are keys of balances, which may lie some periods
    later, and the gates are places in `Template.timed_gates`."""

    kind: int
    node: int
    commodity: int
    start: int
    stop: int
    span_index: int
    cost: float = 0.0
    head: int = NONE
    head_delay: int = 0
    tail: int = NONE
    tail_delay: int = 0
    lane: int = NONE
    usage: float = 0.0
    gain: float = 1.0
    is_throughput: bool = False
    node_gate: int = NONE
    origin_gate: int = NONE
    own_gate: int = NONE
    option: int = NONE
    recipe: int = NONE
    upper: float = math.inf
    is_whole: bool = False
    known_within: int = NONE  # it happens only if the scenario became known in its period, or in fewer than this before


class Limit(NamedTuple):
    """The fields of `Limits`, with the periods in which it holds."""

    kind: int
    sense: int
    node: int
    lane: int
    commodity: int
    base: float
    start: int
    stop: int
    span: Span


class Addition(NamedTuple):
    """The fields of `Additions`."""

    limit: int
    choices: Sequence[int]  # by period; NONE where it adds nothing
    amount: float
    span: Span


class Slot(NamedTuple):
    """Where a number is stored, for scenarios to replace it."""

    field: Field
    at: int


class Template:
    """Collects what the other modules of this folder make of the drafts."""

    def __init__(self, context: Context, periods: Periods) -> None:
        self.context = context
        self.periods = periods
        self.always = range(len(periods))
        self.width = max(1, len(context.declared.commodity_list))
        self.pairs = max(1, len(context.declared.nodes)) * self.width
        self.flows: dict[str, Any] = {"kind": np.zeros(0, dtype=np.intp)}  # the first activities, by field of Activity
        self.activities: list[Activity] = []
        self.inputs: list[tuple[int, int]] = []  # a making activity, and a key that it draws on
        self.limits: list[Limit] = []
        self.additions: list[Addition] = []
        self.on_throughput: list[tuple[int, int, float]] = []  # limit, key, weight; loads are added when unrolling
        self.on_activities: list[tuple[int, int, float]] = []  # limit, activity, weight
        # By key.
        self.demand: dict[int, Found] = {}
        self.price: dict[int, float] = {}
        self.handling: dict[int, float] = {}
        self.usage: dict[int, float] = {}  # where it is not 1
        self.span_ids: dict[Span, int] = {}
        self.gate_ids: dict[Gate, int] = {}
        self.timed_gates: dict[tuple[int, ...], int] = {}  # a gate for each period

    def key(self, pair: Any, pot: Pot = Pot.GOODS, lead_time: Any = 0) -> Any:
        """Return the key of a balance.

        Keys sort by pot, node and commodity. A pair is `node * width + commodity`; arrays of them will do.
        """
        return (int(pot) * self.pairs + pair) * len(self.periods) + lead_time

    def pot_and_pair(self, keys: Ints) -> tuple[Ints, Ints]:
        """Return the pots and the pairs that these keys were made of."""
        return np.divmod(keys // len(self.periods), self.pairs)

    def span_id(self, span: Span) -> int:
        """Return the span's place in `Activities.spans`."""
        return self.span_ids.setdefault(span, len(self.span_ids))

    def timed_gate(self, gates: Sequence[Gate]) -> int:
        """Return the number of a gate that may differ by period, or NONE if it is always open."""
        if not any(gates):
            return NONE
        ids = tuple(self.gate_ids.setdefault(gate, len(self.gate_ids)) if gate else NONE for gate in gates)
        return self.timed_gates.setdefault(ids, len(self.timed_gates))

    def add_activity(self, kind: Kind, pair: int | None, when: range, span: Span, **fields: Any) -> int:
        """Add an activity, and return its index. The flows must have been set first."""
        node, commodity = (fields.pop("node", NONE), NONE) if pair is None else divmod(pair, self.width)
        self.activities.append(Activity(kind, node, commodity, when.start, when.stop, self.span_id(span), **fields))
        return len(self.flows["kind"]) + len(self.activities) - 1

    def add_limit(
        self, kind: LimitKind, owner: Draft, commodity: int, base: float, when: range, span: Span, sense: int = AT_MOST
    ) -> int:
        """Add a limit.

        Its members are those given to `count`, and the owner's load if it is a capacity or a commitment.
        """
        node, lane = (NONE, owner.index) if isinstance(owner, LaneDraft) else (owner.index, NONE)
        self.context.budget.add(ceilings.LIMITS, 1, span)
        self.limits.append(Limit(kind, sense, node, lane, commodity, base, when.start, when.stop, span))
        return len(self.limits) - 1

    def count(self, limit: int, activities: Sequence[int], weight: float = 1.0) -> None:
        """Make activities members of a limit."""
        self.on_activities += [(limit, activity, weight) for activity in activities if weight]

    def add_to(self, limit: int, choices: Sequence[int], amount: float, span: Span) -> Slot:
        """Let each period's choice add the amount to the limit."""
        self.context.budget.add(ceilings.LIMITS, 1, span)
        self.additions.append(Addition(limit, choices, amount, span))
        return Slot("added", len(self.additions) - 1)

    def add_while_open(self, limit: int, gates: Sequence[Gate], amount: float, span: Span) -> list[Slot]:
        """Let the limit gain the amount in each period whose gate is open."""
        if not gates[0]:
            self.limits[limit] = self.limits[limit]._replace(base=amount)
            return [Slot("base", limit)]
        return [self.add_to(limit, choices, amount, span) for choices in zip(*gates, strict=True)]

    def activity_columns(self) -> dict[str, np.ndarray]:
        """Return each field of Activity, for the flows and then the others."""
        count = len(self.flows["kind"])
        columns = {}
        others = zip(*self.activities, strict=True) if self.activities else [()] * len(Activity._fields)
        for (name, of_type), own in zip(Activity.__annotations__.items(), others, strict=True):
            dtype = np.intp if of_type is int else of_type
            stated: Any = self.flows.get(name, Activity._field_defaults.get(name, 0))
            of_flows = np.broadcast_to(stated, count)
            columns[name] = np.concatenate([of_flows.astype(dtype), np.array(own, dtype=dtype)])
        return columns
