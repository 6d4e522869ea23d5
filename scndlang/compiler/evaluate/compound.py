"""Calls, sums, conditions and indices. Their parts are expressions, so `expressions` reaches them by its scope."""

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import comparisons, functions, indexing
from scndlang.compiler.evaluate.expressions import failing, item, truth
from scndlang.compiler.evaluate.loops import aggregates, iteration
from scndlang.compiler.evaluate.scope import Program, Reader, Scope
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault


def top_scope(context: Context) -> Scope:
    """Return the scope of a model's top level."""
    return Scope(Program(context, _compound))


def _compound(expression: tree.Expression, scope: Scope) -> Reader:
    match expression:
        case tree.Index():
            return indexing.indexed(expression, scope)
        case tree.Binary(operator=tree.Word(text="in" | "not in"), right=tree.Binary(operator=tree.Word(text=".."))):
            is_within, _ = comparisons.band(expression, scope)
            return is_within if expression.operator.text == "in" else lambda env: not is_within(env)
        case tree.Binary(operator=tree.Word(text="in" | "not in")):
            return iteration.membership(expression, scope)
        case tree.Binary(left=left, operator=tree.Word(text="==" | "!=" as symbol), right=right):
            same = comparisons.equality(comparisons.side(left, scope), comparisons.side(right, scope), scope)
            return same if symbol == "==" else lambda env: not same(env)
        case tree.Binary():
            return _logic(expression, scope)
        case tree.Conditional():
            holds = truth(expression.condition, scope)
            then = item(expression.then, scope)
            otherwise = item(expression.otherwise, scope)
            return lambda env: then(env) if holds(env) else otherwise(env)
        case tree.Call():
            return functions.call(expression, scope)
        case tree.Aggregate():
            return aggregates.aggregate(expression, scope)
        case tree.PeriodRange():
            hint = "use it in `within(1..3, …)`, or loop: `for i in 1..3`"
            return failing(Fault("a range cannot stand here", expression.span, hint), scope)
    hint = "use them in `flow(a -> b)` or `open(a -> b)`"
    return failing(Fault("lanes cannot stand here", expression.span, hint), scope)


def _logic(binary: tree.Binary, scope: Scope) -> Reader:
    symbol = binary.operator.text
    if symbol in ("and", "or"):
        first = truth(binary.left, scope)
        second = truth(binary.right, scope)
        return (lambda env: first(env) and second(env)) if symbol == "and" else lambda env: first(env) or second(env)
    return comparisons.ordering(binary, scope)[0]
