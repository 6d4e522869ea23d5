"""The first sheets of solution.xlsx: the decision on one page that could be sent on as it is, and its figures."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from scndlang.analysis.protection import Protection
from scndlang.analysis.standby import Closure
from scndlang.network.parts import NONE
from scndlang.report.facts.answer import Answer
from scndlang.report.facts.change import Change
from scndlang.report.facts.design import idle_sites, passed_over, schedule
from scndlang.report.facts.document import stated
from scndlang.report.facts.figures import difference
from scndlang.report.facts.findings import Findings
from scndlang.report.facts.history import Retraced
from scndlang.report.facts.lines import CostLine, Figure, cost_lines, without_totals
from scndlang.report.wording import history
from scndlang.report.wording.change import failure_lines, other_name
from scndlang.report.wording.lines import cost_label, cost_title, figure_title
from scndlang.report.wording.narrative import alerts, assurance, headline, outcome_title, reasons
from scndlang.report.wording.numbers import unit_affixes
from scndlang.report.wording.phrases import closure_text, cover_text, purpose_text, scenario_text, term_label
from scndlang.report.wording.protection import forced_table, level_name, worst_sets_table
from scndlang.report.wording.provenance import run_origin
from scndlang.report.wording.steps import by_verb, commitment_rows, runner_up_text, schedule_texts
from scndlang.report.wording.text import capitalized, display_width, joined, sentence, some, titled
from scndlang.report.workbook.sheets import write_text

NAME = "decision"
WIDTHS = (46, 16, 16, 16, 16)  # of the columns, in characters
LINE = 15  # the height of a line of text, in points
CHART_ROWS = 14
MOST_OF_A_KIND = 20
MOST_NAMES = 40
MOST_SCENARIOS = 8
INK = "#14283F"
SOFT = "#5B6B7F"
ALERT = "#A86200"
MONEY = "$"  # in the code of a format, where `%` stands for a share and `+` for a change


class _Sheet:
    """A sheet that is written from top to bottom. Text is only put in cells, so none becomes a formula or a format."""

    def __init__(self, book: Any, money: str) -> None:
        self.book = book
        before, after = unit_affixes(money)
        self.currency = f'"{before}"' if before and not after else ""  # other units stand only in the headings
        self.sheet = book.add_worksheet(NAME)
        self.row = 0
        for column, width in enumerate(WIDTHS):
            self.sheet.set_column(column, column, width)
        self.sheet.hide_gridlines(2)
        self.sheet.set_paper(9)  # A4
        self.sheet.fit_to_pages(1, 0)

    def style(self, **properties: Any) -> Any:
        return self.book.add_format({"valign": "top", "text_wrap": True, **properties})

    def text(self, text: str, size: int = 11, start: int = 0, **properties: Any) -> None:
        """Write across the columns from `start`. A merged cell does not grow by itself, so its height is estimated."""
        lines = _lines(text, sum(WIDTHS[start:]) * 11 // size)
        style = self.style(font_size=size, **properties)
        self.sheet.set_row(self.row, lines * LINE * size / 11 + 3)
        self.sheet.merge_range(self.row, start, self.row, len(WIDTHS) - 1, "", style)
        write_text(self.sheet, self.row, start, text, style)
        self.row += 1

    def heading(self, *cells: str) -> None:
        self.row += 1
        lines = max(_lines(cell, width - 1) for cell, width in zip(cells, WIDTHS, strict=False))
        self.sheet.set_row(self.row, lines * LINE + 3)
        for column in range(len(WIDTHS)):
            style = self.style(bold=True, bg_color=INK, font_color="#FFFFFF", align="right" if column else "left")
            write_text(self.sheet, self.row, column, cells[column] if column < len(cells) else "", style)
        self.row += 1

    def line(self, cells: Sequence[str | float | None], formats: Sequence[str] = ()) -> None:
        """Write a row. `formats` has the codes of the cells after the first; by default that of an amount."""
        lines = max(_lines(cell, width) for cell, width in zip(cells, WIDTHS, strict=False) if isinstance(cell, str))
        self.sheet.set_row(self.row, lines * LINE + 1)
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                write_text(self.sheet, self.row, column, cell, self.style(align="right" if column else "left"))
            elif cell is not None:
                code = formats[column - 1] if column <= len(formats) else ""
                self.sheet.write_number(
                    self.row, column, cell, self.style(num_format=_format(cell, code, self.currency))
                )
        self.row += 1

    def labelled(self, label: str, text: str) -> None:
        write_text(self.sheet, self.row, 0, label, self.style())
        self.text(text, start=1)


def _lines(text: str, width: int) -> int:
    """Return about how many lines a text takes in a cell that is so many characters wide."""
    parts = text.split("\n")
    return sum(max(1, len(textwrap.wrap(part, width)), math.ceil(display_width(part) / width)) for part in parts)


def _format(number: float, code: str, currency: str) -> str:
    digits = "#,##0" if abs(number) >= 100 or not difference(number, round(number)) else "#,##0.00"
    if "%" in code:
        digits = "0.000%" if 0 < min(abs(number), 1 - abs(number)) < 0.001 else "0.0%"  # or it would show as 0 or 100
    digits = currency + digits if MONEY in code else digits
    return f"+{digits};-{digits};{digits}" if "+" in code else digits


def write_front_sheet(book: Any, answer: Answer, closures: Mapping[int, Closure], protection: Protection) -> None:
    """Add the sheet to an XlsxWriter workbook."""
    findings = answer.findings
    assert findings is not None
    change = answer.change
    origin = run_origin(answer)
    sheet = _Sheet(book, findings.units.money)
    sheet.text(joined("Supply chain design", answer.title, by=": "), font_color=SOFT)
    sheet.text(headline(answer), size=16, bold=True, font_color=INK)
    sheet.text(f"{assurance(answer)} From {origin.inputs}.", font_color=SOFT)
    for text in alerts(answer):
        sheet.text(sentence(text), bold=True, font_color=ALERT)
    sheet.row += 1
    for reason in reasons(answer):
        sheet.text(reason)
    _figures(sheet, findings, change, answer.figures)
    if change:
        _change(sheet, findings, change)
    if answer.retraced:
        _history(sheet, answer.retraced, findings)
    _costs(sheet, findings, without_totals(change.cost_lines if change and change.cost_lines else answer.cost_lines))
    _design(sheet, answer, findings)
    _threats(sheet, answer, findings, protection)
    _buffers(sheet, answer, findings, closures)
    if answer.runners_up:
        code = MONEY if findings.units.objective else ""
        sheet.heading("Next-best designs", titled("Objective", findings.units.objective), "Worse by")
        for each in answer.runners_up:
            text = capitalized(runner_up_text(each)) + ("" if each.is_proven else " (its place is not proven)")
            sheet.line([text, each.objective, each.extra], (code, f"+{code}"))
    if origin.command:
        sheet.heading("To get these figures again")
        sheet.text(joined(origin.command, origin.caveat, by="\n"))
    if origin.changes:
        sheet.heading("The changes to the model")
        for line in origin.changes:
            sheet.text(line)


def _design(sheet: _Sheet, answer: Answer, findings: Findings) -> None:
    network = findings.network
    rows = commitment_rows(answer.commitments, network, MOST_OF_A_KIND)
    others = passed_over(findings, answer.commitments)
    shares = ("Utilization", "At its peak")[: 1 + findings.is_varied] if any(row.use for row in rows) else ()
    if rows or others:
        sheet.heading("What to commit to", titled("Cost", findings.units.money), *shares)
    for words, cost, use, names in rows:
        sheet.line([joined(words, names, by=": "), cost, *(use or ())[: len(shares)]], (MONEY, "%", "%"))
    if others:
        sheet.labelled("Not opened", some(others, MOST_NAMES))
    if dated := schedule_texts(schedule(findings, answer.commitments), network):
        sheet.heading(f"Schedule, by {network.labels.period or 'period'}")
        for period, steps in dated.items():
            sheet.labelled(period, some(steps, MOST_NAMES))


def _threats(sheet: _Sheet, answer: Answer, findings: Findings, protection: Protection) -> None:
    if not answer.withstood:
        return
    header, *rows = worst_sets_table(answer).rows
    sheet.heading(*header)
    for (name, *_), (_, sets, s, _) in zip(rows, answer.withstood, strict=True):
        count = sets if sets < 2**53 else f"{sets:,}"
        sheet.line([name, count, findings.outcomes[s], findings.fill_rates[s]], ("", MONEY, "%"))
    if answer.premium is None:
        return
    code = MONEY if findings.units.objective else ""
    if len(levels := answer.premium.levels(protection)) > 1:
        sheet.heading("Level of protection", titled("Objective", findings.units.objective), "Worse by")
        for level in levels:
            sheet.line([level_name(level), level.objective, level.extra], (code, f"+{code}"))
    if forced := forced_table(answer.premium, protection):
        sheet.heading("Decisions that the threats force")
        for decision, fate in forced.rows[1:]:
            sheet.labelled(decision, f"Without it, {fate}.")
        for note in forced.notes:
            sheet.text(note)


def _buffers(sheet: _Sheet, answer: Answer, findings: Findings, closures: Mapping[int, Closure]) -> None:
    cost = titled("Cost", findings.units.money)
    is_uncertain = findings.is_uncertain
    varies = findings.has_scenarios
    if answer.reserves:
        sheet.heading("Reserves", "Quantity", cost, "Covers", "Chance of a draw" if is_uncertain else "")
    for each in answer.reserves:
        name = titled(f"{each.place.commodity} at {each.place.node}", each.unit)
        purpose = f"Drawn on in: {purpose_text(findings, each.purpose)}" if varies else ""
        cells = each.quantity, each.cost, cover_text(each, findings.network), each.chance if is_uncertain else None
        sheet.line([joined(name, purpose, by="\n"), *cells], ("", MONEY, "", "%"))
    if sites := idle_sites(findings, answer.decisions, closures):
        heading = f"Idle in {scenario_text(findings, findings.usual)}" if varies else "Open, but not used"
        sheet.heading(heading, cost, "If closed, the objective is worse by")
    for site in sites:
        purpose = f"Used in: {purpose_text(findings, site.purpose)}" if varies else ""
        sheet.line([joined(site.name, purpose, by="\n"), site.cost, closure_text(findings, site)], (MONEY,))


def _figures(sheet: _Sheet, findings: Findings, change: Change | None, figures: Sequence[Figure]) -> None:
    def row(label: str, old: float | None, new: float, code: str = MONEY) -> None:
        if before is None:
            sheet.line([label, new], (code,))
        elif old is None:
            sheet.line([label, "fails", new], (code, code))
        else:
            sheet.line([label, old, new, difference(new, old)], (code, code, f"+{code}"))

    before = change.before if change else None
    money, _, unit = findings.units
    today = "Best flows" if change and change.baseline.history else "Before"
    sheet.heading("In figures", *((today, "Proposed", "Change") if before else ()))
    row(titled(outcome_title(findings), money), change.expected_outcome if change else None, findings.expected_outcome)
    if not findings.objective_is_outcome:
        row(titled("Objective", unit), change.objective if change else None, findings.objective, MONEY if unit else "")
    design_cost = findings.accounts.design_cost
    row(titled("Cost of the design", money), before.accounts.design_cost if before else None, design_cost)
    for each in figures:
        code = "%" if each.is_share else ""
        label = f"Expected {each.name}" if each.kind == "measure" and findings.is_uncertain else _figure_heading(each)
        sheet.line([label, *each.values, each.rise if before else None], (code, code, f"+{code}"))


def _change(sheet: _Sheet, findings: Findings, change: Change) -> None:
    steps = by_verb(change.steps) if change.steps else {}
    failures = failure_lines(change, MOST_SCENARIOS)
    if steps or failures:
        sheet.heading(f"What changes from {other_name(change)}")
    for verb, words in steps.items():
        sheet.labelled(verb.capitalize(), some(words, MOST_NAMES))
    for line in failures:
        sheet.labelled(f"Why {other_name(change)} fails", sentence(line))
    if len(change.scenarios) > 1:
        shown = change.weightiest(MOST_SCENARIOS)
        name = titled(findings.outcome_name.capitalize(), findings.units.money)
        heading = (
            "Scenario"
            if len(shown) == len(change.scenarios)
            else f"Most changed, of {len(change.scenarios):,} scenarios"
        )
        sheet.heading(heading, f"{name} before", "after", "Demand met before", "after")
        for row in shown:
            outcomes = "fails" if row.outcome_before is None else row.outcome_before, row.outcome_after
            sheet.line([row.name, *outcomes, row.fill_rate_before, row.fill_rate_after], (MONEY, MONEY, "%", "%"))


def _history(sheet: _Sheet, retraced: Retraced, findings: Findings) -> None:
    header, outcomes, gains = history.details_table(retraced).rows[:3]
    sheet.heading(joined("History", history.setting(retraced)), *header[1:])
    sheet.line([outcomes[0], *retraced.outcomes], (MONEY,) * 3)
    sheet.line([gains[0], None, retraced.rerouting, retraced.redesign], (MONEY,) * 3)
    for line in retraced.cost_lines:
        sheet.line([cost_title(line), *line.values], (MONEY,) * 3)
    for each in retraced.figures:
        sheet.line([_figure_heading(each), *each.values], ("%" if each.is_share else "",) * 3)
    for text in history.misfit_lines(retraced, MOST_SCENARIOS):
        sheet.text(sentence(text))
    if groups := history.invoice_groups(retraced, MOST_OF_A_KIND):
        sheet.heading(titled("Invoices", findings.units.money), "Paid", "Modelled", "Difference")
    for name, group in groups.items():
        sheet.line([capitalized(name), *group, group.excess], (MONEY, MONEY, f"+{MONEY}"))


def _figure_heading(figure: Figure) -> str:
    return titled(figure_title(figure), "" if figure.is_share else figure.unit)


def _costs(sheet: _Sheet, findings: Findings, lines: Sequence[CostLine]) -> None:
    if not lines:
        return
    columns = [[cost or 0.0 for cost in column] for column in zip(*(line.values for line in lines), strict=True)]
    series = dict(zip(("Before", "Proposed")[-len(columns) :], columns, strict=True))
    sheet.heading(
        titled("Where the money goes", findings.units.money), *((*series, "Change") if len(series) > 1 else ())
    )
    first = sheet.row
    names = list(map(cost_title, lines))
    for name, *amounts in zip(names, *columns, strict=True):
        sheet.line(
            [name, *amounts, *([difference(amounts[1], amounts[0])] if len(amounts) > 1 else [])],
            (MONEY, MONEY, f"+{MONEY}"),
        )
    chart = sheet.book.add_chart({"type": "bar"})
    for column, (name, costs) in enumerate(series.items(), 1):
        chart.add_series(
            {
                "name": name,
                "categories": [NAME, first, 0, sheet.row - 1, 0],
                "values": [NAME, first, column, sheet.row - 1, column],
                # For viewers that do not read the cells again.
                "categories_data": names,
                "values_data": costs,
                "fill": {"color": "#2F6FB3" if name == "Proposed" else "#B4C0CD"},
                "gap": 60,
            }
        )
    grid = {"visible": True, "line": {"color": "#E1E7EE"}}
    chart.set_title({"none": True})
    chart.set_y_axis({"reverse": True})
    chart.set_x_axis({"num_format": "#,##0" if findings.expected_cost >= 100 else "0.00", "major_gridlines": grid})
    chart.set_legend({"position": "bottom"} if len(series) > 1 else {"none": True})
    chart.set_chartarea({"border": {"none": True}})
    chart.set_size({"width": 7 * sum(WIDTHS), "height": 20 * CHART_ROWS - 10})
    sheet.sheet.insert_chart(sheet.row, 0, chart, {"y_offset": 8, "description": "The cost by kind"})
    sheet.row += CHART_ROWS


def figure_sheets(answer: Answer, findings: Findings) -> dict[str, pd.DataFrame]:
    """Return the sheets `summary` and `design`, which hold the main figures for formulas to refer to."""
    result = answer.result
    network = answer.network
    figures: list[tuple[str, Any]] = [("status", result.status), ("method", result.method)]
    figures += [("objective", findings.objective)]
    figures += [
        (f"  {'-' if t.weight < 0 else ''}{term_label(t)}", t.weight * t.value) for t in findings.objective_terms()
    ]
    figures += [("bound", stated(network, result.bound)), ("gap", result.gap)]
    figures += [("expected cost", findings.expected_cost), *((f"  {kind}", x) for kind, x in findings.costs.items())]
    if network.has_prices:
        figures += [("expected revenue", findings.expected_revenue), ("expected profit", findings.expected_outcome)]
    figures += [("fill rate", findings.fill_rate())]
    labels = network.labels
    units = {"money": labels.money, "period": labels.period}
    units |= {network.commodities[commodity].name: unit for commodity, unit in labels.commodities.items()}
    figures += [(f"unit of {name}", unit) for name, unit in units.items() if unit]
    figures += [(f"param {name}", value) for name, value in answer.provenance.params.items()]
    figures += [("case", answer.provenance.case)] if answer.provenance.case else []
    figures += [(each.key, each.values[-1]) for each in answer.figures if each.kind != "demand_met"]
    figures += [(cost_label(line), line.values[0]) for line in cost_lines([findings], len(network.lanes)) if line.leg]
    rows = [
        (d.statement, d.cost, *(findings.use_by(d) or (None, None)))
        for d in answer.decisions
        if d.lane == NONE or d.choice != NONE
    ]
    shares = ["utilization", "peak_utilization"]
    return {
        "summary": pd.DataFrame(figures, columns=["figure", "value"]),
        "design": pd.DataFrame(rows, columns=["decision", "cost", *shares]).astype(dict.fromkeys(shares, float)),
    }
