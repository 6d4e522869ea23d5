"""What a scenario, or the normal course, says about each period once its `during` blocks are laid over one another."""

from functools import partial
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.state.drafts import Changes, Draft, Setting
from scndlang.compiler.statements import settings
from scndlang.text.diagnostics import Fault


def by_period(changes: Changes, context: Context) -> list[Changes]:
    """Return one flat Changes for each period of the horizon. Periods that the same blocks cover share one."""
    count = len(context.horizon.periods)
    if not changes.during and not changes.destroyed:
        return [changes] * count
    # For each period its blocks in order, and whether each destroys stock then.
    covering: list[list[tuple[Changes, bool]]] = [[] for _ in range(count)]
    for block in changes.blocks():
        periods = range(count) if block.periods is None else block.periods
        context.budget.scan(len(periods), block.span)
        changes_values = bool(block.nodes or block.lanes or block.values)
        for period in periods:
            destroys = bool(block.destroyed) and period == periods[0]
            if changes_values or destroys:
                covering[period].append((block, destroys))
    merged: dict[tuple[tuple[Changes, bool], ...], Changes] = {}
    for blocks in map(tuple, covering):
        if blocks not in merged:
            merged[blocks] = _merge(changes, blocks, context)
    return [merged[tuple(blocks)] for blocks in covering]


def _merge(changes: Changes, blocks: tuple[tuple[Changes, bool], ...], context: Context) -> Changes:
    flat = Changes(changes.name, changes.span)
    flat.holds_in = changes.holds_in
    for block, destroys in blocks:
        context.budget.scan(len(block.nodes) + len(block.lanes) + len(block.values), block.span)
        _lay_over(flat, block, context)
        for node, overlay in block.nodes.items():
            _lay_over(flat.nodes.setdefault(node, Draft(overlay.name, overlay.span)), overlay, context)
        for lane, overlay in block.lanes.items():
            _lay_over(flat.lanes.setdefault(lane, Draft(overlay.name, overlay.span)), overlay, context)
        if destroys:
            flat.destroyed += block.destroyed
    return flat


def _lay_over(below: Draft, above: Draft, context: Context) -> None:
    for key, setting in above.values.items():
        try:
            _set(below, key, setting, context)
        except Fault as fault:
            context.failures.report(fault, setting.span)
    for name, option in (above.options or {}).items():
        if below.options is None:
            below.options = {}
        _lay_over(below.options.setdefault(name, Draft(option.name, option.span, cell=option.cell)), option, context)


def _set(draft: Draft, key: tuple[str, Any], setting: Setting, context: Context) -> None:
    if setting.adds:
        settings.add(draft.values, key, setting.value, setting.span, setting.trail)
    else:
        what = partial(_describe, draft, key, context)
        settings.record(draft.values, key, setting.value, setting.span, setting.trail, what)


def _describe(draft: Draft, key: tuple[str, Any], context: Context) -> str:
    name, subject = key
    if name == "disrupt":
        return f"the loss of `{subject.label}` in one period"
    if name.startswith("scale"):
        return "this factor in one period"
    return f"`{name}{context.declared.commodity_suffix(subject)}` of `{draft.label}` in one period"
