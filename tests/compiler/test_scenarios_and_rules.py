"""The reference's sections on uncertainty, rules, the objective and decisions."""

import statistics

import pytest

BACKUP = "+site b { supplies good }\nlane b -> c { cost = 3 }\n"
TWO = "+material steel\nnode a { supplies steel }\nnode c { demand steel = 1 }\n"
RISK = BACKUP + "scenario calm { probability = 90% }\nscenario bad { probability = rest; disrupt a }\n"  # 10 or 30
SIZES = BACKUP + "node a { option s { capacity = 4; fixed_cost = 1 }; option l { capacity = 10; fixed_cost = 5 } }\n"
GROWS = BACKUP + "node a { capacity = 2; expand up to 4 at 1 }\n"

OPTIMA = {
    "declaring a scenario again adds to it": (
        "+scenario s { scale demand by 2 }\nscenario S { scale demand at c by 3 }",
        60,
    ),
    "probability 0 must be feasible": (
        "+scenario s { probability = 1 }\nscenario t { probability = 0; disrupt a }",
        "infeasible",
    ),
    "probability 0 counts in worst": (
        BACKUP + "scenario s { probability = 1 }\nscenario t { probability = 0; disrupt a }\nminimize worst(cost)",
        30,
    ),
    "a loss shrinks own, option and expansion": (
        GROWS + "node a { option s { capacity = 4 }; expand up to 4 at 0 }\nscenario s { disrupt a by 50% }",
        5 + 15,
    ),
    "a loss shrinks a commodity's limit": (
        BACKUP + "node a { capacity good = 8 }\nscenario s { disrupt a by 50% }",
        22,
    ),
    "a whole loss needs no limit": (BACKUP + "scenario s { disrupt a by 100% }", 30),
    "a lost customer receives nothing": ("+node c { shortage = 7 }\nscenario s { disrupt customer }", 70),
    "lanes of every mode are lost": (BACKUP + "lane a -> c mode air { cost = 2 }\nscenario s { disrupt a -> c }", 30),
    "one mode is lost": (BACKUP + "lane a -> c mode air { cost = 0 }\nscenario s { disrupt a -> c mode air }", 10),
    "a later disrupt replaces": (
        BACKUP + "node a { capacity = 10 }\nscenario s { disrupt site; disrupt b by 0; disrupt a by 20% }",
        14,
    ),
    "a later scale replaces": ("+scenario s { scale demand of good at c by 2; scale demand of GOOD at c by 3 }", 30),
    "other factors multiply": (
        "+scenario s { scale demand by 2; scale demand of good by 3; scale demand of product by 5 }",
        300,
    ),
    "a type differs from its only node": ("+scenario s { scale demand at customer by 2; scale demand at c by 3 }", 60),
    "the same lanes replace": ("+scenario s { scale cost at a -> c by 2; for l in lane { scale cost at l by 3 } }", 30),
    "scale demand of one commodity": (TWO + "scenario s { scale demand of steel by 5 }", 15),
    "scale cost at a node": ("+node a { supplies good at 2; handling = 1 }\nscenario s { scale cost at a by 3 }", 80),
    "scale cost on lanes": (TWO + "scenario s { scale cost of material at site -> customer by 3 }", 13),
    "replacements come before factors": ("+scenario s { scale demand by 2; node c { demand good = 4 } }", 8),
    "a replaced capacity is then disrupted": (BACKUP + "scenario s { disrupt a by 50%; node a { capacity = 8 } }", 22),
    "a scenario's general value wins over all outside": (
        "+node a { supplies good at 5; handling good = 5 }\nlane a -> c { cost good = 5 }\n"
        "scenario s { node site { supplies at 1; handling = 2 }; lane a -> c { cost = 3 } }",
        60,
    ),
    "shortage is replaced": ("+node c { shortage = 9 }\nscenario s { node c { shortage good = 0.5 } }", 5),
    "demand may be new": (
        "+product x\nnode a { supplies x }\nscenario s\nscenario t { node c { demand x = 4 } }",
        12,
    ),
    "+= adds to the value outside": ("+scenario s { node c { demand good += 1; demand good += 2 } }", 13),
    "a lane's capacity may be new": (BACKUP + "scenario s\nscenario t { lane a -> c { capacity = 5 } }", 15),
    "a general cost adds no commodity": (
        TWO + "lane a -> c mode pipe { cost steel = 9 }\nscenario s { lane a -> c mode pipe { cost = 0 } }",
        10,
    ),
    "a loop may pass pairs without a lane": (
        "+site b\nscenario s { for x in site { lane x -> c { cost = 2 } } }",
        20,
    ),
    "an option's capacity is replaced": (SIZES + "scenario s { node a { option s { capacity = 9 } } }", 1 + 9 + 3),
    "a fixed_cost site's capacity is replaced": (
        BACKUP + "node a { fixed_cost = 1; capacity = 2 }\nscenario s { node a { capacity = 9 } }",
        13,
    ),
    "an expansion is scaled": (GROWS + "scenario s { node a { expand up to 3 } }", 4 + 5 + 15),
    "a rule for one scenario": (BACKUP + "scenario s\nscenario t { require flow(a -> c) <= 5 }", 15),
    "a rule in a hazard": (BACKUP + "hazard h { probability = 10%; require flow(a -> c) == 0 }", 12),
    "hazards' factors multiply": (
        "+scenario s { scale demand by 2 }\nhazard h, i { probability = 50%; scale demand by 3 }",
        20 * 2 * 2,
    ),
    "hazards' losses multiply": (
        BACKUP
        + "node a { capacity = 8 }\nscenario s { disrupt a by 50% }\nhazard h { probability = 1; disrupt a by 50% }",
        2 + 24,
    ),
    "a hazard at 0 never strikes": ("+hazard h { probability = 0; disrupt a }", 10),
    "open counts what is always open": (SIZES + "require open(site) <= 1", 30),
    "open with an option": (SIZES + "require open(site, l) == 0", 1 + 4 + 18),
    "open of a lane": (BACKUP + "lane b -> c { fixed_cost = 2 }\nrequire open(site -> c) >= 2", 12),
    "open of what is closed": (BACKUP + "close a\nminimize expected(cost) + 100 * open(site)", 130),
    "expansion": (GROWS + "require expansion(site) <= 1", 1 + 3 + 21),
    "flow of a group": (TWO + "minimize expected(flow(a -> c, material) + 2 * flow(a -> c))", 23),
    "throughput and output": (TWO + "minimize expected(throughput(c, good) + 2 * output(c) + 3 * output(site))", 43),
    "short and demand": (
        "+node c { shortage = 0 }\nscenario s { scale demand by 2 }\nrequire fill: short(c) <= 25% * demand(c, good)",
        15,
    ),
    "a rule holds in every scenario": (RISK + "require cost <= 29", "infeasible"),
    "a rule on average": (RISK + "require expected(flow(b -> c)) >= 1.9", 0.9 * 12 + 3),
    "a rule on the worst": (RISK + "require 29 >= worst(cost)", "infeasible"),
    "cvar": (RISK + "minimize 0.5 * expected(cost) + 2 * cvar(cost, 80%)", 6 + 2 * 20),
    "a measure in a rule": (
        BACKUP + "measure co2 = sum(2 * flow(l) for l in lane where l.from == a)\nrequire co2 <= 8",
        22,
    ),
    "a measure may share a table's name": (
        BACKUP + 'table co2 = "t.csv"\nmeasure co2 = flow(a -> c)\nrequire co2 <= 4',
        22,
    ),
    "a later objective replaces": (RISK + "minimize worst(cost)\nminimize expected(cost) / 2 + 1", 7),
    "open as": (SIZES + "open a as s", 23),
    "open with any option": (SIZES + "node a { option s, l { fixed_cost = 100 } }\nopen a", 110),
    "the later decision wins": (SIZES + "close site\nopen a as l", 15),
    "close shuts options and expansion": (
        GROWS + "node a { option s { capacity = 5 }; closing_cost = 2 }\nclose a",
        32,
    ),
    "open chooses nothing on what is always open": (SIZES + "node a { capacity = 10 }\nopen a", 10),
    "open as none": (SIZES + "node a { capacity = 1 }\nopen a as none", 28),
    "close a lane": (BACKUP + "close a -> c", 30),
    "open a lane": (BACKUP + "lane b -> c { fixed_cost = 2 }\nopen b -> c", 12),
    "expand by": (GROWS + "expand a by 1", 1 + 3 + 21),
}


