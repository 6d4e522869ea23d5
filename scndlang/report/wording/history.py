"""History in words: what rerouting saves and what the design does, where it does not fit, and the invoices."""

from __future__ import annotations

from itertools import groupby, islice
from typing import TYPE_CHECKING

from scndlang.report.facts.figures import relative
from scndlang.report.wording.blocks import Table
from scndlang.report.wording.lines import cost_title, figure_table, leg_name
from scndlang.report.wording.numbers import in_brackets, roughly, signed
from scndlang.report.wording.phrases import breaches_text
from scndlang.report.wording.text import capitalized, joined, named, titled
from scndlang.text.numbers import percent

if TYPE_CHECKING:
    from scndlang.analysis.comparison.history import Misfit
    from scndlang.report.facts.history import Invoiced, Retraced

STEP_NAMES = ("As shipped", "Today's sites, best flows", "The proposal")
SHIPPED = "{recorded} of {place} was shipped, but "
MISFITS = {
    "lane": SHIPPED + "the model has no such lane",
    "commodity": SHIPPED + "the lane has no cost for that commodity",
    "unusable": SHIPPED + "in the model it comes from no source, meets no need, or arrives after the last period",
    "closed": SHIPPED + "that lane or one of its ends is closed or disrupted",
    "sources": "{place} was served by {recorded} lanes, but its `max_sources` is {allowed}",
    "demand": "history leaves {recorded} of {place} for a demand of {allowed}: {gap}",
    "balance": "{recorded} of {place} leaves or is used, but {allowed} arrives or arises there: {gap}",
    "limit": "history puts {recorded} on the {place}, which is {allowed}: {gap}",
    "design": "no one design can carry all that was shipped",
}


def outcome_name(retraced: Retraced) -> str:
    """Return what the steps are judged by."""
    return "profit" if retraced.network.has_prices else "cost"


def setting(retraced: Retraced) -> str:
    """Return the words that name the scenario of the steps, or nothing if the model has no other."""
    is_alone = sum(scenario.threat_set is None for scenario in retraced.network.scenarios) == 1
    return "" if is_alone else f"in the scenario {named(retraced.scenario)}"


def history_lead(retraced: Retraced) -> str:
    """Return a clause that keeps what rerouting gains apart from what the change of design does."""
    history = retraced.history
    money = retraced.network.labels.money or ""
    shipped, rerouted, _ = retraced.outcomes
    if shipped is None:
        why = "history does not fit the model" if history.misfits else "there was no time to cost history"
        return f"{why}, so what rerouting alone would gain is not known"
    about = "is" if history.status == "optimal" else "is about"
    start = joined(
        f"as shipped, the {outcome_name(retraced)} {about} {roughly(shipped, money)}", setting(retraced), by=" "
    )
    if retraced.rerouting is None:
        return start
    more = beside_rerouting(retraced)
    how = f"rerouting, together with {more}," if more else "rerouting through today's sites"
    parts = [f"{how} {_gain_text(retraced, retraced.rerouting, shipped)}"]
    if retraced.redesign is not None:
        parts.append(f"changing the design then {_gain_text(retraced, retraced.redesign, rerouted)}")
    return f"{start}; {', and '.join(parts)}"


def beside_rerouting(retraced: Retraced) -> str:
    """Return what else differs between history and the best flows, or nothing if the gain is from rerouting alone."""
    sites = "" if retraced.has_same_sites else "changing the sites that today's file leaves undecided"
    return joined(sites, "serving demand that history left short" if retraced.serves_more else "", by=" and ")


def _gain_text(retraced: Retraced, gain: float, base: float | None) -> str:
    is_cost = outcome_name(retraced) == "cost"
    if not gain:
        return "saves nothing" if is_cost else "gains nothing"
    size = roughly(abs(gain), retraced.network.labels.money or "") + in_brackets(relative(gain, base))
    if is_cost:
        return f"saves {size}" if gain > 0 else f"costs {size} more"
    return f"{'gains' if gain > 0 else 'loses'} {size}"


def steps_table(retraced: Retraced) -> Table:
    """Return a row for each step, with what it gains over the one before."""
    name = outcome_name(retraced)
    heading = titled(name, retraced.network.labels.money or "")
    rows = [[joined("History", setting(retraced)), heading, "saves" if name == "cost" else "gains"]]
    gains = None, retraced.rerouting, retraced.redesign
    for step, outcome, gain in zip(STEP_NAMES, retraced.outcomes, gains, strict=True):
        rows.append([step, roughly(outcome), "" if gain is None else roughly(gain)])
    return Table(rows, "<>>")


