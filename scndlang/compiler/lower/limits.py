"""Capacities: what each limit is by itself, and what each option, expansion or opened lane adds to it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scndlang.compiler import ceilings
from scndlang.compiler.context import Context
from scndlang.compiler.drafts import ANY, Changes, Draft, Found, LaneDraft, NodeDraft, lookup
from scndlang.compiler.log import AlreadyReported
from scndlang.compiler.lower.choices import Choices
from scndlang.network.graph import Groups
from scndlang.network.network import NONE, Additions, Limits
from scndlang.network.operations import Activities, Balances, Members
from scndlang.network.scenario import Field, Ints
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Span

SHARED = NONE


class Slot(NamedTuple):
    """Where a capacity is stored, for scenarios to replace it."""

    field: Field
    at: int


def capacities(layers: Sequence[Draft], context: Context) -> dict[int, Found]:
    """The stated limits, by commodity or SHARED."""
    found = {}
    if shared := next((s for layer in layers if (s := layer.values.get(("capacity", ANY)))), None):
        found[SHARED] = Found(shared.value, shared.span, shared.adds)
    for commodity in context.mentioned(layers, "capacity"):
        try:
            if own := lookup(layers, "capacity", commodity, general=False):
                found[commodity.index] = own
        except (Fault, AlreadyReported) as failure:
            context.report(failure, layers[0].span)
    return found


class LimitTables:
    def __init__(self, context: Context, choices: Choices, changes: Sequence[Changes]) -> None:
        self.context, self.choices = context, choices
        self.slots: dict[tuple[Draft, int | None, int], Slot] = {}  # by owner, option and commodity
        self._limits: list[tuple[int, int, int, float, Span]] = []
        self._additions: list[tuple[int, int, float, Span]] = []
        by_scenario = self.by_scenario = self._stated_in_scenarios(changes)
        for node in context.nodes.values():
            self._node(node, by_scenario.get(node, {}))
        for lane in context.lanes:
            if lane in by_scenario or any(key[0] == "capacity" for key in lane.values):
                self._lane(lane, by_scenario.get(lane, {}))

    def _stated_in_scenarios(self, changes: Sequence[Changes]) -> dict[Draft, dict[int, Found]]:
        stated: dict[Draft, dict[int, Found]] = {}
        for each in changes:
            for owner, overlay in (*each.nodes.items(), *each.lanes.items()):
                for layer in (overlay, *(overlay.options or {}).values()):
                    for commodity, found in capacities((layer,), self.context).items():
                        stated.setdefault(owner, {}).setdefault(commodity, found)
        return stated

    def _limit(self, owner: Draft, commodity: int, base: float, span: Span) -> int:
        node, lane = (NONE, owner.index) if isinstance(owner, LaneDraft) else (owner.index, NONE)
        self.context.budget.add(ceilings.LIMITS, 1, span)
        self._limits.append((node, lane, commodity, base, span))
        return len(self._limits) - 1

    def _addition(self, limit: int, choice: int, amount: float, span: Span) -> Slot:
        self.context.budget.add(ceilings.LIMITS, 1, span)
        self._additions.append((limit, choice, amount, span))
        return Slot("added", len(self._additions) - 1)

    def _node(self, draft: NodeDraft, by_scenario: dict[int, Found]) -> None:
        node, options = self.choices.nodes[draft.index], self.choices.options[draft.index].values()
        own = {} if node.is_candidate else capacities(draft.layers, self.context)
        offered = [capacities(option.layers, self.context) for option in options]
        expansion = self.choices.choices[node.expansion] if node.expansion is not None else None
        spans = {k: found.span for k, found in by_scenario.items()} | ({SHARED: expansion.span} if expansion else {})
        for stated in (*reversed(offered), own):
            spans |= {k: found.span for k, found in stated.items()}
        for commodity in sorted(spans):
            unstated = 0.0 if expansion and commodity == SHARED else math.inf
            base = own[commodity].value if commodity in own else 0.0 if node.is_candidate else unstated
            limit = self._limit(draft, commodity, base, spans[commodity])
            if not node.is_candidate:
                self.slots[draft, None, commodity] = Slot("base", limit)
            for option, stated in zip(options, offered, strict=True):
                found, choice = stated.get(commodity), self.choices.choices[option.choice]
                if not node.is_candidate and commodity not in own:
                    if found:
                        self.context.log.error(adds_to_nothing(node.name, found.span))
                    continue
                if not found and unstated == 0 and node.is_candidate and not option.is_implied:
                    message = f"the option `{choice.name}` of `{node.name}` has no capacity but what is expanded"
                    self.context.log.warn(message, choice.span, "give it a `capacity`, which may be 0")
                amount = found.value if found else unstated if node.is_candidate else 0.0
                slot = self._addition(limit, option.choice, amount, found.span if found else choice.span)
                self.slots[draft, option.choice, commodity] = slot
                if option.is_implied:
                    self.slots[draft, None, commodity] = slot
            if expansion and node.expansion is not None and commodity == SHARED:
                self.slots[draft, node.expansion, SHARED] = self._addition(limit, node.expansion, 1.0, expansion.span)

    def _lane(self, lane: LaneDraft, by_scenario: dict[int, Found]) -> None:
        own, gate = capacities((lane,), self.context), int(self.choices.lanes.gate[lane.index])
        for commodity, found in sorted((by_scenario | own).items()):
            amount = found.value if commodity in own else math.inf
            limit = self._limit(lane, commodity, amount if gate == NONE else 0.0, found.span)
            slot = Slot("base", limit) if gate == NONE else self._addition(limit, gate, amount, found.span)
            self.slots[lane, None, commodity] = slot

    def tables(self, balances: Balances, activities: Activities) -> tuple[Limits, Additions]:
        def column(rows: Sequence[tuple], at: int, kind: type) -> np.ndarray:
            return np.array([row[at] for row in rows], dtype=kind)

        node, lane, commodity = (column(self._limits, at, np.intp) for at in range(3))
        limit, choice = (column(self._additions, at, np.intp) for at in range(2))

        def members(owner: Ints, member_owner: Ints, owners: int, of: Ints, usage: np.ndarray) -> Members:
            groups, mine = Groups(member_owner, owners), np.flatnonzero(owner != NONE)
            member, limit = groups.members(owner[mine]), np.repeat(mine, groups.counts(owner[mine]))
            weight = np.where(commodity[limit] == NONE, usage[member], of[member] == commodity[limit])
            return Members(limit[weight > 0], member[weight > 0], weight[weight > 0])

        zeros = np.zeros(len(node), dtype=np.intp)
        return (
            Limits(
                node,
                lane,
                commodity,
                column(self._limits, 3, float),
                tuple(row[4] for row in self._limits),
                zeros,
                zeros + 1,
                zeros,
                members(node, balances.node, len(self.context.nodes), balances.commodity, balances.usage),
                members(lane, activities.lane, len(self.context.lanes), activities.commodity, activities.usage),
            ),
            Additions(limit, choice, column(self._additions, 2, float), tuple(row[3] for row in self._additions)),
        )


def adds_to_nothing(node: str, span: Span) -> Fault:
    return Fault(
        f"this option adds to a limit that `{node}` does not have",
        span,
        "a node with its own `capacity` is always open, and options add to it: state this limit on the node too",
    )
