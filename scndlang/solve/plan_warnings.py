"""Warnings that only a solution shows: it is right for the model, but the model may not say what was meant."""

from scndlang.network.incentives import objective_calls_for_deliveries, rules_call_for_deliveries
from scndlang.network.network import Network
from scndlang.solution.accounts import Accounts
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.numbers import percent

NEGLIGIBLE = 1e-6  # of a scenario's demand


def plan_warnings(accounts: Accounts) -> list[Diagnostic]:
    """Under an objective such as the least CO2, the best plan is to serve nobody."""
    network = accounts.network
    wanted = accounts.demand > 0
    if not wanted.any() or not (accounts.short > NEGLIGIBLE * accounts.demand)[wanted].all():
        return []
    parts = [part for _, part in network.objective.parts()]
    if not any(part.activities or part.choices for part in parts):
        return []
    if any(part.revenue or part.sales for part in parts) or objective_calls_for_deliveries(network):
        return []
    counts_cost = any(part.cost or part.period_costs for part in parts)
    served = float(accounts.fill_rates[wanted].max())
    if served > NEGLIGIBLE and (counts_cost or _rules_speak_of_service(network)):
        return []
    outcome = f"serves at most {percent(served)} of demand" if served > NEGLIGIBLE else "serves no demand at all"
    reason = "a shortage counts for little in this objective" if counts_cost else "this objective ignores shortages"
    hint = "add a rule such as `require short(customer) <= 5% * demand(customer)`, or remove the `shortage`"
    return [Diagnostic("warning", f"the plan {outcome}: {reason}", network.objective_span, hint)]


def _rules_speak_of_service(network: Network) -> bool:
    parts = (part for rule in network.rules for _, part in rule.expression.parts())
    return rules_call_for_deliveries(network) or any(p.cost or p.period_costs or p.revenue or p.sales for p in parts)
