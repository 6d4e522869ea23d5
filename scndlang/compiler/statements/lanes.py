"""The `lane` statement, which declares lanes, or in a scenario changes those that exist."""

from collections.abc import Callable, Iterable

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import expressions, selectors
from scndlang.compiler.evaluate.entities import lane_distance
from scndlang.compiler.evaluate.scope import LANE, TRAIL, Env, Scope
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.agenda import LaneFilter
from scndlang.compiler.state.budget import CHECKPOINT_SPACING
from scndlang.compiler.state.drafts import Changes, Draft, LaneDraft, NodeDraft
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements.declarations import BlockCompiler, NewName, Runner
from scndlang.compiler.statements.placement import require_statement_place
from scndlang.syntax import tree
from scndlang.text.diagnostics import Diagnostic, Fault, Label, Severity
from scndlang.text.names import counted, spell
from scndlang.text.source import Span

Admits = Callable[[Env, LaneDraft], bool]


def statement(statement: tree.DeclareLanes, scope: Scope, compile_block: BlockCompiler) -> list[Step]:
    """Compile `lane FROM -> TO mode M where COND { … }`."""
    require_statement_place(statement, scope)
    context = scope.context
    about = Scope(scope)
    about.provide("from", lambda env: env[LANE].origin)
    about.provide("to", lambda env: env[LANE].destination)
    distance = about.provide("distance", lambda env: lane_distance(context, env[LANE], distance.uses[0]))
    condition = expressions.truth(statement.condition, about) if statement.condition else None
    block = compile_block(statement.block, Scope(about, "lane"))

    def admits(env: Env, lane: LaneDraft) -> bool:
        env[LANE] = lane
        try:
            return condition is None or condition(env)
        except (Fault, AlreadyReported) as failure:
            context.failures.fail(failure, statement, None)
            return False

    return [(_change if scope.in_scenario else _declare)(statement, scope, admits, block)]


def _change(statement: tree.DeclareLanes, scope: Scope, admits: Admits, block: Runner) -> Step:
    context = scope.context
    pick = selectors.existing_lanes(statement.lanes, scope)

    def run(env: Env, scenario: Changes) -> None:
        env = dict(env)
        existing = pick(env).lanes
        changes = scenario.latest()
        context.budget.spend(len(existing), statement.span)
        matched = [lane for lane in existing if admits(env, lane)]
        if statement.condition and existing:
            _note_condition(context, statement.condition.span, bool(matched), is_error=True)
        context.references.touch(statement.span, matched)
        for lane in matched:
            if lane not in changes.lanes:
                context.budget.add(ceilings.CHANGED, 1, statement.span)
                changes.lanes[lane] = Draft(lane.label, statement.span)
            block({**env, LANE: lane}, changes.lanes[lane])

    return Step(Phase.NAMES, run, statement)


def _note_condition(context: Context, span: Span, is_met: bool, is_error: bool = False) -> None:
    severity: Severity = "error" if is_error else "warning"
    hint = "loosen it, or remove the statement"
    complaint = None if is_met else Diagnostic(severity, "no lane meets this condition", span, hint)
    context.deferred.note_match(span, complaint)


def _declare(statement: tree.DeclareLanes, scope: Scope, admits: Admits, block: Runner) -> Step:
    context = scope.context
    ends = statement.lanes
    span = statement.span
    origins = selectors.nodes(ends.origins, scope)
    destinations = selectors.nodes(ends.destinations, scope)
    read_mode = expressions.name(ends.mode, scope) if ends.mode else None

    def find_mode(env: Env) -> str:
        # The empty text is what `l.mode` gives for a lane without one.
        if not read_mode or not ends.mode or (value := read_mode(env)) == "":
            return ""
        name = NewName(value, ends.mode.span)
        return context.declared.modes.setdefault(name.key, name.text)

    def run(env: Env, _owner: object) -> None:
        env = dict(env)
        starts, stops, mode = context.failures.together((origins, destinations, find_mode), env)
        if statement.condition is None:
            ceilings.LANES.check(len(starts) * len(stops) - min(len(starts), len(stops)), span)
        context.budget.spend(len(starts) * len(stops), span)
        # All are picked before any block runs, so that too many are refused before they cost much.
        admitted: list[LaneDraft] = []
        count = len(context.declared.lanes)
        tried = 0
        for origin, destination in _pairs(starts, stops, ends.both_ways):
            lane = _find_or_draft(origin, destination, mode, span)
            tried += 1
            if not tried % CHECKPOINT_SPACING:
                context.budget.checkpoint()
            if admits(env, lane):
                admitted.append(lane)
                if lane.index < 0:
                    _add(lane, context)
                    ceilings.LANES.check(lane.index + 1, span)
        context.budget.add(ceilings.LANES, len(context.declared.lanes) - count, span)
        for lane in admitted:
            context.budget.checkpoint()
            env[LANE] = lane
            block(env, lane)
        context.references.touch(span, admitted)

        if statement.condition and tried:
            _note_condition(context, statement.condition.span, bool(admitted))
            if len(admitted) < tried:
                sides = ((starts, stops), (stops, starts))[: 1 + ends.both_ways]
                context.deferred.filters += [LaneFilter(statement.condition.span, *side) for side in sides]
        if (created := len(context.declared.lanes) - count) and (
            changed := sum(lane.span is not span for lane in admitted)
        ):
            example = context.declared.lanes[count].label
            message = f"this changes {counted(changed, 'lane')} and creates {created:,}, such as `{example}`"
            context.log.warn(message, ends.span, "to change only the lanes that exist, loop: `for l in lane where …`")
        if len(starts) == 1 and not tried and stops and not env[TRAIL] and _names_one_node(ends, context):
            context.log.warn("this makes no lane, as none joins a node to itself", ends.span, "name two different ends")

    return Step(Phase.LANES, run, statement)


def _names_one_node(ends: tree.Lanes, context: Context) -> bool:
    return all(
        type(context.references.mentions.get(end.span)) is NodeDraft for end in (*ends.origins, *ends.destinations)
    )


def _pairs(starts: list[NodeDraft], stops: list[NodeDraft], both_ways: bool) -> Iterable[tuple[NodeDraft, NodeDraft]]:
    shared = set(starts).intersection(stops) if both_ways else set()
    for a in starts:
        for b in stops:
            if a is not b:
                yield a, b
                if both_ways and not (a in shared and b in shared):
                    yield b, a


def _find_or_draft(origin: NodeDraft, destination: NodeDraft, mode: str, span: Span) -> LaneDraft:
    for sibling in origin.lanes.get(destination.index, ()):
        if sibling.name == mode:
            return sibling
    lane = LaneDraft(mode, span)
    lane.origin = origin
    lane.destination = destination
    lane.priced_by_distance = None
    return lane


def _add(lane: LaneDraft, context: Context) -> None:
    lane.index = len(context.declared.lanes)
    context.declared.lanes.append(lane)
    siblings = lane.origin.lanes.setdefault(lane.destination.index, [])
    if siblings:
        ceilings.MODES.check(len(siblings) + 1, lane.span)
    if siblings and not lane.name:
        context.log.warn(
            f"this creates `{lane.label}` without a mode, beside the lane of mode `{siblings[0].name}`",
            lane.span,
            f"to change that lane, add `mode {spell(siblings[0].name)}`",
            Label(siblings[0].span, "the other lane"),
        )
    siblings.append(lane)
