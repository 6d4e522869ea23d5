"""What a design withstands, and what the protection costs, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from scndlang.report.facts.answer import Answer
from scndlang.report.facts.figures import difference, relative
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.protection import Level, Premium, Withstood
from scndlang.report.facts.steps import Step
from scndlang.report.wording.blocks import Table
from scndlang.report.wording.numbers import in_brackets, roughly
from scndlang.report.wording.steps import brief_text, step_words, steps_headline
from scndlang.report.wording.text import capitalized, in_prose, joined, named, titled
from scndlang.text.numbers import percent

if TYPE_CHECKING:
    from scndlang.analysis.protection import Protection

MOST_FORCED = 12
MOST_STATEMENTS = 3  # that a sentence tells of


def scope_text(at_most: int, threats: int) -> str:
    """Return words such as "any 2 of the 30 threats"."""
    if not at_most or not threats:
        return "no threat"
    if at_most >= threats:
        return "the one threat" if threats == 1 else f"any set of the {threats:,} threats"
    return f"any {'one' if at_most == 1 else at_most} of the {threats:,} threats"


def worst_sets_table(answer: Answer) -> Table:
    """Return a row for each `withstand`, with its worst set."""
    findings = answer.findings
    assert findings is not None
    rows = [("Worst set of threats", "of sets", titled(findings.outcome_name, findings.units.money), "fill rate")]
    for _, sets, s, threats in answer.withstood:
        scenario = answer.network.scenarios[s]
        name = scenario.name if threats or sets == 1 else f"{scenario.effects[0].name}: none does harm"
        rows.append((name, f"{sets:,}", roughly(findings.outcomes[s]), percent(findings.fill_rates[s])))
    return Table(rows, "<>>>")


def withstood_texts(answer: Answer) -> list[str]:
    """Return a clause for each `withstand` that has threats: how many may strike, and how bad it then gets."""
    told = [each for each in answer.withstood if each.sets > 1]
    return [_withstood_text(answer, each) for each in sorted(told, key=lambda each: each.at_most)[-MOST_STATEMENTS:]]


def _withstood_text(answer: Answer, each: Withstood) -> str:
    findings = answer.findings
    assert findings is not None
    start = f"under {scope_text(each.at_most, len(answer.network.threats))}"
    worst = in_prose([named(name) for name in each.threats]) + (" together" if len(each.threats) > 1 else "")
    fill_rate = findings.fill_rates[each.worst]
    met = f"{percent(fill_rate)} of demand is met" if difference(fill_rate, 1.0) else "all demand is met"
    if not each.threats:
        return f"{start}, {met}, and no set does harm"
    if difference(fill_rate, 1.0):
        return f"{start}, the worst is {worst}, when {met}"
    outcome = f"{findings.outcome_name} of {roughly(findings.outcomes[each.worst], findings.units.money)}"
    return f"{start}, {met}; the worst is {worst}, with a {outcome}"


def premium_amount(premium: Premium) -> str:
    """Return what the protection costs."""
    return ("about " if premium.is_rough else "") + roughly(premium.cost, premium.findings.units.objective)


def premium_text(premium: Premium) -> str:
    """Return a clause on what the protection costs."""
    findings = premium.findings
    unit = findings.units.objective
    name = _outcome_name(findings) if premium.outcome_loss is None and not premium.counts_sets else "objective"
    most = "or more" if premium.most is None else f"to {roughly(premium.most, unit)}"
    span = f"within the gaps, the protection may cost {roughly(premium.least, unit)} {most}" if premium.is_rough else ""
    if not premium.cost:
        is_fixed = any(rule.origin == "decision" for rule in findings.network.rules)
        free = "the protection costs nothing" + (" beyond the decisions that are fixed" if is_fixed else "")
        return f"no better {name} is found without `withstand`; {span}" if span else free
    size = premium_amount(premium) + in_brackets(relative(premium.cost, premium.unprotected.objective))
    before = roughly(premium.unprotected.objective, unit)
    caveat = ", though its `worst` would then leave out the threats" if premium.counts_sets else ""
    text = f"the protection costs {size}: without `withstand`, the {name} would be {before}{caveat}"
    return joined(text, outcome_loss_text(premium), span, by="; ")


def outcome_loss_text(premium: Premium) -> str:
    """Return a clause on what the protection does to cost or profit, if the objective is something else."""
    loss = premium.outcome_loss
    findings = premium.findings
    if not loss:
        return "" if loss is None else f"the {_outcome_name(findings)} stays the same"
    verb = "rises" if (loss > 0) == (findings.outcome_name == "cost") else "falls"
    return f"the {_outcome_name(findings)} {verb} by {roughly(abs(loss), findings.units.money)}"


def _outcome_name(findings: Findings) -> str:
    return f"expected {findings.outcome_name}" if findings.is_uncertain else findings.outcome_name


def premium_steps_text(premium: Premium) -> str:
    """Return a clause on how the design differs from the unprotected one, or nothing if that buys nothing."""
    steps = steps_headline(premium.steps) if premium.cost else ""
    return steps and f"what it changes: {steps}"


def level_name(level: Level) -> str:
    """Return the name of a point on the curve."""
    names = {None: "No protection", 0: "No threat", 1: "Any one threat"}
    return names.get(level.at_most, f"Any {level.at_most} threats") + ("" if level.is_proven else " (not proven)")


def forced_table(premium: Premium, protection: Protection) -> Table | None:
    """Return the decisions that the threats force, by what would happen if one site's alone were taken back."""
    network = premium.findings.network
    by_fate: dict[str, list[Step]] = {}
    for forced in sorted(protection.forced, key=lambda each: (each.rise is not None, -(each.rise or 0.0))):
        sets = in_prose([named(name) for name in forced.sets], 2)
        if forced.rise is None:
            fate = f"{sets} cannot {'be' if len(forced.sets) == 1 else 'all be'} withstood"
        else:
            rise = roughly(forced.rise, premium.findings.units.objective)
            fate = f"the objective is {rise} worse, and the worst set is {sets}"
        by_fate.setdefault(fate, []).extend(premium.steps_at(forced))

    def words(steps: list[Step]) -> str:
        return brief_text(steps, network) if steps[1:] else f"{steps[0].verb} {step_words(steps[0], network)}"

    rows = [(capitalized(words(steps)), fate) for fate, steps in by_fate.items() if steps]
    notes = [f"… and {len(rows) - MOST_FORCED:,} more."] if rows[MOST_FORCED:] else []
    notes += ["One site or lane at a time is put back as it is without protection."] if rows else []
    notes += ["There was no time to try every decision."] if premium.cost and not protection.is_complete else []
    return Table([("Decision", "Without it"), *rows[:MOST_FORCED]], "<<", notes) if notes else None
