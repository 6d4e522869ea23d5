"""The statement `report`."""

from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.scope import Env, Scope
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.budget import size
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements.declarations import NewName
from scndlang.compiler.statements.placement import require_statement_place
from scndlang.network.linear import Linear
from scndlang.network.reports import Report, with_terms
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import name_key


def report(statement: tree.Report, scope: Scope) -> list[Step]:
    """Compile `report NAME = E`. A later one of the same name replaces it."""
    require_statement_place(statement, scope)
    context = scope.context
    declared = context.declared
    word = statement.name
    context.reading.report_words.add(name_key(word.span.text.strip('"')))
    read_name = expressions.name(word, scope)
    inner = Scope(scope)
    inner.in_report = True
    read = expressions.operand(statement.value, inner)

    def counted(term: Linear) -> Linear:
        context.budget.add(ceilings.TERMS, sum(size(part) for _, part in term.parts()), statement.span)
        return term

    def run(env: Env, _owner: Any) -> None:
        name = NewName(read_name(env), word.span)
        earlier = declared.reports.get(name.key)
        if earlier and earlier.span is statement.span:
            hint = f'give each turn its own name, as in `report "{name.text} {{…}}"`, or add them up with `sum`'
            raise Fault(f"the loop defines the report `{name.text}` twice", word.span, hint)
        context.budget.add(ceilings.RULES, 1, statement.span)
        [declared.reports[name.key]] = with_terms(
            [Report(earlier.name if earlier else name.text, read(env), statement.span)], counted
        )

    return [Step(Phase.RULES, run, statement)]


def check_names(context: Context) -> None:
    """Report each report that has the name of a measure or a decision, which may be declared after it."""
    declared = context.declared
    for key, each in declared.reports.items():
        if other := declared.measures.get(key) or declared.decision_names.get(key):
            kind = "measure" if key in declared.measures else "decision"
            labels = [Label(other.span, "declared here")]
            context.log.error(
                Fault(f"`{each.name}` is also a {kind}", each.span, "give the report another name", labels)
            )
