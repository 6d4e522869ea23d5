"""What a design withstands, and what the protection costs, in words."""

from scndlang.report.facts.answer import Answer
from scndlang.report.facts.figures import difference, relative
from scndlang.report.facts.protection import Premium, Withstood
from scndlang.report.wording.blocks import Table
from scndlang.report.wording.numbers import in_brackets, roughly
from scndlang.report.wording.steps import steps_text
from scndlang.report.wording.text import in_prose, joined, named, titled
from scndlang.text.numbers import percent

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
    """Return what the protection costs. It is only a least amount if the unprotected design may not be the best."""
    size = roughly(premium.cost, premium.findings.units.objective)
    return size if premium.is_proven else f"at least {size}"


def premium_text(premium: Premium) -> str:
    """Return a clause on what the protection costs."""
    findings = premium.findings
    unit = findings.units.objective
    before = premium.unprotected.objective
    counts_sets = any(risk.kind == "worst" for _, risk in findings.network.objective.risks)
    is_outcome = findings.objective_is_outcome and premium.unprotected.objective_is_outcome and not counts_sets
    name = (
        joined("expected" if findings.is_uncertain else "", findings.outcome_name, by=" ")
        if is_outcome
        else "objective"
    )
    if not premium.is_proven:
        span = premium_amount(premium) + (
            "" if premium.most is None else f", and at most {roughly(premium.most, unit)}"
        )
        return f"the protection costs {span}: the search without `withstand` stopped at {roughly(before, unit)}"
    if not premium.cost:
        return f"the protection costs nothing: without `withstand`, no better {name} is found"
    size = premium_amount(premium) + in_brackets(relative(premium.cost, before))
    caveat = "though its `worst` would then leave out the threats" if counts_sets else ""
    return joined(
        f"the protection costs {size}: without `withstand`, the {name} would be {roughly(before, unit)}", caveat
    )


def premium_steps_text(premium: Premium) -> str:
    """Return a clause on how the design differs from the unprotected one, or nothing if that buys nothing."""
    steps = steps_text(premium.steps) if premium.cost else ""
    return steps and f"what it changes: {steps}"
