"""The decision and its reasons in plain sentences, as the report, the workbook and a notebook tell them."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scndlang.network.parts import NONE
from scndlang.report.facts.answer import Answer
from scndlang.report.facts.change import Change
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.runners_up import agreement
from scndlang.report.wording.numbers import gap_text, roughly, signed
from scndlang.report.wording.phrases import objective_unit, reserve_text, rule_name, verdict
from scndlang.report.wording.text import in_prose, sentence
from scndlang.solution.statements import Decision
from scndlang.text.names import counted
from scndlang.text.numbers import amount, percent

COST_NAMES = {
    "fixed": "fixed costs",
    "closing": "closing costs",
    "running": "running costs",
    "reserve": "reserves",
    "decision": "own decisions",
    "lane": "transport",
    "holding": "holding stock",
    "restock": "restocking",
    "commitment": "unused commitments",
}
MOST_NAMED = 3


def cost_name(kind: str) -> str:
    """A kind of cost, as a reader would call it."""
    return COST_NAMES.get(kind, kind)


class KeyFigure(NamedTuple):
    """One of the few numbers at the top."""

    label: str
    value: str
    note: str


def headline(answer: Answer) -> str:
    """What to do, in one line. Against today's design, only what changes."""
    findings = answer.findings
    change = answer.change
    if findings is None:
        text = verdict(answer.result).partition(": ")[2]
    elif change and change.steps:
        text = change.steps.headline()
    else:
        text = _design_in_brief(findings, answer.decisions)
    return sentence(text or "keep the network as it is")[:-1]


def _design_in_brief(findings: Findings, made: Sequence[Decision]) -> str:
    nodes = findings.network.nodes

    def sites(verb: str, at: Sequence[int]) -> list[str]:
        names = [nodes[n].name for n in dict.fromkeys(at)]
        return [f"{verb} {in_prose(names) if len(names) <= MOST_NAMED else counted(len(names), 'site')}"] * bool(names)

    opened = [d.node for d in made if d.verb == "open" and d.node != NONE and nodes[d.node].is_candidate]
    kept = [n for n in opened if nodes[n].closing_cost]
    parts = sites("open", [n for n in opened if n not in kept]) + sites("keep", kept)
    if len(opened) > MOST_NAMED and not kept:
        candidates = Counter(node.type for node in nodes if node.is_candidate)
        types = Counter(nodes[n].type for n in opened)
        counts = [f"{count:,} of {counted(candidates[name], _site_noun(name))}" for name, count in types.items()]
        parts = [f"open {in_prose(counts) if len(counts) <= 3 else f'{len(opened):,} of {candidates.total():,} sites'}"]
    parts += sites("close", [d.node for d in made if d.verb == "close" and (d.cost or d.period != NONE)])
    upgraded = [n for n, option in enumerate(findings.options) if option and not nodes[n].is_candidate]
    parts += sites("upgrade", upgraded) + sites("expand", np.flatnonzero(findings.expansions).tolist())
    parts += sites("hold reserves at", [d.node for d in made if d.verb == "reserve" and d.choice != NONE])
    if not parts:
        lanes = sum(d.lane != NONE and d.choice != NONE and (d.cost > 0 or " as " in d.statement) for d in made)
        own = [
            f"set {findings.network.choice_name(d.choice)} to {amount(findings.design[d.choice])}"
            for d in made
            if d.verb == "set" and d.choice != NONE
        ]
        parts += [f"open {counted(lanes, 'lane')}"] * (lanes > 0)
        parts += own if len(own) <= MOST_NAMED else [f"set {counted(len(own), 'decision')}"]
    return "; ".join(parts)


def _site_noun(type_name: str) -> str:
    """A type's name may be in any language, so it is `site` that takes the plural."""
    return type_name if type_name.endswith("site") else f"{type_name} site"


def assurance(answer: Answer) -> str:
    """What is proven."""
    result = answer.result
    sample = answer.network.sample
    is_fixed = any(rule.origin == "decision" for rule in result.network.rules)
    scope = f" for this sample of {counted(sample.draws, 'draw')}" if sample else ""
    scope += ", given the decisions that the model fixes" * is_fixed
    if result.status == "optimal":
        margin = f" by more than {gap_text(result.gap)}" if result.gap else ""
        return f"It is proven that no design is better{margin}{scope}."
    room = "A better design" if result.gap is None else f"A design up to {gap_text(result.gap)} better"
    return f"The search stopped before a proof. {room} may exist{scope}."


