"""The answer of `run`, in about one screen however large the model."""

from __future__ import annotations

import textwrap
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from itertools import compress, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from scndlang.network.operations import SHORTAGES
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats
from scndlang.report.facts.answer import Answer
from scndlang.report.facts.design import schedule, territories
from scndlang.report.facts.figures import demand_met, relative
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.lines import are_only_fill_rates
from scndlang.report.facts.steps import RunnerUp
from scndlang.report.wording.blocks import Table
from scndlang.report.wording.change import failure_lines, lead
from scndlang.report.wording.history import history_lead, invoices_table, misfit_lines, steps_table, unmatched_text
from scndlang.report.wording.lines import figure_table, leg_name
from scndlang.report.wording.narrative import alerts
from scndlang.report.wording.numbers import figure, finely, roughly, share, signed
from scndlang.report.wording.phrases import (
    cover_text,
    customer_names,
    draw_text,
    foresight_text,
    method_text,
    purpose_text,
    sample_text,
    scenario_text,
    summed_terms,
    use_text,
    verdict,
)
from scndlang.report.wording.protection import premium_steps_text, premium_text, worst_sets_table
from scndlang.report.wording.provenance import settings_text
from scndlang.report.wording.steps import agreement, by_verb, runner_up_text, schedule_texts
from scndlang.report.wording.text import aligned, capitalized, display_width, joined, named, printable, titled
from scndlang.solution.statements import Decision, decisions
from scndlang.text.names import counted
from scndlang.text.numbers import percent

if TYPE_CHECKING:
    from scndlang.report.facts.change import Change

MOST_SCENARIOS = 6
MOST_SHORTAGES = 4
MOST_MEASURES = 3
MOST_TERMS = 4
MOST_FAILURES = 4
MOST_MISFITS = 2  # of each kind
MOST_INVOICES = 3  # of each grouping
MOST_TERRITORIES = 8
MOST_OWN_DECISIONS = 4
MOST_RESERVES = 6
MOST_DECISIONS = 16
MOST_CLOSING_LINES = 3
MOST_ZEROS = 6  # own decisions, up to which those that are 0 are shown too
MOST_PERIODS = 8
WIDEST_NAME = 44
WIDTH = 100


def summary(answer: Answer) -> str:
    """Return what `run` prints."""
    result = answer.result
    findings = answer.findings
    change = answer.change
    head = [answer.network.labels.title or "", verdict(result), sample_text(result), method_text(result)]
    head += [settings_text(answer.provenance), foresight_text(result)]
    if answer.stopped_early and not result.interrupted:
        head.append("a longer time limit may find " + ("a better design" if result.accounts else "one"))
    sections = [[line for line in head if line]]
    if change:
        sections += [_change(change, answer), *_history(answer), _figures(answer), _before_and_after(change)]
    if findings:
        sections += [_design(findings, answer.provenance.variables), _schedule(answer, findings)]
        sections += [_protection(answer), _reserves(answer, findings), _territories(findings), _costs(answer, findings)]
        sections += [[] if change else _figures(answer), _scenarios(findings), _shortages(findings)]
        sections += [_own_decisions(findings), _runners_up(findings, answer.runners_up)]
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)


def _aligned(rows: Sequence[Sequence[str]], alignment: str = "<") -> list[str]:
    """Return the lines of a table whose first column holds names."""
    names = _shortened([row[0] for row in rows])
    return aligned([(name, *row[1:]) for name, row in zip(names, rows, strict=True)], alignment)


def _shortened(names: Sequence[str]) -> list[str]:
    """Cut the middle out of long names, except where two would then look the same."""
    kept = WIDEST_NAME // 2 - 1
    short = {name: name if len(name) <= WIDEST_NAME else f"{name[:kept]}…{name[-kept:]}" for name in names}
    uses = Counter(short.values())
    return [short[name] if uses[short[name]] == 1 else name for name in names]


def _wrapped(start: str, text: str, indent: int | None = None) -> list[str]:
    """Return the text in lines. Later ones begin under the text, unless an indent is given."""
    margin = " " * (display_width(start) if indent is None else indent)
    return textwrap.wrap(text, WIDTH, initial_indent=start, subsequent_indent=margin, break_on_hyphens=False) or [start]


