import json
from pathlib import Path

import linopy
import pytest

import scndlang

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
