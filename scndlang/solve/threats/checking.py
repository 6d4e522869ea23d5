"""Whether a plan for some sets of threats extends to all of them.

A set that is left out meets the plan in three ways: it has the design, it shares the periods before it is known, and it
counts in each `worst`. So it is tried with those periods held, and with each `worst` capped near its value in the plan.
A set that passes needs nothing more of the plan. One that does not may yet do under another plan, and has to be added.

With `no foresight`, the sets of a family are tried one after another, and each holds what it shares with those before.
"""

import math
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from scndlang.formulation.program import NOISE, Program
from scndlang.network.linear import Linear, Risk, Rule
from scndlang.network.network import Network
from scndlang.network.scenario import Floats, Scenario, ThreatSet
from scndlang.network.threats import scenario_of, with_sets, without_sets
from scndlang.network.tree import Tree
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import NUMERICAL_ADVICE, Operation, Plan, SolverError
from scndlang.solve.control import Control
from scndlang.solve.elastic import ElasticLp, Priorities
from scndlang.solve.evaluation import net_cost, rises_with_net_cost
from scndlang.solve.threats.families import Families
from scndlang.solve.threats.worst import NO_FLOWS, Members, Posed, SetSearch, Trial, best_flows, trial_of
from scndlang.solve.ties import draws
from scndlang.solve.tolerances import EQUAL, SMALL_AMOUNT

TIED = 1e-8  # relative: sets whose figures differ by less fare the same

Tried = tuple[ThreatSet, Trial]


class Verdict(NamedTuple):
    """What the sets say of a plan. The first two lists hold only sets that the plan lacks, the worst first."""

    failing: list[ThreatSet]  # they cannot follow on the plan. If there are any, the rest is incomplete
    exceeding: list[ThreatSet]  # they raise a `worst` in the objective
    leaders: list[ThreatSet]  # the worst by each `worst` in the objective, and each statement's by `worst_of`
    trials: int


def figures(accounts: Accounts) -> tuple[Floats, Floats]:
    """Return each scenario's lost demand and net cost, as a `Trial` has them."""
    return accounts.short, accounts.evaluate(net_cost(accounts.network)).value - accounts.design_cost


def worst_of(tried: list[Tried], statement: int, demand: float) -> ThreatSet:
    """Return the statement's set that loses most demand, or failing that costs most. `demand` gives the scale.

    Of equal sets it takes the smallest, which has only threats that matter; but if none does, the largest.
    """
    tied = [(each, trial) for each, trial in tried if each.statement == statement]
    lost = max(trial.lost for _, trial in tied) - TIED * demand
    tied = [(each, trial) for each, trial in tied if trial.lost >= lost]
    cost = max(trial.cost for _, trial in tied)
    sets = [each for each, trial in tied if trial.cost >= cost - TIED * abs(cost)]
    sign = 1 if all(each.threats for each in sets) else -1
    return min(sets, key=lambda each: (sign * len(each.threats), each))


def _violated(aim: int, trial: Trial) -> float:
    return trial.violated[aim]


