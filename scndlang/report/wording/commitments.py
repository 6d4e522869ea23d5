"""What to commit to: the design's decisions in words, for the report and the workbook."""

from typing import NamedTuple

from scndlang.network.parts import NONE
from scndlang.report.facts.answer import Answer
from scndlang.report.facts.findings import Findings, Use
from scndlang.report.facts.steps import assignment_lanes
from scndlang.report.wording.numbers import figure
from scndlang.report.wording.phrases import decision_use, lane_label
from scndlang.report.wording.text import some
from scndlang.solution.statements import Decision
from scndlang.text.names import counted
from scndlang.text.numbers import amount

MOST_NAMED = 40  # in a row that stands for many decisions
_MANY = {
    "open": ("Open", "more site"),
    "close": ("Close", "more site"),
    "expand": ("Expand", "more site"),
    "reserve": ("Hold", "more reserve"),
    "lane": ("Open", "more lane"),
    "set": ("Make", "more decision"),
}


class Commitment(NamedTuple):
    """One decision, or many of a kind."""

    words: str
    cost: float
    use: Use | None = None
    names: str = ""  # of the many


def commitments(answer: Answer, most_each: int) -> list[Commitment]:
    """Kind by kind, the costliest first. Past `most_each` of a kind, the rest share a row that names them."""
    findings = answer.findings
    made = answer.decisions
    assert findings is not None
    running = _running_today(answer)
    assigned = assignment_lanes(findings.network)
    nodes = findings.network.nodes
    kinds: dict[str, list[Decision]] = {kind: [] for kind in _MANY}
    for d in made:
        is_closure = (
            d.verb == "close"
            and d.node != NONE
            and bool(d.node in running or d.period != NONE or not nodes[d.node].options)
        )
        if is_closure or (d.choice != NONE and d.lane not in assigned):
            kinds["lane" if d.lane != NONE else d.verb].append(d)
    rows = []
    for kind, decisions in kinds.items():
        decisions.sort(key=lambda decision: -decision.cost)
        shown = decisions if len(decisions) <= most_each + 1 else decisions[:most_each]
        rows += [
            Commitment(_in_words(findings, d, d.node in running), d.cost, decision_use(findings, d)) for d in shown
        ]
        if rest := decisions[len(shown) :]:
            verb, noun = _MANY[kind]
            verb = "Keep or open" if kind == "open" and any(d.node in running for d in rest) else verb
            names = some([_subject(findings, d) for d in rest], MOST_NAMED)
            rows.append(Commitment(f"{verb} {counted(len(rest), noun)}", sum(d.cost for d in rest), None, names))
    return rows


def passed_over(answer: Answer) -> list[str]:
    """The candidates that do not run today, and are not opened."""
    nodes = answer.network.nodes
    running = _running_today(answer)
    closed = (d.node for d in answer.decisions if d.verb == "close" and d.node != NONE and d.period == NONE)
    return [nodes[n].name for n in closed if nodes[n].options and n not in running]


def _running_today(answer: Answer) -> set[int]:
    """The nodes that cost something to close, or are open from the start in the design that is measured against."""
    names = set()
    if before := answer.change and answer.change.before:
        is_open = before.open_by_period[before.network.periods.first]
        names = {node.name for n, node in enumerate(before.network.nodes) if is_open[n]}
    return {n for n, node in enumerate(answer.network.nodes) if node.closing_cost or node.name in names}


def _subject(findings: Findings, decision: Decision) -> str:
    network = findings.network
    if decision.verb == "set":
        return network.choice_name(decision.choice)
    if decision.verb == "reserve":
        return network.choice_name(decision.choice).removeprefix("reserve of ")
    return network.nodes[decision.node].name if decision.lane == NONE else lane_label(network, decision.lane)


def _in_words(findings: Findings, decision: Decision, runs_today: bool) -> str:
    network = findings.network
    subject = _subject(findings, decision)
    when = "" if decision.period == NONE else f" from {network.periods.names[decision.period]}"
    if when[6:].isdigit() and len(when[6:]) < 4:
        when = f" from {network.labels.period or 'period'} {when[6:]}"
    if decision.verb == "close":
        is_upgrade = decision.period != NONE and not network.nodes[decision.node].is_candidate
        return (f"Give up {findings.options[decision.node]} at " if is_upgrade else "Close ") + subject + when
    choice = network.choices[decision.choice]
    size = findings.design[decision.choice]
    if decision.verb == "expand":
        return f"Expand {subject} by {amount(size)}{when}"
    if decision.verb == "reserve":
        return f"Hold a reserve of {figure(size, network.labels.commodities.get(choice.commodity, ''))} of {subject}"
    if decision.verb == "set":
        return f"Set {subject} to {amount(size)}"
    has_option = choice.kind in ("option", "lane option") and choice.name != "open"
    verb = "Keep" if runs_today and not when and network.nodes[decision.node].is_candidate else "Open"
    return f"{verb} {subject}" + f" as {choice.name}" * has_option + when
