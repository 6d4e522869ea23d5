import json
import shlex

import openpyxl
import pytest

import scndlang
from scndlang.cli.main import commands
from scndlang.cli.output import exit_code


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("flags", [[], ["--excel"]])
def test_every_command_that_it_suggests_works_without_a_warning(flags, capsys):
    assert exit_code(commands, ["new", "my plan/東京", *flags]) == 0
    suggested = [
        shlex.split(line)[1:] for line in capsys.readouterr().out.splitlines() if line.startswith("  scndlang")
    ]
    assert [arguments[0] for arguments in suggested] == ["run", "stress", "compare", "sweep"]
    for arguments in suggested:
        assert exit_code(commands, arguments) == 0
        assert capsys.readouterr().err == ""


def test_it_replaces_nothing(tmp_path, capsys):
    (tmp_path / "customers.csv").write_text("mine")
    assert exit_code(commands, ["new", ".", "--json"]) == 2
    assert "already holds `customers.csv`" in json.loads(capsys.readouterr().out)["diagnostics"][0]["message"]
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("customers.csv", "mine")]
    assert exit_code(commands, ["new", "customers.csv"]) == 2


def test_the_function_returns_the_model():
    assert scndlang.check(scndlang.new("plan")) == []
    with pytest.raises(OSError, match="already holds"):
        scndlang.new("plan")


def test_the_workbook_holds_the_same_study_as_the_csv_files():
    plain, excel = (scndlang.load(scndlang.new(str(flag), excel=flag)).solve() for flag in (False, True))
    assert (excel.objective, excel.design.open) == (pytest.approx(plain.objective), plain.design.open)


def test_a_planner_can_type_over_the_whole_workbook_and_leave_the_model():
    model = scndlang.new(".", excel=True)
    book = openpyxl.load_workbook("data.xlsx")
    rows = {
        "Customers": [("Old", 45, 5, 6), ("Works", 45, 5, 4)],
        "Depots": [("Old", 45, 5, None, 70, "Yes", None), ("New", 45, 5, 99, 30, None, None)],
        "Plants": [("Works", 45, 5, 2, 50, None, None), ("New", 45, 5, 9, 50, 10, 1)],
        "Futures": [],
    }
    for name, own in rows.items():
        book[name].delete_rows(2, 100)
        for row in own:
            book[name].append(row)
    book["Settings"]["B2"] = "Rhône"
    book.save("data.xlsx")
    best, today = (scndlang.load(files).solve() for files in (model, [model, "today.scnd"]))
    assert (best.objective, today.objective) == pytest.approx((30 + 20, 70 + 20))
    assert best.diagnostics == [] and "Rhône" in str(best)
