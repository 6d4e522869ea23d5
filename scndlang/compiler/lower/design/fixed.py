"""`open`, `close`, `expand … by`, `reserve … =` and `set`: the rules that fix decisions."""

from collections.abc import Sequence
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate.values import show_number
from scndlang.compiler.lower.design.choices import Choices, Option
from scndlang.compiler.lower.design.space import total
from scndlang.compiler.state.drafts import ANY_OPTION, CLOSED, Draft, LaneDraft
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.network.linear import Rule
from scndlang.network.parts import NONE
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.source import Span


def fix_decisions(context: Context, choices: Choices) -> None:
    """Add a rule for each decision that the model fixes."""
    fixing = _Fixing(context, choices)
    for (target, what), (decision, span) in context.stated.fixed.items():
        try:
            fixing.decide(target, what, decision, span)
        except (Fault, AlreadyReported) as failure:
            if not any(layer.flawed for layer in target.layers):
                context.failures.report(failure, span)


class _Fixing:
    def __init__(self, context: Context, choices: Choices) -> None:
        self.context = context
        self.choices = choices
        self.space = choices.space
        self.expanded: set[Draft] = set()

    def decide(self, target: Draft, what: Any, decision: Any, span: Span) -> None:
        word = what[0] if isinstance(what, tuple) else what
        if word == "open":
            self._open(target, decision, span)
        elif word == "close from":
            self._close_from(target, decision, span)
        elif word == "expand" and target not in self.expanded:
            self.expanded.add(target)
            self._expand(target, span)
        elif word == "reserve":
            reserves = self.choices.nodes[target.index].reserves
            self._fix([c for c in reserves if self.space.choices[c].commodity == what[1]], decision, span, target)
        elif word == "set" and (choice := self.choices.own_decisions[target.index]) != NONE:
            self._fix([choice], decision, span, target)

    def _fix(self, choices: Sequence[int], value: float, span: Span, target: Draft) -> None:
        if choices:
            self.space.rules.append(Rule(total(choices).add(-value), "==", "decision", span, about=target.label))

    def _date(self, target: Draft, what: str, otherwise: int) -> int:
        return self.choices.periods.first + self.context.stated.fixed.get((target, what), (otherwise,))[0]

    def _open(self, target: Draft, decision: Any, span: Span) -> None:
        is_lane = isinstance(target, LaneDraft)
        gate = self.choices.gates(target)[0] if is_lane else self.choices.nodes[target.index].gate
        options = self.choices.options.get(target, {})
        chosen = [option.choice for option in options.values()]
        if decision is CLOSED:
            self._fix(gate if is_lane else list(dict.fromkeys((*gate, *chosen))), 0.0, span, target)
        elif decision is ANY_OPTION:
            self._fix(gate, 1.0, span, target)
            self._schedule(target, list(options.values()), span, self.choices.needs_option(target))
        elif decision.key == "none":
            if self.choices.needs_option(target):
                message = f"`{target.label}` is open only with an option, so it cannot be open as `none`"
                raise Fault(message, decision.span, "write `close` to rule it out")
            self._fix(chosen, 0.0, span, target)
            self._fix(gate if is_lane else (), 1.0, span, target)
        elif decision.key in options:
            self.context.references.mentions.setdefault(decision.span, options[decision.key].layers[0])
            self._fix([options[decision.key].choice], 1.0, span, target)
            self._schedule(target, [options[decision.key]], span, True)
        else:
            known = [self.space.choices[choice].name for choice in chosen]
            hint = f"`{target.label}` has no such option"
            raise self.context.failures.unknown("option", decision.text, decision.value, decision.span, known, hint)

    def _schedule(self, node: Draft, options: list[Option], span: Span, is_taken_up: bool) -> None:
        """Keep the node closed before its date, and open from then on to the end unless it is closed."""
        if not any(len(set(option.dates.state)) > 1 for option in options):
            return
        opens = self._date(node, "open from", 0)
        closes = self._date(node, "close from", len(self.choices.periods.planned))
        if is_taken_up and closes <= opens:
            hint = "close it in a later period than the one in which it opens"
            raise Fault(f"`{node.name}` would close before it has been open", span, hint)
        for period in range(self.choices.periods.first, closes if is_taken_up else opens):
            self._fix([option.dates.state[period] for option in options], float(period >= opens), span, node)

    def _close_from(self, node: Draft, date: int, span: Span) -> None:
        options = self.choices.options.get(node, {}).values()
        for index, period in enumerate(self.choices.periods.planned):
            if index >= date - 1:
                self._fix([option.dates.state[period] for option in options], float(index < date), span, node)

    def _expand(self, draft: Draft, span: Span) -> None:
        """Fix the expansions of a node.

        One statement fixes the node's other periods at 0, unless they have their own.
        """
        node = self.choices.nodes[draft.index]
        keys = ["expand", *(("expand", index) for index in range(1, len(node.expansions)))]
        stated = [self.context.stated.fixed.get((draft, key), (0.0, span)) for key in keys]
        in_all = sum(size for size, _ in stated)
        if not node.expansions:
            if in_all > 0:
                raise Fault(f"`{node.name}` cannot be expanded", span, "give it `expand up to … at …`")
            return
        first = self.space.choices[node.expansions[0]]
        if in_all > first.upper * (1 + 1e-9):
            message = f"`{node.name}` can be expanded by at most {show_number(first.upper)}, not {show_number(in_all)}"
            raise Fault(message, span, "expand it less, or raise its maximum", [Label(first.span, "the maximum")])
        for choice, (size, place) in zip(node.expansions, stated, strict=True):
            self._fix([choice], min(size, first.upper), place, draft)
