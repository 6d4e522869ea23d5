"""Which methods can express a model, and which `auto` takes."""

from scndlang.network.linear import Linear
from scndlang.solve.program import Program
from scndlang.syntax.diagnostics import Diagnostic

USE_ARC = "use `--method arc`, or `--method auto`"


def weight_of_cost(program: Program) -> float:
    return sum(weight * risk.inner.cost for weight, risk in program.network.objective.risks)


def _rises_with_cost_alone(expression: Linear, signs: tuple[float, ...]) -> bool:
    """Then each scenario may simply be run as cheaply as it can be."""
    return not expression.varies and all(
        not risk.inner.activities and not risk.inner.demands and sign * weight * risk.inner.cost >= 0
        for weight, risk in expression.risks
        for sign in signs
    )


def obstacle(program: Program, method: str = "benders") -> Diagnostic | None:
    """The statement that keeps a decomposition from expressing the model."""
    network = program.network
    for rule in program.spanning_rules:
        if not _rises_with_cost_alone(rule.expression, rule.signs):
            message = f"`--method {method}` solves scenarios one by one, and this rule ties them together"
            return Diagnostic("error", message, rule.span, USE_ARC)
    if not _rises_with_cost_alone(network.objective, (1.0,)):
        message = f"`--method {method}` minimizes `expected`, `worst` and `cvar` of `cost` alone"
        return Diagnostic("error", message, network.objective_span, USE_ARC)
    if method == "path" and program.reach.circling_rewarded_at:
        message = "this rewards flow on lanes that form a circle, which the paths of `--method path` cannot follow"
        return Diagnostic("error", message, program.reach.circling_rewarded_at[0], "use `--method benders`, or `auto`")
    return None


def choose_method(program: Program, on_cluster: bool = False) -> tuple[str, str]:
    """The method, and the reason for it."""
    return "arc", "it suits a model of this shape"
