"""`case`, and `param` within one.

A model is first compiled without its cases, which are only listed. Their params are worked out from that model. The
chosen case is then a second compilation, with those params, and with its other statements after all the files.
"""

from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import replace
from typing import Any

from scndlang.compiler.context import Context
from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.scope import TRAIL, Env, Scope, variable_key
from scndlang.compiler.evaluate.values import Bare, describe_trail, to_text
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import CaseDraft, Draft
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements import definitions, settings
from scndlang.compiler.statements.declarations import NewName, for_each_name
from scndlang.compiler.statements.placement import require_statement_place
from scndlang.syntax import tree
from scndlang.text.diagnostics import Diagnostic, Fault, has_errors
from scndlang.text.names import closest, listing
from scndlang.text.source import Span

StatementCompiler = Callable[[Iterable[tree.Statement], Scope], list[Step]]


def case(statement: tree.Declare, scope: Scope) -> list[Step]:
    """Compile `case NAME { … }`. Its block waits until the case is asked for."""
    require_statement_place(statement, scope)
    if scope.in_case:
        hint = "move it out; to share statements between cases, `include` one file in each"
        raise Fault("a case cannot stand in another case", statement.keyword.span, hint)
    context = scope.context
    context.reading.cases.append((statement, scope))

    def each(name: NewName, env: Env, _owner: Any) -> Draft:
        draft = context.declared.cases.get(name.key)
        if draft is None:
            context.budget.add(ceilings.CASES, 1, name.span)
            draft = context.declared.cases[name.key] = CaseDraft(name.text, name.span, name.cell)
        draft.turns.setdefault(_place(statement), {})[describe_trail(env[TRAIL])] = env
        return draft

    declare = for_each_name(statement, scope, each)
    return [] if context.case else [Step(Phase.SCENARIOS, declare, statement)]


def _place(statement: tree.Statement) -> tuple[str, int]:
    """Return what tells a statement from others in every compilation of the same files."""
    return statement.span.source.path, statement.span.start


def param(statement: tree.Define | tree.SetParam, scope: Scope) -> list[Step]:
    """Compile `param NAME = V` in a case."""
    context = scope.context
    written = statement.variable if isinstance(statement, tree.Define) else statement.name
    require_statement_place(statement, scope)
    if not scope.in_case:
        hint = "write it like `param rate = 0.02`; only in a `case` may the name come from a cell"
        raise Fault("the name of a param is a plain word", written.span, hint)
    if context.case:
        return []  # this compilation has been given its value
    mark = len(scope.seen)
    compute = expressions.value(statement.value, scope)
    used = {variable_key(variable.name) for variable in scope.seen[mark:]}
    word = written if isinstance(written, tree.Word) else None
    variable = scope.find(word.text) if word else None
    is_literal = word and (variable_key(word.text) in context.reading.params or not variable or variable.is_constant)
    read_name = (lambda _: Bare(written.span.text)) if is_literal else expressions.name(written, scope)

    def setting(env: Env) -> tuple[str, Any]:
        name = read_name(env)
        key = variable_key(to_text(name, written.span))
        if key not in context.reading.params:
            raise _no_such_param(name, written.span, scope)
        return key, definitions.given(compute(env), context.reading.params[key], statement.value.span)

    read = scope.lazy(setting, statement.span)
    if word and is_literal and variable and variable.kind == "param":
        scope.use(word)
        scope.names[variable_key(word.text)] = replace(variable, read=lambda env: read(env)[1], is_constant=False)

    def run(env: Env, draft: CaseDraft) -> None:
        key, value = read(env)
        settings.record(draft.params, key, value, statement.span, env[TRAIL], lambda: f"the param `{key}`")
        if key in context.params and key not in used:
            message = f"this replaces the value that was given for `{key}`"
            context.log.warn(message, written.span, f"to build on that value, write it like `{key} * 1.3`")

    return [Step(Phase.NAMES, run, statement)]


def _no_such_param(name: Any, span: Span, scope: Scope) -> Exception:
    text = to_text(name, span)
    if (variable := scope.find(text)) and variable.kind == "let":
        return Fault(f"`{text}` is a `let`, which no case can replace", span, "declare it with `param`")
    known = [define.variable.text for define in scope.context.reading.params.values()]
    hint = "declare it outside the case, or use `let` for a value of the case's own"
    return scope.context.failures.unknown("param", text, name, span, known, hint)


