"""Which methods can express a model, and which `auto` takes."""

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.linear import Linear
from scndlang.network.operations import AT_MOST, SHORTAGES, Kind
from scndlang.network.parts import NONE
from scndlang.solve.decomposition.any_sources import has_many_sources_to_choose, source_choices
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.source import Span

USE_ARC = "use `--method arc`, or `--method auto`"
# The thresholds of `auto`, from benchmarks/methods.py. The first three count flow variables over all scenarios.
TINY = 150
SMALL_LP = 20_000
LARGEST_MIP = 200_000
LANES_PER_SCENARIO = 50
MANY_SOURCES = 600  # lanes under `max_sources`; the decomposition's means for them then pay
BALANCES_PER_END = 14  # the arc LP has a row for every balance, the path LP for those where paths end


def _rises_with_cost_alone(expression: Linear, signs: tuple[float, ...]) -> bool:
    return not expression.varies and all(
        not any(risk.inner.weighted[1:]) and not risk.inner.revenue and sign * weight * risk.inner.cost >= 0
        for weight, risk in expression.risks
        for sign in signs
    )


def obstacle(program: Program) -> tuple[str, Span | None] | None:
    """What keeps each scenario from simply being run as cheaply as it can be, by one LP; and where it is said."""
    network = program.network
    for rule in program.spanning_rules:
        if not _rises_with_cost_alone(rule.expression, rule.signs):
            return "a rule ties the scenarios together", rule.span
    if not _rises_with_cost_alone(network.objective, (1.0,)):
        return "the objective is not made of `expected`, `worst` and `cvar` of `cost` alone", network.objective_span
    if sum(network.shared_periods(scenario) > 0 for scenario in network.scenarios) > 1:
        return "the scenarios share their first periods", None
    return _whole_numbers(program)


def _whole_numbers(program: Program) -> tuple[str, Span] | None:
    activities = program.network.activities
    whole = np.flatnonzero(activities.is_whole)
    return ("this decision is a whole number in each scenario", activities.span(whole[0])) if len(whole) else None


def _endless_reward(program: Program) -> tuple[str, Span] | None:
    """A master would ask for infinitely much of it, before any cut could say otherwise."""
    network = program.network
    rewarded = [choice for choice, weight in program.design_terms(network.objective).choices.items() if weight < 0]
    spans = [network.choices[choice].span for choice in rewarded if program.choice_upper[choice] == np.inf]
    for weight, part in network.objective.parts():
        for decision in network.decisions:
            for activity in decision.activities:
                paid = weight * (part.activities.get(activity, 0.0) + part.cost * network.activities.cost[activity])
                spans += [decision.span] * bool(paid < 0 and network.activities.upper[activity] == np.inf)
    return ("the objective rewards this, and it has no maximum", spans[0]) if spans else None


def _beyond_paths(program: Program) -> tuple[str, Span | None] | None:
    network = program.network
    activities = network.activities
    if len(network.periods) > 1:
        return "this model has periods or lead times", None
    is_plain = np.isin(activities.kind, (Kind.SUPPLY, Kind.MAKE, Kind.FLOW, *SHORTAGES))
    if len(others := np.flatnonzero(~is_plain)):
        return "this calls for more than sources, lanes and shortages", activities.span(others[0])
    for scenario in network.scenarios:
        if len(lossy := np.flatnonzero(network.values(scenario).gain != 1)):
            return "goods are lost on this lane", activities.span(lossy[0])
    if len(floors := np.flatnonzero(network.limits.sense != AT_MOST)):
        return "this sets a least load", network.limits.spans[floors[0]]
    if program.reach.circling_rewarded_at:
        return "this rewards flow on lanes that form a circle", program.reach.circling_rewarded_at[0]
    return obstacle(program)


def refusal(program: Program, method: str) -> Diagnostic | None:
    """Why `benders` or `path` cannot solve the model, at the statement concerned."""
    if found := _whole_numbers(program):
        message = f"`--method {method}` solves each scenario as an LP, but {found[0]}"
        return Diagnostic("error", message, found[1], USE_ARC)
    if found := _endless_reward(program):
        message = f"`--method {method}` needs a limit on all that pays, but {found[0]}"
        return Diagnostic("error", message, found[1], f"give it one with `up to`, or {USE_ARC}")
    if method == "path" and (beyond := _beyond_paths(program)):
        message = f"`--method path` only finds each scenario's cheapest routes, but {beyond[0]}"
        return Diagnostic("error", message, beyond[1], "use `--method benders`, or `auto`")
    return None


def choose_method(program: Program, on_cluster: bool = False) -> tuple[str, str]:
    """The method, and the reason for it."""
    if _whole_numbers(program):
        return "arc", "some decisions are whole numbers in each scenario"
    if _endless_reward(program):
        return "arc", "the objective rewards a decision that has no maximum"
    network = program.network
    if (found := obstacle(program)) and not on_cluster and len(network.activities) * len(network.scenarios) <= SMALL_LP:
        return "arc", f"the model is small, and {found[0]}"
    if not on_cluster and (reason := _reason_for_arcs(program)):
        return "arc", reason
    ends = len({*network.balances.demand_spans, *network.inputs[1].tolist()})
    if len(network.balances) >= BALANCES_PER_END * ends and not _beyond_paths(program):
        return "path", "goods have many places to pass through, and few where they are wanted"
    if has_many_sources_to_choose(program):
        return "benders", "it can choose the sites first, and then who serves whom"
    return "benders", "the flows far outnumber the design's choices"


def _reason_for_arcs(program: Program) -> str | None:
    network = program.network
    flows = len(network.activities)
    scenarios = len(network.scenarios)
    choices = int(program.is_integer.sum())
    variables = flows * scenarios
    if variables <= (TINY if choices else SMALL_LP):
        return "the model is small"
    if variables > LARGEST_MIP:
        return None
    # A master learns of each choice from cuts alone, while HiGHS sees the rows and has cuts of its own for them.
    lanes = int((network.lanes.gate != NONE).sum())
    if (sources := len(source_choices(network))) > MANY_SOURCES:
        choices -= sources
        lanes -= sources
    if choices > flows * (0.25 if scenarios <= 2 else 0.5) or lanes > LANES_PER_SCENARIO * scenarios:
        return "much of the model is yes-or-no choices"
    return None


def needs_a_start(program: Program) -> bool:
    """Whether `arc` should first have a design from the decomposition."""
    network = program.network
    is_large = len(network.activities) * len(network.scenarios) > SMALL_LP
    return is_large and bool(program.is_integer.any()) and not obstacle(program) and not refusal(program, "benders")
