import openpyxl
import pandas as pd
import pytest

import scndlang
from scndlang.api.starter.full.sheets import SHEETS
from scndlang.report.terminal.messages import render

HEADERS = {sheet.name: [column.header for column in sheet.columns] for sheet in SHEETS}


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return scndlang.new(tmp_path_factory.mktemp("example"), template="full")


def edited(folder, edit):
    model = scndlang.new(folder, template="full")
    book = openpyxl.load_workbook(folder / "data.xlsx")
    edit(book)
    book.save(folder / "data.xlsx")
    return model


@pytest.mark.parametrize("sheet", ["Settings", "Tiers", "Options", "Recipes", "Lanes", "Risks", "Threats", "Withstand"])
def test_a_sheet_that_is_not_needed_may_be_empty(example, sheet):
    tables = {f"{sheet.lower().removesuffix('s')}_rows": pd.DataFrame(columns=HEADERS[sheet])}
    model = scndlang.load([example, example.with_name("today.scnd")], tables=tables)
    # Without recipes, nothing has a use for the three suppliers.
    assert [each.message[-9:] for each in model.diagnostics] == ["(cell A2)", "(cell A3)", "(cell A4)"] * (
        sheet == "Recipes"
    )


def test_another_company_gives_the_answer_that_arithmetic_does(tmp_path):
    _ = None
    rows = {
        "Sites": [
            ("Mine", "Pit"),
            ("Old", "Mill", "East", _, _, 10, 50, 5),
            ("New", "Mill", "West", _, _, _, _, _, 1),
            ("001", "Shop"),
        ],
        "Options": [("New", "S", 6, 10), ("New", "L", 20, 25)],
        "Products": [("Ore", 2), ("Bar", _, 100)],
        "Recipes": [("Bar", "Ore", 3)],
        "Supply": [("Mine", "Ore", "buy", 1), ("Old", "Bar", "make", 4), ("New", "Bar", "make", 2)],
        "Demand": [("001", "Bar", 10)],
        "Lanes": [("Mine", mill, _, _, _, 0.5) for mill in ("Old", "New")]
        + [(mill, "001", _, "Bar", 1) for mill in ("Old", "New")],
        "Risks": [("Boom", 0.5, _, _, _, _, _, 1)],
        "Cases": [("East only", _, _, "West", _, "close"), ("Dear ore", "Mine", _, _, _, _, _, _, _, 1, 1)],
        "Today": [("Old",)],
    }

    def type_over(book):
        for name in HEADERS:
            book[name].delete_rows(2, 100)
            for at, row in enumerate(rows.get(name, ()), 2):
                for column, cell in enumerate(row, 1):
                    book[name].cell(at, column, cell)

    path = edited(tmp_path, type_over)
    model = scndlang.load(path)
    new, old = 3 + 3 + 2 + 1 + 1, 3 + 3 + 4 + 1  # ore, its freight, making, handling and delivery
    only_old = 50 + 10 * old + 0.5 * 10 * 100
    assert model.diagnostics == []
    assert list(model.cases().table.objective) == pytest.approx([30 + 15 * new, only_old, 30 + 15 * (new + 6)])
    assert scndlang.load([path, tmp_path / "today.scnd"]).solve().objective == pytest.approx(only_old)


def test_each_mistake_is_reported_once_by_sheet_and_cell(tmp_path):
    mistakes = {
        "Settings!B5": ("high", "not a number"),
        "Sites!B6": ("Depo", "did you mean `Depot`?"),
        "Sites!F7": ("#N/A", "holds the error"),
        "Sites!D10": (None, "give both or neither"),
        "Sites!G8": (5, "this site has options"),
        "Options!B3": ("small", "as in row 2"),
        "Recipes!B4": ("Batery", "did you mean `Battery`?"),
        "Supply!C2": ("purchase", "choose buy or make"),
        "Demand!A3": ("Hamburgg", "did you mean `Hamburg`?"),
        "Demand!C4": (-1, "it is negative"),
        "Demand!C5": (None, "is blank"),
        "Rates!A2": ("Porto frames", "use Lanes for single sites"),
        "Risks!B2": (4, "0% to 100%"),
        "Threats!B3": ("Wroclaw cells", "did you mean `Wrocław cells`?"),
        "Cases!F4": ("keep", "neither open nor close"),
        "Today!B2": ("Large", "no such option"),
        "History!E3": ("n/a", "not a number"),
    }

    def mistype(book):
        for address, (value, _) in mistakes.items():
            sheet, cell = address.split("!")
            book[sheet][cell] = value

    found = scndlang.check([edited(tmp_path, mistype), tmp_path / "today.scnd"])
    assert sorted(each.to_dict()["cell"] for each in found) == sorted(mistakes)
    for each in found:
        shown = render(each)
        assert mistakes[each.cell][1] in shown and f"(cell {each.cell.split('!')[1]})" in shown and ".scnd" not in shown


def test_every_header_has_a_note_and_every_name_from_another_sheet_a_list(example):
    book = openpyxl.load_workbook(example.with_name("data.xlsx"))
    assert all(cell.comment.text for name in HEADERS for cell in book[name][1])
    lists = {str(rule.sqref)[0]: rule.formula1 for rule in book["Supply"].data_validations.dataValidation}
    assert [lists[column].split("!")[0] for column in "ABC"] == ["Sites", "Products", '"buy,make"']
