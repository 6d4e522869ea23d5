"""Files and linopy models of cases with periods, prices and decisions, and the way back from linopy."""

import json
from pathlib import Path

import pytest

import scndlang
from tests.interop.test_export import by_highs, read
from tests.interop.test_labelled import TWO_SOURCES, solved

CASES = Path(__file__).parents[1] / "cases"
OPTIMA = {
    f"{group}/{name}": answer.get("objective")
    for group in ("time", "money")
    for name, answer in json.loads((CASES / group / "expected.json").read_text()).items()
}
# Between them these have every kind of row and column.
VARIED = [
    "time/a_reserve_must_be_put_back.scnd",
    "time/close_when_it_pays.scnd",
    "time/customers_wait.scnd",
    "time/discounted_expansion.scnd",
    "time/goods_under_way_wait.scnd",
    "time/nobody_sees_it_coming.scnd",
    "money/a_fleet_is_bought_once.scnd",
    "money/a_freight_discount.scnd",
    "money/a_substitute_part.scnd",
    "money/economies_of_scale.scnd",
    "money/overtime.scnd",
    "money/the_worst_profit_is_the_lowest.scnd",
    "money/whole_trucks.scnd",
]
WEEKS = """
product g
type site
periods 1..3
site a { supplies g at 1; capacity = 12 }
site c { demand g = 10; price g = 5; shortage = 0; stores g at 0.5 }
lane a -> c { cost = 1; lead_time = 1 }
scenario calm { probability = rest }
scenario rush { probability = 10%; during 3 { scale demand by 2 } }
"""


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("case", OPTIMA)
def test_a_file_has_the_models_optimum_the_right_way_round(case, suffix, tmp_path):
    scndlang.load(CASES / case).export(tmp_path / f"model{suffix}")
    assert by_highs(tmp_path / f"model{suffix}") == (None if OPTIMA[case] is None else pytest.approx(OPTIMA[case]))


@pytest.mark.parametrize("case", VARIED)
def test_linopy_finds_the_optimum_and_hands_it_back(case):
    model = scndlang.load(CASES / case)
    lp = model.to_linopy()
    assert (solved(lp), lp.objective.value) == ("optimal", pytest.approx(OPTIMA[case]))
    solution = model.from_linopy(lp)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(OPTIMA[case]))


def test_periods_are_a_dimension_and_scenarios_agree_until_they_are_known():
    lp = scndlang.loads(WEEKS).to_linopy()
    solved(lp)
    flow = lp.solution["flow"].sel(flow_id="a -> c: g")
    assert flow.dims == ("scenario", "period")
    assert flow.indexes["period"].tolist() == ["-1", "1", "2", "3"]
    assert flow.sel(period=["-1", "1", "2"]).values.ravel().tolist() == pytest.approx([10] * 6)
    assert lp.expressions["profit"].solution.values.tolist() == pytest.approx([90, 90])


def test_a_file_names_periods_and_has_one_column_for_what_is_shared(tmp_path):
    scndlang.loads(WEEKS).export(tmp_path / "model.mps")
    flows = [name for name in read(tmp_path / "model.mps").getLp().col_names_ if name.startswith("flow")]
    assert flows == ["flow(calm,a,c,g,minus_1)", "flow(calm,a,c,g,1)", "flow(calm,a,c,g,2)"]


@pytest.fixture
def two_sources():
    model = scndlang.loads(TWO_SOURCES)
    return model, model.to_linopy()


def test_an_extended_model_comes_back_as_a_solution(two_sources):
    model, lp = two_sources
    lp.add_constraints(lp["flow"].sel(flow_id="near -> town: good") <= 20, name="mine")
    solved(lp)
    solution = model.from_linopy(lp)
    assert (solution.status, solution.objective, solution.bound) == ("optimal", 280, 280)
    assert solution.flows.quantity.tolist() == pytest.approx([20, 80, 100])
    assert "far away" in solution.annotate()


def test_another_objective_proves_nothing_about_the_models(two_sources):
    model, lp = two_sources
    lp.add_objective(lp.objective.expression + 1000 * lp["flow"].sum(), overwrite=True)
    solved(lp)
    solution = model.from_linopy(lp)
    assert (solution.status, solution.objective, solution.bound) == ("feasible", 5000, None)
    assert "another objective" in solution.diagnostics[-1].message


def test_numbers_that_are_off_by_a_solvers_tolerance_are_solved_again_under_the_additions(two_sources):
    model, lp = two_sources
    lp.add_constraints(lp["flow"].sel(flow_id="near -> town: good") <= 20, name="mine")
    solved(lp)
    lp["flow"].solution = lp["flow"].solution + 1e-3
    assert model.from_linopy(lp).flows.quantity.tolist() == [20, 80, 100]


def test_what_is_no_solution_of_the_model_is_refused(two_sources):
    model, lp = two_sources
    with pytest.raises(ValueError, match="call its `solve` first"):
        model.from_linopy(lp)
    with pytest.raises(ValueError, match="not this model's"):
        scndlang.loads(TWO_SOURCES.replace("near", "nigh")).from_linopy(lp)
    lp.remove_constraints("balance")
    solved(lp)
    with pytest.raises(ValueError, match=r"does not meet this model: .* comes from nowhere"):
        model.from_linopy(lp)
    lp.add_constraints(lp["constant"] >= 2, name="never")
    solved(lp)
    with pytest.raises(ValueError, match="ended as `infeasible`"):
        model.from_linopy(lp)


def test_a_solution_of_the_same_model_with_other_costs_is_not_called_optimal(two_sources):
    _, lp = two_sources
    solved(lp)
    assert scndlang.loads(TWO_SOURCES.replace("cost = 3", "cost = 90")).from_linopy(lp).status == "feasible"
