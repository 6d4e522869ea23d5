"""Turns statements into steps: the dispatch, and the statements that repeat or include others."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.entities import TooEarly
from scndlang.compiler.evaluate.loops.iteration import Turns
from scndlang.compiler.evaluate.scope import TRAIL, Env, Scope, Variable
from scndlang.compiler.evaluate.values import to_text
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.budget import extra_weight
from scndlang.compiler.state.errors import AlreadyReported, too_deep
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements import (
    cases,
    charges,
    data_checks,
    decide,
    declarations,
    definitions,
    fixed,
    history,
    horizon,
    labels,
    lanes,
    offers,
    properties,
    reports,
    rules,
    uncertainty,
)
from scndlang.syntax import tree
from scndlang.syntax.later_words import ambiguous_keyword, with_own_words
from scndlang.text.diagnostics import Fault
from scndlang.text.names import name_key
from scndlang.text.source import Span

LEADS_TO_PARAMS = (tree.Define, tree.SetParam, tree.ReadTable, tree.Loop, tree.Branch, tree.Include)


def compile_statements(statements: Iterable[tree.Statement], scope: Scope) -> list[Step]:
    """Return the steps of the statements. One that fails is reported, and the others go on."""
    steps: list[Step] = []
    for statement in statements:
        scope.context.budget.checkpoint()
        if scope.context.reading.seeks_params and not isinstance(statement, LEADS_TO_PARAMS):
            with scope.context.log.diverted():
                _compile(statement, scope)  # for an editor, which needs the uses of variables
            continue
        own_steps = _compile(statement, scope)
        if scope.place == "model" and (keyword := ambiguous_keyword(statement)):
            steps += _watch_first_word(keyword, own_steps, scope)
        steps += own_steps
    return steps


def _compile(statement: tree.Statement, scope: Scope) -> list[Step]:
    try:
        return _HANDLERS[type(statement)](statement, scope)
    except RecursionError:
        return _failed(too_deep(statement.span), statement, scope)
    except (Fault, AlreadyReported) as failure:
        return _failed(failure, statement, scope)


def _watch_first_word(keyword: tree.Word, steps: list[Step], scope: Scope) -> list[Step]:
    """Note the names that the keyword would stand for if its statement declared nodes."""
    keys = scope.context.reading.first_words.setdefault(keyword.text, {keyword.text})
    variable = scope.find(keyword.text)
    if variable is None or variable.kind == "table":
        return []

    def note(env: Env, _owner: Any) -> None:
        with suppress(Fault, AlreadyReported):
            keys.add(name_key(to_text(variable.read(env), keyword.span)))

    return [Step(min(_earliest(steps, scope), Phase.SCENARIOS), note, keyword)]


def compile_module(module: tree.Module, scope: Scope) -> list[Step]:
    """Return the steps of a whole file, whose syntax errors are logged."""
    context = scope.context
    if scope.place == "model" and context.reading.own_words:
        module = replace(module, block=with_own_words(module.block, context.reading.own_words))
    context.modules.append(module)
    for diagnostic in module.diagnostics:
        context.log.add(diagnostic)
    context.reading.including.append(module.source.path)
    try:
        return compile_statements(module.block.statements, scope)
    finally:
        context.reading.including.pop()


def compile_block(block: tree.Block | None, scope: Scope) -> Callable[[Env, Any], None]:
    """Compile the block of a declaration, whose own scope is `scope`."""
    steps = compile_statements(block.statements if block else (), scope)
    context = scope.context
    weight = extra_weight(block)

    def run(env: Env, owner: Any) -> None:
        if weight and block:
            context.budget.spend(weight, block.span)
        context.agenda.run(steps, scope.enter(env), owner)

    return run


def _failed(failure: Exception, statement: tree.Statement, scope: Scope) -> list[Step]:
    scope.context.failures.fail(failure, statement, None)
    if isinstance(statement, tree.Define | tree.ReadTable):
        definitions.define_lost(statement.variable, scope)

    def flaw(_env: Env, owner: Any) -> None:
        owner.flawed = True

    return [] if scope.place == "model" else [Step(Phase.NAMES, flaw, statement)]


def _broken(broken: tree.Broken, scope: Scope) -> list[Step]:
    if len(broken.words) > 1 and broken.words[0] in ("param", "let", "table"):
        definitions.define_lost(tree.Word(broken.span, broken.words[1]), scope)
    raise AlreadyReported


def _earliest(steps: Iterable[Step], scope: Scope) -> Phase:
    """Return the phase in which a loop or an `if` runs: that of its first statement.

    Later ones wait with their values.
    """
    return min((step.phase for step in steps), default=Phase.RULES if scope.place == "model" else Phase.NAMES)


def _does_something(steps: list[Step]) -> bool:
    """Return whether a turn that gets this far is used, whatever the inner loops and branches make of it."""
    return any(not isinstance(step.statement, tree.Loop | tree.Branch | tree.Check) for step in steps)


def _loop(loop: tree.Loop, scope: Scope) -> list[Step]:
    context = scope.context
    inner = Scope(scope)
    turns = Turns(loop.iteration, inner, loop.block)

    def run(steps: list[Step], env: Env, owner: Any) -> None:
        try:
            each_turn = turns(env, lambda failure: context.failures.fail(failure, loop, owner))
        except TooEarly:
            if context.agenda.phase >= Phase.NODES or scope.place != "model":
                raise
            # It declares a commodity or a type for each node, so it takes its place among the nodes.
            context.agenda.run((Step(Phase.NODES, partial(run, steps), loop),), env, owner)
            return
        uses_rows = _does_something(steps)
        for turn in each_turn:
            if uses_rows:
                context.references.use_rows(turn[TRAIL])
            context.agenda.run(steps, inner.enter(turn), owner)

    inner.repeat = lambda step: scope.repeat(Step(step.phase, partial(run, [step]), loop))
    steps = compile_statements(loop.block.statements, inner)
    definitions.warn_of_running_totals(inner)
    return [Step(_earliest(steps, scope), partial(run, steps), loop)]


def _branch(branch: tree.Branch, scope: Scope) -> list[Step]:
    mark = len(scope.seen)
    holds = scope.lazy(expressions.truth(branch.condition, scope), branch.condition.span)
    depends_on = scope.used_since(mark)

    def run(then: list[Step], otherwise: list[Step], env: Env, owner: Any) -> None:
        steps = then if holds(env) else otherwise
        if _does_something(steps):
            scope.context.references.use_rows(env[TRAIL])
        scope.context.agenda.run(steps, env, owner)

    arms = scope.branch(), scope.branch()
    arms[0].repeat = lambda step: scope.repeat(Step(step.phase, partial(run, [step], []), branch))
    arms[1].repeat = lambda step: scope.repeat(Step(step.phase, partial(run, [], [step]), branch))
    then = compile_statements(branch.block.statements, arms[0])
    otherwise = compile_statements(branch.otherwise.statements if branch.otherwise else (), arms[1])
    for key in {**arms[0].names, **arms[1].names}:
        scope.names[key] = _either(holds, arms[0].find(key), arms[1].find(key), branch.condition.span, depends_on)
    return [Step(_earliest((*then, *otherwise), scope), partial(run, then, otherwise), branch)]


def _either(
    holds: Callable[[Env], bool], then: Variable | None, otherwise: Variable | None, at: Span, used: frozenset[Variable]
) -> Variable:
    """Return what a variable that an `if` defines means after it."""
    present = tuple(v for v in (then, otherwise) if v)
    first = present[0]

    def read(env: Env) -> Any:
        chosen = then if holds(env) else otherwise
        if chosen is None:
            hint = f"give `{first.name}` a value before the `if`, or in an `else`"
            raise Fault(f"`{first.name}` is used later, but this condition left it undefined", at, hint)
        return chosen.read(env)

    return Variable(first.name, first.kind, first.span, read, used.union(*(v.depends_on for v in present)), [], present)


def _include(include: tree.Include, scope: Scope) -> list[Step]:
    context = scope.context
    mark = len(scope.seen)
    read = expressions.text(include.path, scope)
    if scope.used_since(mark) or any(v.kind != "param" and not scope.is_global for v in scope.seen[mark:]):
        raise Fault("the file to include cannot depend on a loop or a block", include.path.span, "use a `param`")
    try:
        path = context.files.beside(include.span.source.path, read({TRAIL: None}))
        if os.path.realpath(path) in map(os.path.realpath, context.reading.including):
            chain = " -> ".join(os.path.basename(name) for name in (*context.reading.including, str(path)))
            raise Fault(f"a file cannot include itself: {chain}", hint="remove this `include`")
        ceilings.INCLUDE_DEPTH.check(len(context.reading.including), include.span)
        context.budget.add(ceilings.INCLUDED_FILES, 1, include.span)
        module = context.files.module(path)
    except Fault as caught:
        fault = Fault(caught.message, caught.span or include.path.span, caught.hint, caught.labels)
        if not scope.is_conditional:
            raise fault from None

        def report_missing(_env: Env, _owner: Any) -> None:
            raise fault

        return [Step(Phase.NAMES, report_missing, include)]
    if os.path.realpath(path) in context.reading.included:
        context.budget.add(ceilings.REPEATED_TOKENS, len(module.tokens) + len(module.source.text) // 100, include.span)
    context.reading.included.add(os.path.realpath(path))
    return compile_module(module, scope)


def _define(define: tree.Define, scope: Scope) -> list[Step]:
    is_replaced = scope.in_case and define.keyword.text == "param"
    return cases.param(define, scope) if is_replaced else definitions.define(define, scope)


def _declare(declare: tree.Declare, scope: Scope) -> list[Step]:
    word = declare.keyword.text
    if word == "case":
        return cases.case(declare, scope)
    handlers = {**dict.fromkeys(("scenario", "hazard", "threat"), uncertainty.scenario), "outcome": uncertainty.outcome}
    return handlers.get(word, declarations.declare)(declare, scope, compile_block)


def _model_setting(statement: tree.ModelSetting, scope: Scope) -> list[Step]:
    handlers = {"discount": horizon.discount, "lead_in": horizon.lead_in, "title": labels.title}
    return handlers[statement.keyword.text](statement, scope)


_HANDLERS: dict[type, Callable[[Any, Scope], list[Step]]] = {
    tree.Broken: _broken,
    tree.Loop: _loop,
    tree.Branch: _branch,
    tree.Include: _include,
    tree.Define: _define,
    tree.ReadTable: definitions.table,
    tree.Check: data_checks.check,
    tree.Declare: _declare,
    tree.DeclareNodes: partial(declarations.nodes, compile_block=compile_block),
    tree.DeclareLanes: partial(lanes.statement, compile_block=compile_block),
    tree.Property: properties.assignment,
    tree.Offer: offers.offer,
    tree.ExpandUpTo: offers.expansion,
    tree.ReserveUpTo: offers.reserve,
    tree.Contract: offers.contract,
    tree.Flag: properties.flag,
    tree.Periods: horizon.declare_periods,
    tree.During: partial(horizon.during, compile_block=compile_block),
    tree.ModelSetting: _model_setting,
    tree.Unit: labels.unit,
    tree.Disrupt: uncertainty.disrupt,
    tree.Scale: uncertainty.scale,
    tree.Destroy: uncertainty.destroy,
    tree.Foreseen: uncertainty.foreseen,
    tree.Sample: uncertainty.sample,
    tree.Withstand: partial(uncertainty.withstand, compile_block=compile_block),
    tree.NoForesight: horizon.no_foresight,
    tree.Charge: charges.charge,
    tree.ScaleCharge: charges.scale,
    tree.Shipped: history.shipped,
    tree.Report: reports.report,
    tree.SetParam: cases.param,
    tree.Require: rules.require,
    tree.Measure: rules.measure,
    tree.Objective: rules.objective,
    tree.Decide: partial(decide.decide, compile_block=compile_block),
    tree.UpTo: decide.up_to,
    tree.SetDecision: decide.set_decision,
    tree.OpenOrClose: fixed.open_or_close,
    tree.ExpandBy: fixed.expand_by,
    tree.ReserveAt: fixed.reserve_at,
}
