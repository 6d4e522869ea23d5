"""`stress` over time, and time to survive. The values are worked out by arithmetic."""

import json
import math

import pytest

import scndlang

CHAIN = """
product good
type site
site plant { supplies good at 1; capacity = 150 }
site depot
site shop { demand good = 100; shortage = 10 }
lane plant -> depot { cost = 0 }
lane depot -> shop { cost = 0 }
"""
WEEKS = CHAIN + "periods 1..8\n"
RESERVE = "node depot { reserve good up to unlimited at 0.1; restock good = 2 }\nreserve good at depot = 250\n"


def rows(text, **arguments):
    return {row["name"]: row for row in scndlang.loads(text).stress(**arguments).to_dict()["knockouts"]}


def effects(row):
    return row["lost_demand"], row["added_cost"]


@pytest.mark.parametrize(
    ("arguments", "periods"), [({}, 8), ({"lasting": 3}, 3), ({"start": 6}, 3), ({"start": "7", "lasting": 5}, 2)]
)
def test_a_knock_out_has_dates(arguments, periods):
    assert effects(rows(WEEKS, **arguments)["plant"]) == pytest.approx((100 * periods, 900 * periods))


def test_nobody_builds_stock_for_a_knock_out():
    """Foreseen, the 50 spare units of each of four periods would bridge it."""
    for holding in (0, 0.1):
        found = rows(WEEKS + f"node depot {{ stores good at {holding} }}", start=5, lasting=2)
        assert (*effects(found["plant"]), found["plant"]["survives"]) == pytest.approx((200, 1800, 0))


def test_stock_that_the_plan_holds_against_a_hazard_serves_a_knock_out_too():
    text = WEEKS + "node depot { stores good at 0.1 }\nhazard fire { probability = 30%; during 5 { disrupt plant } }"
    # The plan stores 50 in each of the periods 3 and 4, as 30% of a lost sale is worth more than the holding.
    assert [rows(text, start=start, lasting=1)["plant"]["lost_demand"] for start in (3, 4, 5)] == pytest.approx(
        [100, 50, 0]
    )


def test_a_reserve_bridges_a_knock_out_and_is_put_back():
    found = rows(WEEKS + RESERVE, start=3, lasting=3)
    # Of 300, the reserve serves 250. The plant makes up 150 in the three periods left, and 100 are restocked at 2.
    assert effects(found["plant"]) == pytest.approx((50, 50 * 10 - 300 + 150 + 200))
    assert [found[name]["survives"] for name in ("plant", "depot", "shop")] == [2, 0, 0]
    assert "survives" not in found["plant -> depot"]


def test_stock_ships_from_the_stricken_site_on_request():
    stress = scndlang.loads(WEEKS + RESERVE).stress(lasting=2, stock_ships=True)
    assert stress.survives == {"plant": 2, "depot": 2}
    assert stress.knockouts.set_index("name").lost_demand["depot"] == 0


def test_to_survive_nothing_has_to_be_put_back():
    found = rows(WEEKS + "node depot { stock good = 300 }\nnode plant { capacity = 100 }", start=2)
    # The closing stock binds the knock-out itself, which may not run the stock down.
    assert (found["plant"]["lost_demand"], found["plant"]["survives"]) == (pytest.approx(700), 3)


def test_a_floor_under_the_stock_does_not_shorten_the_time_to_survive():
    text = WEEKS + "node depot { stock good = 200 }\nduring period { require stock(depot) >= 200 }"
    assert scndlang.loads(text).stress(start=2).survives["plant"] == 2


def test_a_second_source_stretches_the_stock_or_makes_it_needless():
    text = (
        WEEKS
        + RESERVE
        + "param size = 60\nsite backup { supplies good at 2; capacity = size }\nlane backup -> depot { cost = 0 }"
    )
    assert scndlang.loads(text).stress().survives == {"depot": 0, "plant": 6, "backup": None}  # 250 / 40
    stress = scndlang.loads(text, {"size": 70}).stress()
    assert stress.survives["plant"] is None  # 250 / 30 outlasts the horizon
    assert stress.knockouts.set_index("name").survives["plant"] == math.inf


def test_goods_under_way_arrive_and_a_slow_backup_leaves_a_gap():
    slow = "site backup { supplies good at 2 }\nlane backup -> depot { cost = 0; lead_time = 3 }\n"
    text = WEEKS + slow + "lane plant -> depot { lead_time = 1 }\nnode depot { stores good at 1 }"
    found = rows(text, start=3)
    # Period 3 is served by what left in 2, and the backup's first goods come in 6.
    assert (*effects(found["plant"]), found["plant"]["survives"]) == pytest.approx((200, 200 * 9 + 300, 0))
    # What was under way to the depot waits outside, and takes the place of later shipments.
    assert effects(rows(text, start=3, lasting=1)["depot"]) == pytest.approx((100, 900))


