"""The base and each `case`: solved afresh, and with the base's design held."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scndlang.analysis.appraisal import Appraisal, appraise
from scndlang.analysis.comparison.sweep import errors_of, moved_to, staying_with
from scndlang.analysis.designs import LANE_CHOICES, decided, given_design, kept_design
from scndlang.analysis.differences import Choices, SiteState, lane_key
from scndlang.analysis.infeasibility.investigation import Findings
from scndlang.analysis.machines import Machines
from scndlang.analysis.time_limit import Budget
from scndlang.compiler.inputs import RepeatableCompilation
from scndlang.network.linear import Linear, Rule
from scndlang.network.network import Network
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats
from scndlang.solution.accounts import openness
from scndlang.solution.plan import SolverError
from scndlang.solve.control import Options
from scndlang.solve.run import Result, evaluate_network
from scndlang.solve.tolerances import EQUAL
from scndlang.text.diagnostics import Diagnostic, ModelError
from scndlang.text.names import name_key

BASE_SHARE = 0.25  # of a time limit, at least, since every case is measured against the base
HELD_SHARE = 0.4  # of a case's time, at most
CLOSED = SiteState(False)


class Outcome(NamedTuple):
    """What came of solving one case."""

    result: Result | None = None  # None if the case is wrong, was not reached, or the solver failed
    held: Result | None = None  # with the base's design, if the base has one
    not_held: Sequence[str] = ()  # the parts of that design which the case does not allow
    shortfall: Appraisal | None = None  # how that design fares, where it cannot meet the case
    causes: Findings | None = None  # why no design can
    errors: Sequence[Diagnostic] = ()
    is_wrong: bool = False

    @property
    def status(self) -> str:
        """Return the status of the solve, or `error` where the case is wrong."""
        return self.result.status if self.result else "error" if self.is_wrong else "unknown"


class Case(NamedTuple):
    """One column of the answer."""

    name: str | None  # None for the base
    compilation: RepeatableCompilation | None  # None if it was not reached
    outcome: Outcome


class Held(NamedTuple):
    """A model in which rules hold an earlier design."""

    network: Network
    start: Floats  # that design, in this model's choices
    lost: list[str]


def holding_design(design: Floats, source: Network, network: Network) -> Held:
    """Hold a design in a changed model, as far as that allows. New candidates stay shut.

    Where the change takes nothing from the design, all of it is held. Else customers may change source too.
    """
    kept = kept_design(design, source, network)
    before = Choices(source, design)
    after = Choices(network, kept.design)
    stated = decided(network)
    is_open = openness(network, kept.design)[0]
    # A site that was open stays so, even if it has only now become a candidate or has lost its option.
    staying = [
        n
        for n, node in enumerate(network.nodes)
        if not is_open[n] and (stated[list(node.gate)] != 0).any()
        if before.state(("node", name_key(node.name))) != CLOSED
    ]
    nodes = {*kept.free_nodes, *staying}
    lanes = _unsettled_lanes(network, kept.design, before, after)
    sources = _sources(network)
    lost = list(kept.lost)
    ends = network.lanes.origin, network.lanes.destination
    are_new = (lane for lane in sources if lane_key(network, lane) not in before.states)
    is_gone = any(key[0] == "lane" and key not in after.states and before.states[key] != CLOSED for key in before.names)
    if nodes or lanes or is_gone or any(all(is_open[end[lane]] for end in ends) for lane in are_new):
        touches = np.isin(ends, list(nodes)).any(axis=0)
        lanes |= {*np.flatnonzero(touches).tolist(), *sources}
        lost += ["the customers' sources"] if any(rule.origin == "max_sources" for rule in network.rules) else []
    rules = [
        Rule(Linear(-1.0, dict.fromkeys(network.nodes[n].gate, 1.0)), ">=", "decision", network.nodes[n].span)
        for n in staying
    ]
    for index, (choice, value) in enumerate(zip(network.choices, kept.design.tolist(), strict=True)):
        free = lanes if choice.kind in LANE_CHOICES else () if choice.kind == "decision" else nodes
        if choice.kind != "derived" and choice.owner not in free:
            rules.append(Rule(Linear(-value, {index: 1.0}), "==", "decision", choice.span))
    return Held(replace(network, rules=(*network.rules, *rules)), kept.design, lost)


def _unsettled_lanes(network: Network, design: Floats, before: Choices, after: Choices) -> set[int]:
    """Return the lanes that were open and cannot be so in the same way, or at which the design breaks a statement."""
    keys = ((c.owner, lane_key(network, c.owner)) for c in network.choices if c.kind in LANE_CHOICES)
    lanes = {lane for lane, key in keys if key in before.states and before.states[key] != after.states[key]}
    for rule in (rule for rule in network.rules if rule.origin in ("decision", "max_sources")):
        weights = rule.expression.choices
        value = rule.expression.constant + sum(weight * design[choice] for choice, weight in weights.items())
        if any(sign * value > EQUAL for sign in rule.signs):
            lanes |= {network.choices[c].owner for c in weights if network.choices[c].kind in LANE_CHOICES}
    return lanes


def _sources(network: Network) -> set[int]:
    """Return the lanes that cost nothing to open, or count as a source under `max_sources`."""
    limited = {choice for rule in network.rules if rule.origin == "max_sources" for choice in rule.expression.choices}
    return {
        lane
        for lane, gate in enumerate(network.lanes.gate.tolist())
        if gate != NONE and lane not in network.lanes.options and (gate in limited or not network.choices[gate].cost)
    }


def solve_case(network: Network, base: tuple[Floats, Network] | None, options: Options) -> Outcome:
    """Solve one case, given the base's design and network. This may run on another machine."""
    budget = Budget(options)
    try:
        return budget.control.supervise(lambda: _solved(network, base, budget))
    except ModelError as refusal:
        return Outcome(errors=errors_of(refusal), is_wrong=True)


