import csv
import json
import os

import openpyxl
import pandas as pd
import pytest

import scndlang
from scndlang.report.output.files import RECORD, OutputError, check_folder, write_files
from scndlang.report.output.folder import design_text, file_names
from scndlang.report.workbook import sheets as spreadsheet

FILES = file_names(scndlang.loads("type t\nt a")._network)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != RECORD}


def test_the_design_file_gives_the_same_cost(case):
    path, solution = case
    design = design_text(solution._provenance, solution._result)
    again = scndlang.loads(f"{path.read_text('utf-8')}\n{design}", root=path.parent).solve(gap=0)
    assert again.objective == pytest.approx(solution.objective)
    assert again.design == solution.design


def test_the_design_file_holds_under_other_scenarios(bikes, bikes_text):
    design = design_text(bikes._provenance, bikes._result)
    other = bikes_text.replace("disrupt kobe", "disrupt tokyo").replace("by 1.2", "by 0.1")
    assert scndlang.loads(other).solve().design != bikes.design
    assert scndlang.loads(other + design).solve().design == bikes.design


def test_the_design_file_quotes_names_that_could_mean_something_else():
    words = "up as mode node lane product material commodity cost distance from to rest by open close none rate Rate2"
    lines = ["param rate = 1", "product p", "type site, shop", "shop sink { demand p = 100; shortage = 50 }"]
    for word in [*words.split(), "001", "1e3", "a b"]:
        option = "x" if word == "none" else word
        lines += [
            f'site "{word}" {{ supplies p; option "{option}" {{ capacity = 1; fixed_cost = 1 }}; expand up to 1 at 1}}',
            f'lane "{word}" -> sink mode "{word}" {{ cost = 1; fixed_cost = 1 }}',
        ]
    text = "\n".join(lines) + "\n"
    solution = scndlang.loads(text).solve()
    costless = text.replace("shortage = 50", "shortage = 0") + design_text(solution._provenance, solution._result)
    assert scndlang.loads(costless).solve().design == solution.design


