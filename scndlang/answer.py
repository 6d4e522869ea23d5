"""The public `Solution`."""

from functools import cached_property
from typing import Any

from scndlang.compiler.compilation import Compilation
from scndlang.report.document import solution_document
from scndlang.solution.design import Design, named_design
from scndlang.solve.run import Result
from scndlang.syntax.diagnostics import Diagnostic


class Solution:
    """What `Model.solve` found. What is not known is None."""

    def __init__(self, compilation: Compilation, result: Result) -> None:
        self._compilation, self._result = compilation, result
        self.status: str = result.status
        self.method: str = result.method
        self.objective: float | None = result.objective
        self.bound: float | None = result.bound
        self.gap: float | None = result.gap
        self.seconds: float = result.seconds
        self.diagnostics: list[Diagnostic] = result.diagnostics

    @cached_property
    def design(self) -> Design | None:
        accounts = self._result.accounts
        return named_design(accounts.network, accounts.plan.design, accounts.design_cost) if accounts else None

    def to_dict(self) -> dict[str, Any]:
        """The document of `run --json`."""
        return solution_document(self._result)

    def __repr__(self) -> str:
        return f"<scndlang.Solution: {self.status}, objective {self.objective}, bound {self.bound}>"
