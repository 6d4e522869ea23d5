"""The network's periods: the lead-in that the lanes call for, and what each period's money counts."""

import numpy as np

from scndlang.compiler.context import Context
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import LaneDraft
from scndlang.network.graph import depths, strong_components
from scndlang.network.parts import Periods


def lower_periods(context: Context, slow_lanes: list[LaneDraft]) -> Periods:
    """Return the user's periods, or the single one, after their lead-in."""
    lead_in = _lead_in(context, slow_lanes)
    rate = context.horizon.discount[0] if context.horizon.discount else 0.0
    names = [str(back) for back in range(-lead_in, 0)] + [period.name for period in context.horizon.periods]
    discount = [1.0] * lead_in + [(1 + rate) ** -period.index for period in context.horizon.periods]
    return Periods(tuple(names), lead_in, tuple(discount), bool(context.horizon.by_name))


def _lead_in(context: Context, slow_lanes: list[LaneDraft]) -> int:
    slow = [setting for lane in slow_lanes if (setting := lane.setting("lead_time")) and setting.value]
    if not slow:
        return 0
    if context.horizon.lead_in:
        length, span = context.horizon.lead_in
    else:
        length = int(_longest_route(context))
        span = max(slow, key=lambda setting: setting.value).span
    ceilings.PERIODS.check(length, span)
    return length


def _longest_route(context: Context) -> float:
    """Return the largest sum of lead times along lanes.

    Nodes that can all reach one another count once, with the slowest lane among them.
    """
    origin = np.array([lane.origin.index for lane in context.declared.lanes], dtype=np.intp)
    destination = np.array([lane.destination.index for lane in context.declared.lanes], dtype=np.intp)
    lead_time = np.array([lane.value("lead_time", 0.0) for lane in context.declared.lanes])
    count, group = strong_components(origin, destination, len(context.declared.nodes))
    tail = group[origin]
    head = group[destination]
    is_inner = tail == head
    inner = np.zeros(count)
    np.maximum.at(inner, tail[is_inner], lead_time[is_inner])

    tail, head, lead_time = (array[~is_inner] for array in (tail, head, lead_time))
    depth = depths(tail, head, count)
    longest = inner.copy()
    for lane in np.argsort(depth[head], kind="stable").tolist():
        longest[head[lane]] = max(longest[head[lane]], longest[tail[lane]] + lead_time[lane] + inner[head[lane]])
    return float(longest.max())
