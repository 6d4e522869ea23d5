"""What can be changed in a model: its params and its sites."""

from typing import Any

from scndlang.compiler.compilation import Compilation
from scndlang.syntax import tree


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
                "value": part.value.span.text,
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


def _comment(statement: tree.Define) -> str:
    source, _, end = statement.span
    rest = source.text[end : end + 500].partition("\n")[0].strip()
    return rest.removeprefix("#").strip() if rest.startswith("#") else ""
