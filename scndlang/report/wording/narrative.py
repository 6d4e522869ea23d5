"""The decision and its reasons in plain sentences, as the report, the workbook and a notebook tell them."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

from scndlang.report.facts.answer import Answer
from scndlang.report.facts.figures import NOISE, demand_met, difference, relative
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.lines import Figure
from scndlang.report.wording.change import cost_changes_text, failure_lines, lead, other_name
from scndlang.report.wording.history import beside_rerouting, history_lead, invoices_text, setting
from scndlang.report.wording.lines import striking_texts
from scndlang.report.wording.numbers import gap_text, in_brackets, roughly, signed
from scndlang.report.wording.phrases import (
    bound_text,
    cost_name,
    foresight_text,
    no_design_text,
    rule_name,
    sample_name,
    scenario_text,
)
from scndlang.report.wording.protection import (
    outcome_loss_text,
    premium_amount,
    premium_text,
    scope_text,
    withstood_texts,
)
from scndlang.report.wording.steps import agreement, brief_text, runner_up_text, steps_headline
from scndlang.report.wording.text import capitalized, in_prose, joined, named, sentence
from scndlang.text.names import counted
from scndlang.text.numbers import percent

if TYPE_CHECKING:
    from scndlang.report.facts.change import Change

MOST_NAMED = 3
SECOND_RISK = 0.2  # the share of the largest expected loss from which the next is told too


class KeyFigure(NamedTuple):
    """One of the few numbers at the top of a page."""

    label: str
    value: str
    note: str


def headline(answer: Answer) -> str:
    """Return what to do, in one line. Against today's design, it has only what changes."""
    if answer.findings is None:
        return capitalized(no_design_text(answer.result))
    if answer.change and answer.from_today:
        subject = "the network" if answer.change.name == "today" else answer.change.name
        is_rerouted = answer.retraced and (answer.retraced.rerouting or 0.0) > 0
        kept = f"keep {subject} as it is" + (", and reroute its flows" if is_rerouted else "")
        return capitalized(steps_headline(answer.from_today) or kept)
    return capitalized(_design_in_brief(answer, answer.findings))


def _design_in_brief(answer: Answer, findings: Findings) -> str:
    network = findings.network
    steps = [each.step for each in answer.commitments]
    steps = [step._replace(verb="keep") if step.verb == "run" and not step.period else step for step in steps]
    main = [step for step in steps if step.kind not in ("lane", "decision")] or steps
    opened = [each for each in answer.commitments if each.step.verb == "open"]
    candidates = sum(node.is_candidate for node in network.nodes)
    is_new_network = not any(node.closing_cost for node in network.nodes) and not any(e.step.period for e in opened)
    if len(opened) > MOST_NAMED and is_new_network:
        types = Counter(network.nodes[each.decision.node].type for each in opened)
        counts = [counted(count, _site_noun(name)) for name, count in types.items()]
        sites = in_prose(counts) if len(counts) <= MOST_NAMED else counted(len(opened), "site")
        sites += f", of {counted(candidates, 'candidate')}"
        return joined(f"open {sites}", brief_text([step for step in main if step.verb != "open"], network), by="; ")
    if main:
        return brief_text(main, network)
    if candidates:
        return "open no candidate site"
    if findings.assignment_lanes:
        return "give each customer its sources"
    return "add nothing to the network" if network.choices else "the flows through a network with no design decisions"


def _site_noun(type_name: str) -> str:
    """Return a noun for sites of a type. Its name may be in any language, so it is `site` that takes the plural."""
    return type_name if type_name.endswith("site") else f"{type_name} site"


def assurance(answer: Answer) -> str:
    """Return a sentence on what is proven."""
    result = answer.result
    sample = answer.network.sample
    scope = f" for {sample_name(answer.network)}" if sample and not sample.is_exact else ""
    if any(rule.origin == "decision" for rule in result.network.rules):
        scope += ", given the decisions that the model fixes"
    if result.status == "optimal":
        margin = f" by more than {gap_text(max(result.gap, 1e-6))}" if result.gap and result.gap > NOISE else ""
        return f"It is proven that no {'design' if answer.network.choices else 'plan'} is better{margin}{scope}."
    start = (
        "The search stopped before a proof." if answer.stopped_early else "This design is not proven to be the best."
    )
    return f"{start} A better design may exist" + (
        "." if result.bound is None else f", but {bound_text(result)}{scope}."
    )


