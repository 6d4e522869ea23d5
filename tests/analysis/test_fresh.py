"""`compare --fresh`, and `compare` under `withstand`, on models small enough to list."""

from pathlib import Path

import numpy as np
import pytest

import scndlang
from scndlang.analysis.comparison import fresh
from scndlang.analysis.time_limit import Budget
from scndlang.compiler.inputs import Inputs
from scndlang.solve.control import Options
from scndlang.solve.run import solve_network
from scndlang.text.source import Source

# A backup costs 80 a unit, and saves 190 in each of the 44% of cases in which a fire stops the main supply.
MODEL = """
product good
type site
site main { supplies good at 10 }
site backup { supplies good at 10; expand up to 10 at 80 }
site shop { demand good = 10; shortage = 200 }
lane main, backup -> shop { cost = 0 }
hazard fire { probability = 30%; disrupt main }
hazard flood { probability = 20%; disrupt main }
"""
WITH_BACKUP, WITHOUT = 900, 100 + 0.44 * 1_900


@pytest.fixture(autouse=True)
def few_replications(monkeypatch, tmp_path):
    monkeypatch.setattr(fresh, "REPLICATIONS", 4)
    monkeypatch.chdir(tmp_path)


def planned(text):
    inputs = Inputs((Source("m", text),), {}, {})
    return inputs, solve_network(inputs.compile().network, Options(method="arc")).accounts


def test_every_design_meets_the_same_draws():
    Path("today.scnd").write_text("close backup")  # only with this statement can the model close it
    comparison = scndlang.loads(MODEL + "sample 4 balanced").compare("today.scnd", fresh=300)
    document = comparison.to_dict()["fresh_samples"]
    best, *_, today = document["designs"]
    assert (document["expected_cost"], best["cvar"], best["saving"]) == pytest.approx((WITH_BACKUP, WITH_BACKUP, 0))
    struck = 1 - today["fill_rate"]
    assert (today["expected_cost"], today["cvar"]) == pytest.approx((100 + struck * 1_900, 2_000))
    assert today["saving"] == pytest.approx(today["expected_cost"] - WITH_BACKUP)
    assert today["low_saving"] < WITHOUT - WITH_BACKUP < today["high_saving"]
    # Each balanced sample lists all four combinations, so only the solver's gap is left.
    assert 0 <= comparison.optimality_gap_limit == document["optimality_gap"]["limit"] < 1
    assert list(comparison.fresh["name"]) == ["optimal", "mean", "likeliest", "today"]
    assert "optimal saves" in str(comparison) and "no design beats “optimal” by more than" in str(comparison)


def test_pairing_cancels_what_the_draws_do_to_both_designs():
    Path("today.scnd").write_text("expand backup by 5")
    text = MODEL.replace("disrupt main", "scale cost at site by 2")
    *_, today = scndlang.loads(text + "sample 4").compare("today.scnd").to_dict()["fresh_samples"]["designs"]
    assert today["high"] - today["low"] > 5
    assert (today["low_saving"], today["high_saving"]) == pytest.approx((400, 400))


def test_the_intervals_cover_the_true_cost_as_often_as_they_say():
    # What each draw costs is known, so the draws need no solver.
    inputs = Inputs((Source("m", MODEL),), {}, {})
    covered = []
    for seed in range(100):
        network = fresh.Redraw(inputs, {}, seed, 100, False).network(inputs, 100, 0)
        costs = [2_000.0 if scenario.effects else 100.0 for scenario in network.scenarios]
        mean, margin = fresh.estimate(np.repeat(costs, np.round(100 * network.probabilities).astype(int)))
        covered.append(abs(mean - WITHOUT) <= margin)
    assert 90 <= sum(covered) <= 99


@pytest.mark.parametrize(("objective", "gap"), [("", WITHOUT - WITH_BACKUP), ("minimize cvar(cost, 50%)", 872)])
def test_the_limit_covers_the_gap_of_a_design_that_a_sample_misled(objective, gap):
    inputs, best = planned(f"{MODEL}{objective}\nsample 1 seed 0")
    assert best.design_cost == 0
    found = fresh.optimality_gap(fresh.Redraw(inputs, {}, 0, 400, True), best, Budget(Options(method="arc")), 1.0)
    assert gap <= found.limit < gap + 300


@pytest.mark.parametrize(
    ("addition", "options", "reason"),
    [
        ("minimize worst(cost)", {"fresh": 2}, "no sample can tell the true `worst`"),
        ("require expected(short(shop)) <= 1", {"fresh": 2}, "a rule across scenarios"),
        ("require short(shop) == 0", {"fresh": 100}, "does not meet the model in another sample"),
        ("", {}, "`--fresh 1000` also solves"),
    ],
)
def test_no_limit_is_claimed_where_none_follows(addition, options, reason):
    comparison = scndlang.loads(f"{MODEL}{addition}\nsample 1 seed 0").compare(**options)
    assert comparison.optimality_gap_limit is None
    assert reason in str(comparison)


def test_a_design_that_does_not_withstand_the_threats_has_no_objective():
    Path("today.scnd").write_text("expand backup by 10")
    text = MODEL[: MODEL.index("hazard")] + "threat fire { disrupt main }\nwithstand 1 { require short(shop) <= 5 }"
    comparison = scndlang.loads(text).compare("today.scnd")
    best, mean, _, today = comparison.to_dict()["designs"]
    assert (best["objective"], today["objective"]) == pytest.approx((500, 900))
    assert (mean["objective"], mean["expected_cost"], mean["failed_scenarios"]) == (None, 100, ["withstand 1: fire"])
    assert comparison.value_of_perfect_information == pytest.approx(400)
    assert "“mean” does not withstand the threats" in str(comparison)
