import numpy as np
import pytest

import scndlang

RENT = """
param rent = 10
param need = 100
product good
type site
site near { supplies good at 1; fixed_cost = rent; capacity = 150 }
site far { supplies good at 2; capacity = 100 }
site shop { demand good = need }
lane near, far -> shop { cost = 0 }
measure hauled = output(far)
"""


def test_a_row_for_each_value_marks_where_the_design_changes():
    sweep = scndlang.loads(RENT, {"rent": 999}).sweep("rent", np.array([10, 50, 150, 200]))
    assert sweep.table.expected_cost.tolist() == pytest.approx([110, 150, 200, 200])
    assert sweep.table.design_changed.tolist() == [False, False, True, False]
    assert sweep.table.measure_hauled.tolist() == pytest.approx([0, 0, 100, 100])
    assert sweep.to_dict()["rows"][2]["changes"] == [
        {"kind": "node", "name": "near", "before": "open", "after": "closed"}
    ]
    assert [solution.design.open for solution in sweep.solutions[1:3]] == [{"near": "open"}, {}]


@pytest.mark.parametrize("start", [10, 200])
def test_a_tie_is_no_change(start):
    sweep = scndlang.loads(RENT).sweep("rent", [start, 100])
    assert (sweep.status, sweep.table.design_changed.tolist()) == ("optimal", [False, False])


def test_designs_are_matched_by_name_when_the_param_adds_nodes():
    text = """
    param count = 1
    product good
    type depot { supplies good }
    type shop
    for i in 1..count { depot "d{count + 1 - i}" { fixed_cost = 10 * (count + 1 - i) } }
    shop s { demand good = 1 }
    lane depot -> shop { cost = 0 }
    """
    assert scndlang.loads(text).sweep("count", [1, 3]).table.design_changed.tolist() == [False, False]


def test_an_infeasible_value_does_not_end_the_sweep():
    sweep = scndlang.loads(RENT).sweep("need", [100, 300, 120])
    assert (sweep.status, sweep.table.status.tolist()) == ("optimal", ["optimal", "infeasible", "optimal"])
    assert sweep.diagnostics[-1].hint == "`scndlang run` with `--set need=300` says why"
    assert scndlang.loads(RENT).sweep("need", [300]).status == "infeasible"


def test_a_bad_value_is_one_row_with_its_reason():
    sweep = scndlang.loads(RENT + "param shops = 1\nnode shop { demand good = 100 / shops }").sweep(
        "shops", [0, 2, 0, 1]
    )
    assert (sweep.status, sweep.table.status.tolist()) == ("optimal", ["error", "optimal", "error", "optimal"])
    assert sweep.table.expected_cost[[1, 3]].tolist() == pytest.approx([60, 110])
    assert [solution is None for solution in sweep.solutions] == [True, False, True, False]
    assert "zero" in sweep.to_dict()["rows"][0]["reason"]
    assert f"error: {sweep.table.reason[0]}" in str(sweep)
    assert [(d.severity, d.line, d.message[:15]) for d in sweep.diagnostics] == [("warning", 12, "with shops = 0,")] * 2


def test_a_value_that_the_method_refuses_is_one_row():
    text = RENT + "param weight = 0\nscenario a, b\nminimize expected(cost) + weight * worst(output(far))"
    sweep = scndlang.loads(text).sweep("weight", [0, 1], method="path")
    assert sweep.table.status.tolist() == ["optimal", "error"]


def test_a_sweep_without_any_good_value_is_refused():
    model = scndlang.loads(RENT)
    with pytest.raises(scndlang.ModelError, match="with rent = -1, "):
        model.sweep("rent", [-1, -2])
    with pytest.raises(scndlang.ModelError, match="rnet"):
        model.sweep("rnet", [1])
    with pytest.raises(ValueError, match="at least one"):
        model.sweep("rent", [])
    with pytest.raises(TypeError, match="not the text"):
        model.sweep("rent", "1,2")


def test_values_without_time_are_unknown():
    sweep = scndlang.loads(RENT).sweep("rent", [1, 2], time_limit=0)
    assert (sweep.status, sweep.complete, sweep.table.objective.isna().all()) == ("unknown", False, True)
    assert "2 values unsolved" in str(sweep)


def test_names_stay_text_in_the_files(tmp_path):
    model = scndlang.loads(RENT.replace("near", '"=</script><b>"'))
    model.sweep("rent", [10, 200]).write(tmp_path)
    assert "</script><b>" not in (tmp_path / "sweep.html").read_text(encoding="utf-8")
    assert "'=</script><b>" in (tmp_path / "sweep.csv").read_text(encoding="utf-8-sig")


def test_measures_reported_figures_and_service_can_all_be_plotted():
    text = RENT + "lane near -> shop { distance = 10 }\nlane far -> shop { distance = 300 }\nreport each = cost / need"
    sweep = scndlang.loads(text).sweep("rent", [150, 10, 50])
    assert sweep.table.reported_each.tolist() == pytest.approx([2, 1.1, 1.5])
    assert [row["service"]["mean_distance"] for row in sweep.to_dict()["rows"]] == pytest.approx([300, 10, 10])
    axes = {axis["title"]: axis["values"] for axis in sweep._report.charts()["axes"]}
    assert list(axes)[:3] == ["cost", "hauled", "each"]
    assert (axes["rent"], axes["mean distance of the last leg"]) == ([10, 50, 150], [10, 10, 300])