class Checker:
    """Tries sets of threats against one plan."""

    def __init__(self, network: Network, plan: Plan, families: Families, threads: int, gap: float) -> None:
        self.families = families
        self.network = network
        self.plan = plan
        self.threads = threads
        self.bare = without_sets(network)
        self.present = {each.threat_set: at for at, each in enumerate(network.scenarios) if each.threat_set}
        self.accounts = Accounts(network, plan)
        self._lost, self._costs = figures(self.accounts)
        self._planned = list(zip(network.scenarios, plan.operations, strict=True))
        self._longest = max(self._planned, key=lambda each: network.shared_periods(each[0]))
        self._own_rules = [rule for withstand in network.withstands for rule in withstand.rules]
        self._own_rules += [rule for threat in network.threats for rule in threat.rules]
        self._caps = [cap for rule in (*self.bare.rules, *self._own_rules) for cap in self._caps_in(rule)]
        # The objective's caps may be passed, at a price. That on net cost needs no row, as the LP minimizes it.
        terms = [risk for weight, risk in network.objective.risks if weight and risk.kind == "worst"]
        others = [risk for risk in terms if not rises_with_net_cost(network, Linear(risks=[(1.0, risk)]))]
        self.gap = 0.0 if terms else gap  # for whole numbers: a set's value must be the same each time it is solved
        self._counts_cost = len(others) < len(terms)
        self._soft_caps = [self._cap(risk, 0.0) for risk in others]
        self._programs: dict[ThreatSet, Program] = {}
        self._routed: dict[ThreatSet, tuple[Trial, Operation | None]] = {}  # the sets that were solved in full

    def _value(self, risk: Risk) -> float:
        return float(self.accounts.evaluate(Linear(risks=[(1.0, risk)])).value[0])

    def _cap(self, risk: Risk, room: float) -> Rule:
        expression = replace(risk.inner.times(1.0).add(-self._value(risk) - room), varies=True)
        return Rule(expression, "<=", "require", self.network.nodes[0].span)

    def _caps_in(self, rule: Rule) -> Iterator[Rule]:
        """Yield a cap for each `worst` in a rule. They share its slack, unless a scenario's own terms need that."""
        expression = rule.expression
        terms = [(weight, risk) for weight, risk in expression.risks if weight and risk.kind == "worst"]
        slack = 0.0
        if terms and not expression.varies:
            slack = max(0.0, -rule.signs[0] * float(self.accounts.evaluate(expression).value[0]))
        return (self._cap(risk, slack / len(terms) / abs(weight)) for weight, risk in terms)

    def _program(self, statement: int, members: Members) -> Program:
        """Return a program with the set's rules, in which terms over scenarios have their value in the plan."""
        if not any(rule.expression.demand_products for rule in self._own_rules):
            members = tuple(threat for threat in members if self.bare.threats[threat].rules)
        key = ThreatSet(statement, members)
        if key not in self._programs:
            network = with_sets(self.bare, [key])
            rules = []
            for rule in network.rules:
                if (expression := rule.expression).varies and rule.holds_in(len(network.scenarios) - 1):
                    known = sum(weight * self._value(risk) for weight, risk in expression.risks)
                    expression = replace(expression, risks=[]).times(1.0).add(known)
                    rules.append(rule._replace(expression=expression, scenarios=None))
            # The bounds must allow for all that the shared periods hold for the plan's scenarios.
            others = self.network.scenarios if network.shared_periods(self._longest[0]) else ()
            alone = replace(
                network,
                scenarios=(network.scenarios[-1]._replace(probability=0.0 if others else 1.0), *others),
                rules=(*self._soft_caps, *self._caps, *rules),
                objective=Linear(risks=[(1.0, Risk("expected", net_cost(network)))]),
            )
            self._programs[key] = Program(alone)
        return self._programs[key]

    def _date(self, statement: int, members: Members) -> int:
        return scenario_of(self.bare, ThreatSet(statement, members)).known_from

    def _pose(self, statement: int, members: Members, date: int) -> Posed | None:
        scenario = scenario_of(self.bare, ThreatSet(statement, members))
        return self._after(scenario._replace(known_from=date, looks=()), [self._longest])

    def _after(self, scenario: Scenario, planned: list[tuple[Scenario, Operation]]) -> Posed | None:
        """Return a set's LP, with all the periods held that it shares with any of these scenarios."""
        network = self.network
        leaders = Tree.of(network.periods, [*(other for other, _ in planned), scenario]).leaders[-1]
        shared = np.count_nonzero(leaders < len(planned))
        if shared < network.shared_periods(scenario):  # it shares more with other sets, of which the plan knows nothing
            return None
        assert scenario.threat_set
        program = self._program(*scenario.threat_set)
        form = ElasticLp(program, self.plan.design, [0], scenario._replace(looks=()))
        rows = np.append(np.full(form.flows.stop, -1), form.elastic_rows)
        soft = [rows == program.rows["rule"].start + at for at in range(len(self._soft_caps))]
        hard = (rows >= 0) & ~np.any(soft, axis=0)
        lp = form.holding(planned[leaders[:shared].max(initial=0)][1], network.activities.period < shared)
        return Posed(scenario, form, lp, [each.astype(float) for each in (hard, *soft)])

    def _fails(self, statement: int, trial: Trial) -> bool:
        is_present = ThreatSet(statement, trial.members) in self.present
        if is_present and trial.violated[0] > SMALL_AMOUNT:
            name = scenario_of(self.bare, ThreatSet(statement, trial.members)).name
            raise SolverError(f"the flows in `{name}` were not found again; {NUMERICAL_ADVICE}")
        return trial.violated[0] > NOISE and not is_present

    def verdict(self, control: Control) -> Verdict:
        """Try all sets. Raises Stopped, and ModelError if there are too many that no bound rules out."""
        # A set in a family fares no better than it would alone, but only by the first of several aims.
        tries_all = self.families.has_blows or bool(self.families.of and len(self._soft_caps) + self._counts_cost > 1)
        found: dict[ThreatSet, Trial] = {}
        for statement, withstand in enumerate(self.network.withstands):
            search = SetSearch(
                self._program(statement, ()).network,
                self.plan.design,
                self.network.threats,
                [withstand.effect],
                partial(self._date, statement),
                partial(self._pose, statement),
                control,
                self.threads,
                self.gap,
                partial(self._fails, statement),
                tries_all,
            )
            found |= {ThreatSet(statement, trial.members): trial for trial in search.trials(withstand.at_most)}
        if not any(self._fails(each.statement, trial) for each, trial in found.items()):
            found |= {each: self._route(each, control)[0] for each in self.families.of}
        tried = list(found.items())
        if failing := [each for each in tried if self._fails(each[0].statement, each[1])]:
            return Verdict(self._above(failing, partial(_violated, 0), 0.0), [], [], len(tried))
        ranked = [self._above(tried, partial(_violated, at + 1), NOISE) for at in range(len(self._soft_caps))]
        if self._counts_cost:
            most = self._costs.max()
            ranked.append(self._above(tried, lambda trial: trial.cost, most + EQUAL * abs(most)))
        leaders = [sets[0] for sets in ranked if sets]
        leaders += [worst_of(tried, at, self.accounts.demand.max()) for at in range(len(self.network.withstands))]
        in_turn = sorted((place, each) for sets in ranked for place, each in enumerate(sets))
        return Verdict([], list(dict.fromkeys(each for _, each in in_turn)), leaders, len(tried))

    def _above(self, tried: list[Tried], figure: Callable[[Trial], float], least: float) -> list[ThreatSet]:
        """Return the missing sets whose figure is above `least`, highest first. Ties are shuffled, for variety."""
        found = [(each, figure(trial)) for each, trial in tried if figure(trial) > least and each not in self.present]
        found.sort(key=lambda pair: (-float(f"{pair[1]:.9g}"), zlib.crc32(repr(pair[0]).encode())))
        return [each for each, _ in found]

    def flows(self, threat_set: ThreatSet, control: Control) -> Operation | None:
        """Return the set's best flows after the plan's shared periods, or None if it fails."""
        return self._route(threat_set, control)[1]

    def _route(self, threat_set: ThreatSet, control: Control) -> tuple[Trial, Operation | None]:
        """Return the set's trial and flows, which fit those of all other sets."""
        if (at := self.present.get(threat_set)) is not None:
            nothing = (0.0,) * (1 + len(self._soft_caps))
            return Trial(threat_set.threats, nothing, self._lost[at], self._costs[at]), self.plan.operations[at]
        if threat_set not in self._routed:
            missing = [each for each in self.families.of.get(threat_set, [threat_set]) if each not in self.present]
            scenarios = [scenario_of(self.bare, each) for each in missing]
            look = scenarios[0].looks[:1]
            planned = [self._longest, *(each for each in self._planned if look and each[0].looks[:1] == look)]
            for each, scenario in zip(missing, scenarios, strict=True):
                trial, operation = self._solve(self._after(scenario, planned), control)
                self._routed[each] = trial._replace(members=each.threats), operation
                planned += [(scenario, operation)] if operation else []
        return self._routed[threat_set]

    def _solve(self, posed: Posed | None, control: Control) -> tuple[Trial, Operation | None]:
        if posed is None:
            return NO_FLOWS, None
        form = posed.form
        ties = [form.on_flows(draws(self.network)[form.activities])]
        if (x := best_flows(Priorities(posed.lp, control, self.gap), posed, posed.lp, ties)) is None:
            return NO_FLOWS, None
        trial = trial_of(posed, posed.lp, x)
        return trial, form.operation(x, 0) if trial.violated[0] <= SMALL_AMOUNT else None

    def extended(self, sets: Iterable[ThreatSet]) -> Accounts:
        """Return the plan with flows for these sets too, which have passed. That is too little work to be stopped."""
        network = with_sets(self.network, sets)
        operations = list(self.plan.operations)
        for scenario in network.scenarios[len(operations) :]:
            assert scenario.threat_set
            if (operation := self.flows(scenario.threat_set, Control())) is None:
                raise SolverError(f"the solver's answer failed verification: `{scenario.name}` has no flows")
            operations.append(operation)
        plan = Plan(self.plan.design, tuple(operations), math.nan)
        accounts = Accounts(network, plan)
        accounts.plan = plan._replace(objective=accounts.objective)
        return accounts
