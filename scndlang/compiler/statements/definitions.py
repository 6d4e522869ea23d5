"""`param`, `let` and `table`."""

import datetime
import math
import numbers
import os
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.scope import FAILED, TRAIL, Env, Reader, Scope, variable_key
from scndlang.compiler.evaluate.values import SIGNED_NUMBER, Given, NoMatch, placed, text_or_none, to_number, to_text
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import Cell, Draft, Row, Setting
from scndlang.compiler.state.errors import AlreadyReported
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements import settings
from scndlang.compiler.statements.placement import require_statement_place
from scndlang.network.linear import Linear
from scndlang.syntax import tree
from scndlang.syntax.lexer import number_value
from scndlang.tables import NO_HEADER, Table, TableOptions, table_from_frame
from scndlang.tables.calendar import Date
from scndlang.text.diagnostics import Diagnostic, Fault, Label
from scndlang.text.source import Span

HAS_ATTRIBUTES = ("commodity", "type", "node", "lane")


def define(define: tree.Define, scope: Scope) -> list[Step]:
    """Compile `param` or `let`."""
    word = define.variable
    keyword = define.keyword.text
    mark = len(scope.seen)
    compute = expressions.value(define.value, scope)
    if keyword == "param":
        require_statement_place(define, scope)
        if not scope.is_global:
            raise Fault("a `param` cannot stand in a loop", define.keyword.span, "move it above the loop, or use `let`")
        _warn_if_declared_again(define, scope)
        scope.context.reading.params[variable_key(word.text)] = define
        if variable_key(word.text) in scope.context.params:
            value = given(scope.context.params[variable_key(word.text)], define, word.span)
            compute = lambda _: value  # noqa: E731
    read = scope.lazy(compute, define.span)
    scope.define(word, keyword, read, scope.used_since(mark))
    if scope.place in HAS_ATTRIBUTES and not scope.in_scenario:
        return [_attribute(define, read, scope)]
    if scope.is_conditional or not scope.is_global:
        return []
    # Plain arithmetic is done at once, so that a long chain of definitions needs no recursion.
    is_plain = not any(isinstance(p, tree.Aggregate | tree.Call | tree.Attribute) for p in define.value.walk())
    is_plain &= all(v.is_plain for v in scope.seen[mark:])
    is_plain &= all(scope.find(p.text) for p in _words(define.value))
    scope.names[variable_key(word.text)].is_plain = is_plain
    return [Step(Phase.NAMES if is_plain else Phase.RULES, lambda env, _: read(env), define)]


def _warn_if_declared_again(define: tree.Define, scope: Scope) -> None:
    name = define.variable.text
    earlier = scope.find(name)
    uses = [use for use in earlier.uses if not define.span.holds(use)] if earlier and earlier.kind == "param" else []
    # A file that is included twice declares its params twice, at the same place.
    if uses and earlier and earlier.span and earlier.span.place != define.variable.span.place:
        message = f"the earlier value of `{name}` has already been used, so this changes only the statements after it"
        hint = f"to change it everywhere, pass `--set {name}=…`, or put this in a `case` and run that"
        labels = Label(earlier.span, "first declared here"), Label(uses[0], "used here")
        scope.context.log.warn(message, define.variable.span, hint, *labels)


def warn_of_running_totals(loop: Scope) -> None:
    """Warn of `let total = total + r.x` in a loop, which makes a new variable and leaves the outer one as it was."""
    if loop.parent is None or loop.place in HAS_ATTRIBUTES:
        return
    for variable in loop.names.values():
        outer = loop.parent.find(variable.name)
        if variable.kind == "let" and not variable.uses and outer and outer.span:
            loop.context.log.warn(
                f"this does not change `{outer.name}` outside the loop",
                variable.span,
                "a `let` holds for one turn; to add turns up, write `sum(… for …)`",
                Label(outer.span, "this keeps its value"),
            )


def _words(expression: tree.Expression) -> list[tree.Word]:
    return [p for p in expression.walk() if isinstance(p, tree.Word) and p.text.isidentifier()]


def define_lost(word: tree.Word, scope: Scope) -> None:
    """Define a variable whose definition has an error, so that its uses fail in silence."""

    def read(_env: Env) -> Any:
        raise AlreadyReported

    scope.define(word, "let", read)


def _attribute(define: tree.Define, read: Reader, scope: Scope) -> Step:
    key = variable_key(define.variable.text)

    def run(env: Env, owner: Draft) -> None:
        if owner.attributes is None:
            owner.attributes = {}
        try:
            value = read(env)
        except AlreadyReported:
            owner.attributes[key] = Setting(FAILED, define.span, None)
            return
        finally:
            scope.context.memory.changed(key)
        settings.record(owner.attributes, key, value, define.span, env[TRAIL], lambda: f"`{key}` of `{owner.label}`")

    return Step(Phase.NAMES, run, define)


