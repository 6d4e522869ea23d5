"""The statements `charge` and `scale charge`."""

from typing import Any

from scndlang.compiler.evaluate import expressions, selectors
from scndlang.compiler.evaluate.scope import LANE, TRAIL, Env, Scope
from scndlang.compiler.evaluate.values import show_number
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import Changes, Draft
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements import by_commodity, settings
from scndlang.compiler.statements.amounts import amount
from scndlang.compiler.statements.declarations import NewName
from scndlang.compiler.statements.placement import require_statement_place
from scndlang.compiler.statements.uncertainty import watch_factor
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault
from scndlang.text.names import name_key

# A draft's values hold a rate under (RATE + the name's key, commodity code), and a point under (POINT + key, load).
RATE = "charge "
POINT = "curve "
SCALE = "scale charge"  # the values of `Changes` hold a factor under (SCALE, (name, commodity codes, target))


def charge(statement: tree.Charge, scope: Scope) -> list[Step]:
    """Compile `charge NAME of K = C` and `charge NAME at Q = C`."""
    require_statement_place(statement, scope)
    context = scope.context
    read_name = expressions.name(statement.name, scope)
    if statement.operator.text == "+=" and not scope.in_scenario:
        hint = "write `=`; to pay two amounts, add them up or give each charge its own name"
        raise Fault("`+=` adds to a charge only in a scenario or in `during`", statement.operator.span, hint)

    def declared(env: Env) -> str:
        name = NewName(read_name(env), statement.name.span)
        charges = context.declared.charges
        if name.key not in charges:
            charges[name.key] = Draft(name.text, name.span, len(charges))
        return name.key

    if statement.load is None:
        return [
            by_commodity.record(
                statement, "charge", statement.value, scope, naming=lambda env, *_: RATE + declared(env)
            )
        ]
    if statement.commodities:
        hint = "a curve is over the whole load; leave out `of`, and weigh the commodities with `usage`"
        raise Fault("a point on a curve takes no commodity", statement.commodities[0].span, hint)
    if scope.in_scenario:
        hint = f"state the curve outside this block, and write `scale charge {statement.name.span.text} by …` here"
        raise Fault("a curve has the same points in every scenario and period", statement.span, hint)
    mark = scope.mark()
    read_load = amount(statement.load, scope, "a load")
    read_cost = amount(statement.value, scope, "a charge")
    uses_distance = any(v.kind == "builtin" and v.name == "distance" for v in scope.used_since(mark.seen))

    def run(env: Env, owner: Draft) -> None:
        name = declared(env)
        load = float(f"{read_load(env):.12g}")  # so that 0.1 * 3 and 0.3 are one point
        context.budget.add(ceilings.VALUES, 1, statement.span)
        what = lambda: f"`{context.declared.charges[name].name}` at {show_number(load)} of `{owner.label}`"  # noqa: E731
        settings.record(owner.values, (POINT + name, load), read_cost(env), statement.span, env[TRAIL], what)
        if uses_distance:
            env[LANE].priced_by_distance = statement.span

    return [Step(Phase.NAMES, run, statement)]


def scale(statement: tree.ScaleCharge, scope: Scope) -> list[Step]:
    """Compile `scale charge NAME of K at TARGET by F`. The name is looked up later, as a scenario may bring it in."""
    require_statement_place(statement, scope)
    read_name = expressions.text(statement.name, scope)
    read_codes = selectors.commodities(statement.commodities, scope)
    pick = selectors.target(statement.target, scope) if statement.target else None
    read = watch_factor(statement.factor, scope, amount(statement.factor, scope, "a factor"))

    def run(env: Env, changes: Changes) -> None:
        nodes, lanes, at = pick(env) if pick else selectors.Picked([], [], None)
        scope.context.stated.scale_targets.setdefault(at, (nodes, lanes))
        key: Any = SCALE, (name_key(read_name(env)), frozenset(read_codes(env)), at)
        what = lambda: f"this factor in `{changes.name}`"  # noqa: E731
        settings.record(changes.latest().values, key, read(env), statement.span, env[TRAIL], what)

    return [Step(Phase.NAMES, run, statement)]
