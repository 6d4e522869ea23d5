"""`threat`, `withstand` and `outcome`, against the same scenarios written out."""

import itertools
from dataclasses import replace

import pytest

from scndlang.network.scenario import ThreatSet
from scndlang.network.threats import all_sets, count_sets, unprotected, with_sets, without_sets
from scndlang.solve.control import Options
from scndlang.solve.run import solve_network

PLANTS = """\
periods 1..4
product good
type plant, shop
plant a { supplies good at 1; capacity = 12 }
plant b { supplies good at 3; expand up to 99 at 2 }
shop c { demand good = 10; shortage = 4; stores good at 0.5 }
lane plant -> shop { cost = 0; lead_time = 1 }
decide crews { cost = 40 }
decide trucks { per scenario; cost = 0.1 }
"""
THREATS = {
    "fire": "during 2..3 { disrupt a }; foreseen from 1",
    "boom": "during 3..4 { scale demand by 1.5 }",
    "order": "during 4 { node c { demand good += 5 } }; require flow(b -> c) >= 3",
}


def optimum(network):
    return pytest.approx(solve_network(replace(network, withstands=()), Options(method="arc", gap=0)).objective)


@pytest.mark.parametrize(
    ("block", "top"),
    [
        ("require short(c) <= 10% * demand(c)", ""),
        ("during 2..4 { scale demand by 1.2 }", "during period { require short(c) <= 2 }"),
        ("", "minimize expected(cost) + worst(short(c))"),
        ("", "require short(c) <= demand(c) * crews"),
        ("require short(c) <= demand(c) * crews; require expansion(b) >= 1", ""),
        ("require worst(short(c)) <= 3", ""),
        ("during period { require flow(b -> c) <= 2 * trucks }; require short(c) == 0", ""),
    ],
)
def test_the_sets_are_the_same_as_scenarios_of_probability_zero(desk, block, top):
    threats = "".join(f"threat {name} {{ {says} }}\n" for name, says in THREATS.items())
    network = desk.network(f"{PLANTS}{top}\n{threats}withstand 2 {{ {block} }}")
    written = f"{PLANTS}{top}\nscenario base {{ probability = 1 }}\n"
    for at, names in enumerate(names for size in range(3) for names in itertools.combinations(THREATS, size)):
        # Written with `at`, the factor multiplies with those of the threats, and is not replaced.
        own = block.replace("scale demand by", "scale demand at c by")
        written += f"scenario s{at} {{ probability = 0; {'; '.join([own, *map(THREATS.get, names)])} }}\n"
    expected = desk.network(written)
    sets = list(all_sets(network))
    found = with_sets(with_sets(network, sets[:3]), sets)
    assert [s.known_from for s in found.scenarios] == [s.known_from for s in expected.scenarios]
    assert optimum(found) == optimum(expected).expected
    assert "crews" in block + top or found.rules == with_sets(network, sets).rules
    assert without_sets(found).rules == network.rules
    assert len(unprotected(found).rules) == len(desk.network(PLANTS + top).rules)


def test_sets_are_counted_and_named(desk):
    network = desk.network('+for i in 1..200 { threat "t{i}" { disrupt a } }\nwithstand 3\nwithstand 3')
    assert count_sets(network, 0) == 1_333_501
    added = with_sets(network, [ThreatSet(0, (4, 1)), ThreatSet(1, ()), ThreatSet(0, (1, 4))])
    assert [s.name for s in added.scenarios] == ["base", "withstand 3: t2+t5", "withstand 3 (2): no threat"]


def test_the_rules_of_a_threat_that_nothing_withstands_do_not_bind(desk):
    assert desk.optimum("+threat t { disrupt a; require flow(a -> c) <= 1; require open(a) == 0 }") == 10


def test_an_outcome_is_written_at_the_end_of_its_hazard(desk):
    hazard = "node c { demand good += 2 }; during 2..3 { disrupt a by 50% }; require short(c) <= 30"
    outcomes = {"x": "node c { demand good += 3 }", "y": "disrupt a by 25%; require short(c) <= 1", "z": ""}
    inner = "; ".join(f"outcome {name} {{ {says} }}" for name, says in outcomes.items())
    network = desk.network(f"{PLANTS}hazard h {{ {inner}; probability = 30%; {hazard} }}")
    written = "".join(f"scenario {name} {{ probability = 10%; {hazard}; {says} }}\n" for name, says in outcomes.items())
    assert [s.name for s in network.scenarios] == ["base", "base+h (x)", "base+h (y)", "base+h (z)"]
    assert (
        optimum(network) == optimum(desk.network(f"{PLANTS}scenario b0 {{ probability = rest }}\n{written}")).expected
    )


