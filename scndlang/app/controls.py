"""What can be changed in a model: its params and its sites."""

from typing import Any

from scndlang.compiler.compilation import Compilation
from scndlang.compiler.context import Context
from scndlang.compiler.evaluate.scope import TRAIL, variable_key
from scndlang.compiler.evaluate.values import to_text
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault


def controls(compilation: Compilation) -> dict[str, Any]:
    """For the page: each param with its value and comment as written, and each node with its options."""
    network = compilation.network
    assert network is not None
    parts = (part for module in compilation.context.modules for part in module.block.walk())
    params = {}
    for part in parts:
        if isinstance(part, tree.Define) and part.keyword.text == "param":
            params[part.variable.text] = {
                "name": part.variable.text,
                "value": _value(part, compilation.context),
                "about": _comment(part),
            }
    sites = [
        {
            "name": node.name,
            "type": node.type,
            "options": list(dict.fromkeys(network.choices[option].name for option in node.options)),
        }
        for node in network.nodes
    ]
    return {"params": list(params.values()), "sites": sites}


def _value(statement: tree.Define, context: Context) -> str:
    """The model's own, in a form that `--set` takes. One that is worked out is blank while it is replaced."""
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
