"""The statement `check`, by which a model reports a mistake in its tables in their own words."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from scndlang.compiler.evaluate import expressions
from scndlang.compiler.evaluate.entities import TooEarly, cell_of
from scndlang.compiler.evaluate.scope import TRAIL, Env, Scope, attempt
from scndlang.compiler.evaluate.values import is_blank, loop_values, text_or_none
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import Cell, Row
from scndlang.compiler.state.errors import MOST_SUGGESTIONS
from scndlang.compiler.state.steps import Phase, Step
from scndlang.compiler.statements.amounts import in_turn
from scndlang.compiler.statements.placement import require_statement_place
from scndlang.syntax import tree
from scndlang.tables.grid import Unusable, excerpt
from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import closest


def check(statement: tree.Check, scope: Scope) -> list[Step]:
    """Compile `check COND else "PROBLEM; REMEDY"`."""
    require_statement_place(statement, scope)
    context = scope.context
    holds = expressions.truth(statement.condition, scope)
    read_text = expressions.text(statement.text, scope)
    span = statement.condition.span
    parts = list(statement.condition.walk())
    variables = {part.text: scope.find(part.text) for part in parts if isinstance(part, tree.Word)}

    def peek(part: tree.Syntax, env: Env) -> Any:
        """Return a plain part of the condition. To compile it again would count its variables as used twice."""
        match part:
            case tree.Word(text=name) if variable := variables[name]:
                return attempt(context, variable.read, env)
            case tree.String(parts=[str(text)]):
                return text
            case tree.ListOf(items=items):
                return [peek(item, env) for item in items]
            case tree.Attribute() | tree.Index() if type(row := peek(part.owner, env)) is Row:
                key = part.name.text if isinstance(part, tree.Attribute) else text_or_none(peek(part.key, env))
                return cell_of(row, key, span) if key else None
        return None

    def remarks(cell: Cell, env: Env) -> tuple[str, str]:
        """Return which row this one repeats, and which name may have been meant."""
        repeated = meant = ""
        for part in parts:
            match part:
                case tree.Call(function=tree.Word(text="unique"), arguments=arguments):
                    columns = tuple(each.column for a in arguments if type(each := peek(a, env)) is Cell)
                    if columns and (first := cell.table.first_alike(cell.row, columns)) != cell.row:
                        repeated = f", as in row {cell.table.row_number(first)}"
                case tree.Binary(operator=tree.Word(text="in")) if peek(part.left, env) == cell:
                    if type(known := peek(part.right, env)) is list and len(context.failures.checks) < MOST_SUGGESTIONS:
                        near = closest(text_or_none(cell) or "", filter(None, map(text_or_none, known)))
                        meant = f"did you mean `{near}`?" if near else ""
        return repeated, meant

    def report(fault: Fault, key: object, address: str | None = None) -> None:
        if key not in context.failures.checks:
            context.failures.checks[key] = span
            context.log.add(replace(fault.diagnostic(), span=span, cell=address))
            ceilings.ERRORS.check(context.log.errors, span)

    def fail(env: Env, cells: list[Cell], unreadable: Fault | None) -> None:
        text = "correct the cell"
        with suppress(Fault):
            text = read_text(env)
        problem, _, remedy = text.partition("; ")
        if not cells:
            turn = in_turn(problem, span, remedy, env[TRAIL])
            return report(Fault(turn.message, span, remedy or None, turn.labels), turn.message)
        table, row, column = cell = cells[0]
        place = table.cell_place(row, column)
        note = table.address_note(row, column)
        if unreadable:
            finding = unreadable.message.removeprefix(place).removesuffix(note)
            hint = unreadable.hint if type(table.content(row, column)) is Unusable else remedy or text
        else:
            repeated, meant = remarks(cell, env)
            shown = "blank" if is_blank(cell) else f"`{excerpt(table.content(row, column))}`"
            finding = f" is {shown}{repeated}: {problem}"
            hint = meant or remedy or None
        labels = [Label(at, "this cell") for at in [table.span(row, column)] if at]
        address = table.grid.sheet and f"{table.grid.sheet}!{table.address(row, column)}"
        return report(Fault(place + note + finding, span, hint, labels), cell, address)

    def run(env: Env, owner: Any) -> None:
        unreadable = None
        try:
            if holds(env):
                return None
        except TooEarly:
            return context.agenda.run((Step(Phase.RULES, run_late, statement),), env, owner)
        except Fault as fault:
            unreadable = fault
        try:
            cells = [cell for part in parts if type(cell := peek(part, env)) is Cell]
        except Fault as missing:
            sheets = [row.table.grid.sheet for row in loop_values(env[TRAIL]) if type(row) is Row]
            if not (sheets and sheets[-1]):
                raise
            return report(
                Fault(missing.message, hint="put that header back, once"), missing.message, f"{sheets[-1]}!A1"
            )
        if unreadable:
            cells = [cell for cell in cells if unreadable.message.startswith(cell.table.cell_place(*cell[1:]))]
            if not cells:
                raise unreadable
        return fail(env, cells, unreadable)

    early: list[int] = []

    def run_late(env: Env, owner: Any) -> None:
        """Run a check of nodes or lanes, unless an error before it may have lost some."""
        early[:] = early or [context.log.errors]
        if not early[0]:
            run(env, owner)

    return [Step(Phase.NAMES, run, statement)]
