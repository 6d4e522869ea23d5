"""Changes that make a scenario known although the network has no number for them.

`Network.dated` compares the arrays. They lack the costs of flows that cannot be used, and stock that is not there
yet; a change to those is a difference from the normal course all the same.
"""

import math
from collections.abc import Sequence

from scndlang.compiler.drafts import Changes, Draft, LaneDraft
from scndlang.compiler.lower.activities import Operations
from scndlang.compiler.lower.lookups import safe_lookup


def first_unseen_change(operations: Operations, own: Sequence[Changes], normal: Sequence[Changes]) -> int | None:
    """The first of the user's periods, from 0, that has one. Both timelines are by period."""
    for period, (changes, usual) in enumerate(zip(own, normal, strict=True)):
        if _destroys(operations, changes) or _reprices(operations, changes, usual, period):
            return period
    return None


def _members(operations: Operations, codes: frozenset[int]) -> set[int]:
    return {commodity.index for code in codes for commodity in operations.context.members(code)}


def _destroys(operations: Operations, changes: Changes) -> bool:
    return any(
        share > 0 and not _members(operations, codes).isdisjoint(operations.storable.get(node, ()))
        for nodes, codes, share, _ in changes.destroyed
        for node in nodes
    )


def _reprices(operations: Operations, changes: Changes, normal: Changes, period: int) -> bool:
    context = operations.context

    def cost(overlay: Draft | None, commodity: int, outside: float) -> float:
        found = overlay and safe_lookup(context, (overlay,), "cost", context.commodity_list[commodity])
        return found.value + outside * found.adds if found else outside

    def usual_costs(lane: LaneDraft) -> list[tuple[int, float]]:
        return [
            (k, cost(normal.lanes.get(lane), k, stated)) for k, stated in operations.unused_flows.costs_on(lane, period)
        ]

    for lane, overlay in changes.lanes.items():
        if any(not math.isclose(cost(overlay, k, usual), usual) for k, usual in usual_costs(lane)):
            return True
    for (word, key), factor in changes.values.items():
        if word == "scale" and key[0] == "cost" and factor.value != 1:
            scaled = _members(operations, key[1])
            if any(
                usual and k in scaled for lane in context.scale_targets[key[2]][1] for k, usual in usual_costs(lane)
            ):
                return True
    return False