@pytest.mark.parametrize("case", OPTIMA)
def test_optimum(desk, case):
    text, optimum = OPTIMA[case]
    assert desk.optimum(text, t_csv="x\n1\n") == optimum


def odds(network):
    return {scenario.name: scenario.probability for scenario in network.scenarios}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", {"base": 1}),
        ("scenario x, y", {"x": 0.5, "y": 0.5}),
        ("scenario x, y, z { probability = 0.333 }", dict.fromkeys("xyz", 1 / 3)),
        ("scenario x { probability = rest }\nscenario y { probability = 20% }", {"x": 0.8, "y": 0.2}),
        (
            "scenario calm\nhazard quake { probability = 10% }\nhazard strike { probability = 20% }",
            {"calm": 0.72, "calm+quake": 0.08, "calm+strike": 0.18, "calm+quake+strike": 0.02},
        ),
    ],
)
def test_probabilities(desk, text, expected):
    assert odds(desk.network("+" + text)) == pytest.approx(expected)


def test_combinations_are_listed_up_to_1024(desk):
    assert len(desk.network("+for i in 1..10 { hazard i { probability = 1% } }").scenarios) == 1024
    assert "sample" in desk.only("error", "+scenario x, y\nfor i in 1..10 { hazard i { probability = 1% } }")


