"""Warns where `open`, `expansion` or `reserve` counts something other than its author is likely to think."""

from collections import Counter
from collections.abc import Sequence

from scndlang.compiler.context import Context
from scndlang.compiler.drafts import Draft, LaneDraft, Trail
from scndlang.compiler.evaluate.surroundings import ancestors
from scndlang.compiler.evaluate.values import describe_trail, show_number
from scndlang.network.linear import Linear
from scndlang.syntax import tree
from scndlang.text.names import listing

NODE_HINT = "give a node a `fixed_cost`, even of 0, to make it a candidate that the design may leave closed"
LANE_HINT = "give a lane a `fixed_cost`, even of 0, to let the design choose it"
NEEDS = {"expansion": "`expand up to`", "reserve": "`reserve … up to`"}


class Counting:
    """What one such term has counted, over all the turns of its loops."""

    def __init__(self, call: tree.Call, context: Context) -> None:
        self._call = call
        self._context = context
        self._first: tuple[Sequence[Draft], float, Trail] | None = None
        self._is_decided = False  # the design has a say in it
        self._has_own_choice = False  # it counts a node, or a lane that can be closed without closing its ends
        self._has_constant = False
        self._twins: list[LaneDraft] = []  # modes between the same two nodes, among several sources of one node
        context.afterwards.append(self._report)

    def note(self, owners: Sequence[Draft], term: Linear, trail: Trail) -> Linear:
        """One value of the term, which is passed on."""
        if owners:
            lanes = [owner for owner in owners if type(owner) is LaneDraft]
            self._first = self._first or (owners, term.constant, trail)
            self._is_decided |= bool(term.choices)
            self._has_constant |= term.constant > 0
            self._has_own_choice = self._has_own_choice or len(lanes) < len(owners) or any(map(self._is_chosen, lanes))
            self._twins = self._twins or _twins(lanes)
        return term

    def _is_chosen(self, lane: LaneDraft) -> bool:
        return bool(self._context.terms.choices.gates(lane)[0])

    def _report(self, context: Context) -> None:
        if not self._first:
            return
        call = self._call
        (owners, value, trail) = self._first
        word = call.function.text
        term = f"`{' '.join(call.span.text.split())}`"
        turn = f" ({describe_trail(trail)})" if trail else ""
        names = listing((owner.label for owner in owners), most=3)
        hint = LANE_HINT if type(owners[0]) is LaneDraft else NODE_HINT
        statement = [part for part in ancestors(context, call.span) if isinstance(part, tree.Statement)][-1]
        if word in NEEDS:
            if not self._is_decided:
                context.log.warn(f"{term} is always 0{turn}", call.span, f"there is no {NEEDS[word]} for it at {names}")
        elif not self._is_decided:
            message = f"{term} is the constant {show_number(value)}, as {names} cannot be closed{turn}"
            context.log.warn(message, call.span, hint)
        elif self._has_constant and _cannot_be_met(statement, context):
            context.log.warn(f"{term} counts what is always open too, so no design meets this rule", call.span, hint)
        elif not self._has_own_choice and _keeps_it_low(statement, call):
            message = f"{term} counts lanes that are always open while their ends are, such as `{owners[0].label}`"
            context.log.warn(message, call.span, hint)
        elif self._twins and isinstance(statement, tree.Require):
            hint = "to count sources, name one `mode`, or count them with a `decide` for each"
            context.log.warn(f"{term} counts lanes, not sources: {modes_count_apart(self._twins)}", call.span, hint)


def twin_lanes(lanes: Sequence[LaneDraft]) -> list[LaneDraft]:
    """Of the lanes into one node, the first that are several modes from the same origin."""
    origin = next((origin for origin, count in Counter(lane.origin for lane in lanes).items() if count > 1), None)
    return [lane for lane in lanes if lane.origin is origin]


def modes_count_apart(twins: Sequence[LaneDraft]) -> str:
    """Words for a warning."""
    modes = listing(lane.name or "(none)" for lane in twins)
    return f"the modes {modes} from `{twins[0].origin.name}` to `{twins[0].destination.name}` each count as one"


def _twins(lanes: list[LaneDraft]) -> list[LaneDraft]:
    if len(lanes) < 3 or any(lane.destination is not lanes[0].destination for lane in lanes):
        return []
    twins = twin_lanes(lanes)
    return twins if len(twins) < len(lanes) else []


def _cannot_be_met(statement: tree.Statement, context: Context) -> bool:
    """Whether a rule on the design alone is broken even if nothing is chosen, and choices only make it worse."""
    rules = (rule for rule in context.rules if rule.span == statement.span)
    return any(
        sign * rule.expression.constant > 0 and all(sign * weight >= 0 for weight in rule.expression.choices.values())
        for rule in rules
        if not rule.expression.varies and not rule.expression.risks
        for sign in rule.signs
    )


def _keeps_it_low(statement: tree.Statement, call: tree.Call) -> bool:
    """Asking for at least two lanes is sound even so: it opens two of their ends."""
    if isinstance(statement, tree.Require) and isinstance(comparison := statement.comparison, tree.Binary):
        is_on_the_left = call.span.start < comparison.operator.span.start
        return comparison.operator.text == ("<=" if is_on_the_left else ">=")
    return isinstance(statement, tree.Objective) and statement.keyword.text == "minimize"
