"""Runs the rules against the network's terms, and gives each its period. Some also apply in the lead-in."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from scndlang.compiler.context import Context
from scndlang.compiler.lower.terms import Terms
from scndlang.compiler.state.budget import size
from scndlang.compiler.state.drafts import Changes
from scndlang.compiler.state.steps import Phase
from scndlang.network.linear import Linear, Rule
from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.network.scenario import Floats, Scenario
from scndlang.network.threats import demand_level
from scndlang.text.source import Span


def run_rules(context: Context, owners: Sequence[Changes], first: int) -> list[Rule]:
    """Return the rules, with undated terms. One in `during` is run for each of its periods, which start at `first`."""
    rules = context.stated.rules
    context.agenda.run_phase(Phase.RULES)
    for changes in owners:
        for block in changes.blocks():
            for period in [None] if block.periods is None else block.periods if block.rules else ():
                made = len(rules)
                for step, env in block.rules:
                    context.agenda.run((step,), env, changes)
                if period is not None:
                    rules[made:] = [rule._replace(period=first + period) for rule in rules[made:]]
    return [rule for rule in rules if rule.scenarios != ()]


class LeadInRules:
    """What the rules of the first period mean for the lead-in.

    A statement that holds in every period, and ties a flow to a decision per scenario, holds in the lead-in too:
    goods that leave early need their trucks. Other upper limits do not hold there, and are only watched.
    """

    def __init__(self, rules: Sequence[Rule], terms: Terms, context: Context) -> None:
        self._terms = terms
        self._context = context
        self._lead_in = range(terms.periods.first)
        self._binding: list[Rule] = []
        self._watched: list[Rule] = []
        periods: dict[Span, set[int | None]] = defaultdict(set)
        for rule in rules if self._lead_in else ():
            periods[rule.span].add(rule.period)
        for rule in (rule for rule in rules if self._lead_in and rule.period == terms.periods.first):
            is_always = len(periods[rule.span]) == len(terms.periods.planned)
            needs_decision = self._ties_flow_to_decision(rule.expression)
            if is_always and needs_decision:
                self._binding.append(rule)
            elif is_always or needs_decision:
                self._watched.append(rule)

    def _ties_flow_to_decision(self, expression: Linear) -> bool:
        parts = [part for _, part in expression.parts()]
        parts += [term for part in parts for _, term in part.demand_products]
        items = np.array([~index for part in parts for index in part.activities if index < 0], dtype=np.intp)
        columns = self._terms.unrolled.columns
        kinds = columns["kind"][items]
        return bool((kinds == Kind.DECISION).any() and (columns["is_throughput"][items] | (kinds == Kind.FLOW)).any())

    def binding(self) -> Iterator[Rule]:
        """Yield the rules that hold in the lead-in, with undated terms."""
        for rule in self._binding:
            if any(part.demands or part.demand_products for _, part in rule.expression.parts()):
                message = "this rule also holds in the lead-in, where `demand` is 0"
                hint = "if goods must be able to leave then, write a number in place of `demand(…)`"
                self._context.log.warn(message, rule.span, hint)
            for period in self._lead_in:
                self._context.budget.keep(rule.expression, rule.span)
                yield rule._replace(period=period)

    def limits(self, network: Network) -> Iterator[Rule]:
        """Yield the upper limits to compare the lead-in's plan with, as `Network.lead_in_limits` holds them."""
        demand = network.values(Scenario("normal", 0.0)).demand if self._watched else np.zeros(0)
        for rule in self._watched:
            if (plain := self._plain(rule.expression, demand)) is None:
                continue
            for period in self._lead_in:
                self._context.budget.scan(size(plain), rule.span)
                dated = self._terms.dated(plain, period)
                for sign in rule.signs:
                    if any(sign * weight > 0 for weight in dated.activities.values()):
                        yield Rule(
                            dated.times(sign), "<=", rule.origin, rule.span, rule.label, rule.about, None, period
                        )

    def _plain(self, expression: Linear, demand: Floats) -> Linear | None:
        """Return the expression with the first period's demand and design, or None if it speaks of money.

        All scenarios share the lead-in, so `expected`, `worst` and `cvar` change nothing there.
        """
        first = self._terms.periods.first
        result = Linear()
        for weight, part in expression.parts():
            if part.cost or part.revenue or part.sales or part.period_costs:
                return None
            fixed = self._terms.dated(replace(part, activities={}, risks=[], demand_products=[]), first)
            result.add(replace(fixed, activities=part.activities, demands={}), weight)
            result.add(demand_level(fixed, demand) - fixed.constant, weight)
            for factor, term in part.demand_products:
                level = demand_level(self._terms.dated(factor, first), demand)
                result.add(self._plain(term, demand) or 0.0, weight * level)
        return result
