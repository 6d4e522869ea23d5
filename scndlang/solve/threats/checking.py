"""Whether a plan for some sets of threats extends to all of them.

A set that is left out meets the plan in three ways: it has the design, it shares the periods before it is known, and it
counts in each `worst`. So it is tried with those periods held, and with each `worst` capped near its value in the plan.
A set that passes needs nothing more of the plan. One that does not may yet do under another plan, and has to be added.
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
from scndlang.network.scenario import Floats, ThreatSet
from scndlang.network.threats import scenario_of, with_sets, without_sets
from scndlang.solution.accounts import Accounts
from scndlang.solution.plan import NUMERICAL_ADVICE, Operation, Plan, SolverError
from scndlang.solve.control import Control
from scndlang.solve.elastic import ElasticLp, Priorities
from scndlang.solve.evaluation import net_cost, rises_with_net_cost
from scndlang.solve.threats.worst import Members, Posed, SetSearch, Trial, best_flows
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


class Checker:
    """Tries sets of threats against one plan."""

    def __init__(self, network: Network, plan: Plan, threads: int, gap: float) -> None:
        self.network = network
        self.plan = plan
        self.threads = threads
        self.gap = gap
        self.bare = without_sets(network)
        self.present = {scenario.threat_set for scenario in network.scenarios}
        self.accounts = Accounts(network, plan)
        shared = [network.shared_periods(scenario) for scenario in network.scenarios]
        self.most_shared = max(shared)
        self.past = plan.operations[int(np.argmax(shared))]
        self._own_rules = [rule for each in (*network.withstands, *network.threats) for rule in each.rules]
        self._caps = [cap for rule in (*self.bare.rules, *self._own_rules) for cap in self._caps_in(rule)]
        # The objective's caps may be passed, at a price. That on net cost needs no row, as the LP minimizes it.
        terms = [risk for weight, risk in network.objective.risks if weight and risk.kind == "worst"]
        others = [risk for risk in terms if not rises_with_net_cost(network, Linear(risks=[(1.0, risk)]))]
        self._counts_cost = len(others) < len(terms)
        self._soft_caps = [self._cap(risk, 0.0) for risk in others]
        self._programs: dict[ThreatSet, Program] = {}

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
        """Return a program of one scenario, with the set's rules. Terms over scenarios have their value in the plan."""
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
            alone = replace(
                network,
                scenarios=(network.scenarios[-1]._replace(probability=1.0),),
                rules=(*self._soft_caps, *self._caps, *rules),
                objective=Linear(risks=[(1.0, Risk("expected", net_cost(network)))]),
            )
            self._programs[key] = Program(alone)
        return self._programs[key]

    def _date(self, statement: int, members: Members) -> int:
        return scenario_of(self.bare, ThreatSet(statement, members)).known_from

    def _pose(self, statement: int, members: Members, date: int) -> Posed | None:
        network = self.network
        scenario = scenario_of(self.bare, ThreatSet(statement, members))._replace(known_from=date)
        shared = network.shared_periods(scenario)
        if shared > self.most_shared:  # it would share periods with other sets, of which the plan knows nothing
            return None
        program = self._program(statement, members)
        form = ElasticLp(program, self.plan.design, [0], scenario)
        rows = np.append(np.full(form.flows.stop, -1), form.elastic_rows)
        soft = [rows == program.rows["rule"].start + at for at in range(len(self._soft_caps))]
        hard = (rows >= 0) & ~np.any(soft, axis=0)
        lp = form.holding(self.past, network.activities.period < shared)
        return Posed(scenario, form, lp, [each.astype(float) for each in (hard, *soft)])

    def _fails(self, statement: int, trial: Trial) -> bool:
        is_present = ThreatSet(statement, trial.members) in self.present
        if is_present and trial.conceded[0] > SMALL_AMOUNT:
            name = scenario_of(self.bare, ThreatSet(statement, trial.members)).name
            raise SolverError(f"the flows in `{name}` were not found again; {NUMERICAL_ADVICE}")
        return trial.conceded[0] > NOISE and not is_present

    def verdict(self, control: Control) -> Verdict:
        """Try all sets. Raises Stopped, and ModelError if there are too many that no bound rules out."""
        tried: list[Tried] = []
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
            )
            tried += [(ThreatSet(statement, trial.members), trial) for trial in search.trials(withstand.at_most)]
        if failing := [each for each in tried if self._fails(each[0].statement, each[1])]:
            return Verdict(self._above(failing, lambda trial: trial.conceded[0], 0.0), [], [], len(tried))
        ranked = [
            self._above(tried, lambda trial, at=at: trial.conceded[at + 1], NOISE) for at in range(len(self._soft_caps))
        ]
        if self._counts_cost:
            most = figures(self.accounts)[1].max()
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
        if (posed := self._pose(*threat_set, self._date(*threat_set))) is None:
            return None
        form = posed.form
        solver = Priorities(posed.lp, control, self.gap)
        x = best_flows(solver, posed, posed.lp, [form.on_flows(draws(self.network)[form.activities])])
        return None if x is None or posed.concessions[0] @ x > SMALL_AMOUNT else form.operation(x, 0)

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
