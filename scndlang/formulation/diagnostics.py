"""What a user is told when a program has no proof or no end, with the statement that is to blame."""

from collections.abc import Callable

import numpy as np

from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.rewards import Guess
from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats
from scndlang.text.diagnostics import Diagnostic, ModelError
from scndlang.text.source import Span


class EndlessObjective(ModelError):
    """The objective can improve without end."""


def without_end(form: ArcForm, ray: Floats) -> Diagnostic:
    """Return the error that names what grows along the ray: a decision that is rewarded, or else goods."""
    network = form.program.network
    activities = network.activities
    growth = np.append(ray[: form.first], ray[form.columns].max(axis=0))
    cost = form.dense(form.objective)
    is_rewarded = np.append(cost[: form.first], cost[form.columns].min(axis=0)) < 0
    is_goods = np.append(np.zeros(form.first, dtype=bool), activities.commodity != NONE)
    at = int(np.argmax(next(each for each in (growth * is_rewarded, growth * is_goods, growth) if each.any())))
    activity = at - form.first
    if is_goods[at]:
        name = network.commodities[activities.commodity[activity]].name
        verb = "pile up" if growth[form.first + form.program.reach.ends].any() else "ship"
        message = f"this makes it pay to {verb} `{name}` without end"
        return Diagnostic("error", message, network.objective_span, "limit it with `storage`, a `capacity` or a rule")
    if activity < 0:
        name = network.choice_name(at)
        span = network.choices[at].span
    else:
        label = next((each.label for each in network.decisions if activity in each.activities), "the surge")
        name = label
        span = activities.span(activity)
    message = f"`{name}` can grow without end, and the objective gets better all the way"
    return Diagnostic("error", message, span, "give it a maximum with `up to`, or a rule that limits it")


def needs_a_limit(network: Network, guess: Guess) -> Diagnostic:
    """Return the warning for a search that could neither prove a ceiling nor finish without one."""
    if guess.choice == NONE:
        name = f"`{network.commodities[guess.commodity].name}`"
        hint = "limit its supply with a `capacity`, or its stock with `storage`; or give it a cost"
    else:
        name = f"the `{network.choice_name(guess.choice)}`"
        hint = f"give it a maximum with `up to`, at {network.choices[guess.choice].span.place}"
    message = f"this can call for any amount of {name}, and without a limit on it the search found no proof"
    return Diagnostic("warning", message, guess.span, hint)


def too_far_apart(network: Network) -> Diagnostic:
    """Return the warning for a search that had time but no proof. It names the two numbers that lie furthest apart."""
    message = "the design is feasible and the bound is true, but double precision cannot close the gap between them"
    hint = "leave out tiny numbers; for a huge one use `unlimited`, or a rule such as `require short(customer) <= 0`"
    ordered = [sorted(family, key=lambda number: number[0]) for family in _summed_together(network) if family]
    if not ordered:
        return Diagnostic("warning", message, hint=hint)
    family = max(ordered, key=lambda family: family[-1][0] / family[0][0])
    small, small_at = family[0]
    large, large_at = family[-1]
    place = f" at {small_at.place}" if small_at else ""
    return Diagnostic("warning", f"{message}: {large:g} is too far from the {small:g}{place}", large_at, hint)


def _summed_together(network: Network) -> list[list[tuple[float, Span | None]]]:
    """Return the groups of numbers that a solver adds to each other: costs, quantities, and each rule's terms."""

    def extremes(numbers: Floats, span: Callable[[int], Span | None]) -> list[tuple[float, Span | None]]:
        real = np.flatnonzero(np.isfinite(numbers) & (numbers != 0))
        ends = real[np.argsort(np.abs(numbers[real]), kind="stable")[[0, -1]]] if len(real) else real
        return [(abs(float(numbers[at])), span(at)) for at in ends.tolist()]

    demand = network.balances.demand
    costs = extremes(network.activities.cost, network.activities.span)
    costs += extremes(np.array([choice.cost for choice in network.choices]), lambda at: network.choices[at].span)
    limits = extremes(network.limits.base, network.limits.spans.__getitem__)
    limits += extremes(network.additions.amount, network.additions.spans.__getitem__)
    useful = [limit for limit in limits if limit[0] <= demand.sum()]
    families = [costs, extremes(demand, network.balances.demand_spans.get) + useful]
    statements = [(rule.expression, rule.span) for rule in network.rules]
    for expression, span in (*statements, (network.objective, network.objective_span)):
        terms = [w for _, part in expression.parts() for weights in part.weighted for w in weights.values()]
        families.append([(abs(term), span) for term in (expression.constant, *terms) if term])
    return families
