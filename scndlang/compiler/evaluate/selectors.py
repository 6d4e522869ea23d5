"""The parts of statements that pick nodes, commodities or lanes."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.entities import commodity_codes, find_nodes, lanes_between
from scndlang.compiler.evaluate.scope import TRAIL, Env, Scope
from scndlang.compiler.evaluate.values import Bare, describe_trail, is_sweep, row_labels, to_text
from scndlang.compiler.state.drafts import ANY, Cell, LaneDraft, NodeDraft
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.syntax import tree
from scndlang.text.diagnostics import Diagnostic, Fault
from scndlang.text.names import name_key
from scndlang.text.source import Span

Named = list[tuple[Any, Span]]


class Picked(NamedTuple):
    """The nodes and lanes that a target stands for."""

    nodes: list[NodeDraft]
    lanes: list[LaneDraft]
    wording: Hashable  # how they were named: a type differs from its only node


def _named(names: tree.Names, scope: Scope) -> Callable[[Env], Named]:
    """Compile names to their values, with lists spread out."""
    readers = [(expressions.name(name, scope), name.span) for name in names]
    budget = scope.context.budget

    def read_all(env: Env) -> Named:
        found: Named = []
        for read, span in readers:
            if type(value := read(env)) is list:
                budget.spend(len(value), span)
                found += [(item, span) for item in value]
            else:
                found.append((value, span))
        return found

    return read_all


def _nodes(context: Context, named: Named) -> list[NodeDraft]:
    if len(named) == 1:
        return find_nodes(context, *named[0])
    return context.memory.union([find_nodes(context, value, span) for value, span in named])


def _wording(named: Named) -> frozenset[str]:
    return frozenset(name_key(to_text(value, span)) for value, span in named)


def nodes(names: tree.Names, scope: Scope) -> Callable[[Env], list[NodeDraft]]:
    """Compile names of nodes and types to the nodes that they stand for."""
    read = _named(names, scope)
    return lambda env: _nodes(scope.context, read(env))


def commodities(names: tree.Names, scope: Scope) -> Callable[[Env], list[int]]:
    """Compile names of commodities or groups to their codes. Without names the code is ANY."""
    if not names:
        return lambda _: [ANY]
    context = scope.context
    read = _named(names, scope)
    is_fixed = all(isinstance(name, tree.Word) and not scope.find(name.text) for name in names)
    known: list[int] = []

    def codes(env: Env) -> list[int]:
        if is_fixed and known:
            return known
        found = list({code: None for value, span in read(env) for code in commodity_codes(context, value, span)})
        known[:] = found
        return found

    return codes


def existing_lanes(lanes: tree.Lanes, scope: Scope, is_term: bool = False) -> Callable[[Env], Picked]:
    """Compile `A -> B` to the lanes that it matches. In a term, matching none may be 0 and no error."""
    context = scope.context
    read_origins = _named(lanes.origins, scope)
    read_destinations = _named(lanes.destinations, scope)
    read_mode = expressions.name(lanes.mode, scope) if lanes.mode else None

    def pick(env: Env) -> Picked:
        origins = read_origins(env)
        destinations = read_destinations(env)
        trail = env[TRAIL]
        starts = _nodes(context, origins)
        ends = _nodes(context, destinations)
        mode = _mode(context, read_mode(env), lanes.mode) if read_mode and lanes.mode else None
        found = lanes_between(context, starts, ends, mode, lanes.span)
        if lanes.both_ways:
            found = list(dict.fromkeys(found + lanes_between(context, ends, starts, mode, lanes.span)))
        wording = _wording(origins), _wording(destinations)
        picked = Picked([], found, (frozenset({wording, wording[::-1]}) if lanes.both_ways else wording, mode))
        if found:
            context.deferred.note_match(lanes.span, None)
            return picked
        if "lane" in context.failures.lost_kinds:
            raise AlreadyReported
        # A sum over no lanes is 0, but a lane that the file or one row of a table names outright must exist.
        is_named = len(starts) == len(ends) == 1 and not any(
            key in context.declared.types for end in wording for key in end
        )
        is_named = is_named and (not trail or _are_of_one_row(origins[0][0], destinations[0][0]))
        shown = lanes.span.text
        if len(starts) == len(ends) == 1:
            shown = f"{starts[0].name} -> {ends[0].name}" + (f" mode {mode}" if mode else "")
        message = f"no lane matches `{shown}`" + (f" ({describe_trail(trail)})" if trail else "")
        backwards = lanes_between(context, ends, starts, mode, lanes.span)
        hint = "there is one the other way round" if backwards else "declare it with `lane`, outside any scenario"
        if is_named if is_term else not is_sweep(trail):
            raise Fault(message, lanes.span, hint, row_labels(trail, "read here"))
        if not is_term:
            context.deferred.note_match(lanes.span, Diagnostic("error", message, lanes.span, hint))
        elif starts and ends:
            context.deferred.note_match(lanes.span, Diagnostic("warning", f"{message}, so this is 0", lanes.span, hint))
        return picked

    return pick


def _are_of_one_row(a: Any, b: Any) -> bool:
    return type(a) is type(b) is Cell and a.table is b.table and a.row == b.row


def _mode(context: Context, value: Any, expression: tree.Expression) -> str:
    name = to_text(value, expression.span)
    if name and name_key(name) not in context.declared.modes:
        if "lane" in context.failures.lost_kinds:
            raise AlreadyReported
        raise context.failures.unknown(
            "mode", name, value, expression.span, context.declared.modes.values(), "no lane has this mode"
        )
    return context.declared.modes.get(name_key(name), "")


def target(target: tree.Target, scope: Scope, is_term: bool = False) -> Callable[[Env], Picked]:
    """Compile a target: nodes, types, `A -> B`, or variables that hold lanes."""
    if isinstance(target, tree.Lanes):
        return existing_lanes(target, scope, is_term)
    context = scope.context
    read = _named(target, scope)

    def pick(env: Env) -> Picked:
        named = read(env)
        of_nodes = []
        lanes = []
        for value, span in named:
            if type(value) is LaneDraft:
                lanes.append(value)
            elif type(value) is Bare and value == "lane" and value not in context.declared.nodes:
                context.budget.scan(len(context.declared.lanes), span)
                lanes += context.declared.lanes
            else:
                of_nodes.append((value, span))
        if len(named) == 1 and type(lane := named[0][0]) is LaneDraft:
            ends = (frozenset({name_key(end.name)}) for end in (lane.origin, lane.destination))
            return Picked([], lanes, (tuple(ends), lane.name or None))
        return Picked(_nodes(context, of_nodes), list(dict.fromkeys(lanes)), _wording(named))

    return pick
