"""Corners of time, with values worked out by arithmetic."""

import pytest

CHAIN = """\
product g
type s
s a { supplies g at 1 }
s b, c
s x { demand g = 10; shortage = 50 }
"""


def known_from(desk, text):
    network = desk.network(text)
    return [(*network.periods.names, None)[scenario.known_from] for scenario in network.scenarios]


def test_the_lead_in_is_the_longest_route_and_a_circle_counts_once_with_its_slowest_lane(desk):
    lanes = {"a -> b": 2, "b -> c": 1, "c -> b": 3, "c -> x": 1, "a -> x": 4}
    text = CHAIN + "".join(f"lane {ends} {{ cost = 0; lead_time = {n} }}\n" for ends, n in lanes.items())
    assert desk.network(text + "periods 1..2").periods.names == ("-6", "-5", "-4", "-3", "-2", "-1", "1", "2")


@pytest.mark.parametrize(
    ("said", "period"),
    [
        ("during 2 { disrupt a }", "2"),
        ("during 2 { disrupt a }; foreseen from 1", "1"),
        ("during 2 { disrupt a }; foreseen from 3", "2"),
        ("scale demand by 1; node x { demand g = 10 }; require output(a) >= 1", None),
        ("during 3 { node x { demand g = 10 } }", None),
        ("during 2..3 { destroy stock at x }", "2"),
        ("destroy stock at x by 50%", "1"),
        ("destroy stock at a", None),
        ("during 3 { scale cost at b -> x by 2 }", "3"),
        ("during 2 { lane b -> x { cost = 5 } }", "2"),
        ("during 2 { lane b -> x { cost = 1 } }", None),
        ("during 3 { lane a -> x mode sea { cost = 9 } }", "3"),
    ],
)
def test_a_scenario_becomes_known_when_a_value_really_differs(desk, said, period):
    text = CHAIN + "periods 1..3\nnode x { stores g }\nlane a, b -> x { cost = 1 }\n"
    text += "lane a -> x mode sea { cost = 1; lead_time = 1 }\n"
    assert known_from(desk, text + f"scenario other {{ {said} }}") == [period]


def test_the_lead_in_has_the_normal_values_of_the_first_period(desk):
    text = (
        CHAIN
        + "periods 1..2\nlane a -> x { cost = 0; lead_time = 1; capacity = 10 }\nduring 1 { scale cost at a by 3 }\n"
    )
    assert desk.optimum(text) == 20 * 3
    assert desk.optimum(text + "scenario dear { scale cost at a by 2 }") == 10 * 3 + 10 * 6


@pytest.mark.parametrize("name", ["let bought = output(a)", "measure bought = output(a)"])
def test_a_named_term_means_the_period_in_which_it_is_used(desk, name):
    text = CHAIN + f"periods 1..3\nlane a -> x {{ cost = 0 }}\n{name}\nduring 2 {{ require bought <= 4 }}\n"
    assert desk.optimum(text) == 24 + 6 * 50
    assert desk.optimum(text + "require bought <= 20") == 20 + 10 * 50


def test_cost_in_a_period_is_not_discounted_and_the_first_pays_for_the_lead_in(desk):
    text = CHAIN + "periods 1..3\ndiscount 25%\nlane a -> x { cost = 1; lead_time = 1; fixed_cost = 7 }\n"
    text += "".join(f"measure paid{t} = within({t}, cost)\n" for t in (1, 2, 3))
    (scenario,) = desk.solve(text).to_dict()["scenarios"]
    assert scenario["measures"] == pytest.approx({"paid1": 47, "paid2": 20, "paid3": 0})
    assert scenario["cost"] == pytest.approx(47 + 0.8 * 20)


def test_a_node_opens_and_closes_again_and_pays_for_each_in_its_period(desk):
    text = CHAIN + "periods 1..3\ndiscount 100%\nlane a -> x { cost = 0 }\nduring 1, 3 { scale demand by 0 }\n"
    text += "node a { fixed_cost = 16; running_cost = 40; closing_cost = 8; phase in; phase out }\n"
    assert desk.optimum(text) == (16 + 40 + 10) / 2 + 8 / 4
    assert desk.optimum(text + "close a") == 8 + 500 / 2
    assert desk.optimum(text + "open a from 2") == (16 + 40 + 10) / 2 + 40 / 4


def test_a_node_is_empty_before_it_closes(desk):
    text = CHAIN + "periods 1..2\nnode a { running_cost = 30; phase out; stores g }\nlane a -> x { cost = 0 }\n"
    assert desk.optimum(text) == 2 * 30 + 20
    assert desk.optimum(text + "node x { stores g at 1 }") == 30 + 20 + 10


def test_a_reserve_keeps_its_room_while_it_is_drawn(desk):
    text = CHAIN + "periods 1..2\nlane a -> x { cost = 0 }\nnode a { capacity = 30 }\n"
    text += "node x { reserve g up to 6 at 0; restock g = 0; stores g; storage = 10 }\nreserve g at x = 6\n"
    assert desk.optimum(text + "scenario strike { foreseen from 1; during 2 { disrupt a } }") == 14


def test_stock_at_a_disrupted_node_does_not_serve_its_own_demand(desk):
    text = CHAIN + "periods 1..2\nnode x { stock g = 20; restock g = 0 }\nduring 1 { disrupt x }"
    assert desk.optimum(text) == 10 * 50


def test_scenarios_that_scale_the_same_periods_share_their_places(desk):
    text = CHAIN + "periods 1..5\nlane a -> x { cost = 1 }\n"
    network = desk.network(text + 'for i in 1..3 { scenario "s{i}" { during 2..4 { scale cost at lane by i } } }')
    assert len({id(scenario.effects[0].factors[0].at) for scenario in network.scenarios}) == 1
