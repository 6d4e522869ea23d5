"""The first sheet of solution.xlsx: the decision on one page that could be sent on as it is."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from scndlang.analysis.standby import Closure
from scndlang.report.facts.answer import Answer
from scndlang.report.facts.change import Change
from scndlang.report.facts.findings import Findings
from scndlang.report.wording.commitments import commitments, passed_over
from scndlang.report.wording.narrative import assurance, cost_name, headline, reasons
from scndlang.report.wording.phrases import objective_unit
from scndlang.report.wording.schedule import schedule
from scndlang.report.wording.standby import standby_sites
from scndlang.report.wording.text import display_width, sentence, some, titled
from scndlang.report.workbook.sheets import write_text

NAME = "decision"
WIDTHS = (46, 16, 16, 16, 16)  # of the columns, in characters
LINE = 15  # the height of a line of text, in points
CHART_ROWS = 14
MOST_OF_A_KIND = 20
MOST_NAMES = 40
MOST_SCENARIOS = 8
INK = "#14283F"


class _Sheet:
    """Written from top to bottom. Text is only ever put in cells, so that none becomes a formula or a format."""

    def __init__(self, book: Any) -> None:
        self.book = book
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
        """Across the columns from `start`. A merged cell does not grow by itself, so its height is estimated."""
        lines = _lines(text, sum(WIDTHS[start:]) * 11 // size)
        style = self.style(font_size=size, **properties)
        self.sheet.set_row(self.row, lines * LINE * size / 11 + 3)
        self.sheet.merge_range(self.row, start, self.row, len(WIDTHS) - 1, "", style)
        write_text(self.sheet, self.row, start, text, style)
        self.row += 1

    def heading(self, *cells: str) -> None:
        self.row += 1
        lines = max(math.ceil(display_width(cell) / (width - 1)) for cell, width in zip(cells, WIDTHS, strict=False))
        self.sheet.set_row(self.row, lines * LINE + 3)
        for column in range(len(WIDTHS)):
            style = self.style(bold=True, bg_color=INK, font_color="#FFFFFF", align="right" if column else "left")
            write_text(self.sheet, self.row, column, cells[column] if column < len(cells) else "", style)
        self.row += 1

    def line(self, cells: Sequence[str | float | None], formats: Sequence[str] = ()) -> None:
        """`formats` are those of the cells after the first; by default that of an amount."""
        lines = max(_lines(cell, width) for cell, width in zip(cells, WIDTHS, strict=False) if isinstance(cell, str))
        self.sheet.set_row(self.row, lines * LINE + 1)
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                write_text(self.sheet, self.row, column, cell, self.style(align="right" if column else "left"))
            elif cell is not None:
                code = formats[column - 1] if column <= len(formats) else ""
                self.sheet.write_number(self.row, column, cell, self.style(num_format=_format(cell, code)))
        self.row += 1

    def labelled(self, label: str, text: str) -> None:
        write_text(self.sheet, self.row, 0, label, self.style())
        self.text(text, start=1)


def _lines(text: str, width: int) -> int:
    """About how many it takes in a cell so many characters wide."""
    return max(1, len(textwrap.wrap(text, width)), math.ceil(display_width(text) / width))


def _format(number: float, code: str) -> str:
    digits = "0.0%" if "%" in code else "#,##0" if abs(number) >= 100 or number == round(number) else "#,##0.00"
    return f"+{digits};-{digits};{digits}" if "+" in code else digits


def write_front_sheet(book: Any, answer: Answer, closures: Mapping[int, Closure]) -> None:
    """Adds the sheet to an XlsxWriter workbook."""
    findings = answer.findings
    change = answer.change
    sheet = _Sheet(book)
    assert findings is not None
    money = findings.units.money
    sheet.text("Supply chain design" + f": {answer.title}" * bool(answer.title), font_color="#5B6B7F")
    sheet.text(headline(answer), size=16, bold=True, font_color=INK)
    sheet.text(assurance(answer), font_color="#5B6B7F")
    sheet.row += 1
    for reason in reasons(answer):
        sheet.text(reason.replace("`", ""))
    _figures(sheet, findings, change)
    if change:
        _change(sheet, findings, change)
    _costs(sheet, findings, change)
    if rows := commitments(answer, MOST_OF_A_KIND):
        sheet.heading("What to commit to", titled("Cost", money), "Utilization", "At its peak")
        for words, cost, use, names in rows:
            sheet.line([words + f": {names}" * bool(names), cost, *(use or ())], ("", "%", "%"))
        if others := passed_over(answer):
            sheet.labelled("Not opened", some(others, MOST_NAMES))
    if dated := schedule(findings):
        sheet.heading(f"Schedule, by {findings.network.labels.period or 'period'}")
        for period, steps in dated.items():
            sheet.labelled(period, some(steps, MOST_NAMES))
    if standby := standby_sites(findings, answer.decisions, closures):
        sheet.heading("Idle in calm times, and there for", titled("Cost", money), "If closed")
        for site in standby:
            sheet.line([f"{site.name}: {site.purpose}", site.cost, site.if_closed.replace("`", "")])
    if answer.runners_up:
        sheet.heading("Next-best designs", titled("Objective", objective_unit(answer.network)), "Worse by")
        for each in answer.runners_up:
            sheet.line([sentence(each.text())[:-1], each.objective, each.extra], ("", "+"))


def _figures(sheet: _Sheet, findings: Findings, change: Change | None) -> None:
    def row(label: str, old: float | None, new: float, code: str = "") -> None:
        if before is None:
            sheet.line([label, new], (code,))
        elif old is None:
            sheet.line([label, "fails", new], (code, code))
        else:
            sheet.line([label, old, new, new - old], (code, code, f"+{code}"))

    before = change.before if change else None
    money = findings.units.money
    sheet.heading("In figures", *(("Before", "Proposed", "Change") if before else ()))
    name = ("Expected " if len(findings.probabilities) > 1 else "Total ") + findings.outcome_name
    row(titled(name, money), change.expected_outcome if change else None, findings.expected(findings.outcomes))
    if not findings.objective_is_outcome:
        objective = findings.network.sign * findings.accounts.objective
        row(titled("Objective", objective_unit(findings.network)), change.objective if change else None, objective)
    row(
        titled("Cost of the design", money),
        before.accounts.design_cost if before else None,
        findings.accounts.design_cost,
    )
    if (fill_rate := findings.fill_rate()) is not None:
        row("Demand met", change.fill_rate_before if change else None, fill_rate, "%")


def _change(sheet: _Sheet, findings: Findings, change: Change) -> None:
    steps = change.steps.by_verb() if change.steps else {}
    if steps or change.failures:
        sheet.heading(f"What changes from {change.name}")
    for verb, words in steps.items():
        sheet.labelled(verb.capitalize(), some(words, MOST_NAMES))
    for line in change.failure_lines(MOST_SCENARIOS):
        sheet.labelled(f"Why {change.name} fails", sentence(line).replace("`", ""))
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
            sheet.line([row.name, *outcomes, row.fill_rate_before, row.fill_rate_after], ("", "", "%", "%"))


def _costs(sheet: _Sheet, findings: Findings, change: Change | None) -> None:
    series = {"Proposed": findings.costs}
    if change and change.before and change.expected_outcome is not None:
        series = {"Before": change.before.costs} | series
    kinds = [kind for kind in findings.costs if any(costs.get(kind) for costs in series.values())]
    if not kinds:
        return
    sheet.heading(
        titled("Where the money goes", findings.units.money), *((*series, "Change") if len(series) > 1 else ())
    )
    first = sheet.row
    names = [cost_name(kind).capitalize() for kind in kinds]
    for kind, name in zip(kinds, names, strict=True):
        amounts = [costs.get(kind, 0.0) for costs in series.values()]
        sheet.line([name, *amounts, *([amounts[1] - amounts[0]] if len(amounts) > 1 else [])], ("", "", "+"))
    chart = sheet.book.add_chart({"type": "bar"})
    for column, (name, costs) in enumerate(series.items(), 1):
        chart.add_series(
            {
                "name": name,
                "categories": [NAME, first, 0, sheet.row - 1, 0],
                "values": [NAME, first, column, sheet.row - 1, column],
                # For viewers that do not read the cells again.
                "categories_data": names,
                "values_data": [costs.get(kind, 0.0) for kind in kinds],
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
