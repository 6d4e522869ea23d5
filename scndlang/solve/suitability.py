"""Which methods can express a model, and which `auto` takes."""

import numpy as np

from scndlang.formulation.program import Program
from scndlang.network.linear import Linear
from scndlang.network.network import Network
from scndlang.network.operations import AT_MOST, ON_CURVES, SHORTAGES, Kind, LimitKind
from scndlang.network.parts import NONE
from scndlang.solve.benders.cuts.interdiction import removable_sites
from scndlang.solve.benders.lanes import source_choices, source_limits
from scndlang.solve.benders.subproblems.terms import Terms
from scndlang.solve.search import settings
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.source import Span

USE_ARC = "use `--method arc`, or `--method auto`"


def variable_count(program: Program) -> int:
    """Return the number of flow variables over all scenarios."""
    return len(program.network.activities) * len(program.network.scenarios)


def shares_decisions(network: Network) -> bool:
    """Say whether two scenarios share a period, so that neither can be planned alone."""
    return bool(network.tree.shared.any())


def rises_with_cost(expression: Linear, signs: tuple[float, ...] = (1.0,), revenue: float = 0.0) -> bool:
    """Say whether the expression, times each sign, is least when each scenario's cost plus so much revenue is."""
    return not expression.varies and all(
        risk.inner.revenue == revenue * risk.inner.cost
        and not any(risk.inner.weighted[1:])
        and sign * weight * risk.inner.cost >= 0
        for weight, risk in expression.risks
        for sign in signs
    )


def obstacle(program: Program) -> tuple[str, Span | None] | None:
    """Return what keeps each scenario from simply being run as cheaply as it can be, by one LP; and its place."""
    network = program.network
    for rule in program.spanning_rules:
        if not rises_with_cost(rule.expression, rule.signs):
            return "a rule ties the scenarios together", rule.span
    if not rises_with_cost(network.objective):
        return "the objective is not made of `expected`, `worst` and `cvar` of `cost` alone", network.objective_span
    if shares_decisions(network):
        return "the scenarios share their first periods", None
    return _whole_numbers(program)


def _whole_numbers(program: Program) -> tuple[str, Span] | None:
    activities = program.network.activities
    whole = np.flatnonzero(activities.is_whole)
    if not len(whole):
        return None
    what = (
        "this decision is a whole number" if activities.kind[whole[0]] == Kind.DECISION else "this curve takes a choice"
    )
    return f"{what} in each scenario", activities.span(whole[0])


def _endless_reward(program: Program) -> tuple[str, Span] | None:
    """Find a reward without a limit, of which a master would ask for infinitely much before any cut."""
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
    is_plain = np.isin(activities.kind, (Kind.SUPPLY, Kind.MAKE, Kind.FLOW, *SHORTAGES, *ON_CURVES))
    if len(others := np.flatnonzero(~is_plain)):
        return "this calls for more than sources, lanes and shortages", activities.span(others[0])
    for scenario in network.scenarios:
        if len(lossy := np.flatnonzero(network.values(scenario).gain != 1)):
            return "goods are lost on this lane", activities.span(lossy[0])
    if len(floors := np.flatnonzero((network.limits.sense != AT_MOST) & (network.limits.kind != LimitKind.CURVE_LOAD))):
        return "this sets a least load", network.limits.spans[floors[0]]
    if program.reach.circling_rewarded_at:
        return "this rewards flow on lanes that form a circle", program.reach.circling_rewarded_at[0]
    return obstacle(program)


def refusal(program: Program, method: str) -> Diagnostic | None:
    """Return why `benders` or `path` cannot solve the model, at the statement concerned."""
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
    """Return the method that `auto` leads with, and the reason. The thresholds are from benchmarks/methods.py."""
    if _whole_numbers(program):
        return (
            "arc",
            "some decisions are whole numbers in each scenario"
            if program.network.decisions
            else "some curves take a choice in each scenario",
        )
    if _endless_reward(program):
        return "arc", "the objective rewards a decision that has no maximum"
    network = program.network
    if (found := obstacle(program)) and not on_cluster and variable_count(program) <= settings.SMALL_MODEL:
        return "arc", f"the model is small, and {found[0]}"
    if not on_cluster and has_many_tied_scenarios(program):
        return "arc", "very many small scenarios are tied together"
    if len(removable_sites(program)) > settings.FEW_CUTS and not obstacle(program):
        return "benders", "it can weigh the loss of many sets of sites at once"
    if not on_cluster and (reason := _reason_for_arcs(program)):
        return "arc", reason
    ends = len({*network.balances.demand_spans, *network.inputs[1].tolist()})
    # The arc LP has a row for every balance, and the path LP only for those where paths end.
    if len(network.balances) >= 14 * ends and not _beyond_paths(program):
        return "path", "goods have many places to pass through, and few where they are wanted"
    if has_many_sources(program):
        return "benders", "it can choose the sites first, and then who serves whom"
    return "benders", "the flows far outnumber the design's choices"


def _reason_for_arcs(program: Program) -> str | None:
    network = program.network
    flows = len(network.activities)
    scenarios = len(network.scenarios)
    choices = int(program.is_integer.sum())
    variables = flows * scenarios
    if variables <= (150 if choices else settings.SMALL_MODEL):
        return "the model is small"
    if variables > settings.LARGEST_MIP:
        return None
    # A master learns of each choice from cuts alone, while HiGHS sees the rows and has cuts of its own for them.
    lanes = int((network.lanes.gate != NONE).sum())
    if (sources := len(source_choices(network))) > 600:  # the decomposition's tasks for them then pay
        choices -= sources
        lanes -= sources
    if choices > flows * (0.25 if scenarios <= 2 else 0.5) or lanes > 50 * scenarios:
        return "much of the model is yes-or-no choices"
    return None


def has_many_tied_scenarios(program: Program) -> bool:
    """Say whether nested Benders needs far more memory than the whole model, as each cut has a term for each child."""
    network = program.network
    if len(network.scenarios) <= 5 * len(network.activities) or variable_count(program) > 5 * settings.LARGEST_MIP:
        return False
    return shares_decisions(network) or Terms(program).tie_scenarios


def has_many_sources(program: Program) -> bool:
    """Say whether the model has one scenario, is about cost, and is mostly a matter of who serves whom."""
    network = program.network
    if len(network.scenarios) > 1 or not any(weight * risk.inner.cost > 0 for weight, risk in network.objective.risks):
        return False
    return len(source_choices(network)) > settings.FEW_LANES


def has_mild_source_limits(program: Program) -> bool:
    """Say whether many lanes lie under limits on sources that cost little: these allow a backup, or none is needed."""
    network = program.network
    if len(source_choices(network)) <= settings.FEW_LANES or not (limits := source_limits(network)):
        return False
    has_losses = any(effect.losses for scenario in network.scenarios for effect in scenario.effects)
    return not has_losses or bool(np.median([allowed for _, allowed in limits]) >= 2)
