"""Warnings that only a solution shows: it is right for the model, but the model may not say what was meant."""

import numpy as np

from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.solution.accounts import Accounts
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.numbers import percent

NEGLIGIBLE = 1e-6  # of a scenario's demand


def plan_warnings(accounts: Accounts) -> list[Diagnostic]:
    """Under an objective such as the least CO2, the best plan is to serve nobody."""
    network = accounts.network
    wanted = accounts.demand > 0
    if (
        not wanted.any()
        or not (accounts.short > NEGLIGIBLE * accounts.demand)[wanted].all()
        or _rewards_service(network)
    ):
        return []
    parts = [part for _, part in network.objective.parts()]
    counts_cost = any(part.cost or part.period_costs for part in parts)
    is_other = any(part.activities or part.choices for part in parts)
    served = float(accounts.fill_rates[wanted].max())
    is_on_budget = any(p.cost or p.period_costs for rule in network.rules for _, p in rule.expression.parts())
    if not is_other or ((counts_cost or is_on_budget) and served > NEGLIGIBLE):
        return []
    outcome = f"serves at most {percent(served)} of demand" if served > NEGLIGIBLE else "serves no demand at all"
    reason = "a shortage counts for little in this objective" if counts_cost else "this objective ignores shortages"
    hint = "add a rule such as `require short(customer) <= 5% * demand(customer)`, or remove the `shortage`"
    return [Diagnostic("warning", f"the plan {outcome}: {reason}", network.objective_span, hint)]


def _rewards_service(network: Network) -> bool:
    """Whether the objective or a rule speaks of shortages, or asks for any quantity to be large."""
    kind = network.activities.kind
    uses = [(1.0, network.objective), *((sign, rule.expression) for rule in network.rules for sign in rule.signs)]
    for sign, expression in uses:
        for weight, part in expression.parts():
            if part.revenue or part.sales:
                return True
            weights = sign * weight * np.fromiter(part.activities.values(), float)
            kinds = kind[list(part.activities)]
            if ((weights < 0) & (kinds != Kind.DECISION)).any() or (kinds == Kind.SHORT).any():
                return True
    return False
