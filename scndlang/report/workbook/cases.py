"""The first sheet of cases.xlsx: the decision, and all cases side by side."""

from typing import Any

from scndlang.report.facts.cases import CasesFacts
from scndlang.report.wording import cases as words
from scndlang.report.wording.numbers import share
from scndlang.report.wording.text import joined
from scndlang.report.workbook.front_sheet import INK, SOFT
from scndlang.report.workbook.sheets import write_text

MOST_NAMES = 12


def write_cases_sheet(book: Any, facts: CasesFacts, inputs: str) -> None:
    """Add the sheet to an XlsxWriter workbook."""
    columns = facts.columns
    sheet = book.add_worksheet("cases")
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_column(0, 0, 46)
    sheet.set_column(1, len(columns), 18)
    summary = words.summary(facts)
    write_text(sheet, 0, 0, summary.headline, book.add_format({"bold": True, "font_size": 16, "font_color": INK}))
    write_text(sheet, 1, 0, joined(summary.setting, f"From {inputs}.", by=" "), book.add_format({"font_color": SOFT}))
    cell = {"valign": "top", "text_wrap": True}
    heading = cell | {"bold": True, "bg_color": INK, "font_color": "#FFFFFF"}
    for at, name in enumerate(["", *(column.name for column in columns)]):
        write_text(sheet, 3, at, name, book.add_format(heading | {"align": "right"}))
    sheet.freeze_panes(4, 1)
    decisions = words.decision_lines(facts)
    lines = [
        words.Line(words.objective_title(facts), [column.objective for column in columns]),
        words.Line("against the base", [column.change for column in columns]),
        words.Line("base's design held", [c.held_objective if c.verdict != "fails" else "infeasible" for c in columns]),
        words.Line("regret", [column.regret for column in columns]),
        words.Line("finding", [words.finding(column) for column in columns]),
        words.Line("what changes", [words.what_changes(column) for column in columns]),
        *([words.Line("Decisions that differ", ()), *decisions] if decisions else []),
        words.Line("In figures", ()),
        *words.figure_lines(facts),
    ]
    for row, line in enumerate(lines, 4):
        write_text(sheet, row, 0, line.label, book.add_format(cell | {"bold": not line.values}))
        for at, value in enumerate(line.values, 1):
            if isinstance(value, str):
                write_text(sheet, row, at, value, book.add_format(cell | {"align": "right"}))
            elif value is not None:
                code = "0.0%" if line.text is share else "#,##0" if abs(value) >= 100 or not value % 1 else "#,##0.00##"
                sheet.write_number(row, at, value, book.add_format(cell | {"num_format": code}))
    settled = [f"{words.settled_title(facts)}:", *words.settled_lines(facts, MOST_NAMES)] if facts.designed[1:] else []
    for row, text in enumerate([*settled, "", *words.held_notes(facts)], len(lines) + 5):
        write_text(sheet, row, 0, text)
