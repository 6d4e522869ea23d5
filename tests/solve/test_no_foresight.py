"""Plans that cannot tell how an outage will go on."""

from dataclasses import replace

import pytest

import scndlang
from scndlang.formulation.program import Program
from scndlang.solution.plan import SolverError
from scndlang.solution.verify import verified
from scndlang.solve.benders.subproblems.partition import ByPeriod, partition_of
from scndlang.solve.control import Control
from scndlang.solve.search import settings
from tests.interop.test_export import by_highs
from tests.solve.shapes import depots

METHODS = "arc", "benders"
BLIND = "no foresight\n"
# An order with the backup in week 2 costs 2,000 more in both fires, and saves 7,000 in the long one.
FIRE = """
    periods 1..8
    product part
    type place
    place main { supplies part at 10 }
    place backup { supplies part at 30 }
    place works { demand part = 100; shortage = 100 }
    lane main -> works { cost = 0 }
    lane backup -> works { cost = 0; lead_time = 2 }
    hazard fire {
      probability = 20%
      for weeks in [1, 6] { outcome "{weeks} weeks" { during 2 lasting weeks { disrupt main } } }
    }
"""
# Everybody knows in period 1 that one shop will want 10 in period 2, but not which.
EITHER_SHOP = """
    periods 1..2
    lead_in 0
    no foresight
    product good
    type place
    place hub { supplies good at 1; fixed_cost = 5 }
    for name in ["east", "west"] {
      place name { demand good = 0; shortage = 100 }
      lane hub -> name { cost = 0; lead_time = 1 }
      scenario name { during 1 { scale cost at hub by 2 }; during 2 { node name { demand good = 10 } } }
    }
"""


def solved(text, method="auto"):
    return scndlang.loads(text).solve(method, gap=1e-7, workers=1)


@pytest.mark.parametrize("method", METHODS)
def test_an_order_is_placed_before_anyone_knows_how_long_the_fire_lasts(method):
    assert solved(FIRE, method).objective == pytest.approx(11_500)
    assert solved(BLIND + FIRE, method).objective == pytest.approx(11_700)


def test_the_verifier_refuses_a_plan_that_knows_the_length():
    foreseeing = solved(FIRE)._result.accounts.plan
    network = scndlang.loads(BLIND + FIRE)._network
    # It does not rely on the tree that the solvers follow.
    network = replace(network, scenarios=tuple(scenario._replace(looks=()) for scenario in network.scenarios))
    with pytest.raises(SolverError, match=r"6 weeks\) acts on what is not known yet: part at backup .* in period 2"):
        verified(network, foreseeing)


def test_goods_may_wait_at_a_second_blow_and_at_no_other_time():
    text = """
        periods 1..3
        lead_in 0
        product good
        type place
        place works { supplies good at 1 }
        place store { demand good = 0; shortage = 9 }
        lane works -> store { cost = 0; lead_time = 1 }
        scenario dull { during 1 { scale cost at works by 2 } }
        scenario boom { during 1 { scale cost at works by 2 }; during 3 { node store { demand good = 10 } } }
    """
    assert solved(text).objective == pytest.approx(10 / 2)
    # What is sent in period 2 would arrive in the dull scenario too, where it has nowhere to go.
    assert solved(BLIND + text).objective == pytest.approx(90 / 2)
    waiting = solved(BLIND + text + "scenario dull { during 3 { disrupt store } }")
    assert waiting.objective == pytest.approx(10)
    with pytest.raises(SolverError, match="is not received when due"):
        network = waiting._result.accounts.network
        scenarios = tuple(scenario._replace(blows=()) for scenario in network.scenarios)
        verified(replace(network, scenarios=scenarios), waiting._result.accounts.plan)


@pytest.mark.parametrize("method", METHODS)
def test_no_bound_keeps_a_site_from_sending_what_any_of_the_scenarios_may_need(method):
    stores = "node east { stores good }\nnode west { stores good }\n"
    assert solved(EITHER_SHOP + stores, method).objective == pytest.approx(5 + 2 * 20)


@pytest.mark.parametrize("others", [0, 11])
def test_no_bound_keeps_a_reserve_from_holding_it(others):
    """Reserves that can refill one another leave only a guess for a bound, which is then proven."""
    text = f"""
        node hub {{ reserve good up to unlimited at 0.1; restock good = 0.2 }}
        for i in 1..{others} {{
          place "store {{i}}" {{ reserve good up to unlimited at 3 }}
          lane hub -> "store {{i}}" {{ cost = 1 }}
          lane "store {{i}}" -> hub {{ cost = 1 }}
        }}
    """
    model = scndlang.loads(EITHER_SHOP + text)
    assert bool(Program(model._network).reach.guesses) == bool(others)
    solution = model.solve()
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(5 + 20 * (0.1 + 0.2)))