def outcome_title(findings: Findings) -> str:
    """Return the name of the main figure, such as "Expected cost"."""
    return f"{'Expected' if findings.is_uncertain else 'Total'} {findings.outcome_name}"


def key_figures(answer: Answer, findings: Findings) -> list[KeyFigure]:
    """Return the four to six figures at the top of a page."""
    change = answer.change
    scenarios = findings.network.scenarios[findings.own]
    money = findings.units.money
    design_cost = findings.accounts.design_cost
    figures = [_gain_figure(findings, change) if change else None, _rerouting_figure(answer, findings)]
    note = f"over {counted(len(scenarios), 'scenario')}" if findings.is_uncertain else ""
    if findings.network.has_prices:
        note = f"on revenue of {roughly(findings.expected_revenue, money)}"
    figures.append(KeyFigure(outcome_title(findings), roughly(findings.expected_outcome, money), note))
    if findings.network.choices and not answer.retraced:
        running = f"and {roughly(difference(findings.expected_cost, design_cost), money)} to operate"
        figures.append(KeyFigure("Cost of the design", roughly(design_cost, money), running))
    if premium := answer.premium:
        scope = scope_text(max(each.at_most for each in answer.withstood), len(answer.network.threats))
        loss = outcome_loss_text(premium)
        note = f"in the objective; {loss}" if loss else f"against {scope}"
        figures.append(KeyFigure("Cost of the protection", premium_amount(premium), note))
    worst = findings.by_expected_loss[0]
    if findings.expected_losses[worst] > 0:
        note = f"scenario {named(scenarios[worst].name)}, probability {percent(scenarios[worst].probability)}"
        figures.append(KeyFigure("Largest expected loss", roughly(findings.expected_losses[worst], money), note))
    return [each for each in (*figures, _service_figure(findings, change)) if each]


def _gain_figure(findings: Findings, change: Change) -> KeyFigure | None:
    is_by_objective = change.saving is not None and not findings.objective_is_outcome
    gain, before = (change.saving, change.objective) if is_by_objective else (change.gain, change.expected_outcome)
    if gain is None or before is None:
        return None
    unit = findings.units.objective if is_by_objective else findings.units.money
    part = relative(abs(gain), before)
    note = f"{percent(part)} of {roughly(before, unit)}" if part else f"from {roughly(before, unit)}" if gain else ""
    if not change.is_today:
        what = "Objective" if is_by_objective else capitalized(findings.outcome_name)
        is_high_good = findings.network.sense == "maximize" if is_by_objective else findings.outcome_name == "profit"
        return KeyFigure(f"{what} against {change.name}", signed(gain if is_high_good else -gain, unit), note)
    name = _gain_name(gain, findings.outcome_name == "cost" and not is_by_objective)
    note = joined(note, "by the objective" if is_by_objective else "")
    label = f"{name} from changing the design" if change.baseline.history else f"{name} against {other_name(change)}"
    return KeyFigure(label, roughly(abs(gain), unit), note)


def _rerouting_figure(answer: Answer, findings: Findings) -> KeyFigure | None:
    retraced = answer.retraced
    if retraced is None or retraced.rerouting is None:
        return None
    money = findings.units.money
    more = beside_rerouting(retraced)
    cause = "the best flows" if more else "rerouting alone"
    label = f"{_gain_name(retraced.rerouting, findings.outcome_name == 'cost')} from {cause}"
    note = joined(f"from {roughly(retraced.outcomes[0], money)} as shipped", setting(retraced), more and f"with {more}")
    return KeyFigure(label, roughly(abs(retraced.rerouting), money), note)


