"""Puts the network together from the drafts, then runs the rules against it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from scndlang.compiler.context import Context
from scndlang.compiler.lower.demand_factors import multiplied_out
from scndlang.compiler.lower.design.choices import Choices
from scndlang.compiler.lower.design.fixed import fix_decisions
from scndlang.compiler.lower.lookups import lanes_by_property, spread
from scndlang.compiler.lower.operations.activities import Operations
from scndlang.compiler.lower.operations.charges import ChargeItems
from scndlang.compiler.lower.operations.contracts import Contracts
from scndlang.compiler.lower.operations.curves import with_pieces
from scndlang.compiler.lower.operations.flows import Carried
from scndlang.compiler.lower.operations.limits import Capacities, add_storage
from scndlang.compiler.lower.operations.template import Template
from scndlang.compiler.lower.operations.unrolling import Unrolled
from scndlang.compiler.lower.periods import lower_periods
from scndlang.compiler.lower.rules import LeadInRules, run_rules
from scndlang.compiler.lower.scenarios.chances import chances
from scndlang.compiler.lower.scenarios.combinations import combine
from scndlang.compiler.lower.scenarios.effects import Effects
from scndlang.compiler.lower.scenarios.replacements import Replacements
from scndlang.compiler.lower.scenarios.threats import Threats
from scndlang.compiler.lower.scenarios.timeline import by_period
from scndlang.compiler.lower.terms import Terms
from scndlang.compiler.state import ceilings
from scndlang.compiler.state.drafts import PRODUCTS, Draft, Found
from scndlang.network.linear import Linear, Risk
from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.network.parts import Commodity, Labels, Needs, OwnDecision, Recipe, Sample
from scndlang.network.reports import with_terms
from scndlang.network.scenario import Scenario
from scndlang.text.diagnostics import Fault


def assemble(context: Context) -> tuple[Network, Carried]:
    """Return the network, and what its lanes could carry, for the checks."""
    possible = chances(context)
    combinations = combine(possible, context)
    threats = Threats(context)
    used = [changes for combination in combinations for changes in combination.parts]
    # A hazard that never strikes is checked all the same.
    written = list(dict.fromkeys([*used, *(way.changes for each in possible for way in each.ways), *threats.blocks]))
    timelines = {changes: by_period(changes, context) for changes in (context.stated.normal, *written)}
    overlays = list({block: None for changes in timelines for block in changes.blocks()})

    lanes_stating = lanes_by_property(context)
    periods = lower_periods(context, lanes_stating["lead_time"])
    commodities = _commodities(context)
    choices = Choices(context, periods, lanes_stating)
    fix_decisions(context, choices)
    template = Template(context, periods)
    capacities = Capacities(template, choices, overlays)
    operations = Operations(template, commodities, choices, overlays)
    for node, held in operations.held.items():
        add_storage(template, choices, node, held)
    contracts = Contracts(template, choices, capacities, overlays)
    decided_in_scenarios = _add_decisions(template)
    unrolled = Unrolled(template, operations.pairs, operations.node_gates)

    charges = ChargeItems(unrolled, operations, overlays)
    effects = Effects(Replacements(unrolled, operations, contracts), charges, timelines[context.stated.normal])
    normal = effects.normal()
    effect_of = {changes: effects.of(changes, timelines[changes]) for changes in written}

    context.terms = terms = Terms(unrolled, choices, decided_in_scenarios)
    rules = run_rules(context, list(timelines), periods.first)
    lead_in = LeadInRules(rules, terms, context)
    rules += lead_in.binding()
    maximizes = context.stated.maximizes if context.stated.objective else operations.has_prices
    objective = _objective(context, maximizes)
    terms.cost_is_rewarded = _rewards_cost(objective, (1.0,)) or any(
        _rewards_cost(r.expression, r.signs) for r in rules
    )
    rules = [rule._replace(expression=terms.dated(rule.expression, rule.period)) for rule in rules]
    measures = tuple(m._replace(expression=terms.dated(m.expression)) for m in context.declared.measures.values())
    objective = terms.dated(objective)
    reports = with_terms(context.declared.reports.values(), terms.dated)

    network = Network(
        commodities=commodities,
        nodes=choices.nodes,
        lanes=choices.lanes,
        choices=choices.space.costed_choices(),
        balances=unrolled.balances,
        activities=unrolled.activities,
        limits=unrolled.limits,
        additions=unrolled.additions,
        scenarios=(),
        rules=(*choices.space.rules, *rules),
        measures=measures,
        reports=reports,
        objective=objective,
        objective_span=context.stated.objective[1] if context.stated.objective else None,
        gates=tuple(template.gate_ids),
        payments=tuple(choices.space.payments),
        periods=periods,
        normal=normal,
        charges=charges.charges(),
        decisions=tuple(_own_decisions(context, terms)),
        sense="maximize" if maximizes else "minimize",
        sample=context.stated.sample
        and Sample(*context.stated.sample[:2], context.stated.is_balanced, context.stated.is_exact),
        no_foresight=bool(context.stated.no_foresight),
        labels=Labels(
            context.stated.title,
            context.stated.money_unit,
            context.stated.period_unit,
            context.stated.commodity_units(context.declared.commodity_list),
        ),
    )
    network = with_pieces(network)
    scenarios = (Scenario(c.name, c.probability, tuple(effect_of[part] for part in c.parts)) for c in combinations)
    network = replace(
        network, scenarios=tuple(map(network.dated, scenarios)), lead_in_limits=tuple(lead_in.limits(network))
    )
    return multiplied_out(threats.added_to(network, effect_of), context), operations.carried


def _commodities(context: Context) -> tuple[Commodity, ...]:
    drafts = context.declared.commodity_list

    def needs_of(draft: Draft) -> dict[int, Found]:
        context.budget.add(ceilings.VALUES, len(context.declared.mentioned((draft,), "needs")), draft.span)
        return {k: found for k, found in spread(context, (draft,), "needs").items() if found.value > 0}

    def plain(needs: dict[int, Found]) -> Needs:
        return tuple((k, found.value) for k, found in needs.items())

    ways = [[needs_of(way) for way in (draft, *draft.recipes.values())] for draft in drafts]
    needs = [{k: found for way in each for k, found in way.items()} for each in ways]
    try:
        TopologicalSorter(dict(enumerate(needs))).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        message = "recipes go round in a circle: " + " needs ".join(f"`{drafts[k].name}`" for k in cycle[:12])
        hint = "a product cannot need itself; remove a `needs`"
        context.log.error(Fault(message, needs[cycle[0]][cycle[1]].span, hint))
    commodities = []
    for draft, (own, *others) in zip(drafts, ways, strict=True):
        recipes = (Recipe(recipe.name, plain(way)) for recipe, way in zip(draft.recipes.values(), others, strict=True))
        commodities.append(Commodity(draft.name, draft.group == PRODUCTS, plain(own), draft.span, tuple(recipes)))
    return tuple(commodities)


def _add_decisions(template: Template) -> dict[int, int]:
    """Add an activity for each of the user's decisions that is made in each scenario, and return them by decision."""
    return {
        draft.index: template.add_activity(
            Kind.DECISION,
            None,
            template.always,
            draft.span,
            cost=draft.cost,
            upper=math.floor(draft.upper) if draft.is_whole and math.isfinite(draft.upper) else draft.upper,
            is_whole=draft.is_whole,
        )
        for draft in template.context.declared.decisions.values()
        if draft.is_per_scenario
    }


