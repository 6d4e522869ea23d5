"""The answer of `run`, in about one screen however large the model."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from scndlang.network.operations import SHORTAGES
from scndlang.network.parts import NONE
from scndlang.network.scenario import Floats
from scndlang.report.facts.answer import Answer
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.runners_up import RunnerUp, agreement
from scndlang.report.facts.territories import territories
from scndlang.report.terminal.design import WIDTH, design_lines, fitted, schedule_lines
from scndlang.report.wording.numbers import figure, roughly, signed
from scndlang.report.wording.phrases import method_text, objective_terms, sample_text, summed_terms, verdict
from scndlang.report.wording.text import display_width, printable, titled
from scndlang.text.names import counted
from scndlang.text.numbers import amount, percent

if TYPE_CHECKING:
    from scndlang.report.facts.change import Change

MOST_SCENARIOS = 6
MOST_SHORTAGES = 4
MOST_MEASURES = 3
MOST_TERMS = 4
MOST_FAILURES = 4
MOST_TERRITORIES = 8
MOST_OWN_DECISIONS = 4
WIDEST_NAME = 44


def summary(answer: Answer) -> str:
    """What `run` prints."""
    result = answer.result
    findings = answer.findings
    change = answer.change
    head = [answer.network.labels.title or "", verdict(result), sample_text(result), method_text(result)]
    if result.status in ("feasible", "unknown") and not result.interrupted:
        head.append("a longer time limit may find " + ("a better design" if result.accounts else "one"))
    sections = [[line for line in head if line]]
    if change:
        sections += [_change(change), _before_and_after(change)]
    if findings:
        sections += [design_lines(findings, answer.provenance.variables), schedule_lines(findings)]
        sections += [_territories(findings), _costs(findings), _scenarios(findings), _shortages(findings)]
        sections += [_own_decisions(findings), _runners_up(findings, answer.runners_up)]
    return "\n\n".join("\n".join(map(printable, lines)) for lines in sections if lines)


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Names on the left, and figures on the right."""
    rows = [(_shortened(row[0]), *row[1:]) for row in rows]
    widths = [max(map(display_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        gaps = [" " * (width - display_width(cell)) for cell, width in zip(row, widths, strict=True)]
        figures = [gap + cell for gap, cell in zip(gaps[1:], row[1:], strict=True)]
        lines.append("   ".join([row[0] + gaps[0], *figures]).rstrip())
    return lines


def _shortened(name: str) -> str:
    """The middle goes, as the names of combined scenarios differ at their ends."""
    kept = WIDEST_NAME // 2 - 1
    return name if len(name) <= WIDEST_NAME else f"{name[:kept]}…{name[-kept:]}"


def _wrapped(start: str, text: str, indent: int | None = None) -> list[str]:
    """Later lines begin under the text, unless an indent is given."""
    margin = " " * (display_width(start) if indent is None else indent)
    return textwrap.wrap(text, WIDTH, initial_indent=start, subsequent_indent=margin, break_on_hyphens=False) or [start]


def _change(change: Change) -> list[str]:
    lines = _wrapped("", f"Against {change.name}, {change.lead()}", 4)
    lines += [part for line in change.failure_lines(MOST_FAILURES) for part in _wrapped("  ", line, 4)]
    steps = change.steps.by_verb() if change.steps else {}
    column = max(map(len, steps), default=0)
    return lines + [fitted(f"  {verb:<{column}}  ", words) for verb, words in steps.items()]


def _before_and_after(change: Change) -> list[str]:
    shown = change.weightiest(MOST_SCENARIOS)
    if not shown or change.after is None:
        return []
    count = len(change.scenarios)
    name = titled(change.after.outcome_name, change.after.units.money)
    heading = "Scenario" if len(shown) == count else f"Most changed, of {count:,} scenarios"
    rows = [(heading, "probability", f"{name} before", "after", "fill rate before", "after")]
    for row in shown:
        outcomes = "fails" if row.outcome_before is None else amount(row.outcome_before), amount(row.outcome_after)
        rates = percent(row.fill_rate_before), percent(row.fill_rate_after)
        rows.append((f"  {row.name}", percent(row.probability), *outcomes, *rates))
    return _aligned(rows)


def _territories(findings: Findings) -> list[str]:
    found = territories(findings)
    network = findings.network
    if not found:
        return []
    shown = found[: MOST_TERRITORIES - (len(found) > MOST_TERRITORIES)]
    starts = _aligned([(f"  {network.nodes[each.site].name}", percent(each.share)) for each in shown])
    when = f", in {network.scenarios[findings.usual].name}" if len(network.scenarios) > 1 else ""
    lines = [fitted(f"{start}   ", each.names(findings)) for start, each in zip(starts, shown, strict=True)]
    more = [f"  … and {counted(len(found) - len(shown), 'more site')}"] * (len(shown) < len(found))
    return [f"Who serves whom{when}", *lines, *more]


def _costs(findings: Findings) -> list[str]:
    def heading(name: str) -> str:
        return titled(
            f"Expected {name}" if len(findings.probabilities) > 1 else name.capitalize(), findings.units.money
        )

    total = findings.expected_cost
    accounts = findings.accounts
    rows = [(heading("cost"), amount(total), "")]
    rows += [(f"  {kind}", amount(cost), percent(cost / total)) for kind, cost in findings.costs.items() if cost]
    if findings.network.has_prices:
        rows.insert(0, (heading("revenue"), amount(findings.expected(accounts.revenues)), ""))
        rows.append((heading("profit"), amount(findings.expected(accounts.profits)), ""))
    lines = _aligned(rows)
    if not findings.objective_is_outcome:
        terms = objective_terms(findings)
        lines.append(f"Objective = {summed_terms(terms[:MOST_TERMS], True)}" + " + …" * (len(terms) > MOST_TERMS))
    if set(findings.network.periods.discount) != {1.0}:
        lines.append("All money is discounted to the first period")
    return lines


def _scenarios(findings: Findings) -> list[str]:
    accounts = findings.accounts
    scenarios = findings.network.scenarios
    is_cut = len(scenarios) > MOST_SCENARIOS
    others = [s for s in findings.by_expected_loss if s != findings.usual]
    shown = [findings.usual, *others[: MOST_SCENARIOS - 2]] if is_cut else list(range(len(scenarios)))

    def column(heading: str, values: Floats, overall: float, show: Callable[[float], str] = amount) -> list[str]:
        return [heading, *(show(values[s]) for s in shown), *[show(overall)] * is_cut]

    def of_demand(heading: str, rates: Floats) -> list[str]:
        demand = findings.expected(accounts.demand)
        return column(heading, rates, findings.expected(rates * accounts.demand) / demand if demand else 1.0, percent)

    heading = f"Most expected loss, of {len(scenarios):,} scenarios" if is_cut else "Scenario"
    outcome = titled(findings.outcome_name, findings.units.money)
    columns = [
        [heading, *(f"  {scenarios[s].name}" for s in shown), *["  (all, expected)"] * is_cut],
        column("probability", findings.probabilities, 1.0, percent),
        column(outcome, findings.outcomes, findings.expected(findings.outcomes)),
    ]
    if is_cut:
        columns.append(column("expected loss", findings.expected_losses, findings.expected_losses.sum(), roughly))
        columns[-1][1] = "(the usual)"
    columns.append(of_demand("fill rate", accounts.fill_rates))
    if findings.on_time_rates is not None:
        columns.append(of_demand("on time", findings.on_time_rates))
    measures = list(accounts.measures.items())[:MOST_MEASURES]
    columns += [column(_shortened(name), values, findings.expected(values)) for name, values in measures]
    more = len(accounts.measures) - len(measures)
    lines = _aligned(list(zip(*columns, strict=True)))
    return lines + [f"  … and {counted(more, 'more measure')}; `--json` lists all"] * (more > 0)


def _shortages(findings: Findings) -> list[str]:
    network = findings.network
    activities = findings.network.activities
    short = activities.of_kind(*SHORTAGES)
    short = short[findings.is_used[short]]
    if not len(short):
        return []
    # A node's periods are added up, and so are its demand and its inputs.
    keys = activities.node[short] * len(network.commodities) + activities.commodity[short]
    _, first, place = np.unique(keys, return_index=True, return_inverse=True)
    amounts = np.array([np.bincount(place, each.dense(len(activities))[short]) for each in findings.operations])
    expected = findings.probabilities @ amounts
    most = amounts.max(axis=0)
    shown = np.lexsort((-most, -expected))[:MOST_SHORTAGES].tolist()
    heading = "Short" if len(shown) == len(first) else f"Most short, of {len(first):,}"
    rows = []
    for at in shown:
        activity = short[first[at]]
        unit = network.labels.commodities.get(activities.commodity[activity], "")
        name = network.balance_name(activities.balance[activity])
        rows.append((f"  {name}", figure(expected[at], unit), figure(most[at], unit)))
    if len(network.scenarios) == 1:
        return _aligned([(heading, "quantity"), *(row[:2] for row in rows)])
    places = ["", *(f" in {_shortened(network.scenarios[amounts[:, at].argmax()].name)}" for at in shown)]
    lines = _aligned([(heading, "expected", "at worst"), *rows])
    return [line + place for line, place in zip(lines, places, strict=True)]


def _own_decisions(findings: Findings) -> list[str]:
    """Those that are made in each scenario, over all periods. The others are part of the design."""
    made = [
        (decision.label, float(findings.quantities[list(decision.activities)].sum()))
        for decision in findings.network.decisions
        if decision.choice == NONE and findings.is_used[list(decision.activities)].any()
    ]
    if not made:
        return []
    shown = sorted(made, key=lambda row: -row[1])[:MOST_OWN_DECISIONS] if len(made) > MOST_OWN_DECISIONS else made
    heading = "Decided per scenario" + (f", the largest of {len(made):,}" if len(shown) < len(made) else "")
    value = "expected" if len(findings.probabilities) > 1 else "value"
    return _aligned([(heading, value), *((f"  {label}", amount(mean)) for label, mean in shown)])


def _runners_up(findings: Findings, runners_up: list[RunnerUp]) -> list[str]:
    if not runners_up:
        return []
    rows = [("Next best", "objective", "worse by", "")]
    for place, each in enumerate(runners_up, 2):
        share = "" if each.extra_share is None else percent(abs(each.extra_share))
        rows.append(
            (
                f"  {place}." + "?" * (each.alternative.status != "optimal"),
                amount(each.objective),
                signed(each.extra),
                share,
            )
        )
    starts = _aligned(rows)
    lines = [starts[0]]
    for start, each in zip(starts[1:], runners_up, strict=True):
        lines += _wrapped(f"{start}   ", each.text())
    if any(each.alternative.status != "optimal" for each in runners_up):
        lines.append("  ? its place in the order is not proven")
    return lines + _wrapped("  ", agreement(findings, runners_up, 20), 4)
