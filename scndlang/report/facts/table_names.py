"""Which tables an answer has. It needs no pandas, so that a folder can be checked before a solve."""

from scndlang.network.network import Network
from scndlang.network.operations import HELD_IN_RESERVE, HELD_IN_STOCK, Kind

TABLES = (
    *("scenarios", "costs", "nodes", "flows", "production", "shortages", "stock", "contracts", "decisions"),
    *("paths", "marginals", "cost_to_serve"),
)


def table_names(network: Network) -> list[str]:
    """Those for stock, contracts and own decisions only where the model has any."""
    of_kind = network.activities.of_kind
    applies = {
        "stock": network.periods.are_stated or len(of_kind(*HELD_IN_STOCK, *HELD_IN_RESERVE, Kind.BACKLOG)) > 0,
        "contracts": len(of_kind(Kind.SURGE, Kind.UNUSED_COMMITMENT)) > 0,
        "decisions": len(network.decisions) > 0,
    }
    return [name for name in TABLES if applies.get(name, True)]