def key_figures(findings: Findings, change: Change | None) -> list[KeyFigure]:
    """Four or five."""
    accounts = findings.accounts
    scenarios = findings.network.scenarios
    money = findings.units.money
    is_uncertain = len(scenarios) > 1
    figures = []
    if change and (gain := _gain_figure(findings, change)):
        figures.append(gain)
    name = f"Expected {findings.outcome_name}" if is_uncertain else f"Total {findings.outcome_name}"
    note = f"over {counted(len(scenarios), 'scenario')}" if is_uncertain else ""
    if findings.network.has_prices:
        note = f"on revenue of {roughly(findings.expected(accounts.revenues))}"
    figures.append(KeyFigure(name, roughly(findings.expected(findings.outcomes), money), note))
    if findings.network.choices:
        running = f"and {roughly(findings.expected_cost - accounts.design_cost)} to operate"
        figures.append(KeyFigure("Cost of the design", roughly(accounts.design_cost, money), running))
    worst = findings.by_expected_loss[0]
    if findings.expected_losses[worst] > 0:
        note = f"{scenarios[worst].name}, probability {percent(scenarios[worst].probability)}"
        figures.append(KeyFigure("Largest expected loss", roughly(findings.expected_losses[worst], money), note))
    if (fill_rate := findings.fill_rate()) is not None:
        lowest = accounts.fill_rates.min()
        note = "" if not is_uncertain else "in every scenario" if lowest == 1 else f"{percent(lowest)} at the lowest"
        if change and change.fill_rate_before is not None and abs(change.fill_rate_before - fill_rate) > 1e-9:
            note = (
                f"up from {percent(change.fill_rate_before)}"
                if fill_rate > change.fill_rate_before
                else f"down from {percent(change.fill_rate_before)}"
            )
        if (on_time := findings.on_time_rates) is not None:
            share = findings.expected(on_time * accounts.demand) / findings.expected(accounts.demand)
            note = "; ".join(filter(None, [note, f"{percent(share)} on time"]))
        figures.append(KeyFigure("Demand met", percent(fill_rate), note))
    return figures


def _gain_figure(findings: Findings, change: Change) -> KeyFigure | None:
    is_by_objective = change.saving is not None and not findings.objective_is_outcome
    gain, today = (change.saving, change.objective) if is_by_objective else (change.gain, change.expected_outcome)
    if gain is None or today is None:
        return None
    name = "Saving" if findings.outcome_name == "cost" and not is_by_objective else "Gain"
    unit = objective_unit(findings.network) if is_by_objective else findings.units.money
    note = f"{percent(abs(gain / today))} of {roughly(today)}" if today else ""
    return KeyFigure(
        f"{name} against {change.name}", roughly(gain, unit), note + ", by the objective" * is_by_objective
    )


def reasons(answer: Answer) -> list[str]:
    """A few sentences. Each is left out where it has nothing to say."""
    findings = answer.findings
    change = answer.change
    told = [_against(change), _saving_by_kind(change)] if change else []
    if findings:
        told += [_money(findings), _protection(findings, answer.decisions), _risks(findings), _binding_rules(findings)]
        told.append(_next_best(answer, findings))
    return [text for text in told if text]


def _against(change: Change) -> str:
    why = [f"why {change.name} fails: {line}" for line in change.failure_lines(1)[:1]]
    return " ".join(map(sentence, [f"against {change.name}, {change.lead()}", *why]))


def _saving_by_kind(change: Change) -> str:
    if change.before is None or change.after is None or not change.cost_changes:
        return ""
    changes = list(change.cost_changes.items())
    money = change.after.units.money
    less = [f"{roughly(-x, money)} less on {cost_name(kind)}" for kind, x in changes if x < 0][:2]
    more = [f"{roughly(x, money)} more on {cost_name(kind)}" for kind, x in changes if x > 0][:2]
    text = "it spends " + ", and ".join(in_prose(part) for part in (less, more) if part)
    revenue = [each.expected(each.accounts.revenues) for each in (change.before, change.after)]
    if abs(revenue[1] - revenue[0]) > 1e-9 * revenue[1]:
        text += f"; revenue changes by {signed(revenue[1] - revenue[0], money)}"
    return sentence(text.replace("it", "the proposal", 1))


