"""What stands in square brackets: `r[column]`, or the indices of a decision."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import entities, selectors
from scndlang.compiler.evaluate.entities import cell_of, warn_of_numbered_header
from scndlang.compiler.evaluate.expressions import item, resolve, unknown_variable, value
from scndlang.compiler.evaluate.scope import TRAIL, Env, Reader, Scope
from scndlang.compiler.evaluate.values import Bare, to_text
from scndlang.compiler.state.drafts import LaneDraft, Row
from scndlang.syntax import tree
from scndlang.tables import Table
from scndlang.text.diagnostics import Fault
from scndlang.text.names import name_key, quoted
from scndlang.text.source import Span


def indexed(index: tree.Index, scope: Scope) -> Reader:
    """Compile `owner[…]`."""
    if isinstance(index.owner, tree.Word) and scope.find(index.owner.text):
        return scope.narrow(scope.mark(), _cell_or_decision(index, scope))
    return _cell_or_decision(index, scope)


def _cell_or_decision(index: tree.Index, scope: Scope) -> Reader:
    context = scope.context
    owner = index.owner
    key = index.key
    read_owner = value(owner, scope)
    read_keys = indices(index, scope)
    variable = scope.find(owner.text) if isinstance(owner, tree.Word) else None
    table_name = variable.name if variable and variable.kind == "table" else None
    position = key.value if isinstance(key, tree.Number) else None
    checked: set[Table] = set()
    columns_read: dict[Table, set[int]] = defaultdict(set)
    context.deferred.checks.append(partial(_warn_of_total_columns, columns_read, index.span, context))

    def get(env: Env) -> Any:
        found = table_name if entities.is_decision(context, table_name) else read_owner(env)
        if type(found) is not Row:
            if isinstance(found, str) and entities.is_decision(context, found):
                context.references.mentions.setdefault(owner.span, context.declared.decision_names[name_key(found)])
                decision = entities.find_decision(context, found, read_keys(env), index.span, env[TRAIL])
                return entities.decision_term(context, decision, index.span)
            if type(found) is Bare and name_key(found) in context.declared.commodities:
                hint = "to set a value for some periods, write `during 2 { node tokyo { … } }`"
                raise Fault(f"the commodity `{found}` takes no index", index.span, hint)
            if type(found) is Bare and _is_undefined(found, scope):
                known = [*scope.visible(), *(first.name for first in context.declared.decision_names.values())]
                hint = f"loop over a table's rows with `for {found} in …`, or declare `decide {index.span.text}`"
                raise unknown_variable(found, known, hint, owner.span, context)
            found = resolve(found, scope, owner.span)
        if index.further_keys and type(found) is Row:
            raise Fault("a row takes one column", index.further_keys[0].span, 'join the parts, as in `r["{a} {b}"]`')
        if position is None:
            column = read_keys(env)[0]
            # Where columns have no names, a number can only be a position.
            is_position = (
                type(column) is float and column.is_integer() and type(found) is Row and not any(found.table.headers)
            )
            cell = cell_of(found, int(column) if is_position else to_text(column, key.span), index.span)
            columns_read[cell.table].add(cell.column)
            return cell
        if not position.is_integer():
            raise Fault("a column's position is a whole number", key.span, f'write `["{key.span.text}"]`')
        cell = cell_of(found, int(position), index.span)
        if cell.table not in checked:
            checked.add(cell.table)
            warn_of_numbered_header(context, cell, key.span)
        return cell

    return get


def _warn_of_total_columns(columns_read: dict[Table, set[int]], span: Span, context: Context) -> None:
    """Warn where one `r[c]` reads a total beside the columns that it adds up."""
    for table, columns in columns_read.items():
        for column, parts in table.total_columns(columns).items() if len(columns) > 1 else ():
            name, *names = (table.headers[each] or str(each + 1) for each in (column, *parts))
            reason = f"adds up `{names[0]}` to `{names[-1]}`" if parts else "looks like a total"
            message = f"the column `{name}` of {table.label} {reason}, but is read like the others"
            context.log.warn(message, span, f"leave it out with `where`, as in `c != {quoted(name)}`")
            context.deferred.total_columns.add(name_key(name))


def _is_undefined(word: str, scope: Scope) -> bool:
    return word not in scope.context.variable_names and name_key(word) not in scope.context.declared.measures


def indices(index: tree.Index, scope: Scope) -> Callable[[Env], list[Any]]:
    """Compile the values between the brackets."""
    keys = (index.key, *index.further_keys)
    readers = [_one_lane(key, scope) if isinstance(key, tree.Lanes) else item(key, scope) for key in keys]
    return lambda env: [read(env) for read in readers]


def _one_lane(lanes: tree.Lanes, scope: Scope) -> Callable[[Env], LaneDraft]:
    pick = selectors.existing_lanes(lanes, scope)

    def lane(env: Env) -> LaneDraft:
        found = pick(env).lanes
        if len({(each.origin, each.destination) for each in found}) == 1 and len(found) > 1:
            found = [each for each in found if not each.name] or found
        if len(found) != 1:
            hint = "name two nodes and the `mode`, or loop: `for l in lane`"
            raise Fault(f"an index is one lane, and this matches {len(found):,}", lanes.span, hint)
        return found[0]

    return lane
