"""The parts of statements that pick nodes, commodities or lanes."""

from collections.abc import Callable
from typing import Any

from scndlang.compiler import expressions
from scndlang.compiler.context import Context
from scndlang.compiler.drafts import ANY, LaneDraft, NodeDraft, Row
from scndlang.compiler.entities import commodity_codes, find_nodes, lanes_between
from scndlang.compiler.log import AlreadyReported
from scndlang.compiler.scope import TRAIL, Env, Scope
from scndlang.compiler.values import Bare, describe_trail, to_text
from scndlang.syntax import tree
from scndlang.syntax.diagnostics import Fault
from scndlang.syntax.names import name_key

Picked = tuple[list[NodeDraft], list[LaneDraft]]


def nodes(names: tree.Names, scope: Scope) -> Callable[[Env], list[NodeDraft]]:
    readers = [(expressions.name(name, scope), name.span) for name in names]
    if len(readers) == 1:
        read, span = readers[0]
        return lambda env: find_nodes(scope.context, read(env), span)
    return lambda env: list({n: None for read, span in readers for n in find_nodes(scope.context, read(env), span)})


def commodities(names: tree.Names, scope: Scope) -> Callable[[Env], list[int]]:
    """Codes of commodities or groups; ANY where there are no names."""
    if not names:
        return lambda _: [ANY]
    readers = [(expressions.name(name, scope), name.span) for name in names]
    return lambda env: list(
        {k: None for read, span in readers for k in commodity_codes(scope.context, read(env), span)}
    )


def existing_lanes(lanes: tree.Lanes, scope: Scope, may_be_empty: bool = False) -> Callable[[Env], list[LaneDraft]]:
    context = scope.context
    origins, destinations = nodes(lanes.origins, scope), nodes(lanes.destinations, scope)
    read_mode = expressions.name(lanes.mode, scope) if lanes.mode else None

    def pick(env: Env) -> list[LaneDraft]:
        starts, ends, mode = origins(env), destinations(env), None
        if read_mode and lanes.mode:
            mode = _mode(context, read_mode(env), lanes.mode)
        found = lanes_between(starts, ends, lanes.both_ways, mode)
        # A sum over no lanes is 0, but a lane that the file or a table's row names outright must exist.
        is_named = len(starts) == len(ends) == 1 and (not env[TRAIL] or type(env[TRAIL][0]) is Row)
        if found or (may_be_empty and not is_named):
            return found
        if "lane" in context.doubted:
            raise AlreadyReported
        shown = lanes.span.text
        if len(starts) == len(ends) == 1:
            shown = f"{starts[0].name} -> {ends[0].name}" + (f" mode {mode}" if mode else "")
        turn = f" ({describe_trail(env[TRAIL])})" if env[TRAIL] else ""
        backwards = lanes_between(ends, starts, False, mode)
        hint = "there is one the other way round" if backwards else "declare it with `lane`, outside any scenario"
        raise Fault(f"no lane matches `{shown}`{turn}", lanes.span, hint)

    return pick


def _mode(context: Context, value: Any, expression: tree.Expression) -> str:
    name = to_text(value, expression.span)
    if name and name_key(name) not in context.modes:
        if "lane" in context.doubted:
            raise AlreadyReported
        raise context.unknown("mode", name, value, expression.span, context.modes.values(), "no lane has this mode")
    return context.modes.get(name_key(name), "")


def target(target: tree.Target, scope: Scope, may_be_empty: bool = False) -> Callable[[Env], Picked]:
    """Nodes, types, `A -> B`, or variables that hold lanes."""
    if isinstance(target, tree.Lanes):
        lanes = existing_lanes(target, scope, may_be_empty)
        return lambda env: ([], lanes(env))
    context = scope.context
    readers = [(expressions.name(name, scope), name.span) for name in target]

    def pick(env: Env) -> Picked:
        picked_nodes: dict[NodeDraft, None] = {}
        picked_lanes: dict[LaneDraft, None] = {}
        for read, span in readers:
            found = read(env)
            if type(found) is LaneDraft:
                picked_lanes[found] = None
            elif type(found) is Bare and found == "lane" and found not in context.nodes:
                picked_lanes.update(dict.fromkeys(context.lanes))
            else:
                picked_nodes.update(dict.fromkeys(find_nodes(context, found, span)))
        return list(picked_nodes), list(picked_lanes)

    return pick
