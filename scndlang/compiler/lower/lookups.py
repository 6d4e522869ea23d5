"""A draft's values for each commodity, with faults reported and not raised."""

from collections import defaultdict
from collections.abc import Sequence

from scndlang.compiler.context import Context
from scndlang.compiler.state.drafts import PRODUCTS, CommodityDraft, Draft, Found, LaneDraft, lookup
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.text.diagnostics import Fault


def safe_lookup(
    context: Context, layers: Sequence[Draft], name: str, commodity: CommodityDraft, general: bool = True
) -> Found | None:
    """Return the property's value for one commodity, if it has one."""
    try:
        return lookup(layers, name, commodity, general)
    except (Fault, AlreadyReported) as failure:
        context.failures.report(failure, layers[0].span)
        layers[0].flawed = True
        return None


def spread(context: Context, layers: Sequence[Draft], name: str) -> dict[int, Found]:
    """Return the property's value for every commodity that has one."""
    commodities = context.declared.mentioned(layers, name)
    if name == "makes":
        commodities = [c for c in commodities if c.group == PRODUCTS]
    return {c.index: found for c in commodities if (found := safe_lookup(context, layers, name, c))}


def stated_names(layers: Sequence[Draft]) -> set[str]:
    """Return the properties that any of the layers states, so that the others need not be looked up."""
    return {name for layer in layers for name, _ in layer.values}


def lanes_by_property(context: Context) -> dict[str, list[LaneDraft]]:
    """Return the lanes that state each property but a cost, and those with an `option`.

    Most lanes have a cost alone.
    """
    stating: dict[str, list[LaneDraft]] = defaultdict(list)
    for lane in context.declared.lanes:
        for name, _ in lane.values:
            if name != "cost" and stating[name][-1:] != [lane]:
                stating[name].append(lane)
        if lane.options:
            stating["option"].append(lane)
    return stating
