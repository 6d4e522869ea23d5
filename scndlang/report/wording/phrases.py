"""The wording that the terminal, the annotated source and the report share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scndlang.network.linear import Linear, Rule
from scndlang.network.network import Network
from scndlang.network.operations import Kind
from scndlang.network.parts import NONE
from scndlang.network.risk import risk_value
from scndlang.report.facts.document import stated
from scndlang.report.facts.findings import Findings, Use
from scndlang.report.wording.numbers import figure, gap_text
from scndlang.report.wording.text import joined, some
from scndlang.solution.statements import Decision
from scndlang.solve.run import Result
from scndlang.text.names import counted
from scndlang.text.numbers import amount, percent


def verdict(result: Result) -> str:
    """The status, and what it promises."""
    network = result.network
    if result.status == "infeasible":
        return "infeasible: no design can meet the model"
    stopped = "interrupted" if result.interrupted else "stopped"
    objective = stated(network, result.objective)
    limit = stated(network, result.bound)
    if objective is None:
        beyond = "above" if network.sense == "maximize" else "below"
        bound = f"; none has an objective {beyond} {amount(limit)}" if limit else ""
        return f"unknown: {stopped} before any design was found{bound}"
    bound = "" if limit is None or result.gap == 0 else f", bound {amount(limit)}"
    figures = f"objective {figure(objective, objective_unit(network))}{bound}, gap {gap_text(result.gap)}"
    return f"optimal: {figures}" if result.status == "optimal" else f"feasible, {stopped} before a proof: {figures}"


def objective_unit(network: Network) -> str:
    """That of money, if the objective counts any."""
    is_money = any(part.cost or part.revenue for _, part in network.objective.parts())
    return (network.labels.money or "") if is_money else ""


def sample_text(result: Result) -> str:
    """That the status is about a sample, if it is."""
    sample = result.network.sample
    if not sample or not result.accounts:
        return ""
    about = "optimal for" if result.status == "optimal" else "the figures are for"
    drawn = f"this sample of {counted(sample.draws, 'draw')} (seed {sample.seed})"
    return f"{about} {drawn}; `compare` tries the design on fresh ones"


def method_text(result: Result) -> str:
    """How the answer was found."""
    nouns = {"paths": "path", "nodes": "search node", "cuts": "cut"}
    work = [counted(int(count), noun) for key, noun in nouns.items() if (count := result.statistics.get(key))]
    text = ", ".join([f"{result.method} method", f"{result.seconds:.1f} s", *work])
    return f"{text}; chosen because {result.reason}" if result.reason else text


def use_text(use: Use | None) -> str:
    """How full some limits run."""
    if use is None:
        return ""
    mean = percent(use.mean)
    peak = percent(use.peak)
    return f"{mean} used" if mean == peak else f"{mean} used (peak {peak})"


def lane_label(network: Network, lane: int) -> str:
    """For a page, where a lane need not read as a statement."""
    origin, destination = (network.nodes[end[lane]].name for end in (network.lanes.origin, network.lanes.destination))
    return f"{origin} → {destination}" + (f" ({mode})" if (mode := network.lanes.mode[lane]) else "")


def rule_name(rule: Rule) -> str:
    """Its label, or else its own text."""
    text = " ".join(rule.span.text.split()).removeprefix("require ")
    return f"`{rule.label or (text if len(text) <= 60 else text[:59] + '…')}`"


def rule_text(findings: Findings, rules: Sequence[Rule]) -> str:
    """For the rules that one statement made."""
    slacks = [findings.slacks(rule) for rule in rules]
    periods = findings.network.periods.names
    binding = [
        rule.about or ("" if rule.period is None else f"period {periods[rule.period]}")
        for rule, slack in zip(rules, slacks, strict=True)
        if not slack.all()
    ]
    if not binding:
        is_even = len(rules) == 1 and slacks[0].min() == slacks[0].max()
        return f"{'slack' if is_even else 'least slack'} {amount(min(slack.min() for slack in slacks))}"
    if len(rules) > 1:
        return f"binds for {len(binding):,} of {len(rules):,}" + (f": {some(binding)}" if all(binding) else "")
    tight = int((slacks[0] == 0).sum())
    return "binds" if tight == len(slacks[0]) else f"binds in {tight:,} of {len(slacks[0]):,} scenarios"


def decision_use(findings: Findings, decision: Decision) -> Use | None:
    """How full the node or lane runs that a statement opens or expands."""
    if decision.verb not in ("open", "expand"):
        return None
    if decision.lane == NONE:
        return findings.use_of("node", [decision.node])
    return findings.use_of("lane", [decision.lane])


def reserve_text(findings: Findings, choices: Sequence[int]) -> str:
    """How likely it is that any of these reserves is drawn on."""
    network = findings.network
    activities = findings.network.activities
    draws = activities.of_kind(Kind.DRAW)
    keys = activities.node[draws] * len(network.commodities) + activities.commodity[draws]
    mine = [network.choices[c].owner * len(network.commodities) + network.choices[c].commodity for c in choices]
    draws = draws[np.isin(keys, mine) & findings.is_used[draws]]
    # An operation's activities are in rising order.
    spans = ([np.searchsorted(at, draws, side) for side in ("left", "right")] for at, _ in findings.operations)
    is_drawn = np.array([(start < end).any() for start, end in spans])
    return f"{percent(findings.expected(1.0 * is_drawn))} chance of a draw" if is_drawn.any() else "never drawn"


def decision_text(findings: Findings, decision: Decision) -> str:
    """The comment beside a statement of the design."""
    use = use_text(decision_use(findings, decision))
    if decision.verb == "reserve" and decision.choice != NONE:
        use = reserve_text(findings, [decision.choice])
    elif not use and decision.verb == "open" and decision.lane == NONE:
        use = f"throughput {amount(findings.expected(findings.throughput[:, decision.node]))}"
    elif not use and decision.verb == "open":
        use = f"flow {amount(findings.lane_flows[decision.lane])}"
    return joined(f"cost {amount(decision.cost)}" if decision.cost else "", use)


class Term(NamedTuple):
    """One part of the objective, the way round that the model states it."""

    name: str
    weight: float
    value: float

    @property
    def label(self) -> str:
        """With the size of its weight, but not the sign."""
        return self.name if abs(self.weight) == 1 else f"{abs(self.weight):g} × {self.name}"


def objective_terms(findings: Findings) -> list[Term]:
    """Their weighted values add up to the objective."""
    accounts = findings.accounts
    network = findings.network
    terms = []
    for weight, risk in network.objective.risks:
        inner = risk.inner
        # What is to be high is held as its negative.
        turn = -1.0 if inner.revenue < 0 or any(w < 0 for w in inner.sales.values()) else 1.0
        names = {(1.0, 0.0): "cost", (1.0, -1.0): "profit", (0.0, -1.0): "revenue"}
        is_plain = not (inner.constant or any(inner.weighted))
        name = names.get((inner.cost, inner.revenue), "…") if is_plain else "…"
        level = f", {100 * risk.level:g}%" if risk.kind == "cvar" else ""
        value = risk_value(risk, accounts.evaluate(inner).value, findings.probabilities)
        terms.append(Term(f"{risk.kind}({name}{level})", network.sign * turn * weight, turn * value + 0.0))
    if network.objective.choices or network.objective.constant:
        rest = accounts.evaluate(Linear(network.objective.constant, network.objective.choices)).value[0]
        terms.append(Term("other terms", 1.0, network.sign * float(rest)))
    return terms


def summed_terms(terms: Sequence[Term], with_values: bool = False) -> str:
    """The terms with the signs between them."""
    parts = (f"{'-' if t.weight < 0 else '+'} {t.label}" + f" {amount(t.value)}" * with_values for t in terms)
    return " ".join(parts).removeprefix("+ ")
