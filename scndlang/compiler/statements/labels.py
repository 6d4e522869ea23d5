"""The statements `title` and `unit`, which label the output."""

from collections.abc import Callable
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.entities import GROUPS, commodity_codes
from scndlang.compiler.evaluate.scope import TRAIL, Env, Scope
from scndlang.compiler.evaluate.values import to_text
from scndlang.compiler.state.drafts import Setting
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements import settings
from scndlang.compiler.statements.horizon import model_setting
from scndlang.compiler.statements.placement import require_statement_place
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault
from scndlang.text.names import closest, name_key
from scndlang.text.source import Span


def title(statement: tree.ModelSetting, scope: Scope) -> list[Step]:
    """Compile `title "Europe 2028"`."""

    def store(text: str) -> None:
        scope.context.stated.title = text or None

    return model_setting(statement, scope, _one_line(statement.value, scope), store)


def unit(statement: tree.Unit, scope: Scope) -> list[Step]:
    """Compile `unit money = "k€"`. A commodity's own unit wins over its group's, whatever their order."""
    require_statement_place(statement, scope)
    context = scope.context
    subjects = [(expressions.name(subject, scope), subject.span) for subject in statement.subjects]
    if isinstance(statement.value, tree.Number):
        raise Fault(
            "a unit is a label, and changes no number", statement.value.span, 'write it like `unit money = "k€"`'
        )
    read = _one_line(statement.value, scope)
    earlier: dict[Any, Setting] = {}

    def run(env: Env, _owner: Any) -> None:
        text = read(env)
        for read_subject, span in subjects:
            found = read_subject(env)
            for subject in found if type(found) is list else (found,):
                name = to_text(subject, span)
                what = f"the unit of `{name}`"
                settings.record(earlier, name_key(name), text, statement.span, env[TRAIL], what.__str__)
                context.stated.units.update(dict.fromkeys(_subjects(context, subject, span), text))

    return [Step(Phase.SCENARIOS, run, statement)]


def _subjects(context: Context, value: Any, span: Span) -> list[int] | list[str]:
    name = to_text(value, span)
    key = name_key(name)
    if key in context.declared.commodities or name in GROUPS:
        return commodity_codes(context, value, span)
    if key in ("money", "period"):
        return [key]
    known = ["money", "period", *(commodity.name for commodity in context.declared.commodity_list)]
    if not closest(name, known):
        known = known[2:]
    raise context.failures.unknown(
        "commodity", name, value, span, known, "`unit` takes `money`, `period` or a commodity"
    )


def _one_line(expression: tree.Expression, scope: Scope) -> Callable[[Env], str]:
    read = expressions.text(expression, scope)
    return lambda env: " ".join(read(env).split())