def given(value: Any, define: tree.Define, span: Span) -> Any:
    """Return a param's replacement from a case, from Python, or from the command line, where all is text."""
    if type(value) is Cell and isinstance(define.value, tree.Number):
        return to_number(value, span)
    if type(value) is Cell and not (text_or_none(value) or "").startswith("["):
        return value
    if isinstance(value, Cell | Row | Table | Draft | Date | NoMatch | Linear):
        value = to_text(value, span)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, np.ndarray):
        return given(value.tolist(), define, span)
    if isinstance(value, numbers.Real | Decimal):
        with suppress(OverflowError, ValueError):
            if not math.isnan(value):
                return float(value)
    if isinstance(value, datetime.date):
        return Given(str(value))
    if isinstance(value, os.PathLike):
        return Given(os.fspath(value))
    if isinstance(value, list | tuple | range):
        ceilings.ITERATIONS.check(len(value), define.span)
        return [given(item, define, span) for item in value]
    if not isinstance(value, str):
        hint = "pass a number, a text or a list of them"
        raise Fault(f"the param `{define.variable.text}` cannot be `{value!r:.60}`", span, hint)
    text = value.strip()
    if text.startswith("[") and text.endswith("]"):
        return [Given(item.strip().strip('"')) for item in text[1:-1].split(",") if item.strip()]
    if isinstance(define.value, tree.Number):
        if not SIGNED_NUMBER.fullmatch(text):
            hint = "give a number like `0.03`, `1_200` or `5%`"
            raise Fault(f"the param `{define.variable.text}` is a number, not `{text[:60]}`", span, hint)
        return number_value(text)
    return Given(text[1:-1] if len(text) > 1 and text[0] == text[-1] == '"' else text)


def table(statement: tree.ReadTable, scope: Scope) -> list[Step]:
    """Compile `table t = FILE`. The file is read when the table is first used."""
    context = scope.context
    word = statement.variable
    mark = len(scope.seen)
    if isinstance(statement.path, tree.Attribute) and not scope.find(statement.path.owner.span.text):
        text = statement.path.span.text
        raise Fault("a file name needs quotes", statement.path.span, f'write `"{text}"`', replacement=f'"{text}"')
    read_path = expressions.text(statement.path, scope)
    clauses: dict[str, Reader] = {}
    for clause in statement.clauses:
        name = clause.keyword.text
        if name in clauses:
            raise Fault(f"`{name}` is given twice", clause.span, "keep one")
        clauses[name] = _header(clause, scope) if name == "header" else expressions.text(clause.value, scope)

    def load(env: Env) -> Table:
        if variable_key(word.text) in context.frames:
            return frame(word.text, scope, word.span)
        relative = read_path(env)
        options = {name: read(env) for name, read in clauses.items()}
        try:
            path = context.files.beside(statement.span.source.path, relative)
            found = context.files.table(path, TableOptions(**options))
        except Fault as fault:
            raise placed(fault, statement.path.span) from None
        return _noted(word.text, found, scope, statement.path.span, word.span)

    read = scope.lazy(load, statement.span)
    scope.define(word, "table", read, scope.used_since(mark))
    if scope.is_conditional or not scope.is_global:
        return []
    return [Step(Phase.RULES, lambda env, _: read(env), statement)]


def frame(name: str, scope: Scope, span: Span | None) -> Table:
    """Return the table for a data frame that the Python API passed under this name."""
    return _noted(name, table_from_frame(name, scope.context.frames[variable_key(name)]), scope, span, span)


def _noted(name: str, found: Table, scope: Scope, at: Span | None, variable: Span | None) -> Table:
    scope.context.references.rows_used.setdefault(found, (name, set()))
    for warning in found.warnings:
        scope.context.log.add(Diagnostic("warning", warning.message, at, warning.hint, warning.labels))
    if variable:
        scope.context.references.tables.setdefault(variable, found)
    return found


def _header(clause: tree.TableClause, scope: Scope) -> Reader:
    if isinstance(clause.value, tree.Word) and clause.value.text == "none" and not scope.find("none"):
        return lambda _: NO_HEADER
    read = expressions.number(clause.value, scope)

    def row(env: Env) -> int:
        number = read(env)
        if not number.is_integer() or number < 1:
            hint = "write it like `header 3`, or `header none` for a table without one"
            raise Fault("`header` takes the number of a row, from 1", clause.value.span, hint)
        return int(number)

    return row
