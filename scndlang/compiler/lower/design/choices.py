"""What the design decides about each node and lane: options, expansions and reserves."""

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from scndlang.compiler.context import Context
from scndlang.compiler.lower.design.space import Dates, DesignSpace, dates_of, pay_for_closing, pay_for_option, total
from scndlang.compiler.lower.lookups import spread
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import ANY, CLOSED, DecisionDraft, Draft, LaneDraft, NodeDraft, separation
from scndlang.network.linear import Linear, Rule
from scndlang.network.parts import NONE, Choice, Gate, Lanes, Node, Payment, Periods
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.source import Span


class Option(NamedTuple):
    """One option of a node or lane."""

    choice: int
    layers: tuple[Draft, ...]  # where its values come from
    is_implied: bool  # by the node's `fixed_cost` or `running_cost`
    dates: Dates


class Choices:
    """The nodes and lanes, with their choices."""

    def __init__(self, context: Context, periods: Periods, lanes_stating: dict[str, list[LaneDraft]]) -> None:
        self.lanes_stating = lanes_stating
        self.context = context
        self.periods = periods
        self.space = DesignSpace(periods)
        self.options: dict[Draft, dict[str, Option]] = {}  # by name key, for the nodes and lanes that have any
        for of in context.declared.types.values():
            context.budget.add(ceilings.OPTIONS, len(of.options or ()) * len(of.nodes), of.span)
        self.nodes = tuple(self._node(draft) for draft in context.declared.nodes.values())
        self.lanes = self._lanes()
        self.own_decisions = [self._own_decision(draft) for draft in context.declared.decisions.values()]

    def lanes_with(self, *names: str, also: Iterable[Draft] = ()) -> list[LaneDraft]:
        """Return, in order, the lanes that state any of these properties, and those among `also`."""
        found = {lane for name in names for lane in self.lanes_stating[name]}
        return sorted(found.union(each for each in also if isinstance(each, LaneDraft)), key=lambda lane: lane.index)

    def stated_options(self, owner: Draft) -> dict[str, Option]:
        """Return the options that have a block of their own."""
        return {key: option for key, option in self.options.get(owner, {}).items() if not option.is_implied}

    def needs_option(self, owner: Draft) -> bool:
        """Return whether the node or lane passes nothing unless an option is chosen."""
        if isinstance(owner, LaneDraft):
            return owner.index in self.lanes.need_option
        return self.nodes[owner.index].is_candidate

    def gates(self, owner: Draft) -> list[Gate]:
        """Return, by period, the gate that says whether the node or lane is open, whatever a lane's ends do."""
        if isinstance(owner, LaneDraft):
            gate = int(self.lanes.gate[owner.index])
            return [() if gate == NONE else (gate,)] * len(self.periods)
        return [self.nodes[owner.index].gate_in(period) for period in range(len(self.periods))]

    def gates_without(self, owner: Draft, keys: Collection[str]) -> list[Gate] | None:
        """Return, by period, the gate that is open with none of these options, or None if that cannot be."""
        if not keys:
            return self.gates(owner)
        options = self.options[owner]
        others = [option for key, option in options.items() if key not in keys]
        if self.needs_option(owner) and not others:
            return None
        gates = [tuple(option.dates.state[period] for option in others) for period in range(len(self.periods))]
        if self.needs_option(owner):
            return gates
        is_phased = any(len(set(option.dates.state)) > 1 for option in options.values())
        for period, own_gate in enumerate(self.gates(owner)):
            states = tuple(option.dates.state[period] for option in options.values())
            date = max(period, self.periods.first) if is_phased else NONE
            gates[period] += (self.space.none_of(states, own_gate, f"{owner.label} as none", owner.span, date),)
        return gates

    def with_both_ends(self, lane: LaneDraft, gate: Gate, period: int) -> Gate:
        """Return a gate of the lane, open only while both its ends are open in that period."""
        ends = [self.nodes[end.index] for end in (lane.origin, lane.destination)]
        date = max(period, self.periods.first) if any(end.states for end in ends) else NONE
        names = [self.space.choices[choice].name or "none" for choice in gate]
        options = f" as {' or '.join(names)}" if gate and gate != self.gates(lane)[0] else ""
        name = f"{lane.label}{options} with both ends open"
        return self.space.all_of([gate, *(end.gate_in(period) for end in ends)], name, lane.span, date)

    def _closed_at(self, target: Draft) -> Span | None:
        decision, span = self.context.stated.fixed.get((target, "open"), (None, None))
        return span if decision is CLOSED else None

    def _has_capacity(self, owner: Draft) -> bool:
        return bool(owner.setting("capacity") or self.context.declared.mentioned(owner.layers, "capacity"))

    def _node(self, draft: NodeDraft) -> Node:
        phases_in = bool(draft.setting("phase in"))
        phases_out = bool(draft.setting("phase out"))
        options = self._options(draft, phases_in, phases_out)
        chosen = tuple(option.choice for option in options)
        if any(option.is_implied for option in options) or (options and not self._has_capacity(draft)):
            gate = chosen
        else:
            closed = self._closed_at(draft)
            gate = (self.space.add_binary("site", draft.index, "", closed),) if closed else ()
        dates = [option.dates for option in options]
        node = Node(
            draft.name,
            draft.type.name,
            draft.value("location"),
            draft.value("position"),
            chosen,
            gate,
            self._expansions(draft, gate, phases_in),
            draft.value("closing_cost", 0.0),
            draft.span,
            tuple(zip(*(each.state for each in dates), strict=True)) if phases_in or phases_out else (),
            phases_in,
            phases_out,
            self._reserves(draft, gate),
        )
        pay_for_closing(self.space, draft.index, node, dates)
        return node

    def _options(self, owner: Draft, phases_in: bool = False, phases_out: bool = False) -> list[Option]:
        is_lane = isinstance(owner, LaneDraft)
        stated: dict[str, tuple[Draft, ...]] = {}  # the layers of each, in the order of the type's and then its own
        for layer in reversed(owner.layers):
            for key, draft in (layer.options or {}).items():
                stated[key] = (draft, *stated.get(key, ()))
        shorthand = next((name for name in ("fixed_cost", "running_cost") if owner.setting(name)), None)
        setting = owner.setting(shorthand) if shorthand else None
        if setting and stated:
            label = Label(next(iter(stated.values()))[-1].span, "an option")
            hint = "move it into each option, or remove the options"
            self.context.log.error(
                Fault(f"`{owner.label}` has both `{shorthand}` and options", setting.span, hint, [label])
            )
        listed = [(key, layers[-1].name, layers[-1].span, layers) for key, layers in stated.items()]
        if setting and not stated and not is_lane:
            listed = [("open", "open", setting.span, owner.layers)]
        options = {}
        for key, name, span, layers in listed:
            choice = self.space.add_binary("lane option" if is_lane else "option", owner.index, name, span)
            options[key] = Option(choice, layers, not stated, self._paid(owner, choice, layers, phases_in, phases_out))
        if options:
            self.options[owner] = options
        if len(options) > 1:
            at_most_one = total([option.choice for option in options.values()]).add(-1.0)
            self.space.rules.append(Rule(at_most_one, "<=", "one option", listed[0][2], about=owner.label))
        return list(options.values())

    def _paid(
        self, owner: Draft, choice: int, layers: tuple[Draft, ...], phases_in: bool = False, phases_out: bool = False
    ) -> Dates:
        dates = dates_of(self.space, choice, owner.name, phases_in, phases_out)
        fixed, running = (
            next((setting.value for layer in layers if (setting := layer.values.get((name, ANY)))), 0.0)
            for name in ("fixed_cost", "running_cost")
        )
        if fixed or running:
            node, lane = (NONE, owner.index) if isinstance(owner, LaneDraft) else (owner.index, NONE)
            pay_for_option(self.space, dates, fixed, running, node, lane)
        return dates

    def _expansions(self, draft: NodeDraft, gate: Gate, phases_in: bool) -> tuple[int, ...]:
        expand = draft.setting("expand")
        if not expand:
            return ()
        most, cost = expand.value
        expansions = []
        for period in self.periods.planned if phases_in else [self.periods.first]:
            date = period if phases_in else NONE
            choice = self.space.add(Choice("expansion", draft.index, "", 0.0, most, expand.span, date, gate=gate))
            self.space.pay(Payment("expansion", choice, period, cost, draft.index))
            expansions.append(choice)
        if len(expansions) > 1 and math.isfinite(most):
            in_all = total(expansions).add(-most)
            self.space.rules.append(Rule(in_all, "<=", "most expansion", expand.span, about=draft.name))
        return tuple(expansions)

    def _reserves(self, draft: NodeDraft, gate: Gate) -> tuple[int, ...]:
        sizes = spread(self.context, draft.layers, "reserve")
        costs = spread(self.context, draft.layers, "reserve_cost") if sizes else {}
        reserves = []
        for commodity in sorted(sizes.keys() & costs.keys()):
            most, span, _ = sizes[commodity]
            choice = self.space.add(Choice("reserve", draft.index, "", 0.0, most, span, NONE, commodity, gate=gate))
            self.space.pay(Payment("reserve", choice, self.periods.first, costs[commodity].value, draft.index))
            reserves.append(choice)
        return tuple(reserves)

    def _lanes(self) -> Lanes:
        drafts = self.context.declared.lanes
        most = {
            node: setting
            for node in self.context.declared.nodes.values()
            if (setting := node.setting("max_sources")) and setting.value < math.inf
        }
        sources: dict[NodeDraft, list[int]] = {node: [] for node in most}
        gate = np.full(len(drafts), NONE)
        lead_time = np.zeros(len(drafts), dtype=np.intp)
        distance = []
        options: dict[int, tuple[int, ...]] = {}
        need_option = set()
        for lane in drafts:
            values = lane.values
            paid = values.get(("fixed_cost", ANY)) or values.get(("running_cost", ANY))
            is_limited = lane.destination in most
            if lane.options:
                self.context.budget.add(ceilings.OPTIONS, len(lane.options), lane.span)
                options[lane.index] = tuple(option.choice for option in self._options(lane))
                if not self._has_capacity(lane):
                    need_option.add(lane.index)
            if paid or is_limited or lane.index in need_option or (self.context.stated.fixed and self._closed_at(lane)):
                gate[lane.index] = choice = self.space.add_binary(
                    "lane", lane.index, "", paid.span if paid else lane.span
                )
                if paid:
                    self._paid(lane, choice, lane.layers)
                if is_limited:
                    sources[lane.destination].append(choice)
                if lane.options:
                    unopened = total(options[lane.index]).add(total((choice,)), -1.0)
                    self.space.define(unopened, "==" if lane.index in need_option else "<=", lane.span, lane.label)
            stated = values.get(("distance", ANY))
            distance.append(stated.value if stated else separation(lane.origin, lane.destination))
        for lane in self.lanes_stating["lead_time"]:
            lead_time[lane.index] = lane.value("lead_time")
        for node, setting in most.items():
            expression = Linear(-setting.value, dict.fromkeys(sources[node], 1.0))
            self.space.rules.append(Rule(expression, "<=", "max_sources", setting.span, about=node.name))
        return Lanes(
            np.array([lane.origin.index for lane in drafts], dtype=np.intp),
            np.array([lane.destination.index for lane in drafts], dtype=np.intp),
            tuple(lane.name or None for lane in drafts),
            np.array(distance, dtype=float),
            gate,
            tuple(lane.span for lane in drafts),
            lead_time,
            options,
            frozenset(need_option),
        )

    def _own_decision(self, draft: DecisionDraft) -> int:
        """Add and return the choice for one of the user's decisions, or NONE if it is made in each scenario."""
        if draft.is_per_scenario:
            return NONE
        upper = math.floor(draft.upper) if draft.is_whole and math.isfinite(draft.upper) else draft.upper
        choice = self.space.add(
            Choice("decision", draft.index, "", 0.0, float(upper), draft.span, is_whole=draft.is_whole)
        )
        self.space.pay(Payment("decision", choice, self.periods.first, draft.cost))
        return choice
