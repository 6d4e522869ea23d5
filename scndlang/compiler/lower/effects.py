"""From what a scenario's statements say to changes of the network's arrays."""

import math
from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from scndlang.compiler.context import Context
from scndlang.compiler.drafts import ANY, Changes, Draft, Found, LaneDraft, NodeDraft, Setting
from scndlang.compiler.evaluate.values import describe_trail, is_sweep
from scndlang.compiler.log import AlreadyReported
from scndlang.compiler.lower.activities import ActivityTables, safe_lookup, spread
from scndlang.compiler.lower.choices import Choices
from scndlang.compiler.lower.limits import SHARED, LimitTables, Slot, adds_to_nothing, capacities
from scndlang.network.graph import Groups
from scndlang.network.network import Kind, Network
from scndlang.network.scenario import Change, Effect, Field, Flags, Ints, Loss
from scndlang.text.diagnostics import Diagnostic, Fault
from scndlang.text.source import Span

NODE_COSTS = {Kind.SUPPLY: "supplies", Kind.MAKE: "makes", Kind.SHORT: "shortage", Kind.SHORT_INPUT: "shortage"}


class Effects:
    def __init__(
        self, context: Context, network: Network, choices: Choices, limits: LimitTables, tables: ActivityTables
    ) -> None:
        self.context, self.network, self.choices = context, network, choices
        self.slots, self.tables = limits.slots, tables
        stated = {"base": network.limits.base, "added": network.additions.amount}
        unlimited = {
            (o, k)
            for (o, choice, k), slot in self.slots.items()
            if choice is None and math.isinf(stated[slot.field][slot.at])
        }
        self.limited = {owner for owner, _, k in self.slots if (owner, k) not in unlimited} | limits.by_scenario.keys()
        self._replaced: dict[tuple[Field, Any], dict[int, float]] = {}
        self._matched: dict[tuple[Span, int], tuple[bool, Setting]] = {}
        self._scaled: dict[Any, Ints | slice] = {}
        self._idle: dict[Any, bool] = {}

    @cached_property
    def balances_by_node(self) -> Groups:
        return Groups(self.network.balances.node, len(self.network.nodes))

    @cached_property
    def activities_by_lane(self) -> Groups:
        return Groups(self.network.activities.lane, len(self.network.lanes))

    @cached_property
    def local_by_node(self) -> Groups:
        node = np.where(self.network.activities.kind == Kind.FLOW, -1, self.network.activity_node)
        return Groups(node, len(self.network.nodes))

    def effect(self, changes: Changes) -> Effect:
        self._replaced, self._matched = defaultdict(dict), {}
        for owner, overlay in (*changes.nodes.items(), *changes.lanes.items()):
            try:
                if isinstance(owner, NodeDraft):
                    self._node(owner, overlay)
                elif isinstance(owner, LaneDraft):
                    self._lane(owner, overlay)
            except (Fault, AlreadyReported) as failure:
                if not any(layer.flawed for layer in owner.layers):
                    self.context.report(failure, overlay.span)
        if not self.context.doubted & {"setting", "lane"}:
            for matched, setting in self._matched.values():
                self._judge_match(matched, setting)
        replacements = tuple(
            Change(field, operation, np.array(list(values), dtype=np.intp), np.array(list(values.values())))
            for (field, operation), values in self._replaced.items()
        )
        factors = tuple(self._factor(key, s) for (name, key), s in changes.values.items() if name == "scale")
        return Effect(changes.name, replacements, factors, self._losses(changes), changes.span)

    def _judge_match(self, matched: bool, setting: Setting) -> None:
        complaint = None
        if not matched:
            turn = f" ({describe_trail(setting.trail)})" if setting.trail else ""
            hint = "a scenario changes only what exists outside it; state this there first"
            complaint = Diagnostic(
                "error", f"there is no such value outside the scenario to replace{turn}", setting.span, hint
            )
        if complaint and not is_sweep(setting.trail):
            self.context.log.add(complaint)
        else:
            self.context.note_match(setting.span, complaint)

    def _replace(self, field: Field, index: int, found: Found) -> None:
        self._replaced[field, "add" if found.adds else "set"][index] = found.value

    def _note_matches(self, overlay: Draft, name: str, existing: set[int]) -> None:
        """A statement is wrong only if it matches nothing at any of its nodes or lanes."""
        for (key, code), setting in overlay.values.items():
            if key == name:
                hit = any(c.index in existing for c in self.context.members(code))
                turn = setting.span, id(setting.trail[0]) if setting.trail else 0
                self._matched[turn] = hit or self._matched.get(turn, (False,))[0], setting

    def _node(self, node: NodeDraft, overlay: Draft) -> None:
        context, network, layers = self.context, self.network, (overlay,)
        demand = spread(context, layers, "demand")
        context.budget.scan(len(self.balances_by_node.of(node.index)), overlay.span)
        for balance in self.balances_by_node.of(node.index).tolist():
            commodity = context.commodity_list[network.balances.commodity[balance]]
            if commodity.index in demand:
                self._replace("demand", balance, demand[commodity.index])
            is_input = node.index * self.tables.width + commodity.index in self.tables.inputs
            if found := safe_lookup(context, layers, "handling", commodity, not is_input):
                self._replace("handling", balance, found)
        for name in {key for key, _ in overlay.values} & set(NODE_COSTS.values()):
            self._note_matches(overlay, name, set(spread(context, node.layers, name)))
        for activity in self.local_by_node.of(node.index).tolist():
            kind, commodity = (
                network.activities.kind[activity],
                context.commodity_list[network.activity_commodity[activity]],
            )
            if found := safe_lookup(context, layers, NODE_COSTS[kind], commodity, kind != Kind.SHORT_INPUT):
                self._replace("cost", activity, found)
        self._node_limits(node, overlay)

    def _node_limits(self, node: NodeDraft, overlay: Draft) -> None:
        options = self.choices.options[node.index]
        for commodity, found in capacities((overlay,), self.context).items():
            if (node, None, commodity) not in self.slots:
                first = self.choices.choices[next(iter(options.values())).choice].name
                hint = f"name the option, as in `option {first} {{ capacity = … }}`, or use `disrupt … by`"
                raise Fault(f"the capacity of `{node.name}` lies in its options", found.span, hint)
            self._replace(*self.slots[node, None, commodity], found)
        for key, option in (overlay.options or {}).items():
            if key not in options:
                known = [self.choices.choices[o.choice].name for o in options.values()]
                raise self.context.unknown(
                    "option", option.name, None, option.span, known, f"`{node.name}` has none such"
                )
            for commodity, found in capacities((option,), self.context).items():
                slot: Slot | None = self.slots.get((node, options[key].choice, commodity))
                if slot is None:
                    raise adds_to_nothing(node.name, found.span)
                self._replace(*slot, found)
        if expand := overlay.values.get(("expand", ANY)):
            self._expansion(node, expand)

    def _expansion(self, node: NodeDraft, expand: Setting) -> None:
        choice = self.network.nodes[node.index].expansion
        if choice is None:
            raise Fault(f"`{node.name}` has no expansion to scale", expand.span, "state one outside the scenario")
        most, size = self.network.choices[choice].upper, expand.value[0]
        if math.isinf(most) or (most == 0 and size > 0):
            hint = "give the expansion a maximum above 0 outside the scenario, or use `disrupt … by`"
            raise Fault(f"the expansion of `{node.name}` has no maximum to scale by", expand.span, hint)
        self._replace(*self.slots[node, choice, SHARED], Found(size / most if most else 1.0, expand.span, False))

    def _lane(self, lane: LaneDraft, overlay: Draft) -> None:
        context = self.context
        if any(name == "cost" for name, _ in overlay.values):
            self._note_matches(overlay, "cost", set(spread(context, (lane,), "cost")))
            for activity in self.activities_by_lane.of(lane.index).tolist():
                commodity = context.commodity_list[self.network.activity_commodity[activity]]
                if found := safe_lookup(context, (overlay,), "cost", commodity):
                    self._replace("cost", activity, found)
        for commodity_index, found in capacities((overlay,), context).items():
            self._replace(*self.slots[lane, None, commodity_index], found)

    def _factor(self, key: Any, factor: Setting) -> Change:
        if key not in self._scaled:
            subject, span, found = key[0], factor.span, self._scaled_by(*key)
            self._scaled[key] = found
            self.context.budget.scan(0 if isinstance(found, slice) else len(found), span)
            self._idle[key] = not (
                self.may_be_wanted[found] if subject == "demand" else self.network.is_throughput[found]
            ).any()
        complaint = None
        if self._idle[key]:
            hint = "check the names after `of` and `at`"
            if key[0] == "cost" and not self.context.scale_targets[key[2]][1]:
                hint = "at a node it scales `supplies` and `makes`; for freight name lanes, as in `at a -> b`"
            complaint = Diagnostic(
                "warning", f"there is no such {key[0]} to scale, so this changes nothing", factor.span, hint
            )
        self.context.note_match(factor.span, complaint)
        return Change(key[0], "multiply", self._scaled[key], factor.value)

    @cached_property
    def may_be_wanted(self) -> Flags:
        return np.isin(np.arange(len(self.network.balances)), list(self.network.balances.demand_spans))

    def _scaled_by(self, subject: str, codes: frozenset[int], at: Any) -> Ints | slice:
        network = self.network
        if at is None and ANY in codes:
            return slice(None)
        nodes, lanes = (np.array([d.index for d in picked], dtype=np.intp) for picked in self.context.scale_targets[at])
        if subject == "demand":
            found = self.balances_by_node.members(nodes) if at else np.arange(len(network.balances))
            commodity = network.balances.commodity[found]
        else:
            local = self.local_by_node.members(nodes)
            found = np.concatenate([local[network.is_throughput[local]], self.activities_by_lane.members(lanes)])
            commodity = network.activity_commodity[found]
        if ANY in codes:
            return found
        return found[np.isin(commodity, [c.index for code in codes for c in self.context.members(code)])]

    def _losses(self, changes: Changes) -> tuple[Loss, ...]:
        lost: dict[Any, dict[int, float]] = defaultdict(dict)
        for (name, target), setting in changes.values.items():
            if name != "disrupt":
                continue
            is_lane = isinstance(target, LaneDraft)
            lost["lane" if is_lane else "node"][target.index] = setting.value
            if 0 < setting.value < 1 and target not in self.limited and not self.context.doubted:
                self.context.log.warn(
                    f"`{target.label}` has no limit, so losing a share of it changes nothing",
                    setting.span,
                    "give it a `capacity`, or leave out `by` to shut it wholly",
                )
        return tuple(Loss(of, np.array(list(s), dtype=np.intp), np.array(list(s.values()))) for of, s in lost.items())