def _solved(network: Network, base: tuple[Floats, Network] | None, budget: Budget) -> Outcome:
    if base is None or not network.choices:
        result = budget.solve(network, "solving")
        return Outcome(result, result if base else None)
    holding = holding_design(*base, network)
    design = given_design(holding.network)
    if design is None or not budget.control.remaining:
        held = budget.solve(holding.network, "holding", HELD_SHARE, start=holding.start)
    else:
        # Without whole numbers this is no search, and the case's own solve would have to begin with the same work.
        share = HELD_SHARE if network.activities.is_whole.any() else 1.0
        held = evaluate_network(network, design, budget.options_for("holding", share))
    result = budget.solve(network, "solving", start=held.accounts.plan.design if held.accounts else holding.start)
    result = staying_with(held, network, result, budget)
    if result.status == "infeasible":
        held = result
    shortfall = None
    if design is not None and held.status == "infeasible" and (result.accounts or not holding.lost):
        shortfall = appraise(network, design, budget, "holding")
    return Outcome(result, held, holding.lost, shortfall)


def solve_cases(base: RepeatableCompilation, names: Sequence[str], budget: Budget) -> list[Case]:
    """Return the base and then these cases. One that fails does not stop the others."""
    assert base.network is not None
    with Machines(budget) as machines:
        compilations = _compiled(base, names, budget)
        networks = [each.network for each in compilations if each and each.network]
        share = max(BASE_SHARE, 1 / (1 + math.ceil(len(networks) / machines.count)))
        result = budget.solve(base.network, "the base", share)
        design = (result.accounts.plan.design, base.network) if result.accounts else None
        tasks = [(network, design) for network in networks]
        outcomes = iter(machines.each(solve_case, tasks, result.seconds, "cases"))

    def outcome(compilation: RepeatableCompilation | None) -> Outcome:
        if compilation is None:
            return Outcome()
        if compilation.network is None:
            return Outcome(errors=errors_of(ModelError(compilation.diagnostics)), is_wrong=True)
        found = next(outcomes) or Outcome()
        if isinstance(found, SolverError):
            return Outcome(errors=errors_of(found))
        # Another process sends back a copy of the network, whose spans are not those of the compilation.
        return found._replace(result=found.result and moved_to(compilation.network, found.result))

    cases = (Case(name, each, outcome(each)) for name, each in zip(names, compilations, strict=True))
    return _explained([Case(None, base, Outcome(result, result)), *cases], budget)


def _explained(cases: list[Case], budget: Budget) -> list[Case]:
    """Return the cases, with why the infeasible ones are so."""
    infeasible = [at for at, case in enumerate(cases) if case.outcome.status == "infeasible"]
    for count, at in enumerate(infeasible):
        outcome = cases[at].outcome
        assert outcome.result
        causes = budget.causes(outcome.result, cases[at].name or "the base", 1 / (len(infeasible) - count))
        cases[at] = cases[at]._replace(outcome=outcome._replace(causes=causes))
    return cases


def _compiled(base: RepeatableCompilation, names: Sequence[str], budget: Budget) -> list[RepeatableCompilation | None]:
    """Compile the cases before any solve, so that only those that can be solved get time. No file is read twice."""
    inputs = base.inputs
    found: list[RepeatableCompilation | None] = []
    for count, name in enumerate(names, 1):
        budget.announce(f"reading case {count:,} of {len(names):,}")
        found.append(compilation := replace(inputs, case=name).compile() if budget.control.remaining else None)
        inputs = compilation.inputs if compilation else inputs
    return found
