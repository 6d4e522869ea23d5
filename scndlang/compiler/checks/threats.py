"""Warns of protection that is only apparent: a threat that does nothing, or a `withstand` that asks for nothing."""

from collections import defaultdict

from scndlang.compiler.context import Context
from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.text.names import listing
from scndlang.text.source import Span


def check_threats(context: Context, network: Network) -> None:
    """Warn once for each such statement."""
    empty: dict[Span | None, list[str]] = defaultdict(list)
    for effect, rules in network.threats:
        if not (effect.replacements or effect.factors or effect.losses or effect.unseen or effect.notices or rules):
            empty[effect.span].append(effect.name)
    for span, names in empty.items():
        message = f"nothing is disrupted or changed by {listing(names)}"
        context.log.warn(message, span, "check that the block's `where` matches something; a latitude comes first")
    if network.threats and _may_serve_nobody(network):
        for each in (each for each in network.withstands if not each.rules):
            message = "all demand may go short in these sets of threats, and they do not count in the objective"
            hint = "say what must hold, as in `withstand 1 { require short(customer) == 0 }`, or minimize `worst(cost)`"
            context.log.warn(message, each.effect.span, hint)


def _may_serve_nobody(network: Network) -> bool:
    """Return whether nothing outside the block of a `withstand` calls for deliveries in its sets."""
    activities = network.activities
    may_go_short = set(activities.balance[activities.of_kind(Kind.SHORT)].tolist())
    general = [rule.expression for rule in network.rules if rule.scenarios is None]
    risks = (risk for expression in (network.objective, *general) for _, risk in expression.risks)
    return (
        may_go_short.issuperset(network.balances.demand_spans)
        and not any(risk.kind == "worst" for risk in risks)
        and not any(expression.varies for expression in general)
        and not any(threat.rules for threat in network.threats)
    )
