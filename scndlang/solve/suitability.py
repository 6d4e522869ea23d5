"""Which methods can express a model, and which `auto` takes."""

from scndlang.formulation.program import Program
from scndlang.network.linear import Linear
from scndlang.network.network import NONE
from scndlang.text.diagnostics import Diagnostic

USE_ARC = "use `--method arc`, or `--method auto`"
# The thresholds of `auto`, from benchmarks/methods.py. The first three count flow variables over all scenarios.
TINY = 150
SMALL_LP = 20_000
LARGEST_MIP = 200_000
LANES_PER_SCENARIO = 50
BALANCES_PER_END = 8  # the arc LP has a row for every balance, the path LP for those where paths end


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
    if obstacle(program):
        return "arc", "a rule or the objective ties the scenarios together"
    if not on_cluster and (reason := _reason_for_arcs(program)):
        return "arc", reason
    network = program.network
    ends = len({*network.balances.demand_spans, *network.inputs[1].tolist()})
    if len(network.balances) >= BALANCES_PER_END * ends and not obstacle(program, "path"):
        return "path", "goods have many places to pass through, and few where they are wanted"
    return "benders", "the flows far outnumber the design's choices"


def _reason_for_arcs(program: Program) -> str | None:
    network = program.network
    flows, scenarios, choices = len(network.activities), len(network.scenarios), int(program.is_integer.sum())
    variables = flows * scenarios
    if variables <= (TINY if choices else SMALL_LP):
        return "the model is small"
    if variables > LARGEST_MIP:
        return None
    # A master learns of each choice from cuts alone, while HiGHS sees the rows and has cuts of its own for them.
    lanes = int((network.lanes.gate != NONE).sum())
    if choices > flows * (0.25 if scenarios <= 2 else 0.5) or lanes > LANES_PER_SCENARIO * scenarios:
        return "much of the model is yes-or-no choices"
    return None
