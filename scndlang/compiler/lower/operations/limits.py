"""Capacity and storage: what each limit is by itself, and what each option, expansion or opened lane adds to it."""

import math
from collections.abc import Sequence

from scndlang.compiler.context import Context
from scndlang.compiler.lower.design.choices import Choices, Option
from scndlang.compiler.lower.lookups import safe_lookup
from scndlang.compiler.lower.operations.template import SHARED, Slot, Template
from scndlang.compiler.state.drafts import ANY, Changes, Draft, Found, LaneDraft, NodeDraft, lookup
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.network.operations import LimitKind
from scndlang.network.parts import NONE
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Span

EXPANSION = "expansion"  # in place of an option, in the keys of slots


def stated_limits(layers: Sequence[Draft], context: Context, name: str = "capacity") -> dict[int, Found]:
    """Return the limits that the layers state, by commodity or SHARED."""
    found = {}
    if shared := next((s for layer in layers if (s := layer.values.get((name, ANY)))), None):
        found[SHARED] = Found(shared.value, shared.span, shared.adds)
    for commodity in context.declared.mentioned(layers, name):
        try:
            if own := lookup(layers, name, commodity, general=False):
                found[commodity.index] = own
        except (Fault, AlreadyReported) as failure:
            context.failures.report(failure, layers[0].span)
    return found


class Capacities:
    """Adds the limits on throughput and flow to the template, and knows where scenarios replace them."""

    def __init__(self, template: Template, choices: Choices, overlays: Sequence[Changes]) -> None:
        self.template = template
        self.context = context = template.context
        self.choices = choices
        self.slots: dict[tuple[Draft, int | str | None, int], list[Slot]] = {}  # by owner, option and commodity
        self.shared: dict[Draft, int] = {}  # each owner's shared limit
        self.by_scenario = self._stated_in(overlays)
        self.limited: set[Draft] = set(self.by_scenario)  # those of which a share can be lost
        for node in context.declared.nodes.values():
            self._add(node)
        for lane in choices.lanes_with("option", "capacity", also=self.by_scenario):
            self._add(lane)

    def _stated_in(self, overlays: Sequence[Changes]) -> dict[Draft, dict[int, Found]]:
        stated: dict[Draft, dict[int, Found]] = {}
        for changes in overlays:
            for owner, overlay in (*changes.nodes.items(), *changes.lanes.items()):
                for layer in (overlay, *(overlay.options or {}).values()):
                    for commodity, found in stated_limits((layer,), self.context).items():
                        stated.setdefault(owner, {}).setdefault(commodity, found)
        return stated

    def _add(self, owner: Draft) -> None:
        options = list(self.choices.options.get(owner, {}).values())
        needs_option = self.choices.needs_option(owner)
        own = {} if needs_option else stated_limits(owner.layers, self.context)
        offered = [stated_limits(option.layers, self.context) for option in options]
        expansions = self.choices.nodes[owner.index].expansions if isinstance(owner, NodeDraft) else ()
        spans = {k: found.span for k, found in self.by_scenario.get(owner, {}).items()}
        if expansions:
            spans[SHARED] = self.choices.space.choices[expansions[0]].span
        for stated in (*reversed(offered), own):
            spans |= {k: found.span for k, found in stated.items()}
        for commodity, span in sorted(spans.items()):
            unstated = 0.0 if expansions and commodity == SHARED else math.inf
            limit = self.template.add_limit(LimitKind.CAPACITY, owner, commodity, 0.0, self.template.always, span)
            size = own[commodity].value if commodity in own else unstated
            if not needs_option:
                gates = self.choices.gates(owner) if isinstance(owner, LaneDraft) else [()]
                self.slots[owner, None, commodity] = self.template.add_while_open(limit, gates, size, span)
            for option, stated in zip(options, offered, strict=True):
                if needs_option or commodity in own:
                    self._add_option(owner, limit, option, stated.get(commodity), unstated if needs_option else 0.0)
                elif commodity in stated:
                    self.context.log.error(adds_to_nothing(owner, stated[commodity].span))
            if commodity == SHARED:
                self.shared[owner] = limit
                self._add_expansions(owner, limit, expansions)
            if math.isfinite(size) or any(math.isfinite(s[commodity].value) for s in offered if commodity in s):
                self.limited.add(owner)

    def _add_option(self, owner: Draft, limit: int, option: Option, found: Found | None, unstated: float) -> None:
        choice = self.choices.space.choices[option.choice]
        if not found and unstated == 0 and self.choices.needs_option(owner) and not option.is_implied:
            message = f"the option `{choice.name}` of `{owner.name}` has no capacity but what is expanded"
            self.context.log.warn(message, choice.span, "give it a `capacity`, which may be 0")
        amount, span = found[:2] if found else (unstated, choice.span)
        commodity = self.template.limits[limit].commodity
        slots = self.slots[owner, option.choice, commodity] = [
            self.template.add_to(limit, option.dates.state, amount, span)
        ]
        if option.is_implied:
            self.slots[owner, None, commodity] = slots

    def _add_expansions(self, node: Draft, limit: int, expansions: Sequence[int]) -> None:
        first = self.template.periods.first
        for choice in expansions:
            expansion = self.choices.space.choices[choice]
            serving = [choice if max(period, first) >= expansion.period else NONE for period in self.template.always]
            slot = self.template.add_to(limit, serving, 1.0, expansion.span)
            self.slots.setdefault((node, EXPANSION, SHARED), []).append(slot)


def add_storage(template: Template, choices: Choices, node: NodeDraft, held: dict[int, list[int]]) -> None:
    """Add the limits on what a node holds. An option's storage adds to the node's own, or else stands alone."""
    context = template.context
    options = choices.stated_options(node).values()
    own = stated_limits(node.layers, context, "storage")
    offered = [stated_limits(option.layers, context, "storage") for option in options]
    spans = {k: found.span for stated in (*reversed(offered), own) for k, found in stated.items()}
    for commodity, span in sorted(spans.items()):
        if commodity not in own and not choices.needs_option(node):
            context.log.error(adds_to_nothing(node, span))
            continue
        if commodity != SHARED and commodity not in held:
            continue
        base = own[commodity].value if commodity in own else 0.0
        limit = template.add_limit(LimitKind.STORAGE, node, commodity, base, template.periods.planned, span)
        for option, stated in zip(options, offered, strict=True):
            if commodity in stated:
                template.add_to(limit, option.dates.state, stated[commodity].value, stated[commodity].span)
            elif commodity not in own:
                template.add_to(limit, option.dates.state, math.inf, option.layers[0].span)
        for k in held if commodity == SHARED else [commodity]:
            space = (
                safe_lookup(context, node.layers, "space", context.declared.commodity_list[k])
                if commodity == SHARED
                else None
            )
            template.count(limit, held[k], space.value if space else 1.0)


def adds_to_nothing(owner: Draft, span: Span) -> Fault:
    """Return the error for an option's limit where its node or lane, which is always open, has none."""
    kind = "lane" if isinstance(owner, LaneDraft) else "node"
    return Fault(
        f"this option adds to a limit that `{owner.label}` does not have",
        span,
        f"a {kind} with its own `capacity` is always open, and options add to it: state this limit on the {kind} too",
    )
