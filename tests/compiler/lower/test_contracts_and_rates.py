"""Corners of money, with values worked out by arithmetic."""

import pytest

SOURCES = """\
product g
type s, c
s a { supplies g at 1 }
s b { supplies g at 4 }
c x { demand g = 10 }
lane s -> x { cost = 0 }
"""
BOOM = "scenario calm\nscenario boom { scale demand by 3 }\n"


def test_an_options_commitment_replaces_the_nodes_own(desk):
    text = SOURCES + "node b { capacity = 50; commit to 10 at 9; option free { fixed_cost = COST; commit to 2 at 9 } }"
    assert desk.optimum(text.replace("COST", "20")) == 20 + 2 * 4 + 8
    assert desk.optimum(text.replace("COST", "30")) == 10 * 4


def test_a_scenario_may_make_a_commitment_firm_or_bring_one_in(desk):
    firm = "scenario calm\nscenario firm { node b { commit to 6 } }\n"
    assert desk.optimum(SOURCES + firm) == (10 + 28) / 2
    assert desk.optimum(SOURCES + firm + "node b { commit to 6 at 1 }") == (16 + 28) / 2


def test_a_lanes_commitment_binds_only_while_both_ends_are_open(desk):
    text = SOURCES + "node b { fixed_cost = 0 }\nlane b -> x { commit to 10 at 2 }\n"
    assert desk.optimum(text) == 10
    assert desk.optimum(text + "open b") == 10 + 20


def test_a_scenarios_rate_wins_over_those_of_options(desk):
    text = SOURCES + "close b\nnode a { handling = 5; option big { fixed_cost = 1; handling = 2; supplies g at 0 } }\n"
    assert desk.optimum(text) == 1 + 20
    assert desk.optimum(text + "scenario dear { node a { handling = 7; supplies g at 3 } }") == 1 + 100


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("node a { surge up to 5 at 1 }", "no shared `capacity`"),
        ("node a { running_cost = 5; option big { capacity = 9 } }", "both `running_cost` and options"),
        ("lane a -> x { fixed_cost = 5; option rail { capacity = 9 } }", "both `fixed_cost` and options"),
        ("lane a -> x { option rail { capacity = 9 } }\nopen a -> x as road", "unknown option `road`"),
        ("product h { recipe r { needs g = 1 } }\nproduct g { needs h = 1 }", "circle"),
        ("product h { needs g = 1 }\nnode x { makes h; price g = 3; shortage g = 1 }", "go without it as an input"),
        ("node x { price g = 9 }\nrequire worst(profit) <= 3", "bounded from below"),
        ("node x { price g = 9 }\nminimize worst(profit)", "low side"),
        ("maximize worst(short(x))", "high side"),
        (BOOM + "decide z { per scenario }\nmeasure m = demand(x) * z", "demand differs between scenarios"),
    ],
)
def test_misuse_is_an_error(desk, text, words):
    assert words in desk.only("error", SOURCES + text)


def test_demand_may_multiply_a_decision_in_a_rule_and_on_average(desk):
    text = SOURCES + BOOM + "decide share { up to 1 }\nrequire output(a) <= demand(x) * share\n"
    assert desk.optimum(text + "set share = 0.5") == 20 * (0.5 + 0.5 * 4)
    assert desk.optimum(text + "minimize expected(cost + 2 * demand(x) * share)") == 20 * 3
    assert desk.optimum(text + "minimize expected(cost + 4 * demand(x) * share)") == 20 * 4


@pytest.mark.parametrize("lane", ["", "lane b -> x { fixed_cost = 1 }\n"])
def test_a_lane_counts_only_while_both_ends_are_open(desk, lane):
    text = SOURCES + lane + "node b { fixed_cost = 100 }\nrequire open(s -> x) >= 2\n"
    assert desk.optimum(text) == 110 + bool(lane)
    assert desk.optimum(text + "close b\nopen b -> x") == "infeasible"


def test_a_lane_to_a_closed_node_is_still_paid_for_where_a_rule_rewards_cost(desk):
    text = SOURCES + "lane b -> x { fixed_cost = 5 }\nclose b\nrequire open(s -> x) >= 1\nrequire cost >= 15"
    assert desk.optimum(text) == 15
