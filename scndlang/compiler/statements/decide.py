"""The statements `decide` and `set`, for a model's own decisions."""

from collections.abc import Callable
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import entities, expressions, indexing
from scndlang.compiler.evaluate.scope import TRAIL, Env, Scope
from scndlang.compiler.evaluate.values import show_number, to_text
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import DecisionDraft, LaneDraft, Setting, decision_key
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements import settings
from scndlang.compiler.statements.amounts import amount, in_turn
from scndlang.compiler.statements.declarations import BlockCompiler, NewName
from scndlang.compiler.statements.placement import require_statement_place
from scndlang.compiler.statements.properties import single
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import name_key, quoted, spell
from scndlang.text.source import Span

TOLERANCE = 1e-9


def decide(statement: tree.Decide, scope: Scope, compile_block: BlockCompiler) -> list[Step]:
    """Compile `decide`, which declares decisions or adds to those that exist."""
    require_statement_place(statement, scope)
    context = scope.context
    for written in statement.names:
        _check_name(_head(written), scope)
        context.reading.decision_words.add(name_key(_head(written).span.text))
    readers = [_reference(written, scope) for written in statement.names]
    block = compile_block(statement.block, Scope(scope, "decision"))

    def run(env: Env, _owner: Any) -> None:
        for read in readers:
            name, indices = read(env)
            decision = _declare(name, indices, context)
            context.references.mentions.setdefault(name.span, context.declared.decision_names[name.key])
            context.references.touch(statement.span, (decision,))
            block(env, decision)

    return [Step(Phase.DECISIONS, run, statement)]


def _head(written: tree.Expression) -> tree.Expression:
    return written.owner if isinstance(written, tree.Index) else written


def _check_name(name: tree.Expression, scope: Scope) -> None:
    variable = scope.find(name.text) if isinstance(name, tree.Word) else None
    if name.span.text == "cost" or (variable and variable.kind in ("param", "let") and not variable.depends_on):
        raise Fault(f"`{name.span.text}` already has a meaning", name.span, "give the decision another name")


def _reference(written: tree.Expression, scope: Scope) -> Callable[[Env], tuple[NewName, list[Any]]]:
    head = _head(written)
    read_name = expressions.name(head, scope)
    read_indices = indexing.indices(written, scope) if isinstance(written, tree.Index) else lambda _: []
    return lambda env: (NewName(read_name(env), head.span), read_indices(env))


def _declare(name: NewName, indices: list[Any], context: Context) -> DecisionDraft:
    texts = tuple(" ".join(to_text(index, name.span).split()) for index in indices)
    key = decision_key(name.text, texts)
    if key not in context.declared.decisions:
        context.budget.add(ceilings.DECISIONS, 1, name.span)
        first = context.declared.decision_names.get(name.key)
        decision = DecisionDraft(
            first.name if first else name.text, name.span, len(context.declared.decisions), name.cell
        )
        decision.indices = texts
        inside = ", ".join(_written(index, text, context) for index, text in zip(indices, texts, strict=True))
        decision.written = _spelt(decision.name, context) + (f"[{inside}]" if indices else "")
        context.declared.decisions[key] = decision
        context.declared.decision_names.setdefault(name.key, decision)
    return context.declared.decisions[key]


def _written(index: Any, text: str, context: Context) -> str:
    if type(index) is LaneDraft:
        ends = f"{_spelt(index.origin.name, context)} -> {_spelt(index.destination.name, context)}"
        return ends + (f" mode {_spelt(index.name, context)}" if index.name else "")
    return text if text.isascii() and text.isdecimal() and len(text) < 15 else _spelt(text, context)


def _spelt(name: str, context: Context) -> str:
    """Return a name as a file must spell it: in quotes where a variable would hide it."""
    return quoted(name) if name in context.variable_names else spell(name)


def up_to(statement: tree.UpTo, scope: Scope) -> list[Step]:
    """Compile `up to Q`, in the block of a decision."""
    require_statement_place(statement, scope)
    return [single(statement, scope, "up to", amount(statement.amount, scope, "a decision's maximum", finite=False))]


def set_decision(statement: tree.SetDecision, scope: Scope) -> list[Step]:
    """Compile `set NAME[I, J] = V`."""
    require_statement_place(statement, scope)
    context = scope.context
    read = _reference(statement.name, scope)
    read_value = amount(statement.value, scope, "a decision")
    earlier: dict[DecisionDraft, Setting] = {}

    def run(env: Env, _owner: Any) -> None:
        name, indices = read(env)
        if name.key not in context.declared.decision_names:
            hint = "`set` fixes what `decide` declared; for a variable, write `let`"
            known = (first.name for first in context.declared.decision_names.values())
            raise context.failures.unknown("decision", name.text, name.value, name.span, known, hint)
        context.references.mentions.setdefault(name.span, context.declared.decision_names[name.key])
        decision = entities.find_decision(context, name.text, indices, statement.name.span, env[TRAIL])
        value = _allowed(decision, read_value(env), statement.value.span, env)
        settings.record(earlier, decision, value, statement.span, env[TRAIL], lambda: f"`{decision.label}`")
        context.references.touch(statement.span, (decision,))
        context.stated.fixed[decision, "set"] = value, statement.span

    return [Step(Phase.SCENARIOS, run, statement)]


def _allowed(decision: DecisionDraft, value: float, span: Span, env: Env) -> float:
    if decision.is_per_scenario:
        message = f"`{decision.label}` is decided in each scenario, so it is no part of the design"
        hint = f"to fix it all the same, write `require {decision.written} == {show_number(value)}`"
        raise Fault(message, span, hint, [Label(decision.span, "declared here")])
    if value > decision.upper * (1 + TOLERANCE):
        message = f"`{decision.label}` is at most {show_number(decision.upper)}, not {show_number(value)}"
        raise in_turn(message, span, "set it lower, or raise its maximum", env[TRAIL])
    if decision.is_whole and abs(value - round(value)) > TOLERANCE:
        raise in_turn(f"`{decision.label}` is a whole number, not {show_number(value)}", span, "round it", env[TRAIL])
    return float(round(value)) if decision.is_whole else min(value, decision.upper)
