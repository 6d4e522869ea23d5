"""The properties: statements of the form `name K = value`."""

from typing import Literal, NamedTuple

from scndlang.language.places import LANE_OR_OPTION, NODE, NODE_OR_OPTION, OPENABLE

# An amount is finite and at least 0. A limit may also be unlimited.
ValueKind = Literal["amount", "limit", "whole", "whole limit", "share", "point", "probability"]


class Property(NamedTuple):
    """Where a property may stand, how it is written, and what it means."""

    places: tuple[str, ...]
    example: str
    meaning: str
    kind: ValueKind = "amount"
    by_commodity: bool = False
    by_scenario: bool = False  # a scenario or `during` may replace it
    is_shared_limit: bool = False  # with no commodity it is one limit on all of them, not a value for each


PROPERTIES = {
    "needs": Property(
        ("commodity", "recipe"), "needs steel = 8", "What one unit of the product uses up.", by_commodity=True
    ),
    "location": Property(NODE, "location = 35.68, 139.69", "Latitude and longitude, in degrees.", "point"),
    "position": Property(NODE, "position = 3, 4", "A point on a plane.", "point"),
    "demand": Property(
        NODE, "demand bike = 600", "The quantity wanted here, in each period.", by_commodity=True, by_scenario=True
    ),
    "shortage": Property(
        NODE,
        "shortage = 400",
        "The cost of each missing unit. Without it nothing may be missing.",
        by_commodity=True,
        by_scenario=True,
    ),
    "price": Property(
        NODE,
        "price bike = 520",
        "Earned for each unit of demand that is served. Demand is optional only with a `shortage`.",
        by_commodity=True,
        by_scenario=True,
    ),
    "handling": Property(
        NODE_OR_OPTION, "handling = 0.4", "The cost of each unit of throughput.", by_commodity=True, by_scenario=True
    ),
    "capacity": Property(
        OPENABLE,
        "capacity = 800",
        "The limit on usage times throughput, in each period; with a commodity, a separate limit on that one.",
        "limit",
        by_commodity=True,
        by_scenario=True,
        is_shared_limit=True,
    ),
    "usage": Property(
        (*NODE, "lane"), "usage bike = 2", "How much of the shared limit one unit takes.", by_commodity=True
    ),
    "fixed_cost": Property(OPENABLE, "fixed_cost = 2_000", "Paid once, if the design opens this."),
    "running_cost": Property(OPENABLE, "running_cost = 150", "Paid for each period in which this is open."),
    "closing_cost": Property(NODE, "closing_cost = 500", "Paid if the node is not open in the last period."),
    "max_sources": Property(
        NODE, "max_sources = 1", "How many of the lanes into this node may be opened.", "whole limit"
    ),
    "stock": Property(NODE, "stock bike = 200", "What is here at the start, already paid for.", by_commodity=True),
    "closing_stock": Property(
        NODE,
        "closing_stock bike = 100",
        "The least that is left at the end; by default the opening stock.",
        by_commodity=True,
    ),
    "restock": Property(
        NODE,
        "restock bike = 14",
        "The cost of each unit that the closing stock or the reserve lacks at the end. Without it none may.",
        by_commodity=True,
    ),
    "storage": Property(
        NODE_OR_OPTION,
        "storage = 4_000",
        "The limit on space times what is held; with a commodity, a separate limit on that one.",
        "limit",
        by_commodity=True,
        is_shared_limit=True,
    ),
    "space": Property(NODE, "space bike = 2", "How much of the shared `storage` one unit takes.", by_commodity=True),
    "backlog": Property(
        NODE,
        "backlog = 25",
        "Lets demand wait, at this cost a unit for each period's end. None is left at the end.",
        by_commodity=True,
    ),
    "cost": Property(
        (*LANE_OR_OPTION, "decision"),
        "cost bike = 2",
        "The cost of one unit. A lane carries only what it has a cost for.",
        by_commodity=True,
        by_scenario=True,
    ),
    "distance": Property(("lane",), "distance = 120", "Replaces the distance between the lane's ends."),
    "lead_time": Property(("lane",), "lead_time = 3", "How many periods goods take to arrive.", "whole"),
    "loss": Property(
        ("lane",), "loss bike = 2%", "The share of what is shipped that does not arrive.", "share", by_commodity=True
    ),
    "probability": Property(
        ("scenario",), "probability = 5%", "How likely this is; one may be `rest`.", "probability", by_scenario=True
    ),
}
