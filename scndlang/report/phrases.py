"""The wording that the terminal, the annotated source and the report share."""

from collections.abc import Sequence
from typing import NamedTuple

from scndlang.network.linear import Linear, Rule
from scndlang.network.network import NONE, Network
from scndlang.report.document import stated
from scndlang.report.findings import Findings, Use
from scndlang.solution.accounts import risk_value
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
    objective, limit = stated(network, result.objective), stated(network, result.bound)
    if objective is None:
        beyond = "above" if network.sense == "maximize" else "below"
        bound = f"; none has an objective {beyond} {amount(limit)}" if limit else ""
        return f"unknown: {stopped} before any design was found{bound}"
    bound = "" if limit is None or result.gap == 0 else f", bound {amount(limit)}"
    figures = f"objective {amount(objective)}{bound}, gap {gap_text(result.gap)}"
    return f"optimal: {figures}" if result.status == "optimal" else f"feasible, {stopped} before a proof: {figures}"


def gap_text(gap: float | None) -> str:
    return "unknown" if gap is None else f"{100 * gap:.2f}%" if 0.001 <= gap < 0.1 else percent(gap)


def method_text(result: Result) -> str:
    nouns = {"paths": "path", "nodes": "search node", "cuts": "cut"}
    work = [counted(int(count), noun) for key, noun in nouns.items() if (count := result.statistics.get(key))]
    text = ", ".join([f"{result.method} method", f"{result.seconds:.1f} s", *work])
    return f"{text}; chosen because {result.reason}" if result.reason else text


def use_text(use: Use | None) -> str:
    if use is None:
        return ""
    mean, peak = percent(use.mean), percent(use.peak)
    return f"{mean} used" if mean == peak else f"{mean} used (peak {peak})"


def lane_label(network: Network, lane: int) -> str:
    origin, destination = (network.nodes[end[lane]].name for end in (network.lanes.origin, network.lanes.destination))
    return f"{origin} → {destination}" + (f" ({mode})" if (mode := network.lanes.mode[lane]) else "")


def some(names: Sequence[str], most: int = 3) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def joined(*parts: str) -> str:
    return ", ".join(part for part in parts if part)


def rule_text(findings: Findings, rules: Sequence[Rule]) -> str:
    """For the rules that one statement made."""
    slacks = [findings.slacks(rule) for rule in rules]
    binding = [rule.about for rule, slack in zip(rules, slacks, strict=True) if not slack.all()]
    if not binding:
        is_even = len(rules) == 1 and slacks[0].min() == slacks[0].max()
        return f"{'slack' if is_even else 'least slack'} {amount(min(slack.min() for slack in slacks))}"
    if len(rules) > 1:
        return f"binds for {len(binding):,} of {len(rules):,}" + (f": {some(binding)}" if all(binding) else "")
    tight = int((slacks[0] == 0).sum())
    return "binds" if tight == len(slacks[0]) else f"binds in {tight:,} of {len(slacks[0]):,} scenarios"


def decision_use(findings: Findings, decision: Decision) -> Use | None:
    if decision.verb == "close":
        return None
    return findings.use_of(*(("node", [decision.node]) if decision.lane == NONE else ("lane", [decision.lane])))


def decision_text(findings: Findings, decision: Decision) -> str:
    use = use_text(decision_use(findings, decision))
    if not use and decision.verb == "open":
        if decision.lane == NONE:
            use = f"throughput {amount(float(findings.odds @ findings.throughput[:, decision.node]))}"
        else:
            use = f"flow {amount(findings.lane_flows[decision.lane])}"
    return joined(f"cost {amount(decision.cost)}" if decision.cost else "", use)


class Term(NamedTuple):
    label: str  # with its weight
    weight: float
    value: float


def objective_terms(findings: Findings) -> list[Term]:
    """Their weighted values add up to the objective."""
    accounts, objective, terms = findings.accounts, findings.network.objective, []
    for weight, risk in objective.risks:
        inner = "cost" if risk.inner == Linear(cost=1.0, varies=True) else "…"
        level = f", {100 * risk.level:g}%" if risk.kind == "cvar" else ""
        label = ("" if weight == 1 else f"{weight:g} × ") + f"{risk.kind}({inner}{level})"
        terms.append(Term(label, weight, risk_value(risk, accounts.evaluate(risk.inner).value, findings.odds)))
    if objective.choices or objective.constant:
        rest = accounts.evaluate(Linear(objective.constant, objective.choices)).value[0]
        terms.append(Term("other terms", 1.0, float(rest)))
    return terms
