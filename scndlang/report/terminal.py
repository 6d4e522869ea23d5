"""The answer of `run`, in about one screen."""

from scndlang.report.numbers import amount, percent
from scndlang.solution.design import decisions
from scndlang.solve.run import Result


def summary(result: Result) -> str:
    lines = [f"{result.status}, by the {result.method} method in {result.seconds:.1f} s"]
    if result.accounts:
        gap = "unknown" if result.gap is None else percent(result.gap)
        lines.append(f"objective {amount(result.accounts.objective)}, gap {gap}")
        lines += [decision.statement for decision in decisions(result.network, result.accounts.plan.design)]
    return "\n".join(lines)
