"""The network with a slack on everything that the user could drop or change."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from scndlang.analysis.infeasibility.conditions import Binds, Condition, LimitNumbers, Slacks, StatedNumber
from scndlang.analysis.infeasibility.dominant_choices import dominant_choices
from scndlang.formulation.bounds import for_each_scenario
from scndlang.formulation.matrices import arrays
from scndlang.formulation.program import Program, ScenarioProgram
from scndlang.formulation.scaling import unit_for
from scndlang.network.linear import Linear, Rule, Side
from scndlang.network.network import Network
from scndlang.network.operations import AT_MOST, OF_CURVES, Kind, LimitKind
from scndlang.network.scenario import Effect, Flags, Floats, Scenario


class Relaxation:
    """A network with slacks. The first choices and activities of `network` are those of `original`."""

    def __init__(self, original: Network) -> None:
        self.original = original
        self.plain = Program(original)
        self.conditions: list[Condition] = []
        self.numbers: list[StatedNumber] = []
        self.demand_shares: dict[int, Linear] = {}  # by slack: what its weight is multiplied by in each scenario
        self.is_firm: Flags = np.isin(np.arange(len(original.balances)), self.plain.firm_balances)
        self.dominant = dominant_choices(original)
        self.lacks_numbers = False  # of capacities, so that no change of them is proven to be the smallest
        self._slacks = Slacks(original)
        self._limit_unit = self.plain.row_unit[self.plain.rows["limit"]]

        of_limit = self._relax_limits()
        of_choice = self._relax_maxima()
        stated = LimitNumbers(self._slacks, self._limit_unit, self.dominant, of_limit, of_choice)
        self.numbers += stated.numbers()
        self.lacks_numbers |= stated.lacks_some
        self._relax_decisions_per_scenario()
        self._relax_floors()
        for index, rule in enumerate(original.rules):
            self._relax_rule(index, for_each_scenario(rule))
        self.network = self._slacks.relaxed(stated.scenarios)

    def _add(self, condition: Condition) -> int:
        self.conditions.append(condition)
        return len(self.conditions) - 1

    def _relax_limits(self) -> dict[int, int]:
        limits = self.original.limits
        conditions = {}
        for limit in np.flatnonzero((limits.sense == AT_MOST) & ~np.isin(limits.kind, OF_CURVES)).tolist():
            span = limits.spans[limit]
            slack = self._slacks.add(span)
            self._slacks.add_to_limit(limit, slack, self._limit_unit[limit], span)
            family = "storage" if limits.kind[limit] == LimitKind.STORAGE else "capacity"
            conditions[limit] = self._add(Condition("limit", limit, (slack,), span, "each scenario", family))
        return conditions

    def _relax_maxima(self) -> dict[int, int]:
        """Give each maximum a slack. One that a scenario restates gets no number, as it is then scaled by a ratio."""
        network = self.original
        conditions: dict[int, int] = {}
        scaled = set(network.additions.choice[self.dominant.is_replaced].tolist())
        capped = [node.expansions for node in network.nodes if node.expansions]
        capped += [(at,) for at, choice in enumerate(network.choices) if choice.kind in ("reserve", "decision")]
        for choices in capped:
            first = network.choices[choices[0]]
            if math.isinf(first.upper) or (first.is_whole and first.upper == 1):
                continue
            slack = self._slacks.add(first.span)
            unit = float(self.plain.choice_unit[choices[0]])
            for at in choices:
                self._slacks.choices[at] = network.choices[at]._replace(upper=math.inf)
            in_all = Linear(-first.upper, dict.fromkeys(choices, 1.0) | {slack: -unit})
            self._slacks.rules.append(Rule(in_all, "<=", "require", first.span))
            family = {"expansion": "capacity", "reserve": "reserve"}.get(first.kind, first.span)
            condition = self._add(Condition("maximum", choices[0], (slack,), first.span, "design", family))
            conditions |= dict.fromkeys(choices, condition)
            if self.dominant.is_free[choices[0]]:
                continue
            if scaled.intersection(choices):
                self.lacks_numbers = True
            else:
                self.numbers.append(StatedNumber((condition,), slack, unit, first.upper, first.span))
        return conditions

    def _relax_decisions_per_scenario(self) -> None:
        activities = self.original.activities
        for decision in (each for each in self.original.decisions if each.activities):
            span = decision.span
            first = decision.activities[0]
            most = float(activities.upper[first])
            unit = float(self.plain.activity_unit[first])
            if math.isinf(most) or (activities.is_whole[first] and most == 1):
                continue
            slack = self._slacks.add(span)
            for activity in decision.activities:
                self._slacks.activity_upper[activity] = math.inf
                capped = Linear(-most, {slack: -unit}, {activity: 1.0}, varies=True)
                self._slacks.rules.append(Rule(capped, "<=", "require", span))
            condition = self._add(Condition("up to", first, (slack,), span, "each scenario", span))
            self.numbers.append(StatedNumber((condition,), slack, unit, most, span))

    def _relax_floors(self) -> None:
        """Give each floor a gap, which the slack of its condition and that of its number cap."""
        network = self.original
        limits = self.original.limits
        by_statement: dict[tuple[object, ...], list[int]] = defaultdict(list)
        sizes = _floor_sizes(network)
        for limit in np.flatnonzero(_is_floor(network)).tolist():
            owner = limits.kind[limit], limits.node[limit], limits.lane[limit], limits.commodity[limit]
            by_statement[*owner, sizes.get(limit)].append(limit)
        for (kind, *_, size), alike in by_statement.items():
            span = limits.spans[alike[0]]
            unit = float(self._limit_unit[alike[0]])
            lowering = {self._slacks.add(span): -unit} if isinstance(size, float) else {}
            conditions = []
            for limit in alike:
                slack = self._slacks.add(span)
                capped = Linear(0.0, {slack: -unit} | lowering, {self._slacks.add_gap(limit): 1.0}, varies=True)
                self._slacks.rules.append(Rule(capped, "<=", "require", span))
                conditions.append(
                    self._add(Condition("floor", limit, (slack,), span, "each scenario", ("floor", kind)))
                )
            if isinstance(size, float):
                self.numbers.append(StatedNumber(tuple(conditions), next(iter(lowering)), -unit, size, span))

    def _relax_rule(self, index: int, rule: Rule) -> None:
        if rule.origin == "one option" or rule.origin == "definition":
            self._slacks.rules.append(rule)
            return
        if rule.origin == "most expansion":  # a maximum has taken its place
            return
        expression = rule.expression.times(1.0)
        side = right_side(self.original.rules[index])
        slacks = tuple(self._slacks.add(rule.span) for _ in rule.signs)
        unit = self._rule_unit(expression)
        binds: Binds = "all scenarios" if expression.risks else "each scenario" if expression.varies else "design"
        family = rule.span if rule.origin == "require" else rule.origin
        condition = self._add(Condition(rule.origin, index, slacks, rule.span, binds, family))
        for sign, slack in zip(rule.signs, slacks, strict=True):
            expression.choices[slack] = -sign * unit
            step = unit
            if side and side.is_share_of_demand:
                balances, _ = arrays(expression.demands)
                step = unit / float(self.plain.balance_unit[balances].sum())
                self.demand_shares[slack] = Linear(demands=dict.fromkeys(expression.demands, step / unit))
            self.numbers.append(
                StatedNumber((condition,), slack, sign * step, side.number if side else None, rule.span)
            )
        self._slacks.rules.append(rule._replace(expression=expression))

    def _rule_unit(self, expression: Linear) -> float:
        plain = self.plain
        sizes = []
        for weight, part in expression.parts():
            money = weight * np.array([part.cost, part.revenue, *part.period_costs.values(), *part.sales.values()])
            if money.any():
                return unit_for(money * plain.money)
            for weights, units in ((part.activities, plain.activity_unit), (part.choices, plain.choice_unit)):
                index, values = arrays(weights)
                sizes.append(weight * values * units[index])
        return unit_for(np.concatenate(sizes))

    def bounds(self, enforced: Collection[int], movable: Iterable[int]) -> tuple[Floats, Floats]:
        """Return the bounds on every choice, when these conditions hold but for these slacks."""
        lower, upper = np.zeros((2, len(self.network.choices)))
        real = len(self.original.choices)
        lower[:real] = self.dominant.lower
        upper[:real] = self.dominant.upper
        holds = set(enforced)
        upper[[s for i, condition in enumerate(self.conditions) if i not in holds for s in condition.slacks]] = math.inf
        upper[list(movable)] = math.inf
        return lower, upper

    def program(
        self,
        scenarios: Sequence[int],
        instead: Mapping[int, Scenario] | None = None,
        normal: Effect | None = None,
        may_guess: bool = False,
    ) -> Program:
        """Return the program of some scenarios. Rules across scenarios have a meaning only if all are there.

        Unless it `may_guess` ceilings, some of its bounds and weights can be infinite.
        """
        network = self.network
        place = {s: i for i, s in enumerate(scenarios)}
        rules = tuple(
            rule._replace(scenarios=tuple(place[s] for s in rule.scenarios if s in place)) if rule.scenarios else rule
            for rule in network.rules
            if len(scenarios) == len(network.scenarios) or not rule.expression.risks
        )
        chosen = tuple((instead or {}).get(s, network.scenarios[s]) for s in scenarios)
        program = _RelaxedProgram(
            self, replace(network, scenarios=chosen, rules=rules, normal=normal or network.normal)
        )
        return program if may_guess or not program.reach.guesses else _RelaxedProgram(self, program.without_ceilings())


class _RelaxedProgram(Program):
    def __init__(self, relaxation: Relaxation, network: Network) -> None:
        self.relaxation = relaxation
        super().__init__(network)

    def scenario(self, index: int) -> ScenarioProgram:
        program = super().scenario(index)
        if not self.relaxation.demand_shares:
            return program
        factors = np.ones(len(self.network.choices))
        for slack, share in self.relaxation.demand_shares.items():
            balances, weights = arrays(share.demands)
            factors[slack] = program.demand[balances] @ weights
        return program._replace(coupling=sparse.csr_array(program.coupling @ sparse.diags_array(factors)))


def right_side(rule: Rule) -> Side | None:
    """Return the rule's right side, or None unless that is a plain number or a plain share of demand."""
    return rule.right if rule.origin == "require" else Side(0.0 - rule.expression.constant)


