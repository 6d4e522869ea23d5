"""The design's choices, the rules that bind them, and fixed decisions."""

import math
from typing import Any, NamedTuple

import numpy as np

from scndlang.compiler import ceilings
from scndlang.compiler.context import Context
from scndlang.compiler.drafts import ANY, Draft, LaneDraft, NodeDraft, separation
from scndlang.compiler.evaluate.values import show_number
from scndlang.compiler.log import AlreadyReported
from scndlang.compiler.statements.rules import ANY_OPTION, CLOSED
from scndlang.network.linear import Linear, Rule
from scndlang.network.network import NONE, Choice, Lanes, Node
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.source import Span


class Option(NamedTuple):
    choice: int
    layers: tuple[Draft, ...]  # where its capacities come from
    is_implied: bool  # by the node's `fixed_cost`


class Choices:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.choices: list[Choice] = []
        self.rules: list[Rule] = []
        self.options: list[dict[str, Option]] = []  # by node
        for of in context.types.values():
            context.budget.add(ceilings.OPTIONS, len(of.options or ()) * len(of.nodes), of.span)
        self.nodes = tuple(self._node(draft) for draft in context.nodes.values())
        self.lanes = self._lanes()
        for (target, what), (decision, span) in context.decisions.items():
            try:
                if isinstance(target, LaneDraft):
                    self._decide_lane(target, decision, span)
                elif what == "expand":
                    self._decide_expansion(self.nodes[target.index], decision, span)
                else:
                    self._decide_node(target, decision, span)
            except (Fault, AlreadyReported) as failure:
                if not any(layer.flawed for layer in target.layers):
                    context.report(failure, span)

    def _add(self, *fields: Any) -> int:
        self.choices.append(Choice(*fields, is_whole=fields[0] != "expansion"))
        return len(self.choices) - 1

    def _closed_at(self, target: Draft) -> Span | None:
        decision, span = self.context.decisions.get((target, "open"), (None, None))
        return span if decision is CLOSED else None

    def _node(self, draft: NodeDraft) -> Node:
        options = self._options(draft)
        self.options.append(options)
        chosen = tuple(option.choice for option in options.values())
        has_capacity = draft.setting("capacity") or self.context.mentioned(draft.layers, "capacity")
        if any(option.is_implied for option in options.values()) or (options and not has_capacity):
            gate = chosen
        else:
            closed = self._closed_at(draft)
            gate = (self._add("site", draft.index, "", 0.0, 1.0, closed),) if closed else ()
        if len(chosen) > 1:
            expression = Linear(-1.0, dict.fromkeys(chosen, 1.0))
            self.rules.append(Rule(expression, "<=", "one option", self.choices[chosen[0]].span, about=draft.name))
        expansion = None
        if expand := draft.setting("expand"):
            expansion = self._add("expansion", draft.index, "", expand.value[1], expand.value[0], expand.span)
            self.choices[expansion] = self.choices[expansion]._replace(gate=gate)
        places = draft.value("location"), draft.value("position")
        closing = draft.value("closing_cost", 0.0)
        return Node(
            draft.name,
            draft.type.name,
            *places,
            chosen,
            gate,
            () if expansion is None else (expansion,),
            closing,
            draft.span,
        )

    def _options(self, draft: NodeDraft) -> dict[str, Option]:
        own, defaults = draft.options or {}, draft.type.options or {}
        fixed, options = draft.setting("fixed_cost"), {}
        for key, first in {**own, **defaults}.items() if own or defaults else ():
            layers = tuple(layer[key] for layer in (own, defaults) if key in layer)
            cost = next((s.value for layer in layers if (s := layer.setting("fixed_cost"))), 0.0)
            options[key] = first, layers, cost
        if fixed and options:
            label = Label(next(iter(options.values()))[0].span, "an option")
            hint = "move it into each option, or remove the options"
            self.context.log.error(
                Fault(f"`{draft.name}` has both `fixed_cost` and options", fixed.span, hint, [label])
            )
        elif fixed:
            choice = self._add("option", draft.index, "open", fixed.value, 1.0, fixed.span)
            return {"open": Option(choice, draft.layers, True)}
        result = {}
        for key in (*defaults, *(key for key in own if key not in defaults)):
            first, layers, cost = options[key]
            result[key] = Option(self._add("option", draft.index, first.name, cost, 1.0, first.span), layers, False)
        return result

    def _lanes(self) -> Lanes:
        drafts = self.context.lanes
        most = {
            node: setting
            for node in self.context.nodes.values()
            if (setting := node.setting("max_sources")) and setting.value < math.inf
        }
        sources: dict[NodeDraft, list[int]] = {node: [] for node in most}
        gate, distance = np.full(len(drafts), NONE), []
        for lane in drafts:
            fixed, limited = lane.values.get(("fixed_cost", ANY)), most.get(lane.destination)
            if fixed or limited or (self.context.decisions and self._closed_at(lane)):
                span = fixed.span if fixed else lane.span
                gate[lane.index] = choice = self._add("lane", lane.index, "", fixed.value if fixed else 0.0, 1.0, span)
                if limited:
                    sources[lane.destination].append(choice)
            stated = lane.values.get(("distance", ANY))
            distance.append(stated.value if stated else separation(lane.origin, lane.destination))
        for node, setting in most.items():
            expression = Linear(-setting.value, dict.fromkeys(sources[node], 1.0))
            self.rules.append(Rule(expression, "<=", "max_sources", setting.span, about=node.name))
        return Lanes(
            np.array([lane.origin.index for lane in drafts], dtype=np.intp),
            np.array([lane.destination.index for lane in drafts], dtype=np.intp),
            tuple(lane.name or None for lane in drafts),
            np.array(distance, dtype=float),
            gate,
            tuple(lane.span for lane in drafts),
            np.zeros(len(drafts), dtype=np.intp),
        )

    def _fix(self, choices: tuple[int, ...], total: float, span: Span, about: str) -> None:
        if choices:
            self.rules.append(Rule(Linear(-total, dict.fromkeys(choices, 1.0)), "==", "decision", span, about=about))

    def _decide_lane(self, lane: LaneDraft, decision: bool, span: Span) -> None:
        gate = int(self.lanes.gate[lane.index])
        self._fix(() if gate == NONE else (gate,), float(decision), span, lane.label)

    def _decide_expansion(self, node: Node, size: float, span: Span) -> None:
        if node.expansion is None:
            if size > 0:
                raise Fault(f"`{node.name}` cannot be expanded", span, "give it `expand up to … at …`")
            return
        choice = self.choices[node.expansion]
        if size > choice.upper * (1 + 1e-9):
            message = f"`{node.name}` can be expanded by at most {show_number(choice.upper)}, not {show_number(size)}"
            raise Fault(message, span, "expand it less, or raise its maximum", [Label(choice.span, "the maximum")])
        self._fix((node.expansion,), min(size, choice.upper), span, node.name)

    def _decide_node(self, draft: Draft, decision: Any, span: Span) -> None:
        node, options = self.nodes[draft.index], self.options[draft.index]
        if decision is CLOSED:
            self._fix(tuple(dict.fromkeys((*node.gate, *node.options))), 0.0, span, node.name)
        elif decision is ANY_OPTION:
            self._fix(node.gate, 1.0, span, node.name)
        elif decision.key == "none":
            if node.is_candidate:
                message = f"`{node.name}` is open only with an option, so it cannot be open as `none`"
                raise Fault(message, decision.span, "write `close` to rule it out")
            self._fix(node.options, 0.0, span, node.name)
        elif decision.key in options:
            self.context.mentions.setdefault(decision.span, options[decision.key].layers[0])
            self._fix((options[decision.key].choice,), 1.0, span, node.name)
        else:
            known = [self.choices[choice].name for choice in node.options]
            hint = f"`{node.name}` has no such option"
            raise self.context.unknown("option", decision.text, decision.value, decision.span, known, hint)
