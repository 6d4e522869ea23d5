import json
from pathlib import Path

import linopy
import numpy as np
import pytest

import scndlang
from scndlang.formulation.arc_form import ArcForm
from scndlang.formulation.program import Program
from scndlang.interop import labelled
from scndlang.interop.families import labelled_form
from scndlang.solve.control import Options
from scndlang.solve.run import solve_network
from tests.solve.test_ceilings import FAR_ABOVE_THE_NEED, START

CASES = Path(__file__).parents[1] / "cases" / "solve"
EXPECTED = json.loads((CASES / "expected.json").read_text())
# Between them these have every kind of row and column.
VARIED = [
    "bicycles.scnd",
    "close_shuts_any_site.scnd",
    "closing_cost_and_count.scnd",
    "expansion_shrinks_with_its_site.scnd",
    "infeasible_only_in_integers.scnd",
    "input_shortage_is_priced.scnd",
    "modes_and_lane_outage.scnd",
    "names_and_tables.scnd",
    "risk_worst.scnd",
    "service_in_every_scenario.scnd",
    "service_on_average.scnd",
    "single_source_across_scenarios.scnd",
]
TWO_SOURCES = """
product good
type site, customer
site near { supplies good; capacity = 60 }
site "far away" { supplies good; fixed_cost = 10 }
customer town { demand good = 100; shortage = 50 }
lane near -> town { cost = 1 }
lane "far away" -> town mode rail { cost = 3; capacity = 500 }
scenario calm { probability = 75% }
scenario flood { probability = 25%; disrupt near }
"""


def solved(lp):
    return lp.solve("highs", io_api="direct", output_flag=False, mip_rel_gap=0)[1]


@pytest.mark.parametrize("case", VARIED)
def test_the_optimum_is_the_models(case):
    lp = scndlang.load(CASES / case).to_linopy()
    assert solved(lp) == EXPECTED[case]["status"]
    if EXPECTED[case]["status"] == "optimal":
        assert lp.objective.value == pytest.approx(EXPECTED[case]["objective"])


def test_several_risks_and_a_rule_that_mixes_them_with_plain_terms():
    model = scndlang.loads(
        TWO_SOURCES
        + """
        require steady: cost <= 1.3 * expected(cost)
        require cvar(short(town), 50%) <= 5
        minimize 7 + 0.5 * worst(cost) + 0.5 * cvar(cost, 10%)
        """
    )
    lp = model.to_linopy()
    assert solved(lp) == "optimal"
    assert lp.objective.value == pytest.approx(model.solve(gap=0).objective)
    assert lp.constraints["mixed_rule"].indexes["mixed_rule_id"].tolist() == ["steady"]


def test_variables_and_constraints_are_selected_by_the_models_names():
    lp = scndlang.loads(TWO_SOURCES).to_linopy()
    solved(lp)
    flow = lp.solution["flow"]
    assert flow.sel(scenario="calm", flow_id='"far away" -> town mode rail: good') == pytest.approx(40)
    assert flow.groupby("flow_from").sum().sel(flow_from="far away").values.tolist() == pytest.approx([40, 100])
    assert lp.solution["open"].to_series().to_dict() == {'"far away" as open': 1}
    assert lp.constraints["capacity"].rhs.sel(scenario="calm", capacity_id="near") == 60
    assert lp.constraints["balance"].rhs.sel(scenario="flood", balance_id="town: good") == 100
    assert lp.expressions["cost"].solution.values.tolist() == pytest.approx([190, 310])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("semantics", ["legacy", "v1"])
def test_a_researcher_can_add_a_constraint_whichever_semantics_they_use(semantics):
    with linopy.options:
        linopy.options["semantics"] = semantics
        before = repr(linopy.options)
        lp = scndlang.loads(TWO_SOURCES).to_linopy()
        assert repr(linopy.options) == before
        lp.add_constraints(lp["flow"].sel(flow_id="near -> town: good") <= 20, name="mine")
        solved(lp)
    assert lp.objective.value == pytest.approx(10 + 0.75 * (20 + 240) + 0.25 * 300)


def test_a_rule_without_variables_that_cannot_hold_is_not_dropped():
    lp = scndlang.loads(TWO_SOURCES + "require demand(town) <= 99").to_linopy()
    assert solved(lp) == "infeasible"