def test_names_stay_text_in_every_file(awkward, awkward_names, tmp_path):
    assert sorted(path.name for path in awkward.write(tmp_path)) == sorted(FILES) == sorted(contents(tmp_path))
    for path in tmp_path.glob("*.csv"):
        assert path.read_bytes().startswith(b"\xef\xbb\xbf")
        cells = [cell for row in csv.reader(path.read_text("utf-8-sig").splitlines()) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]
        assert {"'=1+1", "東京"} <= set(cells)
    book = openpyxl.load_workbook(tmp_path / "solution.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "b"}
    assert {row[1].value for row in book["flows"]} == {"from", *awkward_names}
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<b>x" not in page
    assert "<img src=x" not in page


def test_the_workbook_adds_up_to_the_objective(bikes_text, tmp_path):
    solution = scndlang.loads(bikes_text + "minimize 0.5 * expected(cost) + worst(cost) + 7 * open(depot)").solve()
    solution.write(tmp_path)
    figures = dict(openpyxl.load_workbook(tmp_path / "solution.xlsx")["summary"].iter_rows(values_only=True))
    terms = [figures[name] for name in ("  0.5 × expected(cost)", "  worst(cost)", "  other terms")]
    assert sum(terms) == pytest.approx(solution.objective) == pytest.approx(figures["objective"])


def test_a_table_too_long_for_a_sheet_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(spreadsheet, "MOST_SHEET_ROWS", 2)
    spreadsheet.write_workbook(tmp_path / "a.xlsx", {"flows": pd.DataFrame({"x": [1.0, 2.0, 3.0]})})
    assert "See flows.csv" in openpyxl.load_workbook(tmp_path / "a.xlsx")["flows"]["A1"].value


@pytest.mark.parametrize("link", [None, os.link] if os.name == "nt" else [None, os.link, os.symlink])
def test_an_input_is_never_written_over(tmp_path, link):
    (tmp_path / "nodes.csv").write_text("name\na\n")
    text = 'table t = "nodes.csv"\nproduct p\ntype site\nfor r in t { site r.name { supplies p; demand p = 1 } }'
    out = tmp_path
    if link:
        (out := tmp_path / "out").mkdir()
        link(tmp_path / "nodes.csv", out / "flows.csv")
    before = contents(out)
    with pytest.raises(OSError, match="the model reads"):
        scndlang.loads(text, root=tmp_path).solve().write(out)
    assert contents(out) == before


def test_an_input_is_still_known_after_the_working_folder_changes(tmp_path, monkeypatch):
    (tmp_path / "design.scnd").write_text("product p\ntype site\nsite a { supplies p; demand p = 1 }")
    monkeypatch.chdir(tmp_path)
    solution = scndlang.load("design.scnd").solve()
    monkeypatch.chdir(tmp_path.parent)
    with pytest.raises(OSError, match="the model reads"):
        solution.write(tmp_path)


def test_a_failure_midway_changes_nothing(tmp_path):
    def fill_the_disk(path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("old")
    with pytest.raises(OutputError, match="No space left"):
        write_files(tmp_path, {"a": "new", "b": fill_the_disk}, [])
    assert contents(tmp_path) == {"a": b"old"}


def test_checking_a_folder_finds_obstacles_and_leaves_nothing(tmp_path):
    check_folder(tmp_path / "new" / "deeper", ["a"], [])
    assert not contents(tmp_path)
    (tmp_path / "file").touch()
    (tmp_path / "a").mkdir()
    for folder, message in [("file/out", "is a file"), (".", "is a folder"), ("x" * 300, "cannot write")]:
        with pytest.raises(OutputError, match=message):
            check_folder(tmp_path / folder, ["a"], [])


def test_an_earlier_design_does_not_pass_for_that_of_an_infeasible_model(bikes, bikes_text, tmp_path):
    bikes.write(tmp_path)
    (tmp_path / "notes.txt").touch()
    scndlang.loads(bikes_text + "require open(depot) >= 2").solve().write(tmp_path)
    assert sorted(contents(tmp_path)) == ["notes.txt", "report.html", "solution.json"]
    assert json.loads((tmp_path / "solution.json").read_text("utf-8"))["status"] == "infeasible"
    assert "No design can meet the model" in (tmp_path / "report.html").read_text("utf-8")


def test_the_answer_is_written_even_if_marginal_values_fail(bikes_text, monkeypatch, tmp_path):
    def fail(*_):
        raise scndlang.SolverError("numbers")

    monkeypatch.setattr("scndlang.analysis.marginals.marginal_values", fail)
    solution = scndlang.loads(bikes_text).solve()
    assert set(FILES) - {path.name for path in solution.write(tmp_path)} == {"marginals.csv", "cost_to_serve.csv"}
    assert solution.diagnostics[-2].message == "`marginals.csv` is left out: numbers"


@pytest.mark.parametrize("body", ["site a", "site a { supplies p }", "site a { demand p = 1; shortage = 0 }"])
def test_a_model_in_which_nothing_moves(body, tmp_path):
    solution = scndlang.loads(f"product p\ntype site\n{body}").solve()
    assert len(solution.write(tmp_path)) == len(FILES)
    assert solution.to_xarray()["flow"].size == len(solution.flows) == 0
    assert str(solution).startswith("optimal: objective 0")


@pytest.mark.parametrize("fault", [KeyboardInterrupt, MemoryError])
def test_the_design_and_the_json_outlast_a_report_that_fails(bikes, bikes_text, monkeypatch, tmp_path, fault):
    def fail(*_):
        raise fault

    scndlang.loads(bikes_text + "close muroran").solve().write(tmp_path, "report,design")
    monkeypatch.setattr("scndlang.report.html.page.report_page", fail)
    with pytest.raises(fault):
        bikes.write(tmp_path)
    assert sorted(contents(tmp_path)) == ["design.scnd", "solution.json"]  # and no report of the earlier answer
    assert b"open muroran" in contents(tmp_path)["design.scnd"]
