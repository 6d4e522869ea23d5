"""What `shipped` statements record. It restricts no design, so it stands beside the network."""

from typing import NamedTuple

from scndlang.text.source import Span


class Shipment(NamedTuple):
    """The sum of all the rows for one route, commodity and period. The model need not have the lane."""

    origin: int  # a node
    destination: int
    mode: str | None  # None for whichever the two nodes have
    commodity: int
    period: int | None  # counting the user's periods from 0; None for the whole horizon
    quantity: float
    invoiced: float  # the quantity in the rows that say what was paid
    paid: float | None  # None if no row says
    span: Span
    is_priced: bool  # the model has such a lane, with a cost for the commodity
