"""`demand(x) * decision`. Demand is a number in each scenario, so the product is linear there."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from scndlang.compiler.context import Context
from scndlang.network.linear import Linear, Rule
from scndlang.network.network import Network
from scndlang.network.scenario import Flags, Floats
from scndlang.network.threats import all_sets, scenario_of
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Span


def multiplied_out(network: Network, context: Context) -> Network:
    """Return the network with numbers in place of factors of demand.

    A rule becomes one for each level of its demand. For sets of threats, that waits until the set is known.
    """
    waiting = [rule for each in network.withstands for rule in each.rules]
    waiting += [rule for threat in network.threats for rule in threat.rules]
    expressions = [network.objective, *(rule.expression for rule in (*network.rules, *waiting))]
    expressions += [measure.expression for measure in network.measures]
    factors = [demand for each in expressions for _, part in each.parts() for demand, _ in part.demand_products]
    if not factors:
        return network
    levels = _Levels(network, context, factors)
    general = (rule for rule in network.rules if rule.scenarios is None and rule.expression.demand_products)
    in_sets = tuple(rule for rule in general if levels.varies(rule.expression).any())
    return replace(
        network,
        rules=tuple(each for rule in network.rules for each in levels.rules(rule)),
        threats=tuple(each._replace(rules=tuple(map(levels.waiting, each.rules))) for each in network.threats),
        withstands=tuple(w._replace(rules=tuple(map(levels.waiting, in_sets + w.rules))) for w in network.withstands),
        measures=tuple(m._replace(expression=levels.in_all(m.expression, m.span)) for m in network.measures),
        objective=levels.in_all(network.objective, network.objective_span),
    )


class _Levels:
    def __init__(self, network: Network, context: Context, factors: list[Linear]) -> None:
        self.network = network
        self.context = context
        balances = sorted({balance for factor in factors for balance in factor.demands})
        self.column = {balance: column for column, balance in enumerate(balances)}
        self.demand = np.array([network.values(scenario).demand[balances] for scenario in network.scenarios])
        # Threats that each leave a demand as it is also do so together.
        self.changed_in_sets = np.zeros(len(balances), dtype=bool)
        for threat_set in all_sets(network, at_most=1):
            self.changed_in_sets |= network.values(scenario_of(network, threat_set)).demand[balances] != self.demand[0]

    def varies(self, expression: Linear) -> Flags:
        """Return, for each product, whether its demand may differ between scenarios, those of `withstand` included."""
        levels = self._of(expression)
        columns = ([self.column[balance] for balance in factor.demands] for factor, _ in expression.demand_products)
        return (levels != levels[0]).any(axis=0) | np.array([self.changed_in_sets[c].any() for c in columns], bool)

    def waiting(self, rule: Rule) -> Rule:
        """Return the rule as `threats.with_sets` takes it."""
        return rule._replace(expression=self._with_plain_risks(rule.expression, rule.span))

    def _of(self, expression: Linear) -> Floats:
        """Return the value of each product's demand, as an array of (scenarios, products)."""
        levels = np.zeros((len(self.demand), len(expression.demand_products)))
        for at, (factor, _) in enumerate(expression.demand_products):
            columns = [self.column[balance] for balance in factor.demands]
            levels[:, at] = factor.constant + self.demand[:, columns] @ np.array(list(factor.demands.values()))
        return levels

    def rules(self, rule: Rule) -> list[Rule]:
        expression = self._with_plain_risks(rule.expression, rule.span)
        if not expression.demand_products:
            return [rule._replace(expression=expression)]
        alike: dict[tuple[float, ...], list[int]] = defaultdict(list)
        for scenario, levels in enumerate(self._of(expression).tolist()):
            if rule.holds_in(scenario):
                alike[tuple(levels)].append(scenario)
        rules = []
        varies = self.varies(expression).any()
        for key, scenarios in alike.items():
            holds_in = tuple(scenarios) if varies else rule.scenarios
            rules.append(
                rule._replace(expression=expression.at_levels(key), scenarios=holds_in, unmultiplied=expression)
            )
            self.context.budget.keep(rules[-1].expression, rule.span)
        return rules

    def in_all(self, expression: Linear, span: Span | None, is_expected: bool = False) -> Linear:
        """Return one expression that is right in every scenario, or with `is_expected` on average."""
        expression = self._with_plain_risks(expression, span)
        if not expression.demand_products:
            return expression
        levels = self._of(expression)
        differs = self.varies(expression)
        for (_, other), varies in zip(expression.demand_products, differs, strict=True):
            if varies and (other.varies or not is_expected):
                message = "demand differs between scenarios, so here it cannot be multiplied by a term"
                hint = "name the product: `decide z { per scenario }`, and `require z == demand(…) * …`"
                self.context.log.error(Fault(message, span, hint))
        return expression.at_levels(np.where(differs, self.network.probabilities @ levels, levels[0]).tolist())

    def _with_plain_risks(self, expression: Linear, span: Span | None) -> Linear:
        if not expression.risks:
            return expression
        risks = [(w, r._replace(inner=self.in_all(r.inner, span, r.kind == "expected"))) for w, r in expression.risks]
        return replace(expression, risks=risks)
