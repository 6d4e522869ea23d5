"""A word that is no variable, where a name will not do: a measure, a decision, a term such as `cost`, or a slip."""

from typing import Any

from scndlang.compiler.evaluate import decisions
from scndlang.compiler.evaluate.scope import Scope
from scndlang.compiler.evaluate.values import Bare
from scndlang.language.properties import PROPERTIES
from scndlang.network.linear import Linear
from scndlang.text.diagnostics import Fault
from scndlang.text.names import header_key, name_key
from scndlang.text.source import Span

MONEY_TERMS = {"cost": (1.0, 0.0), "revenue": (0.0, 1.0), "profit": (-1.0, 1.0)}  # the weights of cost and revenue
OUT_OF_PLACE = {
    "distance": "`distance` is defined in a lane's block and its `where`; elsewhere write `distance(a, b)`",
    "from": "`from` is defined in a lane's block and its `where`",
    "to": "`to` is defined in a lane's block and its `where`",
    "commodity": "`commodity` is defined in the value of a property that takes a commodity",
    "period": "loop with `for t in period`, and write `during t { … }` and `t.index` inside",
    "rest": "`rest` stands alone: `probability = rest`",
}


def resolve(found: Any, scope: Scope, span: Span) -> Any:
    """Where a name will not do: the measure that it names, or the error that it is no variable."""
    context = scope.context
    if isinstance(found, str) and (measure := context.measures.get(name_key(found))):
        return measure.expression
    if decisions.is_declared(context, found):
        context.mentions.setdefault(span, context.decision_names[name_key(found)])
        return decisions.term(context, decisions.find(context, found, (), span), span)
    if type(found) is not Bare:
        return found
    if found in MONEY_TERMS and context.terms:
        cost, revenue = MONEY_TERMS[found]
        return Linear(cost=cost, revenue=revenue, varies=True)
    if found in OUT_OF_PLACE and found not in context.variable_names:
        raise Fault(f"`{found}` has no value here", span, OUT_OF_PLACE[found])
    if (variable := scope.find(found)) and variable.kind == "table":
        raise Fault(
            f"expected a number, found the table `{found}`",
            span,
            f"write `sum(r.x for r in {found})`, or `lookup(r.x for r in {found} where …)`",
        )
    later = next((v for v in context.variables if v.name == found and v.span), None)
    if later and later.span:
        raise Fault(
            f"`{found}` is not defined here",
            span,
            f"it is defined at {later.span.place}; a variable holds from there to the end of its loop or block",
        )
    if found in PROPERTIES or found in MONEY_TERMS:
        hint = "a property cannot be read; name its value first with `let`, as in `let size = 500; capacity = size`"
        if found in MONEY_TERMS:
            hint = f"`{found}` has a value in `require`, `measure` and the objective"
        raise Fault(f"`{found}` has no value here", span, hint)
    for loop in filter(None, map(scope.find, scope.visible())):
        table = context.tables.get(loop.span) if loop.kind == "loop" and loop.span else None
        if table is not None and header_key(found) in map(header_key, table.headers):
            meant = f"{loop.name}.{found}"
            raise Fault(f"unknown variable `{found}`", span, f"did you mean the cell `{meant}`?", replacement=meant)
    known = [
        *scope.visible(),
        *(m.name for m in context.measures.values()),
        *(d.name for d in context.decision_names.values()),
    ]
    raise context.unknown("variable", found, found, span, known, f"define it first, as in `param {found} = 1`")