def test_a_sample_merges_identical_draws_and_depends_on_its_seed_alone(desk):
    text = "+hazard h { probability = 30% }\nsample 1000"
    drawn = odds(desk.network(text))
    assert drawn == pytest.approx({"base": 0.7, "base+h": 0.3}, abs=0.05)
    assert drawn == odds(desk.network(text + " seed 0")) != odds(desk.network(text + " seed 1"))


def demands(network):
    return [network.values(s).demand.max() for s in network.scenarios for _ in range(round(s.probability * 500))]


def test_random_values_are_drawn_afresh_for_each_sample(desk):
    drawn = demands(desk.network("+scenario s { scale demand by uniform(1, 3) }\nsample 500"))
    assert len(set(drawn)) == 500 and min(drawn) >= 10 and max(drawn) <= 30
    assert statistics.mean(drawn) == pytest.approx(20, abs=1)


def test_normal_is_cut_off_at_0(desk):
    drawn = demands(desk.network("+scenario s { node c { demand good = normal(0, 1) } }\nsample 500"))
    assert drawn.count(0) == pytest.approx(250, abs=40)


def test_scenarios_outside_the_tail_get_their_cheapest_flows(desk):
    scenarios = desk.solve(RISK + "measure m = flow(b -> c)\nminimize worst(cost)").to_dict()["scenarios"]
    assert [x for s in scenarios for x in (s["cost"], s["measures"]["m"])] == pytest.approx([10, 0, 30, 10])


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        ("scenario x, y { probability = 0.499 }", "0.998"),
        ("scenario x, y { probability = rest }", "only one"),
        ("scenario x { probability = 1 }\nscenario y", "no probability"),
        ("hazard h", "needs a probability"),
        ("scenario s { scale demand by uniform(1, 2) }", "sample"),
        ("sample 5\nnode c { handling = normal(1, 2) }", "only in a scenario"),
        ("scenario s { node c { shortage = 1 } }", "no such value"),
        ("scenario s { node c { supplies good at 1 } }", "no such value"),
        ("scenario s { lane c -> a { cost = 1 } }", "no lane matches"),
        ("scenario s { for x in site { disrupt c -> x } }", "no lane matches"),
        ("scenario s { lane a -> c where 1 > 2 { cost = 1 } }", "no lane meets"),
        ("scenario s { node a { fixed_cost = 1 } }", "same in every scenario"),
        ("node a { option x }\nscenario s { node a { capacity = 1 } }", "name the option"),
        ("node a { expand up to 9 at 1 }\nscenario s { node a { expand up to 1 at 2 } }", "same in every scenario"),
        ("require flow(a -> c) * open(a) <= 1", ":6:22: error: this `*` is not linear"),
        ("require max(flow(a -> c), 1) <= 1", "not linear"),
        ("require worst(cost) >= 1", "bounded from above"),
        ("require cvar(cost, 5%) == 1", "bounded from above"),
        ("minimize cost", "expected"),
        ("minimize expected(cost) - worst(cost)", "negative weight"),
        ("open a as big", "unknown option"),
        ("node a { expand up to 9 at 1 }\nexpand a by 10", "at most 9"),
    ],
)
def test_errors(desk, text, finding):
    assert finding in desk.only("error", "+" + text)