@pytest.mark.parametrize(
    "extra",
    [
        "minimize 0.5 * expected(cost) + 0.5 * cvar(cost, 80%)",
        "require expected(short(shop)) <= 1",
        "hazard flood { during 2..3 { require flow(w -> d1) <= 30 } }\nduring period { require output(w) <= 250 }",
    ],
)
def test_the_tactics_for_large_models_keep_the_optimum(monkeypatch, extra):
    text = f"""{depots(2, 3, 0)}{BLIND}
        periods 1..5
        node w {{ capacity = 260 }}
        node shop {{ backlog = 9 }}
        node depot {{ stores product at 0.2; reserve product up to unlimited at 0.5; restock product = 20 }}
        lane w -> depot {{ lead_time = 1 }}
        hazard fire {{
          probability = 0.3
          for n in 1..3 {{ outcome "{{n}}" {{ during 2 lasting n {{ disrupt w }} }} }}
        }}
        hazard flood {{ probability = 0.2; during 4 {{ disrupt d0 }} }}
        {extra}
    """
    optimum = solved(text).objective
    monkeypatch.setattr(settings, "FEW_ACTIVITIES", 0)
    monkeypatch.setattr(settings, "SMALL_MODEL", 0)
    solution = solved(text, "benders")
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))


@pytest.mark.parametrize("method", METHODS)
def test_a_limit_on_the_tail_makes_both_fires_place_an_order_that_does_not_pay(method):
    """With a rare long fire, the order would cost 2,000 in 18% of the cases, and save 7,000 in 2%."""
    text = (
        BLIND
        + FIRE
        + 'hazard fire { outcome "1 weeks" { probability = 0.9 }; outcome "6 weeks" { probability = 0.1 } }\n'
    )
    assert solved(text, method).objective == pytest.approx(0.8 * 8_000 + 0.18 * 17_000 + 0.02 * 41_000)
    limited = solved(text + "lead_in 0\nrequire cvar(cost, 98%) <= 37_500", method)
    assert limited.objective == pytest.approx(0.8 * 8_000 + 0.18 * 18_000 + 0.02 * 37_500)


def test_periods_that_pass_nothing_on_are_still_solved_apart():
    model = scndlang.loads(BLIND + FIRE.replace("; lead_time = 2", ""))
    assert isinstance(partition_of(Program(model._network), Control()), ByPeriod)
    assert model.solve("benders").objective == pytest.approx(8_000 + 0.1 * 2_000 * (1 + 6))
    # This rule of the long fire binds the short one too, in the week that they share.
    rule = 'hazard fire { outcome "6 weeks" { during 2 { require output(backup) <= 0 } } }'
    model = scndlang.loads(BLIND + FIRE.replace("; lead_time = 2", "") + rule)
    assert model.solve("benders").objective == pytest.approx(9_400 + 0.2 * 7_000)


def test_marginal_costs_count_the_orders_that_turn_out_to_be_in_vain():
    costs = solved(BLIND + FIRE).cost_to_serve.set_index("period").marginal_cost
    assert costs[["2", "4", "5"]].tolist() == pytest.approx([0.8 * 10 + 0.2 * 100, 0.8 * 10 + 0.2 * 30, 9 + 0.1 * 30])


def test_the_exported_model_and_linopy_follow_the_tree(tmp_path):
    model = scndlang.loads(BLIND + FIRE)
    model.export(tmp_path / "model.mps")
    assert by_highs(tmp_path / "model.mps") == pytest.approx(11_700)
    labelled = model.to_linopy()
    labelled.solve("highs", io_api="direct", output_flag=False)
    assert model.from_linopy(labelled).objective == pytest.approx(11_700)


@pytest.mark.parametrize("method", METHODS)
def test_scenarios_of_probability_0_are_run_together_as_cheaply_as_they_can_be(method):
    text = FIRE[: FIRE.index("hazard")] + "scenario calm { probability = 1 }\n"
    text += 'for weeks in [1, 6] { scenario "{weeks}" { probability = 0; during 2 lasting weeks { disrupt main } } }'
    short, long = solved(BLIND + text, method).scenarios.cost[1:]
    # Nothing says whether the order is worth placing in week 2. All that follows is as cheap as it can be.
    assert (short, long) in [pytest.approx((19_000, 34_000)), pytest.approx((17_000, 41_000))]


def test_a_conflict_between_scenarios_that_look_alike_is_put_down_to_that():
    text = EITHER_SHOP.replace("; shortage = 100", "") + "node hub { capacity = 10 }"
    [error] = [each for each in solved(text).diagnostics if each.severity == "error"]
    assert "share decisions in period 1" in error.message
    assert solved(text.replace(BLIND, "")).status == "optimal"
