"""What only a solution shows: it serves nobody, keeps customers waiting, or the horizon hides an outage."""

import pytest

import scndlang

MODEL = """\
product good
type site, customer
site a { supplies good; fixed_cost = 1 }
customer c { demand good = 10; shortage = 100 }
lane a -> c { cost = 1 }
measure co2 = 2 * flow(a -> c)
"""
RISE = "periods 1..3\nnode c {{ price = 20; backlog = {} }}\nduring 3 {{ node c {{ price = 25 }} }}"


def warnings(tmp_path, text):
    (tmp_path / "m.scnd").write_text(MODEL + text)
    return [d.message for d in scndlang.load(tmp_path / "m.scnd").solve().diagnostics]


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        ("minimize expected(co2)", "serves no demand at all"),
        ("require output(a) >= 5 * open(a)\nminimize expected(co2)", "serves no demand at all"),
        ("minimize open(site)", "serves no demand at all"),
        ("minimize expected(co2) + 0.001 * expected(cost)", "counts for little"),
        ("site b { supplies good; capacity = 4 }\nlane b -> c { cost = 1 }\nminimize worst(co2)", "at most 40%"),
        (RISE.format(2), "waits for a higher price"),
    ],
)
def test_a_plan_that_surprises(tmp_path, text, finding):
    [warning] = warnings(tmp_path, text)
    assert finding in warning


@pytest.mark.parametrize(
    "text",
    [
        "require short(c) <= 5\nminimize expected(co2)",
        "require flow(a -> c) >= 5\nminimize expected(co2)",
        "require cost <= 600\nminimize expected(co2)",
        "node a { capacity = 5 }\nminimize expected(cost + co2)",
        "node a { fixed_cost = 5_000 }",
        RISE.format(6),
        "periods 1..3\nnode c { price = 20; backlog = 1 }\nduring 1 { disrupt a }",
    ],
)
def test_a_plan_that_does_not(tmp_path, text):
    assert warnings(tmp_path, text) == []


CHAIN = """\
periods 1..{weeks}
material chip
product board {{ needs chip = 2 }}
type site
site fab {{ supplies chip at 10; capacity = 100 }}
site spare {{ supplies chip at 9_000 }}
site works {{ makes board; reserve chip up to unlimited at 2; restock chip = 14 }}
site shop {{ demand board = 50; shortage = 500 }}
lane fab -> works {{ cost chip = 0; lead_time = 4 }}
lane spare -> works {{ cost chip = 0; lead_time = 5 }}
lane works -> shop {{ cost board = 0; lead_time = 2 }}
hazard fire {{ probability = 5%; {outage} }}
"""


@pytest.mark.parametrize(
    ("outage", "needed", "hidden"),
    [
        (
            "during 4..11 { disrupt fab }",
            17,
            "`fab` take 6 periods to reach demand, so those that it loses in periods 7",
        ),
        ("during 7 { disrupt fab -> works }", 13, "`fab -> works` take 6 periods"),
        ("during 5..8 { node fab { capacity = 40 } }", 14, "in periods 7 to 8 would"),
        (
            "during 10..11 { disrupt works }",
            13,
            "`works` take 2 periods to reach demand, so those that it loses in period 11",
        ),
    ],
)
def test_an_outage_that_the_horizon_hides_is_warned_of_until_the_horizon_is_as_long_as_advised(outage, needed, hidden):
    (warning,) = scndlang.loads(CHAIN.format(weeks=12, outage=outage)).solve().diagnostics
    assert hidden in warning.message and f"at least {needed} periods" in warning.hint and warning.span.line == 12
    assert len(scndlang.loads(CHAIN.format(weeks=needed - 1, outage=outage)).solve().diagnostics) == 1
    assert scndlang.loads(CHAIN.format(weeks=needed, outage=outage)).solve().diagnostics == []


@pytest.mark.parametrize(
    "outage",
    ["during 9..11 { disrupt spare }", "during 9..11 { disrupt shop }", "during 4..99 { disrupt fab }", "disrupt fab"],
)
def test_an_outage_off_the_routes_at_the_customer_or_for_good_is_not_hidden(outage):
    assert scndlang.loads(CHAIN.format(weeks=12, outage=outage)).solve().diagnostics == []


def test_a_hidden_threat_is_warned_of_if_the_design_must_withstand_it():
    threat = CHAIN.format(weeks=12, outage="") + "threat flood { during 10..11 { disrupt works } }\n"
    model = scndlang.loads(threat + "withstand 1\nrequire worst(cost) <= 1e6")
    (warning,) = model.solve().diagnostics
    assert "hides part of `flood`: goods from `works` take 2 periods" in warning.message
    assert not any("horizon" in each.message for each in scndlang.loads(threat).solve().diagnostics)


def test_the_routes_of_an_outage_are_not_taken_for_the_usual_ones():
    text = CHAIN.format(weeks=12, outage="during 9 { disrupt spare }")
    text += "scenario slump { probability = 0.1; scale demand by 0.9 }\n"
    text += "scenario lost { probability = 0.9; disrupt fab }\nnode spare { supplies chip at 20 }"
    assert scndlang.loads(text).solve().diagnostics == []