def _fitted(start: str, words: Sequence[str]) -> str:
    """Return as many of the words as a line holds, and a count of the rest."""
    line = start + words[0]
    count = 1
    for word in words[1:]:
        room = WIDTH - (0 if count == len(words) - 1 else len(" and 1,000 more"))
        if display_width(f"{line}, {word}") > room:
            return f"{line} and {len(words) - count:,} more"
        line = f"{line}, {word}"
        count += 1
    return line


def _change(change: Change, answer: Answer) -> list[str]:
    told = [history_lead(answer.retraced)] if answer.retraced else []
    told += [*([] if answer.history_tells_the_saving else [lead(change)]), *alerts(answer)]
    lines = [part for text in told for part in _wrapped("", capitalized(text), 4)]
    lines += [part for line in failure_lines(change, MOST_FAILURES) for part in _wrapped("  ", line, 4)]
    steps = by_verb(change.steps) if change.steps else {}
    column = max(map(len, steps), default=0)
    return lines + [_fitted(f"  {verb:<{column}}  ", words) for verb, words in steps.items()]


def _history(answer: Answer) -> list[list[str]]:
    retraced = answer.retraced
    if retraced is None:
        return []
    misfits = [part for line in misfit_lines(retraced, MOST_MISFITS) for part in _wrapped("  ", line, 4)]
    invoices = invoices_table(retraced, MOST_INVOICES)
    unmatched = unmatched_text(retraced)
    return [
        _indented(steps_table(retraced)) + misfits,
        (_indented(invoices) if invoices else []) + ([f"  {unmatched}"] if unmatched else []),
    ]


def _indented(table: Table) -> list[str]:
    """Return a table with its rows set in under the header."""
    header, *rows = table.rows
    return aligned([header, *((f"  {name}", *rest) for name, *rest in rows)], table.alignment)


def _before_and_after(change: Change) -> list[str]:
    shown = change.weightiest(MOST_SCENARIOS)
    if not shown or change.after is None or not change.after.is_uncertain:
        return []
    count = len(change.scenarios)
    name = titled(change.after.outcome_name, change.after.units.money)
    heading = "Scenario" if len(shown) == count else f"Most changed, of {count:,} scenarios"
    rows = [(heading, "probability", f"{name} before", "after", "fill rate before", "after")]
    for row in shown:
        outcomes = "fails" if row.outcome_before is None else roughly(row.outcome_before), roughly(row.outcome_after)
        rates = percent(row.fill_rate_before), percent(row.fill_rate_after)
        rows.append((f"  {row.name}", percent(row.probability), *outcomes, *rates))
    return _aligned(rows)