def test_a_model_that_costs_nothing_has_an_objective():
    lp = scndlang.loads("product p\ntype t\nt a { supplies p; demand p = 1 }").to_linopy()
    assert (solved(lp), lp.objective.value) == ("optimal", 0)


@pytest.mark.parametrize("case", ["solve/bicycles", "time/nobody_sees_it_coming", "money/whole_trucks"])
def test_linopy_holds_the_very_matrices_that_auto_hands_to_highs(case):
    form = ArcForm(Program(scndlang.load(CASES.parent / f"{case}.scnd")._network))
    ours = form.mip()
    named = labelled_form(form)
    lp, labels = labelled.linopy_model(named)
    theirs = labelled.matrices_of(lp)
    columns = np.searchsorted(lp.matrices.vlabels, labels)
    rows = np.concatenate([family.at[family.at >= 0] for family in named.rows])
    assert sorted(rows) == np.flatnonzero(np.diff(ours.matrix.indptr)).tolist()
    assert (theirs.matrix[:, columns[:-1]] != ours.matrix[rows]).nnz == 0
    assert theirs.cost[columns].tolist() == [*ours.cost, ours.offset]
    assert sorted(columns[ours.integers]) == theirs.integers.tolist()
    for name, place in (("lower", columns[:-1]), ("upper", columns[:-1])):
        assert getattr(theirs, name)[place].tolist() == getattr(ours, name).tolist()
    for name in ("row_lower", "row_upper"):
        assert getattr(theirs, name).tolist() == getattr(ours, name)[rows].tolist()


def test_the_arc_method_solves_a_model_with_the_labels_of_to_linopy(monkeypatch):
    model = scndlang.loads(TWO_SOURCES)
    read = []
    matrices_of = labelled.matrices_of
    monkeypatch.setattr(labelled, "matrices_of", lambda lp: read.append(lp) or matrices_of(lp))
    assert (model.solve("auto").objective, read) == (220, [])
    assert model.solve("arc").objective == 220
    given = model.to_linopy()
    assert list(read[0].constraints) == list(given.constraints) and list(read[0].variables) == list(given.variables)
    assert all(read[0][name].labels.equals(given[name].labels) for name in given.variables)


@pytest.mark.parametrize("case", ["a_big_m_in_kilotonnes", "cvar_with_a_large_shortage", "a_budget_missed_by_a_little"])
def test_a_program_that_the_search_has_conditioned_goes_through_linopy_too(case):
    network = scndlang.load(CASES.parent / "faults" / "numbers" / f"{case}.scnd")._network
    direct, through = (solve_network(network, Options("arc", 1e-7, engine=e)) for e in (None, labelled.solve_labelled))
    assert (through.status, through.objective) == (direct.status, pytest.approx(direct.objective))


def test_one_very_long_row_does_not_pad_all_the_others(monkeypatch):
    monkeypatch.setattr(labelled, "MOST_PADDING", 0)
    lp = scndlang.loads("""product g
        type t
        t hub { supplies g at 1 }
        for i in 1..200 { t "c{i}" { demand g = 1 } }
        lane hub -> t { cost = 1 }""").to_linopy()
    assert {name: each.ncons for name, each in lp.constraints.items()} == {"balance": 200, "balance_over_1": 1}
    assert (solved(lp), lp.objective.value) == ("optimal", 400)


@pytest.mark.parametrize("case", FAR_ABOVE_THE_NEED)
def test_no_guessed_ceiling_cuts_off_the_optimum(case):
    optimum, text = FAR_ABOVE_THE_NEED[case]
    model = scndlang.loads(START + text)
    lp = model.to_linopy()
    lp.solve("highs", io_api="direct", output_flag=False, mip_rel_gap=0, mip_feasibility_tolerance=1e-9)
    solution = model.from_linopy(lp)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum))


def test_an_addition_that_a_ceiling_may_not_suit_is_not_called_optimal():
    model = scndlang.loads(START + FAR_ABOVE_THE_NEED["a batch at a candidate"][1])
    lp = model.to_linopy()
    lp.add_constraints(lp["flow"].sel(flow_id="q -> m: g") >= 1, name="one")
    lp.add_constraints(lp["decide_batches"] >= 1, name="batch")
    solved(lp)
    solution = model.from_linopy(lp)
    assert solution.status == "feasible" and "names no amount" in solution.diagnostics[-1].message
