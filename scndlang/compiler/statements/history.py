"""The statement `shipped`, which records what really moved."""

from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.entities import find_commodity, find_node_or_type
from scndlang.compiler.evaluate.scope import TRAIL, Env, Reader, Scope
from scndlang.compiler.evaluate.values import to_text
from scndlang.compiler.state.drafts import ANY, Changes, CommodityDraft, NodeDraft
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements.amounts import amount, in_turn
from scndlang.compiler.statements.placement import is_within, require_statement_place
from scndlang.network.history import Shipment
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import name_key


def shipped(statement: tree.Shipped, scope: Scope) -> list[Step]:
    """Compile `shipped A -> B mode M of K = Q paid C`. A lane that the model lacks is a finding, and no error."""
    require_statement_place(statement, scope)
    context = scope.context
    lanes = statement.lanes
    span = statement.span
    if is_within("scenario", scope):
        raise Fault("history is the same in every scenario", span, "move `shipped` out of this block")
    if lanes.both_ways or len(lanes.origins) > 1 or len(lanes.destinations) > 1 or len(statement.commodities) > 1:
        message = "`shipped` records one commodity, from one node to another"
        raise Fault(message, span, "write a statement for each, or loop over the rows of a table")
    read_origin, read_destination = (_node(end, scope) for end in (*lanes.origins, *lanes.destinations))
    read_mode = expressions.name(lanes.mode, scope) if lanes.mode else None
    read_commodity = _commodity(statement, scope)
    read_quantity = amount(statement.amount, scope, "what is shipped")
    read_paid = amount(statement.paid, scope, "what is paid") if statement.paid else None

    def find_mode(env: Env) -> str | None:
        if not read_mode or not lanes.mode or (value := read_mode(env)) == "":
            return None
        name = to_text(value, lanes.mode.span)
        return context.declared.modes.get(name_key(name), name)

    def run(env: Env, changes: Changes | None) -> None:
        route = read_origin(env), read_destination(env), find_mode(env), read_commodity(env)
        quantity = read_quantity(env)
        paid = read_paid(env) if read_paid else None
        history = context.stated.history
        periods = changes.periods if changes and len(context.horizon.periods) > 1 else None
        first = next(iter(history.values()), None)
        if first and (first.period is None) != (periods is None):
            hint = "put all of them in `during`, or none, which then gives totals over all periods"
            raise Fault("only some shipments have a period", span, hint, [Label(first.span, "this one differs")])
        key = route[0].index, route[1].index, route[2], route[3].index
        for period in (None,) if periods is None else periods:
            old = history.get((*key, period)) or Shipment(*key, period, 0.0, 0.0, None, span, _is_priced(*route))
            invoice = (old.invoiced, old.paid) if paid is None else (old.invoiced + quantity, (old.paid or 0.0) + paid)
            history[*key, period] = Shipment(*key, period, old.quantity + quantity, *invoice, old.span, old.is_priced)

    return [Step(Phase.SCENARIOS, run, statement)]


def _is_priced(origin: NodeDraft, destination: NodeDraft, mode: str | None, commodity: CommodityDraft) -> bool:
    lanes = (lane for lane in origin.lanes.get(destination.index, ()) if mode in (None, lane.name))
    layers = (layer for lane in lanes for layer in (lane, *(lane.options or {}).values()))
    return any(("cost", code) in layer.values for layer in layers for code in (commodity.index, commodity.group, ANY))


def _node(end: tree.Expression, scope: Scope) -> Reader:
    read = expressions.name(end, scope)

    def node(env: Env) -> NodeDraft:
        found = find_node_or_type(scope.context, read(env), end.span)
        if not isinstance(found, NodeDraft):
            message = f"`{found.name}` is a type, but a shipment goes from one node to another"
            raise in_turn(message, end.span, "name the node", env[TRAIL])
        return found

    return node


def _commodity(statement: tree.Shipped, scope: Scope) -> Reader:
    context = scope.context
    if statement.commodities:
        [name] = statement.commodities
        read = expressions.name(name, scope)
        return lambda env: find_commodity(context, read(env), name.span)

    def only(_env: Env) -> CommodityDraft:
        commodities = context.declared.commodity_list
        if len(commodities) != 1:
            hint = f"add it after the lane, as in `of {commodities[0].name if commodities else 'bike'}`"
            raise Fault("this does not say which commodity was shipped", statement.lanes.span, hint)
        return commodities[0]

    return only
