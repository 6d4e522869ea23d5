"""The network with a slack on everything that the user could drop or change.

Each slack is one more continuous choice, so every question about a part of the model is a matter of bounds.
A *condition* can be dropped as a whole. A *stated number* is one that the user wrote, and belongs to a condition.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from scndlang.analysis.infeasibility.dominant_choices import dominant_choices
from scndlang.analysis.infeasibility.sides import right_side
from scndlang.formulation.bounds import for_each_scenario
from scndlang.formulation.matrices import arrays
from scndlang.formulation.program import Program, ScenarioProgram
from scndlang.formulation.scaling import unit_for
from scndlang.network.linear import Linear, Rule
from scndlang.network.network import NONE, Additions, Choice, Kind, Network
from scndlang.network.scenario import Change, Effect, Field, Flags, Floats, Scenario
from scndlang.text.source import Span

FARTHEST = 1e4  # times its maximum: an expansion that a rule rewards needs some bound, to be tied to its site

Slot = tuple[Field, int]


class Condition(NamedTuple):
    kind: Literal["limit", "maximum", "max_sources", "decision", "require"]
    at: int  # the index of a limit, of an expansion's choice, or of a rule
    slacks: tuple[int, ...]
    span: Span
    binds: Literal["design", "each scenario", "all scenarios"]


class StatedNumber(NamedTuple):
    condition: int
    slack: int
    step: float  # what one unit of the slack adds to the number
    old: float | None  # None where it is not a plain number
    span: Span
    option: int = NONE  # the choice whose capacity it is
    scenario: str | None = None  # the scenario or hazard that states it


class Relaxation:
    def __init__(self, original: Network) -> None:
        self.original, self.plain = original, Program(original)
        self.conditions: list[Condition] = []
        self.numbers: list[StatedNumber] = []
        self.demand_shares: dict[int, Linear] = {}  # by slack: what its weight is multiplied by in each scenario
        self.is_firm: Flags = np.ones(len(original.balances), dtype=bool)
        self.is_firm[original.activities.balance[original.activities.of_kind(Kind.SHORT)]] = False
        self.dominant = dominant_choices(original)
        self.lacks_numbers = False  # on capacities, so that no change of them is proven to be the smallest
        self._maxima: dict[int, int] = {}  # each expansion's condition
        self._choices = list(original.choices)
        self._additions: list[tuple[int, int, float, Span]] = []
        self._rules: list[Rule] = []
        self._limit_unit = self.plain.row_unit[self.plain.rows["limit"]]

        self._relax_limits()
        self._relax_maxima()
        scenarios = self._add_stated_capacities()
        for index, rule in enumerate(original.rules):
            self._relax_rule(index, for_each_scenario(rule))
        old = original.additions
        columns = (
            np.append(known, np.array([row[i] for row in self._additions], dtype=known.dtype))
            for i, known in enumerate((old.limit, old.choice, old.amount))
        )
        limit, choice, amount = columns
        self.network = replace(
            original,
            choices=tuple(self._choices),
            additions=Additions(limit, choice, amount, old.spans + tuple(row[3] for row in self._additions)),
            scenarios=scenarios,
            rules=tuple(self._rules),
            measures=(),
            objective=Linear(),
        )

    def _slack(self, span: Span) -> int:
        self._choices.append(Choice("expansion", NONE, "", 0.0, math.inf, span))
        return len(self._choices) - 1

    def _relax_limits(self) -> None:
        """These come first, so that a limit and its condition have the same index."""
        for limit, span in enumerate(self.original.limits.spans):
            slack = self._slack(span)
            self._additions.append((limit, slack, self._limit_unit[limit], span))
            self.conditions.append(Condition("limit", limit, (slack,), span, "each scenario"))

    def _add_stated_capacities(self) -> tuple[Scenario, ...]:
        """A scenario that replaces a capacity has a number of its own, and the one outside does nothing there."""
        network, limits, additions = self.original, self.original.limits, self.original.additions
        outside: dict[Slot, int | None] = {}
        for limit, (node, lane) in enumerate(zip(limits.node.tolist(), limits.lane.tolist(), strict=True)):
            if node == NONE:
                is_stated = network.lanes.gate[lane] == NONE
            else:
                expansion = network.nodes[node].expansion
                only_expands = expansion is not None and network.choices[expansion].span == limits.spans[limit]
                is_stated = not network.nodes[node].is_candidate and not only_expands
            if is_stated:
                outside["base", limit] = self._add_stated_capacity(("base", limit), limits.base[limit], None)
        for at, choice in enumerate(additions.choice.tolist()):
            if choice in self._maxima or additions.spans[at] != network.choices[choice].span:
                outside["added", at] = self._add_stated_capacity(("added", at), additions.amount[at], None)

        inside: dict[tuple[Slot, str, float], int | None] = {}
        scenarios = []
        for scenario in network.scenarios:
            amounts = {}
            for slot, (effect, value) in _replaced_capacities(scenario).items():
                if (key := (slot, effect.name, value)) not in inside:
                    inside[key] = self._add_stated_capacity(slot, value, effect)
                if (general := outside.get(slot)) is not None:
                    amounts[general] = 0.0
                if (own := inside[key]) is not None:
                    amounts[own] = self._limit_unit[self._additions[own - len(additions.limit)][0]]
            switch = Effect("", (Change("added", "set", *arrays(amounts)),))
            scenarios.append(scenario._replace(effects=(*scenario.effects, switch)) if amounts else scenario)
        return tuple(scenarios)

    def _add_stated_capacity(self, slot: Slot, old: float, effect: Effect | None) -> int | None:
        """The addition through which the number acts."""
        (field, at), additions = slot, self.original.additions
        limit, choice = (at, NONE) if field == "base" else (int(additions.limit[at]), int(additions.choice[at]))
        kind, condition = None if choice == NONE else self._choices[choice].kind, limit
        if kind == "expansion":
            # One that no rule holds back is used to its maximum, so more of it is simply more capacity.
            if not self.dominant.is_free[choice]:
                return None
            old, condition = old * self.original.choices[choice].upper, self._maxima[choice]
        if math.isinf(old):
            return None
        span = (effect and effect.span) or (self.original.limits if field == "base" else additions).spans[at]
        slack, unit, option = self._slack(span), float(self._limit_unit[limit]), choice if kind == "option" else NONE
        self._additions.append((limit, slack, 0.0 if effect else unit, span))
        self.numbers.append(
            StatedNumber(condition, slack, unit, float(old), span, option, effect.name if effect else None)
        )
        return len(additions.limit) + len(self._additions) - 1

    def _relax_maxima(self) -> None:
        """Where a scenario states a maximum of its own, it scales the expansion by a ratio, which is not linear."""
        scaled = set(self.original.additions.choice[self.dominant.is_replaced].tolist())
        for index, choice in enumerate(self.original.choices):
            if choice.kind == "expansion" and math.isfinite(choice.upper):
                slack, unit = self._slack(choice.span), float(self.plain.choice_unit[index])
                self._choices[index] = choice._replace(upper=math.inf)
                self._rules.append(
                    Rule(Linear(-choice.upper, {index: 1.0, slack: -unit}), "<=", "require", choice.span)
                )
                self._maxima[index] = len(self.conditions)
                if not self.dominant.is_free[index] and index in scaled:
                    self.lacks_numbers = True
                elif not self.dominant.is_free[index]:
                    self.numbers.append(StatedNumber(len(self.conditions), slack, unit, choice.upper, choice.span))
                self.conditions.append(Condition("maximum", index, (slack,), choice.span, "design"))

    def _relax_rule(self, index: int, rule: Rule) -> None:
        if rule.origin == "one option":
            self._rules.append(rule)
            return
        expression, side = rule.expression.times(1.0), right_side(self.original.rules[index])
        slacks, unit = tuple(self._slack(rule.span) for _ in rule.signs), self._rule_unit(expression)
        for sign, slack in zip(rule.signs, slacks, strict=True):
            expression.choices[slack], step = -sign * unit, unit
            if side and side.is_share_of_demand:
                balances, _ = arrays(expression.demands)
                step = unit / float(self.plain.balance_unit[balances].sum())
                self.demand_shares[slack] = Linear(demands=dict.fromkeys(expression.demands, step / unit))
            self.numbers.append(
                StatedNumber(len(self.conditions), slack, sign * step, side.number if side else None, rule.span)
            )
        self._rules.append(rule._replace(expression=expression))
        binds: Literal["design", "each scenario", "all scenarios"]
        binds = "all scenarios" if expression.risks else "each scenario" if expression.varies else "design"
        self.conditions.append(Condition(rule.origin, index, slacks, rule.span, binds))

    def _rule_unit(self, expression: Linear) -> float:
        plain, sizes = self.plain, []
        for weight, part in expression.parts():
            if weight * part.cost:
                return unit_for(np.array([weight * part.cost * plain.money]))
            for weights, units in ((part.activities, plain.activity_unit), (part.choices, plain.choice_unit)):
                index, values = arrays(weights)
                sizes.append(weight * values * units[index])
        return unit_for(np.concatenate(sizes))

    def bounds(self, enforced: Collection[int], movable: Iterable[int]) -> tuple[Floats, Floats]:
        """On every choice, when these conditions hold but for these slacks."""
        lower, upper = np.zeros((2, len(self.network.choices)))
        real = len(self.original.choices)
        lower[:real], upper[:real] = self.dominant.lower, self.dominant.upper
        holds = set(enforced)
        upper[[s for i, condition in enumerate(self.conditions) if i not in holds for s in condition.slacks]] = math.inf
        upper[list(movable)] = math.inf
        return lower, upper

    def program(self, scenarios: Sequence[int], instead: Mapping[int, Scenario] | None = None) -> Program:
        """For some scenarios. Rules across scenarios have a meaning only if all are there."""
        network, place = self.network, {s: i for i, s in enumerate(scenarios)}
        rules = tuple(
            rule._replace(scenarios=tuple(place[s] for s in rule.scenarios if s in place)) if rule.scenarios else rule
            for rule in network.rules
            if len(scenarios) == len(network.scenarios) or not rule.expression.risks
        )
        chosen = tuple((instead or {}).get(s, network.scenarios[s]) for s in scenarios)
        return _RelaxationProgram(self, replace(network, scenarios=chosen, rules=rules))


class _RelaxationProgram(Program):
    def __init__(self, relaxation: Relaxation, network: Network) -> None:
        super().__init__(network)
        self.relaxation = relaxation

    @property
    def choice_upper(self) -> Floats:  # type: ignore[override]
        upper = self.reach.choice_bounds() / self.choice_unit
        for condition in self.relaxation.conditions:
            if condition.kind == "maximum" and math.isinf(upper[at := condition.at]):
                upper[at] = FARTHEST * max(1.0, self.relaxation.original.choices[at].upper / self.choice_unit[at])
        return upper

    def scenario(self, index: int) -> ScenarioProgram:
        program = super().scenario(index)
        if not self.relaxation.demand_shares:
            return program
        factors = np.ones(len(self.network.choices))
        for slack, share in self.relaxation.demand_shares.items():
            balances, weights = arrays(share.demands)
            factors[slack] = program.demand[balances] @ weights
        return program._replace(coupling=sparse.csr_array(program.coupling @ sparse.diags_array(factors)))


def _replaced_capacities(scenario: Scenario) -> dict[Slot, tuple[Effect, float]]:
    """The capacities that the scenario states anew, each with the effect that has the last word."""
    return {
        (change.field, at): (effect, value)
        for effect in scenario.effects
        for change in effect.replacements
        if change.field in ("base", "added") and change.operation == "set"
        for at, value in zip(np.asarray(change.at).tolist(), np.asarray(change.value).tolist(), strict=True)
    }