def _gain_name(gain: float, is_cost: bool) -> str:
    return ("Saving" if is_cost else "Gain") if gain >= 0 else "Extra cost" if is_cost else "Loss"


def _service_figure(findings: Findings, change: Change | None) -> KeyFigure | None:
    fill_rate = findings.fill_rate()
    if fill_rate is None:
        return None
    before = change.fill_rate_before if change else None
    lowest = float(findings.accounts.fill_rates[findings.own].min())
    note = ""
    if before is not None and percent(before) != percent(fill_rate):
        note = f"{'up' if fill_rate > before else 'down'} from {percent(before)}"
    elif findings.is_uncertain:
        note = f"{percent(lowest)} at the lowest" if difference(lowest, 1.0) else "in every scenario"
    if findings.sets and difference(threatened := findings.fill_rates[findings.sets_by_harm[0]], 1.0):
        note = joined(note, f"{percent(threatened)} under the worst threats", by="; ")
    if findings.on_time_rates is not None:
        note = joined(note, f"{percent(demand_met(findings.accounts, findings.on_time_rates) or 0.0)} on time", by="; ")
    return KeyFigure("Demand met", percent(fill_rate), note)


def alerts(answer: Answer) -> list[str]:
    """Return a clause on what gets much worse or changes much, from the other design or else from history."""
    retraced = answer.retraced
    if retraced is None or retraced.steps[0] is None:
        return striking_texts(answer.figures)

    def news(figure: Figure) -> tuple[str, bool]:
        """Return what a change tells. The shares within all distances tell the same."""
        return figure.key if figure.is_own else figure.kind, (figure.rise or 0.0) > 0

    told = {news(each) for each in retraced.figures if each.is_striking}
    rest = [each for each in answer.figures if news(each) not in told]
    since = joined("against what was shipped", setting(retraced), by=" ")
    return [
        *(f"{since}, {text}" for text in striking_texts(retraced.figures)),
        *(f"against today's best flows, {text}" for text in striking_texts(rest)),
    ]


def reasons(answer: Answer) -> list[str]:
    """Return a few short paragraphs. Each is left out where it has nothing to say."""
    findings = answer.findings
    change = answer.change
    told = []
    if change:
        why = [f"why {other_name(change)} fails: {line}" for line in failure_lines(change, 1)[:1]]
        told += [] if answer.history_tells_the_saving else [" ".join(map(sentence, [lead(change), *why]))]
        told.append(sentence(cost_changes_text(change)))
    if findings:
        told += [_protection(answer), _money(findings), _idle_sites(answer, findings), _reserves(answer, findings)]
        told += [_risks(findings), _binding_rules(findings), _next_best(answer, findings)]
        told.append(sentence(foresight_text(answer.result, with_names=True)))
    if retraced := answer.retraced:
        told.insert(0, joined(sentence(history_lead(retraced)), sentence(invoices_text(retraced)), by=" "))
    return [text for text in told if text]


def _protection(answer: Answer) -> str:
    cost = [premium_text(answer.premium)] if answer.premium else []
    return " ".join(map(sentence, [*cost, *withstood_texts(answer)]))


def _money(findings: Findings) -> str:
    total = findings.expected_cost
    money = findings.units.money
    costs = sorted((item for item in findings.costs.items() if item[1] > 0), key=lambda item: -item[1])
    if not costs:
        return ""
    text = f"The {'expected' if findings.is_uncertain else 'total'} cost is {roughly(total, money)}"
    if findings.network.has_prices:
        text += f", against revenue of {roughly(findings.expected_revenue, money)}"
    text += ", discounted to the first period" if findings.is_discounted else ""
    if len(costs) == 1:
        return f"{text}. All of the cost is for {cost_name(costs[0][0])}."
    shares = [cost_name(kind) + in_brackets(relative(cost, total)) for kind, cost in costs[:2]]
    return f"{text}. The {'two largest parts' if len(costs) > 2 else 'parts'} of the cost are {in_prose(shares)}."