def _design(findings: Findings, variables: frozenset[str]) -> list[str]:
    """Return the design as statements that can follow the model. It must not use `variables` as bare names."""
    network = findings.network
    made = decisions(network, findings.design, variables, rounded=True)
    if not made:
        return []
    closed = [d for d in made if d.verb == "close" and d.node != NONE and d.period == NONE]
    assigned = findings.assignment_lanes

    def owner(decision: Decision) -> Hashable:
        """Return what a statement is about. One can overrule another with the same owner, so all or none are shown."""
        if decision.lane != NONE:
            return network.lanes.origin[decision.lane], network.lanes.destination[decision.lane]
        return decision.statement if decision.node == NONE or decision.verb == "reserve" else decision.node

    built = {owner(d) for d in made if d.lane != NONE and d.choice != NONE and d.lane not in assigned}
    always_shown = ("open", "set") if sum(d.verb == "set" for d in made) <= MOST_ZEROS else ("open",)
    groups: dict[Hashable, list[Decision]] = defaultdict(list)
    for d in made:
        is_telling = d.verb in always_shown or d.choice != NONE or d.period != NONE
        if is_telling if d.lane == NONE else owner(d) in built:
            groups[owner(d)].append(d)
    shown = _weightiest(list(groups.values()))
    listed = [d for group in groups.values() for d in group]
    rows = [(d.statement, _remark(findings, d)) for d in listed if d in shown]
    column = max((width for row in rows if (width := display_width(row[0])) <= WIDTH // 2), default=0)
    lines = [f"# The design costs {roughly(findings.accounts.design_cost, findings.units.money)}"]
    lines += [f"{text}{' ' * (column - display_width(text))}  # {note}" if note else text for text, note in rows]
    lines += _closings(closed)
    if left := [d for d in listed if d not in shown]:
        cost = roughly(sum(decision.cost for decision in left), findings.units.money)
        lines.append(f"# … and {counted(len(left), 'more decision')}, costing {cost}; `--out` writes them all")
    if shut := sum(
        d.verb == "close" and d.lane != NONE and d.lane not in assigned and owner(d) not in built for d in made
    ):
        lines.append(f"# closed: {counted(shut, 'lane')}")
    return lines


def _remark(findings: Findings, decision: Decision) -> str:
    """Return the comment beside a statement of the design."""
    use = use_text(findings.use_by(decision))
    if decision.verb == "reserve" and decision.choice != NONE:
        use = draw_text(findings, [decision.choice])
    elif not use and decision.verb == "open" and decision.lane == NONE:
        use = f"throughput {roughly(findings.expected(findings.throughput[:, decision.node]))}"
    elif not use and decision.verb == "open":
        use = f"flow {roughly(findings.lane_flows[decision.lane])}"
    return joined(f"cost {roughly(decision.cost)}" if decision.cost else "", use)


def _weightiest(groups: list[list[Decision]]) -> set[Decision]:
    room = MOST_DECISIONS - (sum(map(len, groups)) > MOST_DECISIONS)
    shown: set[Decision] = set()
    for group in sorted(groups, key=lambda group: (group[0].lane != NONE, -sum(d.cost for d in group))):
        if len(shown) + len(group) <= room or not shown:
            shown.update(group)
    return shown


def _closings(closed: list[Decision]) -> list[str]:
    """Return `close` statements of several sites each. Those that cost something run today, and come first."""
    lines: list[list[Decision]] = []

    def text(line: list[Decision]) -> str:
        return "close " + ", ".join(decision.target for decision in line)

    for decision in sorted(closed, key=lambda decision: not decision.cost):
        is_alike = lines and bool(decision.cost) == bool(lines[-1][0].cost)
        if is_alike and display_width(text([*lines[-1], decision])) <= WIDTH - 25:
            lines[-1].append(decision)
        elif len(lines) < MOST_CLOSING_LINES and (decision.cost or not is_alike):
            lines.append([decision])
    notes = [[f"cost {roughly(cost)}"] if (cost := sum(d.cost for d in line)) else [] for line in lines]
    if left := len(closed) - sum(map(len, lines)):
        notes[-1].append(f"and {left:,} more")
    return [joined(text(line), ", ".join(note), by="  # ") for line, note in zip(lines, notes, strict=True)]


def _schedule(answer: Answer, findings: Findings) -> list[str]:
    dated = schedule_texts(schedule(findings, answer.commitments), answer.network)
    column = max(map(display_width, dated), default=0)
    shown = list(dated.items())[:MOST_PERIODS]
    lines = [_fitted(f"  {period}{' ' * (column - display_width(period))}  ", steps) for period, steps in shown]
    lines += _more(len(dated) - len(shown), "period")
    return [f"Schedule, by {findings.network.labels.period or 'period'}", *lines] if dated else []


def _more(count: int, noun: str) -> list[str]:
    return [f"  … and {counted(count, f'more {noun}')}"] if count else []


def _protection(answer: Answer) -> list[str]:
    if not answer.withstood:
        return []
    premium = answer.premium
    cost = premium_text(premium) if premium else "what the protection costs was not worked out"
    steps = premium_steps_text(premium) if premium else ""
    worst = worst_sets_table(answer)
    table = _indented(worst._replace(rows=worst.rows[: 1 + MOST_SCENARIOS]))
    table += _more(len(worst.rows[1 + MOST_SCENARIOS :]), "statement")
    return [*_wrapped("", capitalized(cost), 4), *(_wrapped("  ", steps, 4) if steps else []), "", *table]


def _reserves(answer: Answer, findings: Findings) -> list[str]:
    shown = answer.reserves[:MOST_RESERVES]
    rows = [("Reserve", "quantity", titled("cost", findings.units.money), "covers", "drawn on in")]
    for each in shown:
        name = f"  {each.place.commodity} at {each.place.node}"
        figures = roughly(each.quantity, each.unit), roughly(each.cost), cover_text(each, answer.network)
        rows.append((name, *figures, purpose_text(findings, each.purpose, most=1)))
    is_shown = True, True, True, any(each.cover for each in shown), findings.has_scenarios
    lines = _aligned([list(compress(row, is_shown)) for row in rows], "".join(compress("<>>><", is_shown)))
    return lines + _more(len(answer.reserves) - len(shown), "reserve") if shown else []


def _territories(findings: Findings) -> list[str]:
    found = territories(findings)
    network = findings.network
    if not found:
        return []
    shown = found[: MOST_TERRITORIES - (len(found) > MOST_TERRITORIES)]
    starts = _aligned([(f"  {network.nodes[each.site].name}", percent(each.share)) for each in shown])
    when = f", in {scenario_text(findings, findings.usual)}" if findings.is_uncertain else ""
    when += ", over all periods" if len(network.periods.planned) > 1 else ""
    lines = [_fitted(f"{start}   ", customer_names(each, network)) for start, each in zip(starts, shown, strict=True)]
    return [f"Who serves whom{when}", *lines, *_more(len(found) - len(shown), "site")]


def _costs(answer: Answer, findings: Findings) -> list[str]:
    def row(name: str, value: float) -> tuple[str, str, str]:
        heading = f"Expected {name}" if findings.is_uncertain else name.capitalize()
        return titled(heading, findings.units.money), roughly(value), ""

    total = findings.expected_cost
    rows = [row("cost", total)]
    for kind, (cost,), leg in answer.cost_lines:
        rows.append((f"    {leg_name(leg)}" if leg else f"  {kind}", roughly(cost), share(relative(cost, total))))
    if findings.network.has_prices:
        rows = [row("revenue", findings.expected_revenue), *rows, row("profit", findings.expected_outcome)]
    lines = _aligned(rows)
    if not findings.objective_is_outcome:
        terms = findings.objective_terms()
        lines.append(f"Objective = {summed_terms(terms[:MOST_TERMS], True)}{' + …' if terms[MOST_TERMS:] else ''}")
    if findings.is_discounted:
        lines.append("All money is discounted to the first period")
    return lines


def _figures(answer: Answer) -> list[str]:
    """Return the figures of the whole. Fill rates alone are left to the table of scenarios, where there is one."""
    findings = answer.findings
    found = answer.figures
    if not findings or not found or (findings.is_uncertain and are_only_fill_rates(found)):
        return []
    if are_only_fill_rates(found) and not any(each.rise for each in found):
        found = [each._replace(values=each.values[-1:]) for each in found]
    table = figure_table(found, "Fill rate", answer.retraced is not None)
    header, *rows = table.rows
    if findings.is_uncertain or any(header):
        heading = "On average" if findings.is_uncertain else "In figures"
        rows = [[heading, *header[1:]], *([f"  {name}", *values] for name, *values in rows)]
    return _aligned(rows) + [f"  {note}" for note in table.notes]


def _scenarios(findings: Findings) -> list[str]:
    if not findings.is_uncertain:
        return []
    accounts = findings.accounts
    scenarios = findings.network.scenarios[findings.own]
    is_cut = len(scenarios) > MOST_SCENARIOS
    others = [s for s in findings.by_expected_loss if s != findings.usual]
    shown = [findings.usual, *others[: MOST_SCENARIOS - 2]] if is_cut else list(range(len(scenarios)))

    def column(heading: str, values: Floats, overall: float | None, show: Callable[[Any], str] = roughly) -> list[str]:
        return [heading, *(show(values[s]) for s in shown), *([show(overall)] if is_cut else [])]

    def of_demand(heading: str, rates: Floats) -> list[str]:
        overall = demand_met(accounts, rates)
        return column(heading, rates, 1.0 if overall is None else overall, percent)

    heading = f"Most expected loss, of {len(scenarios):,} scenarios" if is_cut else "Scenario"
    outcome = titled(findings.outcome_name, findings.units.money)
    columns = [
        [heading, *(f"  {scenarios[s].name}" for s in shown), *(["  (all, expected)"] if is_cut else [])],
        column("probability", findings.probabilities, 1.0, percent),
        column(outcome, findings.outcomes, findings.expected(findings.outcomes)),
    ]
    if is_cut:
        columns.append(column("expected loss", findings.expected_losses, findings.expected_losses.sum()))
        columns[-1][1] = "(the usual)"
    columns.append(of_demand("fill rate", accounts.fill_rates))
    if findings.on_time_rates is not None:
        columns.append(of_demand("on time", findings.on_time_rates))
    own = dict(islice(findings.own_by_scenario.items(), MOST_MEASURES))
    wholes = findings.own_figures("measure") | findings.own_figures("reported")
    columns += [
        column(short, own[name], wholes[name], finely) for short, name in zip(_shortened([*own]), own, strict=True)
    ]
    return _aligned(list(zip(*columns, strict=True)))


def _shortages(findings: Findings) -> list[str]:
    network = findings.network
    activities = findings.network.activities
    short = activities.of_kind(*SHORTAGES)
    operations = findings.operations[findings.own]
    short = short[np.isin(short, np.concatenate([each.activity for each in operations]))]
    if not len(short):
        return []
    # A node's periods are added up, and so are its demand and its inputs.
    keys = activities.node[short] * len(network.commodities) + activities.commodity[short]
    _, first, place = np.unique(keys, return_index=True, return_inverse=True)
    amounts = np.array([np.bincount(place, each.dense(len(activities))[short]) for each in operations])
    expected = findings.probabilities[findings.own] @ amounts
    most = amounts.max(axis=0)
    shown = np.lexsort((-most, -expected))[:MOST_SHORTAGES].tolist()
    heading = "Short" if len(shown) == len(first) else f"Most short, of {len(first):,}"
    rows = []
    for at in shown:
        activity = short[first[at]]
        unit = network.labels.commodities.get(activities.commodity[activity], "")
        name = network.balance_name(activities.balance[activity])
        rows.append((f"  {name}", roughly(expected[at], unit), roughly(most[at], unit)))
    if not findings.is_uncertain:
        return _aligned([(heading, "quantity"), *(row[:2] for row in rows)])
    names = _shortened([scenario.name for scenario in network.scenarios])
    places = ["", *(f" in {named(names[amounts[:, at].argmax()])}" for at in shown)]
    lines = _aligned([(heading, "expected", "at worst"), *rows])
    return [line + place for line, place in zip(lines, places, strict=True)]


def _own_decisions(findings: Findings) -> list[str]:
    """Return those that are made in each scenario, over all periods. The others are part of the design."""
    made = [
        (decision.label, findings.own_decision(decision))
        for decision in findings.network.decisions
        if decision.choice == NONE and findings.is_used[list(decision.activities)].any()
    ]
    if not made:
        return []
    shown = sorted(made, key=lambda row: -row[1])[:MOST_OWN_DECISIONS] if len(made) > MOST_OWN_DECISIONS else made
    heading, value = ("Decided per scenario", "expected") if findings.is_uncertain else ("Decided", "value")
    heading += f", the largest of {len(made):,}" if len(shown) < len(made) else ""
    return _aligned([(heading, value), *((f"  {label}", roughly(mean)) for label, mean in shown)])


def _runners_up(findings: Findings, runners_up: list[RunnerUp]) -> list[str]:
    if not runners_up:
        return []
    rows = [("Next best", titled("objective", findings.units.objective), "worse by", "")]
    for place, each in enumerate(runners_up, 2):
        part = "" if each.extra_share is None else percent(each.extra_share)
        rows.append((f"  {place}.{'' if each.is_proven else '?'}", figure(each.objective), signed(each.extra), part))
    lines = _aligned(rows)
    lines[1:] = [
        line
        for start, each in zip(lines[1:], runners_up, strict=True)
        for line in _wrapped(f"{start}   ", runner_up_text(each))
    ]
    if not all(each.is_proven for each in runners_up):
        lines.append("  ? its place in the order is not proven")
    return lines + _wrapped("  ", agreement(findings, runners_up, 20), 4)
