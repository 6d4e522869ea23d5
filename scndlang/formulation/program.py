"""The network as matrices: DSCND_A, equations 20 to 35 of the paper, in scaled units.

One scenario's linear program, for a design y, is

    minimize cost·x   with   row_lower <= matrix·x + coupling·y <= row_upper   and   0 <= x <= upper × gates(y).

Its rows are the balances (21, 22), the limits (25, 26), the caps on missing inputs, the caps on throughput where
circles are rewarded, the links of curves to their switches, and the rules that hold scenario by scenario. Every solver
starts from here.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from scndlang.formulation.big_m import ChoiceRanges
from scndlang.formulation.bounds import Bounds, Reach, for_each_scenario
from scndlang.formulation.curves import switch_rows, switched
from scndlang.formulation.matrices import excess, rescaled, stacked, sums, times
from scndlang.formulation.rewards import with_ceilings
from scndlang.formulation.rule_rows import DesignRows, RuleRows
from scndlang.formulation.scaling import choose_units, plain_units, power_of_two, typical_of_rows
from scndlang.network.linear import Linear
from scndlang.network.network import Network
from scndlang.network.operations import AT_LEAST, AT_MOST, Kind, Pot
from scndlang.network.parts import NONE
from scndlang.network.scenario import Flags, Floats, Ints, Values
from scndlang.network.tolerances import NOISE
from scndlang.solution.plan import Operation


class ScenarioProgram(NamedTuple):
    """One scenario over all periods, in scaled units. Each row is an equation, has one side, or is free."""

    cost: Floats  # by activity, discounted
    upper: Floats  # by activity; infinite for a decision without `up to`, or in a network without ceilings
    matrix: sparse.csc_array  # (rows, activities); the program's own, unless lost stock, switches or money change it
    coupling: sparse.csr_array  # (rows, choices)
    row_lower: Floats  # by row
    row_upper: Floats  # by row
    balance_upper: Floats  # by balance, on its throughput
    demand: Floats  # by balance, in the user's units


class Program:
    """What all scenarios have in common. Without `scaled`, every unit is the user's and every rule keeps its row."""

    def __init__(self, network: Network, scaled: bool = True) -> None:
        self.network = network
        self.scaled = scaled
        self.reach = Reach(network)
        self.is_integer = np.array([choice.is_whole for choice in network.choices], dtype=bool)
        self.gates = stacked([dict.fromkeys(gate, 1.0) for gate in network.gates], len(network.choices))

        rules = [for_each_scenario(rule) for rule in network.rules]
        self.design_rules = [r for r in rules if not r.expression.varies and not r.expression.risks]
        self.scenario_rules = [r for r in rules if r.expression.varies and not r.expression.risks]
        self.spanning_rules = [r for r in rules if r.expression.risks]
        self._rules = RuleRows(network, self.scenario_rules, lambda: self.choice_ranges)

        activities = network.activities
        self.input_balances = activities.balance[activities.of_kind(Kind.SHORT_INPUT)]
        self.ceiling_balances = np.flatnonzero(~self.reach.is_alone & bool(self.reach.circling_rewarded_at))
        self.switched_pieces = switched(network)[0]
        self.throughput = self._entering(np.flatnonzero(activities.is_throughput), activities.gain)
        blocks = self._blocks(activities.gain)
        ends = np.cumsum([block.shape[0] for block in blocks.values()]).tolist()
        self.rows = {name: slice(start, end) for name, start, end in zip(blocks, [0, *ends], ends, strict=False)}
        self.height = ends[-1]

        self.units = choose_units(network, blocks["limit"]) if scaled else plain_units(network)
        self.money = self.units.money
        self.balance_unit = self.units.commodity[network.balances.commodity]
        self.activity_unit = self.units.activity
        self.choice_unit = self.units.choice
        self.row_unit = self._row_units() if scaled else np.ones(self.height)
        self.matrix = self._scaled(blocks)
        self._base_cost: Floats | None = None

    def _entering(self, activities: Ints, gain: Floats) -> sparse.csr_array:
        return self._by_balance(self.network.activities.balance[activities], activities, gain[activities])

    def _by_balance(self, balances: Ints, activities: Ints, weights: Floats) -> sparse.csr_array:
        shape = len(self.network.balances), len(self.network.activities)
        return sparse.csr_array((weights, (balances, activities)), shape=shape)

    def _blocks(self, gain: Floats) -> dict[str, sparse.csr_array]:
        """Return the rows of each kind, in the user's units."""
        activities = self.network.activities
        limits = self.reach.limits
        making, drawn_from, per_unit = self.network.inputs
        used = self._by_balance(drawn_from, making, per_unit)
        leaving = np.flatnonzero(activities.source != NONE)
        spent = used + self._by_balance(activities.source[leaving], leaving, np.ones(len(leaving)))
        return {
            "balance": self._entering(np.flatnonzero(activities.balance != NONE), gain) - spent,
            "limit": limits.on_throughput @ self.throughput + limits.on_activities,
            "input": (self._entering(activities.of_kind(Kind.SHORT_INPUT), gain) - used)[self.input_balances],
            "ceiling": self.throughput[self.ceiling_balances],
            "switch": switch_rows(self.network),
            "rule": self._rules.activities,
        }

    def _scaled(self, blocks: dict[str, sparse.csr_array]) -> sparse.csc_array:
        return rescaled(sparse.vstack(list(blocks.values())), 1 / self.row_unit, self.activity_unit).tocsc()

    def _row_units(self) -> Floats:
        rules = self._rules
        ones = np.ones(len(self.scenario_rules))
        by_rule = typical_of_rows(rescaled(rules.activities, ones, self.activity_unit))
        choices = stacked([part.choices for part in rules.parts], len(self.choice_unit))
        by_rule = np.where(by_rule > 0, by_rule, typical_of_rows(rescaled(choices, ones, self.choice_unit)))
        for at, expression in rules.with_money.items():
            weights = (
                expression.cost,
                expression.revenue,
                *expression.period_costs.values(),
                *expression.sales.values(),
            )
            unit = max(map(abs, weights)) * self.money
            # A very costly shortage makes the unit of money large, and a budget must still be visible in it.
            by_rule[at] = np.clip(abs(expression.constant) or unit, 1e-4 * unit, unit)
        by_balance = [self.balance_unit[each] for each in (self.input_balances, self.ceiling_balances)]
        by_piece = self.activity_unit[self.switched_pieces]
        return np.concatenate([self.balance_unit, self.units.limit, *by_balance, by_piece, power_of_two(by_rule)])

    def design_terms(self, expression: Linear) -> Linear:
        """Return the constant and the choices, also those inside risks: a design moves all scenarios alike."""
        terms = Linear()
        for weight, part in expression.parts():
            terms.add(self.network.design_part(part), weight)
        return terms

    @cached_property
    def firm_balances(self) -> Ints:
        """Return the balances whose demand may not go short."""
        activities = self.network.activities
        wanted = np.array(list(self.network.balances.demand_spans), dtype=np.intp)
        return np.setdiff1d(wanted, activities.balance[activities.of_kind(Kind.SHORT)])

    @cached_property
    def choice_upper(self) -> Floats:
        """Return each choice's upper bound in scaled units.

        It may be infinite for a decision or a rewarded expansion.
        """
        return self.reach.choice_bounds() / self.choice_unit

    @property
    def choice_ranges(self) -> ChoiceRanges:
        """Return what each choice can be, in the user's units."""
        return ChoiceRanges(self.choice_upper * self.choice_unit, self.is_integer, self.reach.group)

    @cached_property
    def design_rows(self) -> DesignRows:
        """Return the rules on the design alone."""
        return DesignRows(self.design_rules, self.choice_ranges, self.choice_unit, self.scaled)

    def design_holds(self, points: Floats) -> Flags:
        """Return whether each design, a row of `points` in scaled units, meets the rules on the design alone."""
        return self.design_rows.hold(points)

    @cached_property
    def row_period(self) -> Ints:
        """Return, for each row, the last period that it involves, so that scenarios which share that period share the
        row.

        A rule is each scenario's own, and has a period after the last.
        """
        network = self.network
        by_balance = self.network.balances.period
        rules = np.full(len(self.scenario_rules), len(network.periods))
        by_piece = network.activities.period[self.switched_pieces]
        others = by_balance[self.input_balances], by_balance[self.ceiling_balances], by_piece, rules
        period = np.concatenate([by_balance, network.limits.period, *others])
        entries = self.matrix.tocoo()
        np.maximum.at(period, entries.row, network.activities.period[entries.col])
        return period

    @cached_property
    def _bounds_of_longest_sharer(self) -> Bounds:
        network = self.network
        return self.reach.bounds(network.values(max(network.scenarios, key=network.shared_periods)))

    def scenario(self, index: int) -> ScenarioProgram:
        """Return the program of one of the network's own scenarios."""
        network = self.network
        values = network.values(network.scenarios[index])
        shared = network.shared_periods(network.scenarios[index])
        bounds = self.reach.bounds(values)
        if shared and len(network.scenarios) > 1:
            other = self._bounds_of_longest_sharer
            periods = network.activities.period, network.balances.period, network.limits.period
            for mine, theirs, period in zip(bounds[:3], other[:3], periods, strict=True):
                np.minimum(mine, theirs, out=mine, where=period < shared)
        return self._within(values, index, bounds)

    def for_values(self, values: Values, index: int) -> ScenarioProgram:
        """Return the program of any scenario, under the rules of the one with this index."""
        return self._within(values, index, self.reach.bounds(values, is_own=False))

    def _within(self, values: Values, index: int, bounds: Bounds) -> ScenarioProgram:
        network = self.network
        rows = self.rows
        additions = self.network.additions
        lower, upper = self._sides(values, values.base, bounds.need)
        # An option need add no more than could ever be used, which also makes an unlimited one finite.
        lacking = np.where(network.limits.sense == AT_MOST, excess(bounds.load, values.base), math.inf)
        useful = np.where(self.is_integer[additions.choice], lacking[additions.limit], math.inf)
        added = np.minimum(values.added, useful)
        row = rows["limit"].start + additions.limit
        column = additions.choice
        weight = -added
        money = self._rules.money_weights(values)
        if self.scenario_rules:
            weights = self._rules.activities if money is None else self._rules.activities + money
            rules = self._rules.tightened(values, index, weights, bounds.activity, self.scaled)
            lower[rows["rule"]] = rules.lower
            upper[rows["rule"]] = rules.upper
            choices = rules.choices.tocoo()
            row = np.append(row, rows["rule"].start + choices.row)
            column = np.append(column, choices.col)
            weight = np.append(weight, choices.data)
        weight = weight * self.choice_unit[column] / self.row_unit[row]
        coupling = sparse.csr_array((weight, (row, column)), shape=(self.height, len(network.choices)))
        scenario = self._assembled(values, money, coupling, (lower, upper), bounds.activity, bounds.balance)
        return self._with_switches(scenario, bounds.activity)

    def _with_switches(self, scenario: ScenarioProgram, most: Floats) -> ScenarioProgram:
        """Return the program with its switches linked to these bounds on the pieces."""
        if not len(self.switched_pieces):
            return scenario
        links = switch_rows(self.network, most).tocoo()
        rows = self.rows["switch"].start + links.row
        weights = sparse.csc_array((links.data / self.row_unit[rows], (rows, links.col)), shape=self.matrix.shape)
        return scenario._replace(matrix=scenario.matrix + weights)

    def without_ceilings(self) -> Network:
        """Return the network with no ceiling in place of each one that is a guess."""
        guesses = self.reach.guesses
        return with_ceilings(self.network, guesses, [math.inf] * len(guesses))

    @cached_property
    def _reach_without_guesses(self) -> Reach:
        """Return the bounds for a fixed design. It has no links, so its LP needs no finite bounds."""
        return Reach(self.without_ceilings()) if self.reach.allowance.guesses else self.reach

    def at_design(
        self, design: Floats, index: int, values: Values, own_bounds: bool = False, is_own: bool = True
    ) -> ScenarioProgram:
        """Return the LP of a fixed design, given in the user's units: its `coupling` is empty, and what is closed
        carries nothing.

        The values may be another scenario's than the one whose rules hold, if `is_own` says so. With `own_bounds`, it
        has no bound but the model's.
        """
        network = self.network
        additions = self.network.additions
        activities = self.network.activities
        bounds = self._reach_without_guesses.bounds(values, is_own)
        most = bounds.activity
        if own_bounds:
            most = np.where(values.blocked, 0.0, activities.upper)
            short = activities.of_kind(Kind.SHORT)
            short = short[network.balances.pot[activities.balance[short]] == Pot.GOODS]
            most[short] = np.minimum(most[short], values.demand[activities.balance[short]])
        most[network.closed_by(design)] = 0.0
        added = sums(additions.limit, times(values.added, design[additions.choice]), len(values.base))
        lower, upper = self._sides(values, values.base + added, bounds.need)
        if self.scenario_rules:
            lower[self.rows["rule"]], upper[self.rows["rule"]] = self._rules.sides_at(design, values, index)
        coupling = sparse.csr_array((self.height, len(network.choices)))
        money = self._rules.money_weights(values)
        scenario = self._assembled(values, money, coupling, (lower, upper), most, bounds.balance)
        if not len(self.switched_pieces):
            return scenario
        # A link gets room to spare, as the caller may free what is blocked, or seek marginals. Where a bound would be a
        # guess, its weight is minus infinity; see `Mip.with_indicators`.
        unblocked = values._replace(blocked=np.zeros_like(values.blocked))
        ample = self._reach_without_guesses.bounds(unblocked, is_own=False).activity
        return self._with_switches(scenario, np.minimum(activities.upper, 2 * ample + self.activity_unit))

    def _sides(self, values: Values, sizes: Floats, need: Floats) -> tuple[Floats, Floats]:
        rows = self.rows
        sense = self.network.limits.sense
        lower = np.full(self.height, -math.inf)
        upper = np.zeros(self.height)
        lower[rows["balance"]] = upper[rows["balance"]] = values.demand
        lower[rows["limit"]] = np.where(sense == AT_MOST, -math.inf, sizes)
        upper[rows["limit"]] = np.where(sense == AT_LEAST, math.inf, sizes)
        upper[rows["ceiling"]] = need[self.network.balances.commodity[self.ceiling_balances]]
        return lower, upper

    def _assembled(
        self,
        values: Values,
        money: sparse.csr_array | None,
        coupling: sparse.csr_array,
        sides: tuple[Floats, Floats],
        upper: Floats,
        balance_upper: Floats,
    ) -> ScenarioProgram:
        network = self.network
        cost = network.unit_costs(values) * network.activity_discount * (self.activity_unit / self.money)
        if self._base_cost is None:
            self._base_cost = cost
        elif np.array_equal(cost, self._base_cost):
            cost = self._base_cost  # one array for all the scenarios that leave costs alone
        matrix = self.matrix if values.gain is network.activities.gain else self._scaled(self._blocks(values.gain))
        if money is not None:
            first = self.rows["rule"].start
            entries = money.tocoo()
            weights = entries.data * self.activity_unit[entries.col] / self.row_unit[first + entries.row]
            matrix = matrix + sparse.csc_array((weights, (first + entries.row, entries.col)), shape=matrix.shape)
        row_lower, row_upper = (side / self.row_unit for side in sides)
        upper = upper / self.activity_unit
        balance_upper = balance_upper / self.balance_unit
        return ScenarioProgram(cost, upper, matrix, coupling, row_lower, row_upper, balance_upper, values.demand)

    def design_of(self, y: Floats) -> Floats:
        """Return the solver's numbers as a design in the user's units, with whole numbers where they must be."""
        design = np.where(self.is_integer, np.round(y), np.where(y > NOISE, y, 0.0) * self.choice_unit) + 0.0
        for at in np.flatnonzero(~self.is_integer & (design > 0)).tolist():
            choice = self.network.choices[at]
            is_closed = choice.gate and not design[list(choice.gate)].any()
            design[at] = 0.0 if is_closed else min(float(f"{design[at]:.13g}"), choice.upper)
        return design

    def operations_of(self, x: Floats) -> tuple[Operation, ...]:
        """Return the operations for the solver's numbers, which are by scenario and activity."""
        return tuple(self.operation_of(np.arange(len(each)), each) for each in x)

    def operation_of(self, activity: Ints, x: Floats) -> Operation:
        """Return the solver's numbers for these activities in the user's units, without the traces of rounding."""
        x = np.where(self.network.activities.is_whole[activity], np.round(x), x)
        keep = np.flatnonzero(x > NOISE)
        keep = keep[np.argsort(activity[keep])]
        return Operation(activity[keep].astype(np.intp), x[keep] * self.activity_unit[activity[keep]])