def _idle_sites(answer: Answer, findings: Findings) -> str:
    needed = [n for n in findings.idle_sites if findings.handled[:, n].any()]
    if not needed:
        return ""
    names = [findings.network.nodes[n].name for n in needed]
    cost = sum(each.cost for each in answer.decisions if each.node in needed and each.verb != "reserve")
    sites = in_prose(names) if len(names) <= MOST_NAMED else counted(len(names), "site")
    start = f"pays {roughly(cost, findings.units.money)} for" if cost else "has"
    does, is_ = ("does", "is") if len(names) == 1 else ("do", "are")
    usual = scenario_text(findings, findings.usual)
    is_for_own = (findings.handled[findings.own, needed] > findings.handled[findings.usual, needed]).any()
    when = "in others" if is_for_own or not findings.sets else "under threats"
    return f"The design {start} {sites}, which {does} little or nothing in {usual} but {is_} used {when}."


def _reserves(answer: Answer, findings: Findings) -> str:
    held = answer.reserves
    if not held:
        return ""
    place = held[0].place
    what = f"a reserve of {place.commodity} at {place.node}" if len(held) == 1 else counted(len(held), "reserve")
    text = f"The design pays {roughly(sum(each.cost for each in held), findings.units.money)} for {what}."
    if findings.sets and not any(each.purpose.leading for each in held) and any(each.purpose.sets for each in held):
        return f"{text} {'It is' if len(held) == 1 else 'They are'} drawn on only under threats."
    if not findings.is_uncertain:
        return text
    chance = findings.draw_chance([each.choice for each in held])
    return f"{text} The chance that {'it' if len(held) == 1 else 'any of them'} is drawn on is {percent(chance)}."


def _risks(findings: Findings) -> str:
    losses = findings.expected_losses
    worst = [s for s in findings.by_expected_loss[:2] if losses[s] > max(0.0, SECOND_RISK * losses.max())]

    def described(s: int) -> str:
        worse = roughly(findings.net_costs[s] - findings.net_costs[findings.usual], findings.units.money)
        more = f"earns {worse} less" if findings.outcome_name == "profit" else f"costs {worse} more"
        fill_rate = findings.accounts.fill_rates[s]
        on_time = fill_rate if findings.on_time_rates is None else findings.on_time_rates[s]
        service = [f"{percent(fill_rate)} of demand is met"] if difference(fill_rate, 1.0) else []
        service += [f"{percent(on_time)} of demand is served on time"] if difference(on_time, fill_rate) else []
        text = f"{scenario_text(findings, s)}. It has a probability of {percent(findings.probabilities[s])}, and {more}"
        usual = f" than {scenario_text(findings, findings.usual)}" if s == worst[0] else ""
        return joined(text + usual, in_prose(service), by="; ") + "."

    starts = "The largest expected loss comes from", "Next is"
    return " ".join(f"{start} {described(s)}" for start, s in zip(starts, worst, strict=False))


def _binding_rules(findings: Findings) -> str:
    binding = findings.binding_rules()
    names = list(dict.fromkeys(map(rule_name, binding)))
    if not names:
        return ""
    rules = f"The rule {names[0]} is" if len(names) == 1 else f"The rules {in_prose(names, 2)} are"
    is_always = all(rule.period is None and not findings.slacks(rule).any() for rule in binding)
    return f"{rules} {'' if is_always else 'at times '}met with nothing to spare."


def _next_best(answer: Answer, findings: Findings) -> str:
    real = next((each for each in answer.runners_up if not each.only_adds_idle_sites), None)
    if real is None:
        return "The next-best designs merely add idle sites." if answer.runners_up else ""
    start = "the" if real is answer.runners_up[0] else "apart from designs that merely add idle sites, the"
    worse = roughly(real.extra, findings.units.objective) + in_brackets(real.extra_share)
    text = f"{start} next best{'' if real.is_proven else ' found'} is {f'{worse} worse' if real.extra else 'as good'}"
    return f"{sentence(f'{text}: {runner_up_text(real)}')} {sentence(agreement(findings, answer.runners_up, 6))}"
