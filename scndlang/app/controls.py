"""What can be changed in a model: its params, its sites, and when a knock-out strikes."""

from typing import Any

from scndlang.analysis.what_if import likeliest
from scndlang.compiler.compilation import Compilation
from scndlang.compiler.context import Context
from scndlang.compiler.evaluate.scope import TRAIL, variable_key
from scndlang.compiler.evaluate.values import to_text
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault


def controls(compilation: Compilation) -> dict[str, Any]:
    """Return each param with its value and comment, each node with its options, the cases, scenarios and periods."""
    network = compilation.network
    assert network is not None
    context = compilation.context
    params = [
        {
            "name": define.variable.text,
            "value": _value(define, context),
            "about": "The case gives this another value."
            if context.case and key in context.case.params
            else _comment(define),
        }
        for key, define in context.reading.params.items()
    ]
    sites = [
        {
            "name": node.name,
            "type": node.type,
            "options": list(dict.fromkeys(network.choices[option].name for option in node.options)),
            "place": next(
                ({"kind": k, "centre": at} for k in ("location", "position") if (at := getattr(node, k))), None
            ),
        }
        for node in network.nodes
    ]
    periods = network.periods
    usual = likeliest(network)
    order = sorted(range(len(network.scenarios)), key=lambda s: (s != usual, -network.probabilities[s]))
    return {
        "params": params,
        "cases": list(compilation.cases),
        "sites": sites,
        "scenarios": [network.scenarios[s].name for s in order],
        "periods": periods.names[periods.first :] if periods.are_stated else [],
        "period_unit": network.labels.period or "period",
    }


def _value(statement: tree.Define, context: Context) -> str:
    """Return the model's own value as `--set` takes it. One that is worked out is blank while it is replaced."""
    written = statement.value.span.text
    if not any(isinstance(part, tree.Word | tree.Binary) for part in statement.value.walk()):
        return written
    variable = next((each for each in context.variables if each.span == statement.variable.span), None)
    if variable is None or variable_key(variable.name) in context.params:
        return ""
    try:
        return to_text(variable.read({TRAIL: None}), statement.span)
    except Fault:
        return written


def _comment(statement: tree.Define) -> str:
    source, _, end = statement.span
    rest = source.text[end : end + 500].partition("\n")[0].strip()
    return rest.removeprefix("#").strip() if rest.startswith("#") else ""