def test_a_hazard_and_its_outcome_each_have_their_notice(desk):
    says = "probability = 1; foreseen from 1; outcome x { foreseen from 2 }; outcome y"
    x, y = desk.network(f"+periods 1..3\nhazard h {{ {says} }}").scenarios
    assert x.effects[0].notices == (("h", 0), ("h (x)", 1))
    assert y.effects[0].notices == (("h", 0),)
    assert x.known_from == y.known_from == 0


def test_outcomes_do_not_change_which_hazards_a_plain_sample_draws(desk):
    def chances(outcomes):
        text = f"+hazard h {{ probability = 40%; {outcomes} }}\nhazard g {{ probability = 30% }}\nsample 200"
        scenarios = desk.network(text).scenarios
        return [sum(s.probability for s in scenarios if part in s.name) for part in ("+h", "+g", "(x)")]

    h, g, x = chances("outcome x { probability = 25% }; outcome y { probability = rest }")
    assert [h, g] == pytest.approx(chances("")[:2])
    assert x == pytest.approx(0.1, abs=0.05)


def test_an_outcome_sees_the_random_values_of_its_hazard(desk):
    says = "let f = uniform(1, 2); scale demand by f; outcome x { scale demand at c by 1 / f }"
    network = desk.network(f"+hazard h {{ probability = 1; {says} }}\nsample 5")
    assert [network.values(s).demand.sum() for s in network.scenarios] == pytest.approx([10] * 5)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("threat t { probability = 2% }", "6:12: error: a threat has no probability (remove it, or write `hazard`"),
        ("threat t { outcome x }", "6:12: error: only a hazard has outcomes"),
        ("threat t { scale demand by uniform(1, 2) }\nsample 5", "6:28: error: a threat has no random values"),
        ("threat t\nhazard t { probability = 1% }", "`t` is already a threat"),
        ("threat t\nwithstand 1.5", "7:11: error: `withstand` takes a whole number"),
        ("threat t\nwithstand -1", "`withstand` takes a whole number"),
        ("threat t\nwithstand 1e300", "`withstand` takes a whole number"),
        ("threat t\nwithstand 1 { probability = 1% }", "`withstand` has no probability"),
        ("threat t { withstand 1 }", "`withstand` cannot stand"),
        ("threat t\nwithstand 1 { threat u }", "`threat` cannot stand"),
        ("outcome x { disrupt a }", "only a hazard has outcomes"),
        ("scenario s { outcome x }", "only a hazard has outcomes"),
        ("hazard h { probability = 1%; outcome x { outcome y } }", "only a hazard has outcomes"),
        ("hazard h { outcome x { probability = 1 } }", "the hazard `h` needs a probability"),
        ("hazard h { probability = 1%; outcome x { probability = 1% } }", "shares of their hazard's probability"),
        ("hazard h { probability = 1%; outcome x { probability = 1 }; outcome y }", "no probability is given for `y`"),
        ("hazard h { probability = 1%; outcome x, y { probability = rest } }", "only one outcome's probability"),
        ("hazard h { probability = 1; if uniform(0, 1) < 0.5 { outcome x } }\nsample 20", "depend on a random value"),
        ("decide d\nthreat t { scale demand by 2 }\nwithstand 1\nminimize worst(demand(c) * d)", "demand differs"),
        ("customer d\nthreat t { node d { demand good = 1 } }\nwithstand 1", "no source of `good` can reach"),
        ("threat t, u { node c { demand good += -6 } }\nwithstand 2", "in `withstand 2: t+u` adds up to -2"),
    ],
)
def test_misuse_is_explained(desk, text, complaint):
    assert complaint in desk.only("error", "+" + text)


def test_withstanding_no_threat_gets_a_warning(desk):
    assert "no threat to withstand" in desk.only("warning", "+hazard h { probability = 1% }\nwithstand 1")