def _money(findings: Findings) -> str:
    total = findings.expected_cost
    money = findings.units.money
    costs = sorted((item for item in findings.costs.items() if item[1] > 0), key=lambda item: -item[1])
    if not costs:
        return ""
    shares = [f"{cost_name(kind)} ({percent(cost / total)})" for kind, cost in costs[:2]]
    split = f"all of it on {cost_name(costs[0][0])}" if len(costs) == 1 else f"most of it on {in_prose(shares)}"
    if len(costs) > 2 and costs[0][1] + costs[1][1] <= total / 2:
        split = f"above all on {in_prose(shares)}"
    expected = "can expect to " if len(findings.probabilities) > 1 else "will "
    earning = f"earn {roughly(findings.expected(findings.accounts.revenues), money)} and " * findings.network.has_prices
    is_discounted = set(findings.network.periods.discount) != {1.0}
    return sentence(
        f"this network {expected}{earning}spend {roughly(total, money)}{' (discounted)' * is_discounted}, {split}"
    )


def _protection(findings: Findings, made: Sequence[Decision]) -> str:
    needed = [n for n in findings.idle_sites if findings.handled[:, n].any()]
    names = [findings.network.nodes[n].name for n in needed]
    reserves = [d for d in made if d.verb == "reserve" and d.choice != NONE]
    parts = []
    if names:
        sites = in_prose(names) if len(names) <= MOST_NAMED else counted(len(names), "site")
        parts.append(f"{sites}, which {'does' if len(names) == 1 else 'do'} little or nothing in calm times")
    if reserves:
        held = (
            f"a {findings.network.choice_name(reserves[0].choice)}"
            if len(reserves) == 1
            else counted(len(reserves), "reserve")
        )
        parts.append(f"{held} ({reserve_text(findings, [d.choice for d in reserves])})")
    cost = sum(d.cost for d in made if d.node in needed or d in reserves)
    return sentence(f"it pays {roughly(cost, findings.units.money)} for protection: {', and '.join(parts)}") * bool(
        parts
    )


def _risks(findings: Findings) -> str:
    scenarios = findings.network.scenarios
    losses = findings.expected_losses
    worst = [s for s in findings.by_expected_loss[:2] if losses[s] > 0.2 * losses.max() and losses[s] > 0]
    if not worst:
        return ""

    def described(s: int) -> str:
        worse = roughly(findings.net_costs[s] - findings.net_costs[findings.usual], findings.units.money)
        fill_rate = findings.accounts.fill_rates[s]
        service = f", {percent(fill_rate)} of demand met" * bool(fill_rate < 1)
        if findings.on_time_rates is not None and findings.on_time_rates[s] < fill_rate - 1e-9:
            service += f", {percent(findings.on_time_rates[s])} of demand on time"
        usual = f" than `{scenarios[findings.usual].name}`" * (s == worst[0])
        return f"`{scenarios[s].name}` (probability {percent(scenarios[s].probability)}, {worse} worse{usual}{service})"

    return sentence(f"the most expected loss comes from {', then '.join(map(described, worst))}")


def _binding_rules(findings: Findings) -> str:
    binding: dict[str, None] = {}
    for rule in findings.network.rules:
        is_choice = rule.origin == "require" and rule.sense != "==" and not rule.about
        if is_choice and rule_name(rule) not in binding and not findings.slacks(rule).all():
            binding[rule_name(rule)] = None
    rules = "the rule {} is" if len(binding) == 1 else "the rules {} are"
    return sentence(f"{rules.format(in_prose(list(binding), 2))} met with nothing to spare") * bool(binding)


def _next_best(answer: Answer, findings: Findings) -> str:
    real = next((each for each in answer.runners_up if not each.only_adds_idle_sites), None)
    if real is None:
        return "The next-best designs merely add idle sites." * bool(answer.runners_up)
    worse = roughly(real.extra, objective_unit(findings.network))
    worse += "" if real.extra_share is None else f" ({percent(abs(real.extra_share))})"
    return (
        sentence(f"the next best is {worse} worse: {real.text()}")
        + " "
        + sentence(agreement(findings, answer.runners_up, 6))
    )
