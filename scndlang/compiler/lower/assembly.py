"""Puts the network together from the drafts, then runs the rules against it."""

from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np

from scndlang.compiler import ceilings
from scndlang.compiler.context import Context, Phase
from scndlang.compiler.drafts import PRODUCTS
from scndlang.compiler.lower.activities import ActivityTables, Carried, spread
from scndlang.compiler.lower.choices import Choices
from scndlang.compiler.lower.combinations import combine
from scndlang.compiler.lower.effects import Effects
from scndlang.compiler.lower.limits import LimitTables
from scndlang.compiler.lower.terms import Terms
from scndlang.network.linear import Linear, Risk
from scndlang.network.network import Commodity, Network
from scndlang.network.parts import NONE, Payment, Sample
from scndlang.network.scenario import Scenario
from scndlang.text.diagnostics import Fault


def assemble(context: Context) -> tuple[Network, Carried]:
    combinations = combine(context)
    used = list({changes: None for combination in combinations for changes in combination.parts})
    # A hazard that never strikes is checked all the same.
    written = list(dict.fromkeys([*used, *(draft.changes for draft in context.scenarios.values())]))
    commodities, choices = _commodities(context), Choices(context)
    limits = LimitTables(context, choices, written)
    tables = ActivityTables(context, commodities, choices.lanes, written)
    expected_cost = Linear(risks=[(1.0, Risk("expected", Linear(cost=1.0, varies=True)))])
    owners = [node.gate for node in choices.nodes] + [(c,) if c != NONE else () for c in choices.lanes.gate.tolist()]
    is_gated = np.array([bool(gate) for gate in owners], dtype=bool)
    gate_of = np.where(is_gated, np.cumsum(is_gated) - 1, NONE)
    balances, activities = tables.tables(*np.split(gate_of, [len(choices.nodes)]))
    payments = [
        Payment(
            "expansion" if c.kind == "expansion" else "fixed",
            i,
            0,
            c.cost,
            *((NONE, c.owner) if c.kind == "lane" else (c.owner, NONE)),
        )
        for i, c in enumerate(choices.choices)
        if c.cost
    ]
    for index, node in enumerate(choices.nodes):
        if node.gate and node.closing_cost:
            payments.append(Payment("closing", NONE, 0, node.closing_cost, index))
            payments += [Payment("closing", choice, 0, -node.closing_cost, index) for choice in node.gate]
    network = Network(
        commodities,
        choices.nodes,
        choices.lanes,
        tuple(choices.choices),
        balances,
        activities,
        *limits.tables(balances, activities),
        gates=tuple(gate for gate in owners if gate),
        payments=tuple(payments),
        sample=Sample(*context.sample[:2]) if context.sample else None,
        scenarios=(),
        rules=(),
        measures=(),
        objective=expected_cost,
        objective_span=None,
    )
    effects = Effects(context, network, choices, limits, tables)
    effect_of = {changes: effects.effect(changes) for changes in written}

    context.terms = Terms(network)
    context.run_phase(Phase.RULES)
    for changes in written:
        for step, env in changes.rules:
            context.run((step,), env, changes)
    objective, objective_span = context.objective or (expected_cost, None)
    network = replace(
        network,
        scenarios=tuple(Scenario(c.name, c.probability, tuple(effect_of[p] for p in c.parts)) for c in combinations),
        rules=(*choices.rules, *(rule for rule in context.rules if rule.scenarios != ())),
        measures=tuple(context.measures.values()),
        objective=objective,
        objective_span=objective_span,
    )
    return network, tables.carried


def _commodities(context: Context) -> tuple[Commodity, ...]:
    drafts = context.commodity_list
    for draft in drafts:
        context.budget.add(ceilings.VALUES, len(context.mentioned((draft,), "needs")), draft.span)
    needs = [{k: found for k, found in spread(context, (d,), "needs").items() if found.value > 0} for d in drafts]
    try:
        TopologicalSorter(dict(enumerate(needs))).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        message = "recipes go round in a circle: " + " needs ".join(f"`{drafts[k].name}`" for k in cycle[:12])
        context.log.error(
            Fault(message, needs[cycle[0]][cycle[1]].span, "a product cannot need itself; remove a `needs`")
        )
    return tuple(
        Commodity(d.name, d.group == PRODUCTS, tuple((k, found.value) for k, found in needed.items()), d.span)
        for d, needed in zip(drafts, needs, strict=True)
    )
