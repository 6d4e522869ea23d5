"""A solution's notes by statement, for fronts that show them beside the text."""

from scndlang.api.solution import Solution
from scndlang.report.wording.notes import statement_notes
from scndlang.text.source import Span


def notes_by_statement(solution: Solution) -> dict[Span, str]:
    """Return what `Solution.annotate` writes beside each statement, by the statement's span."""
    return statement_notes(solution._compilation, solution._result)
