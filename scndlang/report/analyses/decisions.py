"""Designs, and how they differ, in a few words."""

from collections.abc import Sequence

from scndlang.analysis.differences import Difference, SiteState
from scndlang.report.analyses.text import figure
from scndlang.solution.design import Design
from scndlang.text.names import counted
from scndlang.text.numbers import amount


def state_text(state: str | float | None) -> str:
    """One cell of a table of differences."""
    return state if isinstance(state, str) else figure(state)


def subject(kind: str, name: str) -> str:
    """What a `Difference` is about."""
    return f"{kind} of {name}" if kind in ("expansion", "reserve") else name


def change_texts(changes: Sequence[Difference], design: Design) -> list[str]:
    """What it takes to reach this design, the last of those that differ. A node's expansions are one change."""
    texts = (_expansion(c.place.node, design) if c.kind == "expansion" else _change(c) for c in changes)
    return list(dict.fromkeys(texts))


def _expansion(node: str, design: Design) -> str:
    if node not in design.expansion:
        return f"no longer expand {node}"
    dated = [f"{amount(a.quantity)} from {a.period}" for a in design.schedule if a.node == node and a.quantity]
    return f"expand {node} by {' and '.join(dated) or amount(design.expansion[node])}"


def _change(change: Difference) -> str:
    after = change.states[-1]
    if not isinstance(after, SiteState):
        return f"{'reserve' if change.kind == 'reserve' else 'set'} {change.name} = {amount(after)}"
    if not after.is_open:
        return f"close {change.name}"
    option = f" as {after.option or 'none'}" if after.option or after.is_upgrade else ""
    dates = f" from {after.opens_in}" if after.opens_in else ""
    dates += f", closed from {after.closes_in}" if after.closes_in else ""
    return f"open {change.name}{option}{dates}"


def design_parts(design: Design | None, with_lanes: bool = True) -> list[str]:
    """All that a design builds. Without `with_lanes`, lanes are only counted."""
    if design is None:
        return []
    dates = dict.fromkeys(design.open, "")
    for action in design.schedule:
        if action.action != "expand" and action.node in dates:
            dates[action.node] += f" {'from' if action.action == 'open' else 'until the start of'} {action.period}"
    parts = [node + ("" if option == "open" else f" as {option}") + dates[node] for node, option in design.open.items()]
    parts += [f"{node} expanded by {amount(size)}" for node, size in design.expansion.items()]
    parts += [f"reserve of {amount(size)} {commodity} at {node}" for node, commodity, size in design.reserves]
    parts += [f"{name} = {amount(value)}" for name, value in design.decisions.items() if value]
    lanes = [
        f"{lane.origin} -> {lane.destination}"
        + (f" mode {lane.mode}" if lane.mode else "")
        + (f" as {design.lane_options[lane]}" if lane in design.lane_options else "")
        for lane in design.lanes
    ]
    return parts + (lanes if with_lanes or len(lanes) < 2 else [counted(len(lanes), "lane")])
