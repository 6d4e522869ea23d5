"""The names of a model's own decisions: `radius`, `trucks[l]`, `serves[n, k]`."""

from collections.abc import Sequence
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.drafts import DecisionDraft, decision_key, decision_label
from scndlang.compiler.evaluate.values import describe_trail, row_labels, to_text
from scndlang.compiler.log import AlreadyReported
from scndlang.network.linear import Linear
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import name_key
from scndlang.text.source import Span


def is_declared(context: Context, name: Any) -> bool:
    """Whether a value is the name of a decision."""
    return isinstance(name, str) and name_key(name) in context.decision_names


def find(context: Context, name: str, indices: Sequence[Any], span: Span, trail: Any = None) -> DecisionDraft:
    """The decision with these indices, which must have been declared."""
    texts = [to_text(index, span) for index in indices]
    if found := context.own_decisions.get(decision_key(name, texts)):
        return found
    if "decision" in context.doubted:
        raise AlreadyReported
    first = context.decision_names[name_key(name)]
    hint = "declare it with `decide`, or leave it out with `where`"
    if len(first.indices) != len(texts):
        hint = f"write it with as many indices as `{first.label}` has"
    elif of := next((index for index in first.indices if name_key(index) in context.types), None):
        hint = f"a type as an index is one name; for each of its nodes write `for n in {of} {{ decide … }}`"
    message = f"no decision `{decision_label(first.name, texts)}` is declared"
    message += f" ({describe_trail(trail)})" if trail else ""
    raise Fault(message, span, hint, [Label(first.span, "declared here"), *row_labels(trail, "read here")])


def term(context: Context, decision: DecisionDraft, span: Span) -> Linear:
    """The decision as a term of a rule."""
    if context.terms is None:
        hint = "it is decided by the solver, so it belongs in `require`, `measure` or the objective"
        raise Fault(f"`{decision.label}` has no value here", span, hint)
    return context.terms.decision(decision)