def test_goods_may_wait_also_in_a_scenario_that_is_known_already():
    text = WEEKS + "lane plant -> depot { lead_time = 1 }\nscenario dear { during 2 { scale cost at plant by 2 } }"
    assert effects(rows(text, start=5, lasting=1)["depot"]) == pytest.approx((100, 900))


def test_demand_that_waits_is_not_lost():
    text = WEEKS + "node shop { backlog = 1 }\nnode depot { stores good at 9 }"
    # The plant catches up by 50 a period: after two periods out, the backlog is 100, 200, 150, 100 and 50.
    found = rows(text, lasting=2)["plant"]
    assert (*effects(found), found["survives"]) == pytest.approx((0, 600, 2))


@pytest.mark.parametrize(("backup", "time"), [(0, 2.5), (60, 6.25), (100, None)])
def test_without_periods_demand_and_limits_are_rates(backup, time):
    more = f"site backup {{ supplies good at 2; capacity = {backup} }}\nlane backup -> depot {{ cost = 0 }}"
    assert scndlang.loads(CHAIN + RESERVE + more).stress().survives == {"depot": 0, "plant": time, "backup": None}


def test_the_time_to_survive_follows_the_recipe_and_may_be_a_fraction():
    text = """
    material chip
    product unit { needs chip = 4 }
    type site
    site fab { supplies chip; stock chip = 50 }
    site plant { makes unit; stock chip = 30; storage = 30 }
    site shop { demand unit = 100; stock unit = 10 }
    lane fab -> plant { cost = 0 }
    lane plant -> shop { cost = 0 }
    """
    model = scndlang.loads(text)
    assert model.stress().survives == pytest.approx({"plant": 0.1, "fab": 0.175})
    assert model.stress(stock_ships=True).survives == pytest.approx({"plant": 0.1, "fab": 0.3})


def test_what_is_lost_anyway_does_not_count_against_survival():
    stress = scndlang.loads(CHAIN + RESERVE + "node plant { capacity = 50 }").stress()
    assert stress.survives["plant"] == 5
    assert "Demand of 50 is lost anyway" in str(stress)


def test_with_prices_the_ranking_is_by_lost_profit():
    stress = scndlang.loads(CHAIN + "node shop { price good = 7; shortage = 0 }").stress()
    document = json.loads(json.dumps(stress.to_dict()))
    plant = next(row for row in document["knockouts"] if row["name"] == "plant")
    assert (document["profit"], plant["added_cost"], plant["lost_revenue"], plant["lost_profit"]) == (
        600,
        -100,
        700,
        600,
    )
    assert "lost profit" in str(stress)


def test_a_loss_lifts_the_sites_own_commitment_and_may_break_anothers():
    backup = "site backup { supplies good at 9; commit to 20 at 3 }\nlane backup -> depot { cost = 0 }\n"
    assert effects(rows(CHAIN + backup)["backup"]) == pytest.approx((0, -60))
    firm = rows(CHAIN + "node plant { commit to 40 }")
    assert (firm["plant"]["broken_rules"], firm["depot"]["broken_rules"]) == ([], ["commitment of plant"])


def test_whole_numbers_per_scenario_stay_whole():
    text = (
        CHAIN
        + """
    site backup { supplies good at 1 }
    lane backup -> depot { cost = 0 }
    decide trucks { whole; per scenario; cost = 50 }
    require flow(backup -> depot) <= 30 * trucks
    """
    )
    assert effects(rows(text)["plant"]) == pytest.approx((0, 4 * 50))


def test_stock_at_a_stricken_site_that_must_close_is_named():
    text = (
        WEEKS
        + """
    node depot { running_cost = 1; phase out; stores good at 0.1 }
    during 2 { node plant { capacity = 50 } }
    open depot
    close depot from 3
    """
    )
    assert rows(text, start=2)["depot"]["broken_rules"] == ["room for good at depot"]


def test_dates_are_checked():
    with pytest.raises(scndlang.ModelError, match="there is no period `9`"):
        scndlang.loads(WEEKS).stress(start=9)
    with pytest.raises(scndlang.ModelError, match="has no `periods`"):
        scndlang.loads(CHAIN).stress(lasting=2)
    with pytest.raises(ValueError, match="whole number"):
        scndlang.loads(WEEKS).stress(lasting=0.5)


def test_a_given_design_under_risk_keeps_the_stock_of_the_whole_plan():
    text = WEEKS + "node depot { stores good at 0.1 }\nhazard fire { probability = 30%; during 5 { disrupt plant } }\n"
    assert rows(text + "minimize worst(cost)", start=5, lasting=1)["plant"]["lost_demand"] == pytest.approx(0, abs=1e-6)