def details_table(retraced: Retraced) -> Table:
    """Return a column for each step, with its costs and its figures."""
    header, *totals = steps_table(retraced).rows
    _, outcomes, gains = zip(*totals, strict=True)
    rows = [["", *STEP_NAMES], [capitalized(header[1]), *outcomes], [f"The step {header[2]}", *gains]]
    rows += [[cost_title(line), *map(roughly, line.values)] for line in retraced.cost_lines]
    figures = figure_table(retraced.figures)
    return Table([*rows, *(row[: 1 + len(STEP_NAMES)] for row in figures.rows[1:])], "<>>>", figures.notes, (1, 2))


def misfit_text(misfit: Misfit) -> str:
    """Return a clause on one place where history and the model disagree."""
    kind, place, recorded, allowed, _ = misfit
    gap = f"{roughly(abs(recorded - allowed))} too {'much' if recorded > allowed else 'little'}"
    return MISFITS[kind].format(place=place, recorded=roughly(recorded), allowed=roughly(allowed), gap=gap)


def misfit_lines(retraced: Retraced, most_of_a_kind: int) -> list[str]:
    """Return the worst few misfits of each kind, a count of the rest, and the rules that history breaks."""
    history = retraced.history
    kinds = groupby(sorted(history.misfits, key=lambda each: list(MISFITS).index(each.kind)), lambda each: each.kind)
    lines = [misfit_text(each) for _, group in kinds for each in islice(group, most_of_a_kind)]
    if left := len(history.misfits) - len(lines):
        lines.append(f"and {left:,} more; JSON lists them all")
    if history.accounts and history.misfits:
        lines.append("what history leaves short is counted at its `shortage` cost")
    if history.broken:
        lines.append(f"history {breaches_text(history.broken)}")
    return lines


def invoices_text(retraced: Retraced) -> str:
    """Return a clause on how the model compares with the invoices, or nothing if there are none."""
    total = retraced.total
    if total is None:
        return unmatched_text(retraced)
    money = retraced.network.labels.money or ""
    size = roughly(abs(total.excess), money) + in_brackets(relative(total.excess, total.paid))
    verdict = f"{size} {'more' if total.excess > 0 else 'less'}" if total.excess else "the same"
    text = f"for shipments that were invoiced at {roughly(total.paid, money)}, the model says {verdict}"
    return joined(text, unmatched_text(retraced), by="; ")


def unmatched_text(retraced: Retraced) -> str:
    """Return a clause on the invoices that cannot be compared, or nothing if there are none."""
    invoices = retraced.history.invoices
    if not invoices or not invoices.unmatched:
        return ""
    paid = roughly(invoices.unmatched, retraced.network.labels.money or "")
    return f"{'another ' if retraced.total else ''}{paid} was paid for shipments that the model has no flow for"


def invoice_groups(retraced: Retraced, most: int) -> dict[str, Invoiced]:
    """Return the invoices in all, by mode, by the types joined, and on the lanes that differ most.

    A grouping that would only repeat the whole is left out.
    """
    groupings = (
        {f"by {mode}" if mode else "with no mode": each for mode, each in retraced.by_mode.items()},
        {f"{leg_name(leg)}, all lanes": each for leg, each in retraced.by_types.items()},
        {f"lane {lane}": each for lane, each in retraced.by_lane.items()},
    )
    found = {"all": retraced.total} if retraced.total else {}
    for grouping in (each for each in groupings if len(each) > 1):
        is_of_lanes = grouping is groupings[-1]
        found |= {name: each for name, each in islice(grouping.items(), most) if each.excess or not is_of_lanes}
    return found


def invoices_table(retraced: Retraced, most: int) -> Table | None:
    """Return those groups as rows, or None without invoices."""
    rows = [[titled("Invoices", retraced.network.labels.money or ""), "paid", "modelled", "difference", ""]]
    for name, each in invoice_groups(retraced, most).items():
        part = relative(abs(each.excess), each.paid)
        rows.append(
            [name, roughly(each.paid), roughly(each.modelled), signed(each.excess), percent(part) if part else ""]
        )
    return Table(rows, "<>>>>") if rows[1:] else None
