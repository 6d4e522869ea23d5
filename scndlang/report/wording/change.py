"""The comparison with another design in words: what is gained, and where the other design fails."""

from __future__ import annotations

from typing import TYPE_CHECKING

from scndlang.report.facts.figures import relative
from scndlang.report.facts.findings import Findings
from scndlang.report.wording.numbers import in_brackets, roughly
from scndlang.report.wording.phrases import cost_name, rule_name
from scndlang.report.wording.steps import period_text
from scndlang.report.wording.text import in_prose, joined, named
from scndlang.text.names import counted

if TYPE_CHECKING:
    from scndlang.report.facts.change import Change, Failure


def other_name(change: Change) -> str:
    """Return what the other design is called in a sentence. A bare "today" could be the name of a scenario."""
    return "today's design" if change.name == "today" else change.name


def lead(change: Change) -> str:
    """Return the main finding, as a sentence without its full stop."""
    start = f"Against {other_name(change)}" + (
        " (with the best flows)" if change.baseline.history and change.before else ""
    )
    before = change.before
    after = change.after
    subject = "the proposal" if change.is_today else "this answer"
    if change.is_feasible is None:
        return f"{start}, nothing is known, as there was no time to try it"
    if not change.is_feasible:
        gain = f", and {_gain_text(change, after)}" if after and change.gain is not None else ""
        return f"{start}, which {_failing(change)}" + (f", {subject} meets the model{gain}" if after else "")
    assert before is not None
    unit = before.units.objective
    if after is None or change.saving is None:
        return f"{start}, whose objective is {roughly(change.objective, unit)}, there is no proposal"
    if not change.saving:
        is_kept = change.is_today and change.steps and not change.steps.differences
        upshot = "the design stays" if change.baseline.history else "nothing changes"
        return f"{start}, " + (f"nothing is gained, so {upshot}" if is_kept else "the objective is the same")
    if after.objective_is_outcome and before.objective_is_outcome:
        # History is told in one scenario, so this figure must not be taken for that one.
        mean = "on average " if change.baseline.history and after.is_uncertain else ""
        return f"{start}, {mean}{subject} {_gain_text(change, after)}"
    size = roughly(abs(change.saving), unit) + in_brackets(relative(change.saving, change.objective))
    span = f"from {roughly(change.objective, unit)} to {roughly(after.objective, unit)}"
    better = f"the objective is {size} {'better' if change.saving > 0 else 'worse'}, {span}"
    return f"{start}, {better}; {'on average ' if after.is_uncertain else ''}{subject} {_gain_text(change, after)}"


def _failing(change: Change) -> str:
    if change.appraisal is None or change.before is None:
        return "does not meet the model"
    own = change.appraisal.failed[change.before.own]
    failings = [f"fails in {own.sum():,} of {len(own):,} scenarios"] if own.any() and len(own) > 1 else []
    if change.appraisal.failed[change.before.sets].any() and (failings or not own.any()):
        failings.append("does not withstand the threats")
    return " and ".join(failings) or "does not meet the model"


def _gain_text(change: Change, after: Findings) -> str:
    gain = change.gain
    money = after.units.money
    is_profit = after.outcome_name == "profit"
    if not gain:
        return f"{'earns' if is_profit else 'costs'} the same"
    size = roughly(abs(gain), money) + in_brackets(relative(gain, change.expected_outcome))
    span = f"from {roughly(change.expected_outcome, money)} to {roughly(after.expected_outcome, money)}"
    if is_profit:
        return f"earns {size} {'more' if gain > 0 else 'less'}, {span}"
    if gain < 0:
        return f"costs {size} more, {span}"
    return f"saves {size}, {span}" if change.is_today else f"costs {size} less, {span}"


def cost_changes_text(change: Change) -> str:
    """Return a clause on the kinds of cost that change most, and on the change in revenue."""
    if change.after is None or change.expected_outcome is None:
        return ""
    money = change.after.units.money
    changes = change.cost_changes([line for line in change.cost_lines if not line.leg])
    clauses = []
    for sign, verb in ((-1, "falls"), (1, "rises")):
        sizes = {line.kind: sign * x for line, x in changes.items() if sign * x > 0}
        if parts := [f"{cost_name(kind)} (by {roughly(size, money)})" for kind, size in sizes.items()]:
            clauses.append(f"the cost {verb}{' most' if len(parts) > 2 else ''} in {in_prose(parts[:2])}")
    if revenue := change.revenue_change:
        clauses.append(f"revenue {'rises' if revenue > 0 else 'falls'} by {roughly(abs(revenue), money)}")
    return "; ".join(clauses)


def failure_reasons(change: Change) -> list[tuple[str | None, str]]:
    """Return each way in which the other design fails: its scenario if it has one, and the reason as a clause."""
    if change.baseline.causes:
        from scndlang.report.wording.infeasibility.explanation import explain

        return [(None, diagnostic.message) for diagnostic in explain(change.baseline.causes)]
    return [(each.scenario, _reason(each, change.before)) for each in change.failures if change.before]


def failure_lines(change: Change, most: int) -> list[str]:
    """Return the first few failures, each as a clause, and a count of the rest."""
    reasons = failure_reasons(change)
    sets = {change.before.network.scenarios[s].name for s in change.before.sets} if change.before else set()
    lines = [
        reason if name is None else f"{'under' if name in sets else 'in the scenario'} {named(name)}, {reason}"
        for name, reason in reasons[:most]
    ]
    return [*lines, f"and {counted(len(reasons) - most, 'more failure')}"] if len(reasons) > most else lines


def _reason(failure: Failure, before: Findings) -> str:
    breaches = [
        f"it breaks the rule {rule_name(rule)}" + (f" by {roughly(x)}" if x > 0 and rule.origin == "require" else "")
        for rule, x in failure.breaches
    ]
    return joined(_unmet_text(failure, before) if failure.unmet else "", *breaches, by="; ") or "it breaks a rule"


def _unmet_text(failure: Failure, before: Findings) -> str:
    network = before.network
    text = f"demand for {roughly(failure.unmet, before.units.demand)} cannot be served"
    if failure.shortfall is None:
        return text
    places, periods, hit, full = failure.shortfall
    if places:
        first = period_text(network.periods.names[periods[0]], network)
        when = "" if not network.periods.are_stated else f"{', first' if len(periods) > 1 else ''} in {first}"
        text += f" ({in_prose(places, 2)}{when})"
    # Whether these are the cause is not worked out, so they are only named.
    states = [
        f"{in_prose(names, 2)} {'is' if len(names) == 1 else 'are'} {state}"
        for names, state in ((hit, "hit"), (full, "full"))
        if names
    ]
    return f"{text}, while {' and '.join(states)}" if states else text
