import pytest

import scndlang

MODEL = """
product p
type site, shop
site "<b>$a$</b>" { supplies p at 1; fixed_cost = 5; capacity = 8 }
site idle { supplies p at 9; fixed_cost = 500 }
shop b { demand p = 6; shortage = 10 }
lane site -> b mode rail { cost = 2 }
scenario calm { probability = 75% }
scenario boom { probability = 25%; scale demand by 2 }
measure shipped = flow(site -> b)
"""
TABLES = ("flows", "nodes", "production", "shortages", "paths", "costs", "scenarios", "marginals", "cost_to_serve")


@pytest.fixture
def solution():
    return scndlang.loads(MODEL).solve()


def test_tables_are_frames_by_name(solution):
    assert solution.flows.to_numpy().tolist() == [
        ["calm", "<b>$a$</b>", "b", "rail", "p", 6, 12],
        ["boom", "<b>$a$</b>", "b", "rail", "p", 8, 16],
    ]
    assert solution.shortages.to_numpy().tolist() == [["boom", "b", "p", 4, 40, "demand"]]
    assert solution.scenarios["shipped"].tolist() == [6, 8]
    assert solution.marginals["saving"].tolist() == pytest.approx([0.25 * 7])
    assert solution.cost_to_serve["marginal_cost"].tolist() == pytest.approx([0.75 * 3 + 0.25 * 10])


def test_arrays_are_labelled(solution):
    data = solution.to_xarray()
    assert data["flow"].sel(scenario="boom", lane="<b>$a$</b> -> b mode rail", commodity="p") == 8
    assert data["shortage"].sel(node="b").sum("commodity").to_numpy().tolist() == [0, 4]
    assert data["measures"].sel(measure="shipped", scenario="calm") == 6
    assert data["open"].to_numpy().tolist() == [True, False, True]
    assert float((data["cost"] * data["probability"]).sum()) == pytest.approx(solution.objective)


def test_changing_a_table_does_not_change_the_answer(solution, tmp_path):
    before = str(solution)
    solution.scenarios.loc[0, ["probability", "cost", "fill_rate", "shipped"]] = -1.0
    solution.to_xarray()["fill_rate"][:] = -1
    solution.write(tmp_path)
    assert str(solution) == before
    assert "-1" not in (tmp_path / "scenarios.csv").read_text("utf-8")


def test_a_notebook_shows_the_decision_with_names_as_text(solution):
    html = solution._repr_html_()
    assert "Not opened: idle" in html
    assert "Open &lt;b&gt;$a$&lt;/b&gt;" in html
    assert "<script" not in html


def test_without_a_design_nothing_passes_for_zero():
    solution = scndlang.loads(MODEL + "require open(site) >= 3").solve()
    assert [getattr(solution, name) for name in TABLES] == [None] * len(TABLES)
    assert "No design can meet the model" in solution._repr_html_()
    with pytest.raises(ValueError, match="infeasible"):
        solution.to_xarray()


def test_the_library_prints_nothing(solution, tmp_path, capfd):
    solution.write(tmp_path)
    assert capfd.readouterr() == ("", "")
