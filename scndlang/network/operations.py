"""What happens in a scenario, as arrays: balances, the activities between them, and limits on those.

A solver needs none of the kinds in this file. They are for those who tell a user what a column or a row means.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from scndlang.network.scenario import Flags, Floats, Ints
from scndlang.text.source import Span


class Pot(IntEnum):
    """Where at a node the goods of a balance are. A model without time or prices has only the first."""

    GOODS = 0  # on hand
    DEMAND = 1  # with the customer; only where demand has a price or may wait, and else it lies on GOODS
    STOCK = 2  # in stock at the start of the period
    RESERVE = 3  # in reserve at the start of the period
    DUE = 4  # due in the period, on the lanes with one lead time
    WAITING = 5  # overdue, outside the node


@dataclass(frozen=True)
class Balances:
    """One commodity in one pot of a node in one period: what arrives equals what leaves, plus the demand.

    All arrays are by balance, sorted by pot, period, node and commodity.
    """

    node: Ints
    commodity: Ints
    demand: Floats  # quantity
    handling: Floats  # money for a unit of throughput; 0 where HANDLE activities carry it
    usage: Floats  # of the node's shared capacity, by a unit of throughput
    demand_spans: dict[int, Span]  # for each balance that has demand in some scenario
    period: Ints
    pot: Ints
    price: Floats  # money earned by each unit that SERVE brings
    gate: Ints  # the node's in that period, or NONE: there is no throughput unless it is open

    def __len__(self) -> int:
        return len(self.node)


class Kind(IntEnum):
    """What an activity is. The comments give the pot that it leaves and the one that it joins; + is a period later."""

    SUPPLY = 0  # -> GOODS
    MAKE = 1  # its inputs' GOODS -> GOODS
    FLOW = 2  # GOODS -> GOODS at the lane's end, or with a lead time DUE when it arrives
    SHORT = 3  # -> GOODS, where it is at most the demand; or -> DEMAND, where it may also give up a backlog
    SHORT_INPUT = 4  # -> GOODS; at most what the node uses of it in that period
    RECEIVE = 5  # DUE or WAITING -> GOODS
    WAIT = 6  # DUE or WAITING -> WAITING+; in the last period the goods are never received
    SERVE = 7  # GOODS -> DEMAND
    BACKLOG = 8  # DEMAND+ -> DEMAND: the backlog at the period's end
    OPENING = 9  # -> the first STOCK or RESERVE
    STORE = 10  # GOODS -> STOCK+. With KEEP, the stock at the period's end; in the last period they join nothing
    KEEP = 11  # STOCK -> STOCK+
    TAKE = 12  # STOCK -> GOODS
    REFILL = 13  # GOODS -> RESERVE+. With KEEP_RESERVE, what is left of the reserve at the period's end
    KEEP_RESERVE = 14  # RESERVE -> RESERVE+
    DRAW = 15  # RESERVE -> GOODS
    RESERVE_GAP = 16  # what the reserve lacks at the end of a period but the last
    RESTOCK = 17  # what the closing stock or the reserve lacks at the end
    HANDLE = 18  # the throughput that is handled at one option's rate
    SURGE = 19
    UNUSED_COMMITMENT = 20
    DECISION = 21  # a `decide` per scenario
    CURVE_SWITCH = 22  # 1 if the load lies in one convex section of a curve; see `charges.py`
    CURVE_PIECE = 23  # the part of a load that lies on one straight piece of a curve


HELD_IN_STOCK = (Kind.STORE, Kind.KEEP)
HELD_IN_RESERVE = (Kind.REFILL, Kind.KEEP_RESERVE)
SHORTAGES = (Kind.SHORT, Kind.SHORT_INPUT)
IN_AND_OUT_OF_STORE = (Kind.STORE, Kind.TAKE, Kind.REFILL, Kind.DRAW)
ON_CURVES = (Kind.CURVE_SWITCH, Kind.CURVE_PIECE)


@dataclass(frozen=True)
class Activities:
    """Quantities of 0 or more, chosen in each scenario. A unit leaves `source`, and `gain` of it joins `balance`.

    All arrays are by activity, sorted by kind and period; then flows by lane, and others by node and commodity.
    """

    kind: Ints
    balance: Ints  # or NONE
    source: Ints  # a balance, or NONE
    lane: Ints  # of a flow, or of a lane's surge or commitment; else NONE
    cost: Floats  # money a unit, not discounted
    usage: Floats  # of the lane's shared capacity
    span_index: Ints  # into `spans`
    spans: tuple[Span, ...]
    node: Ints  # where it happens, or where a flow goes; NONE for a decision, and a lane's surge or commitment
    commodity: Ints  # or NONE
    period: Ints  # for a flow, when it leaves
    gain: Floats  # the share that arrives: below 1 on a lane with a loss
    is_throughput: Flags  # what arrives counts as the throughput of `balance`
    gates: Ints  # (activities, 3): places in `Network.gates`, or NONE. It is 0 unless all are open. See GATE_OF_NODE
    option: Ints  # the option (its choice) whose rate it has, or NONE
    recipe: Ints  # of a MAKE: a place in its commodity's recipes, or NONE
    upper: Floats  # finite only for a decision, and on a curve
    is_whole: Flags  # true only for a decision or a switch
    # It may happen only in a scenario with known_after < known_from <= known_by. `Values.blocked` applies this.
    known_after: Ints
    known_by: Ints

    def __len__(self) -> int:
        return len(self.kind)

    def span(self, activity: int) -> Span:
        """Return the statement that gives the activity its cost."""
        return self.spans[self.span_index[activity]]

    def of_kind(self, *kinds: Kind) -> Ints:
        """Return the activities of any of these kinds, in rising order."""
        return np.concatenate([np.arange(*np.searchsorted(self.kind, [kind, kind + 1])) for kind in sorted(kinds)])


# The columns of `Activities.gates`: its own node; a flow's origin, or for stock the node a period later; and its lane,
# or the options under which it has its rate.
GATE_OF_NODE, GATE_OF_ORIGIN, GATE_OF_LANE_OR_OPTION = range(3)
ANY_TIME = 1 << 30  # `known_by` of an activity that does not wait for the scenario to be known


class LimitKind(IntEnum):
    """What a limit is."""

    CAPACITY = 0  # at most; a surge counts against the shared one with the weight -1
    STORAGE = 1  # at most
    SURGE = 2  # at most
    COMMITMENT = 3  # at least; what is unused counts towards it
    OPENING_STOCK = 4  # exactly
    CLOSING_STOCK = 5  # at least; what is restocked counts towards it
    RESERVE = 6  # exactly: the opening reserve, or what is left and what is lacking, is the amount chosen
    HANDLING = 7  # exactly: the HANDLE activities less the throughput are 0
    CURVE_LOAD = 8  # at most, or exactly if the charge is rewarded: the load less a curve's pieces and switches is 0
    CURVE_SECTION = 9  # at most: a curve's switches come to 1, while its node or lane is open
    SHIPPED = 10  # at least or at most: what history says of some flows


SHRUNK_BY_DISRUPTION = (LimitKind.CAPACITY, LimitKind.SURGE, LimitKind.COMMITMENT)
OF_CURVES = (LimitKind.CURVE_LOAD, LimitKind.CURVE_SECTION)  # they restrict no plan, so no user should hear of them
AT_MOST = 1
EXACTLY = 0
AT_LEAST = -1


class Members(NamedTuple):
    """The entries of a sparse matrix with a row for each limit."""

    limit: Ints
    item: Ints
    weight: Floats  # never 0

    def joined(self, limit: ArrayLike, item: ArrayLike, weight: ArrayLike) -> "Members":
        """Return these entries, and then some more."""
        return Members._make(np.append(old, new) for old, new in zip(self, (limit, item, weight), strict=True))


@dataclass(frozen=True)
class Limits:
    """Each compares a load, the weighted sum of its members, with its size: `base` plus its additions.

    All arrays are by limit. Each is on a node or a lane, in one period. It is shared if its commodity is NONE.
    """

    node: Ints
    lane: Ints
    commodity: Ints
    base: Floats  # quantity; may be infinite in a limit that is `AT_MOST`
    spans: tuple[Span, ...]
    kind: Ints
    sense: Ints  # the load is AT_MOST, EXACTLY or AT_LEAST the size
    period: Ints
    on_throughput: Members  # the items are balances
    on_activities: Members

    def __len__(self) -> int:
        return len(self.base)


@dataclass(frozen=True)
class Additions:
    """One unit of a choice adds an amount, never negative, to a limit's size. All arrays are by addition."""

    limit: Ints
    choice: Ints
    amount: Floats  # quantity; may be infinite for an option or a lane
    spans: tuple[Span, ...]