def work_out_params(context: Context, compile_statements: StatementCompiler) -> None:
    """Give each listed case its params and their diagnostics. The model's own statements must have run."""
    failures = context.failures
    lost = set(failures.lost_kinds), set(failures.lost_names)
    context.reading.seeks_params = True
    blocks = {}
    for statement, scope in context.reading.cases:
        inner = _inside(scope)
        with context.log.diverted() as diagnostics:
            steps = compile_statements(statement.block.statements if statement.block else (), inner)
        blocks[_place(statement)] = steps, inner, diagnostics
    context.agenda.phase = Phase.RULES
    for draft in context.declared.cases.values():
        failures.lost_kinds, failures.lost_names = map(set, lost)
        with context.log.diverted() as found:
            for place, turns in draft.turns.items():
                steps, inner, diagnostics = blocks[place]
                draft.diagnostics += diagnostics
                for env in turns.values():
                    context.agenda.run(steps, inner.enter(env), draft)
        draft.diagnostics += found
        if draft.flawed and not has_errors(draft.diagnostics):
            message = f"the params of `{draft.name}` rest on a value that has an error"
            draft.diagnostics.append(Diagnostic("error", message, draft.span, "correct that error first"))
    context.reading.seeks_params = False


def _inside(scope: Scope) -> Scope:
    inner = Scope(scope)
    inner.in_case = True
    return inner


def chosen_steps(context: Context, compile_statements: StatementCompiler) -> list[Step]:
    """Return the steps of the chosen case, each within its loops, to run after those of the files."""
    chosen = context.case
    assert chosen
    for diagnostic in chosen.diagnostics:
        context.log.add(diagnostic)
    return [
        step
        for statement, scope in list(context.reading.cases)
        if statement.block and (turns := chosen.turns.get(_place(statement)))
        for step in _block_steps(statement.block, scope, set(turns), compile_statements)
    ]


def _block_steps(block: tree.Block, scope: Scope, turns: set[str], compile_statements: StatementCompiler) -> list[Step]:
    context = scope.context
    inner = _inside(scope)
    steps = compile_statements(block.statements, inner)
    for variable in inner.names.values():
        if not variable.uses and (outer := scope.find(variable.name)):
            hint = "a case replaces only params; to swap a table's file, name the file with one"
            hint = f"write `param {outer.name} = …`" if outer.kind == "param" else hint
            context.log.warn(f"this does not change `{outer.name}` outside the case", variable.span, hint)
    if not steps:
        return []
    missed = set(turns)

    def run(env: Env, _owner: Any) -> None:
        if (turn := describe_trail(env[TRAIL])) in turns:
            missed.discard(turn)
            context.agenda.run(steps, inner.enter(env), None)

    def confirm(_env: Env, _owner: Any) -> None:
        if missed and not context.log.errors:
            message = "this case changes a param that its own `for` or `if` depends on, which then leaves it out"
            raise Fault(message, block.span, "give the loop or the condition a param of its own")

    first = min(step.phase for step in steps)
    return [scope.repeat(Step(first, run, block)), Step(Phase.RULES, confirm, block)]


def seems_wrong(draft: CaseDraft, context: Context, compile_statements: StatementCompiler) -> bool:
    """Run a case's statements, up to the rules, on top of the model and the cases before. This spoils the context.

    It costs no more than the case is long, and finds unknown names and bad values. Only a compilation can be sure.
    """
    context.case = draft
    context.agenda.waiting = []
    context.agenda.phase = Phase.NAMES
    with context.log.diverted() as found:
        for statement, scope in context.reading.cases:
            if statement.block and (turns := draft.turns.get(_place(statement))):
                # With spans of its own, it does not contradict what another turn of its loop has set.
                source = statement.span.source
                block = deepcopy(statement.block, {id(source): source})
                inner = _inside(scope)
                steps = compile_statements(block.statements, inner)
                for env in turns.values():
                    context.agenda.waiting += [(step, inner.enter(env), None) for step in steps]
        for phase in list(Phase)[: Phase.RULES]:
            context.agenda.run_phase(phase)
    return has_errors(found)


def unknown_case(name: str, context: Context) -> Fault:
    """Return the error for a case that was asked for, and that the model does not have."""
    known = [draft.name for draft in context.declared.cases.values()]
    meant = closest(name, known)
    hint = f"it has {listing(known, 12)}" if known else 'declare one like `case "No Sendai" { close sendai }`'
    return Fault(f"the model has no case `{name}`", None, f"did you mean `{meant}`?" if meant else hint)
