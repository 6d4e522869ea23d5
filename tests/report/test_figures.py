"""Figures that are easy to get wrong in a sentence. The values are worked out by hand."""

import pytest

import scndlang
from scndlang.report.facts.figures import difference
from scndlang.report.facts.findings import lane_label
from scndlang.report.wording.narrative import key_figures, reasons
from scndlang.report.wording.numbers import roughly

SHOPS = """
product p
type plant, shop
plant near { supplies p at 1 }
plant far { supplies p at 2; capacity = 500 }
shop west { demand p = 60; shortage = 9 }
shop east { demand p = 40; shortage = 9 }
lane plant -> shop { cost = 0 }
scenario calm { probability = 80% }
scenario growth { probability = 10%; scale demand at east by 2 }
scenario curb { probability = 10%; node near { capacity = 10 } }
"""


@pytest.mark.parametrize(
    ("number", "unit", "text"),
    [
        (144_071.4, "$", "$144,071"),
        (-1_234.5678, "€", "-€1,235"),
        (12.5, "US$", "US$12.50"),
        (3, "£m", "£3m"),
        (3, "$ million", "$3 million"),
        (3, "M€", "3 M€"),
        (3, "k$", "3 k$"),
        (3, "₽", "3 ₽"),
        (3, "CHF", "3 CHF"),
        (3, "$000", "3 $000"),
        (100 / 3, "t", "33.33 t"),
    ],
)
def test_an_amount_reads_as_people_write_it(number, unit, text):
    assert roughly(number, unit) == text


def test_the_fill_rate_of_a_design_is_weighted_by_demand():
    text = "product p\ntype t\nt a { supplies p; capacity = 10; demand p = 10; shortage = 1 }\n"
    solution = scndlang.loads(text + "scenario calm\nscenario boom { scale demand by 4 }").solve()
    assert solution.to_dict()["demand_met"] == pytest.approx(10 / 25)  # the mean of the two rates is 62.5%
    assert key_figures(solution._answer, solution._answer.findings)[-1][:2] == ("Demand met", "40%")


def test_a_flow_that_only_grows_is_not_rerouted():
    findings = scndlang.loads(SHOPS).solve()._answer.findings
    rerouted = [[lane_label(findings.network, lane) for lane in findings.rerouted_lanes(s)] for s in range(3)]
    assert rerouted == [[], [], ["far → west", "far → east"]]


def test_a_site_that_is_limited_in_one_scenario_has_a_peak_but_no_mean_use():
    findings = scndlang.loads(SHOPS).solve()._answer.findings
    assert findings.use_of("node", [0]) == (None, 1.0)
    assert findings.use_of("node", [1]) == pytest.approx((0.1 * 90 / 500, 90 / 500))


def test_a_change_from_a_loss_has_no_percentage_and_rounding_is_no_change(tmp_path):
    text = 'unit money = "$"\nproduct p\ntype t\nt a { supplies p at 1; fixed_cost = 500 }\n'
    text += "t b { demand p = 10; price p = 3; shortage = 2 }\nlane a -> b { cost = 0 }"
    (tmp_path / "today.scnd").write_text("open a")
    answer = scndlang.loads(text).solve(against=tmp_path / "today.scnd")._answer
    assert reasons(answer)[0] == "Against today's design, the proposal earns $460 more, from -$480 to -$20."
    assert key_figures(answer, answer.findings)[0] == ("Gain against today's design", "$460", "from -$480")
    assert (difference(0.1 + 0.2, 0.3), difference(-3.73e-9, 0, size=1e6), difference(1e-9, 0)) == (0, 0, 1e-9)


def test_a_reserve_has_its_cost_its_cover_and_its_scenarios():
    text = """
unit period = "week"
periods 1..6
material chip
product pump { needs chip = 2 }
type site
site fab { supplies chip at 10; capacity = 200 }
site works { makes pump; demand pump = 100; shortage = 5_000; reserve chip up to unlimited at 2; restock chip = 14 }
lane fab -> works { cost chip = 0; lead_time = 1 }
scenario calm { probability = rest }
scenario fire { probability = 2%; during 2..4 { disrupt fab } }
scenario flood { probability = 10%; during 2 { disrupt fab } }
"""
    solution = scndlang.loads(text).solve(gap=0)
    [reserve] = solution._answer.reserves
    assert (reserve.quantity, reserve.cost, reserve.cover, reserve.chance) == pytest.approx((600, 1200, 3, 0.12))
    assert reserve.purpose == ([2, 1], 0, [])
    for shown in (str(solution), solution._repr_html_()):
        assert ("3 weeks" in shown, "flood (10%)" in shown) == (True, True)


def test_one_scenario_shows_no_risk():
    solution = scndlang.loads(SHOPS.partition("scenario")[0] + "node near { capacity = 10; fixed_cost = 1 }").solve()
    words = solution.report().partition("<script")[0] + solution._repr_html_() + str(solution)
    assert [word for word in ("xpected", "robability", "hance", "peak") if word in words] == []


def test_names_that_differ_only_in_the_middle_stay_distinct_in_the_terminal():
    names = [f"Flood at the regional centre {side} of the river and the old town" for side in ("east", "west")]
    text = "product p\ntype t\nt a { supplies p; demand p = 1 }\n" + "\n".join(f'scenario "{name}"' for name in names)
    shown = str(scndlang.loads(text).solve())
    assert [name in shown for name in names] == [True, True]