def _is_floor(network: Network) -> Flags:
    """Flag the limits that ask for something. Of a reserve's limits only the last does: that it is put back."""
    limits = network.limits
    members = network.limits.on_activities
    is_opening = np.isin(np.arange(len(limits)), members.limit[network.activities.kind[members.item] == Kind.OPENING])
    is_put_back = (limits.kind == LimitKind.RESERVE) & (limits.period == len(network.periods) - 1) & ~is_opening
    return is_put_back | np.isin(limits.kind, (LimitKind.COMMITMENT, LimitKind.OPENING_STOCK, LimitKind.CLOSING_STOCK))


def _floor_sizes(network: Network) -> dict[int, float]:
    """Return the size of each commitment and closing stock that is one stated number, or 0, in every scenario."""
    limits = network.limits
    additions = network.additions
    candidates = np.flatnonzero(np.isin(limits.kind, (LimitKind.COMMITMENT, LimitKind.CLOSING_STOCK)))
    slots = np.flatnonzero(np.isin(additions.limit, candidates))
    stated: dict[int, set[float]] = {limit: {float(limits.base[limit])} for limit in candidates.tolist()}
    for limit, amount in zip(additions.limit[slots].tolist(), additions.amount[slots].tolist(), strict=True):
        stated[limit].add(amount)
    for values in map(network.values, network.scenarios if len(candidates) else ()):
        for at, here, before in (
            (candidates, values.base[candidates], limits.base[candidates]),
            (additions.limit[slots], values.added[slots], additions.amount[slots]),
        ):
            for limit in at[(here != before) & (here != 0)].tolist():
                stated.pop(limit, None)
    return {limit: max(sizes) for limit, sizes in stated.items() if len(sizes - {0.0}) == 1}