def _own_decisions(context: Context, terms: Terms) -> Iterator[OwnDecision]:
    for draft, choice in zip(context.declared.decisions.values(), terms.choices.own_decisions, strict=True):
        activity = terms.decided_in_scenarios.get(draft.index)
        by_period = () if activity is None else tuple(terms.unrolled.activity_at[:, activity].tolist())
        yield OwnDecision(draft.name, tuple(draft.indices), draft.written, choice, by_period, draft.span)


def _objective(context: Context, maximizes: bool) -> Linear:
    """Return what is minimized, with no negative weight on a term over scenarios."""
    if not context.stated.objective:
        return Linear(risks=[(1.0, Risk("expected", Linear(cost=1.0, revenue=-float(maximizes) + 0.0, varies=True)))])
    objective = context.stated.objective[0].times(-1.0 if maximizes else 1.0)
    objective.risks = [
        (weight, risk) if weight >= 0 else (-weight, risk._replace(inner=risk.inner.times(-1.0)))
        for weight, risk in objective.risks
    ]
    return objective


def _rewards_cost(expression: Linear, signs: tuple[float, ...]) -> bool:
    multiplied = (term for _, part in expression.parts() for _, term in part.demand_products)
    return expression.rewards_cost(signs) or any(term.cost or term.period_costs for term in multiplied)
