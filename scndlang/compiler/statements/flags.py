"""The statements that take no value: `phase in`, `phase out`, `whole`, `binary` and `per scenario`."""

from scndlang.compiler.context import Context, Step
from scndlang.compiler.drafts import NodeDraft, Setting
from scndlang.compiler.evaluate.scope import Scope
from scndlang.compiler.statements.placement import refuse_change, require_statement_place
from scndlang.compiler.statements.properties import single
from scndlang.language.statements import STATEMENTS, examples_of
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault, Label

DECIDED_BY = ("fixed_cost", "running_cost", "expand")


def flag(statement: tree.Flag, scope: Scope) -> list[Step]:
    """Records True under the statement's words."""
    require_statement_place(statement, scope)
    word = statement.keyword.text
    name = f"{word} {statement.second.text}" if statement.second else word
    if all(form.example != name for form in STATEMENTS[word]):
        raise Fault(f"unknown statement `{name}`", statement.span, f"write `{examples_of(word)}`")
    refuse_change(name, statement.span, scope)
    return [single(statement, scope, name, lambda _: True)]


def check_phasing(context: Context) -> None:
    """Reports phased nodes that have a reserve or nothing to decide, once all their statements have run."""
    for node in context.nodes.values():
        phasing = node.setting("phase in") or node.setting("phase out")
        if phasing and (fault := _phasing_fault(node, phasing, context)):
            context.report(fault, phasing.span)


def _phasing_fault(node: NodeDraft, phasing: Setting, context: Context) -> Fault | None:
    reserves = (setting for layer in node.layers for (name, _), setting in layer.values.items() if name == "reserve")
    if reserve := next(reserves, None):
        hint = "a reserve is there from the start; keep it at a node that is not phased, or use `stores`"
        label = Label(phasing.span, "phased here")
        return Fault(f"`{node.name}` is phased, so it cannot have a reserve", reserve.span, hint, [label])
    has_choice = any(layer.options or layer.flawed for layer in node.layers) or any(map(node.setting, DECIDED_BY))
    if has_choice or "setting" in context.doubted:
        return None
    hint = "give it an `option`, a `fixed_cost`, a `running_cost` or `expand up to`"
    return Fault(f"`{node.name}` is phased, but has nothing to decide", phasing.span, hint)
