"""Charges and curves, with answers that follow by arithmetic. In BASE, ten units go from `a` to `c` at 1 each."""

import pytest

import scndlang
from scndlang.network.operations import Kind
from scndlang.solution.accounts import Accounts
from scndlang.solution.charges import as_operation, charges_paid
from scndlang.solution.plan import SolverError
from scndlang.solution.verify import verified
from scndlang.solve.control import Options
from scndlang.solve.run import solve_network

CONCAVE = "node a { charge stock at 4 = 20; charge stock at 8 = 28 }\n"  # 32 for ten units
CONVEX = "node a { charge stock at 4 = 4; charge stock at 8 = 16 }\n"  # 22
OTHER = "site b { supplies good at 2 }; lane b -> c { cost = 1 }\n"
TWO = "scenario calm; scenario storm "


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("lane a -> c { charge duty = 2; charge toll of good = 3 }", 60),
        ("type site { charge levy = 9 }; node a { charge levy = 2 }", 30),
        ("lane a -> c { loss = 50%; charge duty = 1 }; node c { charge levy = 1 }", 20 + 20 + 10),
        ("lane a -> c { charge duty = 2 }\n" + TWO + "{ scale cost at lane by 3 }", 40),
        ("lane a -> c { charge duty = 2 }\n" + TWO + "{ lane a -> c { cost = 3 } }", 40),
        ("lane a -> c { charge duty = 2 }\n" + TWO + "{ scale charge duty by 2; scale charge duty at lane by 3 }", 80),
        ("lane a -> c { charge duty = 2 }\n" + TWO + "{ lane a -> c { charge duty += 4 } }", 50),
        (TWO + "{ lane a -> c { charge duty = 4 }; scale charge duty of good by 2 }", 50),
        (CONCAVE, 42),
        (CONVEX, 32),
        (CONCAVE + "node a { usage = 0.5 }", 10 + 22),
        (CONCAVE + TWO + "{ scale demand by 0.2; scale charge stock by 2 }", (42 + 2 + 20) / 2),
        ("node a { charge setup at 0 = 7; charge setup at 5 = 12 }", 10 + 17),
        (OTHER + "node a { charge setup at 0 = 21 }", 30),
        ("type site { charge x at 5 = 5; charge x at 10 = 6 }; node a { charge x at 10 = 9 }", 19),
        ("node a { charge x at 1e9 = 2e9; charge x at 2e9 = 3e9 }", 30),
        (
            "periods 1..2; discount 25%\nlane a -> c { lead_time = 1; charge trip at 0 = 5 }\n"
            "minimize expected(charge(trip))",
            10,
        ),
        ("periods 1..2; discount 25%\nnode a { charge x = 1 }\nminimize expected(charge(x))", 18),
        ("periods 1..2; discount 25%\nnode a { charge x = 1 }\nminimize expected(within(2, charge(x)))", 10),
        (OTHER + "periods 1..2\nnode a { charge x = 1 }\nduring 2 { require charge(x) <= 4 }", 20 + 8 + 18),
    ],
)
def test_a_charge_costs_what_it_says(desk, text, expected):
    assert desk.optimum("+" + text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (CONVEX + "maximize expected(charge(stock))", 22),
        (CONCAVE + "maximize expected(charge(stock))", 32),
        (CONVEX + "require charge(stock) >= 23", "infeasible"),
        (CONVEX + "require cost >= 33", "infeasible"),
        (CONVEX + OTHER + "require charge(stock) == 10", 10 + 6 + 4 * 3),
        ("site b { charge x at 0 = 5 }; lane b -> c { cost = 1 }\nmaximize expected(charge(x))", 0),
        ("site b { supplies good; charge x at 0 = 5 }; lane b -> c { cost = 1 }\nrequire charge(x) >= 5", 15),
    ],
)
def test_a_rewarded_curve_is_never_overpaid(desk, text, expected):
    assert desk.optimum("+" + text) == expected


def test_a_load_that_no_demand_bounds_is_not_cut_off(desk):
    text = """+node a { charge x at 0 = 5; charge x at 10 = 25; charge x at 20 = 35 }
    node c { stores good }; decide lots { whole; per scenario }
    require lots >= 1; require output(a) == 1_000_000 * lots"""
    for more in ("", "\n" + TWO):
        assert desk.optimum(text + more) == 1e6 + 15 + 1e6


@pytest.mark.parametrize("method", ["arc", "benders", "path"])
def test_every_method_pools_and_the_design_shows_no_switch(desk, method):
    text = """+type depot { option small { capacity = 12; fixed_cost = 1 }
      option large { capacity = 30; fixed_cost = 4 }
      charge stock at 10 = 30; charge stock at 40 = 60 }
    depot east, west { supplies good }; customer d { demand good = 10 }
    close a; lane east -> c { cost = 0 }; lane west -> d { cost = 0 }; lane east -> d { cost = 1 }"""
    network = desk.network(text)
    result = solve_network(network, Options(method=method, gap=0))
    assert (result.status, result.objective) == ("optimal", pytest.approx(4 + 40 + 10))
    assert len(result.accounts.plan.design) == len(network.choices) == 5


def test_the_next_unit_costs_the_slope_ahead(desk):
    at_a_bend = "+node a { charge x at 10 = 30; charge x at 20 = 40 }"
    assert desk.solve(at_a_bend).cost_to_serve["marginal_cost"].tolist() == pytest.approx([2])
    unused = "+node a { capacity = 10 }\n" + OTHER + "node b { charge x at 5 = 20; charge x at 9 = 21 }"
    assert desk.solve(unused).cost_to_serve["marginal_cost"].tolist() == pytest.approx([7])


def test_a_knock_out_moves_loads_along_their_curves_and_no_guess_bounds_them(desk):
    text = "+" + OTHER + "node b { charge x at 0 = 5; charge x at 4 = 13; charge x at 8 = 17 }\n"
    lots = "node c { stores good }; decide lots { whole; per scenario }\n"
    lots += "require lots >= 1; require output(site) == 1e6 * lots"
    for more, added in (("", 20 + 19), (lots, 2e6 + 1e6 + 9)):
        table = scndlang.load(desk.write(text + more)).stress().knockouts.set_index("name")
        assert table["added_cost"]["a"] == pytest.approx(added)


def test_a_convex_curve_needs_no_whole_number(desk):
    assert not desk.network("+" + CONVEX + TWO).activities.is_whole.any()
    with pytest.raises(scndlang.ModelError, match="this curve takes a choice in each scenario"):
        scndlang.load(desk.write("+" + CONCAVE + TWO)).solve("benders")


def test_a_scaled_charge_makes_a_scenario_known(desk):
    network = desk.network("+periods 1..3\n" + CONCAVE + TWO + "{ during 2 { scale charge stock by 2 } }")
    assert [scenario.known_from for scenario in network.scenarios] == [3, 1]


def test_each_name_is_a_line_and_the_goods_share_a_curve(desk):
    network = desk.network(
        "+product more; node a { supplies more }; node c { demand more = 30; charge handling = 1 }\n" + CONCAVE
    )
    accounts = solve_network(network, Options()).accounts
    lines = {kind: float(money[0]) for kind, money in accounts.costs_by_kind.items() if money[0]}
    assert lines == pytest.approx({"lane": 40, "handling (charge)": 40, "stock": 92})
    paid = charges_paid(network, network.values(network.scenarios[0]), accounts.plan.operations[0])
    assert sorted(paid.money) == pytest.approx([10, 23, 30, 69])


def test_an_overpaid_curve_is_put_right_and_an_underpaid_one_is_refused(desk):
    def with_pieces(text, switches, pieces):
        network = desk.network("+" + text)
        plan = solve_network(network, Options()).accounts.plan
        quantities = plan.operations[0].dense(len(network.activities))
        quantities[network.activities.of_kind(Kind.CURVE_SWITCH, Kind.CURVE_PIECE)] = [*switches, *pieces]
        return network, plan._replace(operations=(as_operation(quantities),))

    assert Accounts(*with_pieces(CONVEX, [], [0, 10])).costs[0] == pytest.approx(32)
    with pytest.raises(SolverError, match="is paid 20 for a load of 10"):
        verified(*with_pieces(CONCAVE, [0, 0], [0, 10]))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("node a { charge x at 4 = 9; charge x at 8 = 5 }", "falls from 9 at 4 to 5 at 8"),
        ("type site { charge x at 0 = 9 }; node a { charge x at 8 = 5 }", "falls from 9 at 0"),
        ("node a { charge x = 1; charge x at 8 = 5 }", "both a rate and a curve"),
        (CONCAVE + TWO + "{ node a { charge stock = 1 } }", "both a rate and a curve"),
        ("node a { charge x of good at 8 = 5 }", "takes no commodity"),
        ("node a { charge x = -1 }", "a charge may not be negative"),
        ("node a { charge x at -1 = 1 }", "a load may not be negative"),
        ("node a { charge x at unlimited = 1 }", "may not be unlimited"),
        ("node a { charge x += 1 }", "only in a scenario"),
        ("node a { for c in [1, 2] { charge x at 5 = c } }", "`x` at 5 of `a` is set twice"),
        ("node a { for c in [1, 2] { charge x = c } }", "`charge x` of `a` is set twice"),
        ("node a { option big { charge x = 1 } }", "cannot stand"),
        (CONCAVE + TWO + "{ node a { charge stock at 4 = 1 } }", "same points in every scenario"),
        (CONCAVE + TWO + "{ scale charge stock of good by 2 }", "cannot be scaled for a commodity"),
        (CONCAVE + TWO + "{ scale charge stok by 2 }", "unknown charge `stok`"),
        ("site b; lane b -> c { charge x = 1 }", "has no cost"),
        ("lane a -> c { distance = 1; charge x at 1 = distance; distance = 2 }", "after a cost has used it"),
    ],
)
def test_misuse_has_a_place_and_a_remedy(desk, text, said):
    [error] = [each for each in desk.compile("+" + text).diagnostics if each.severity == "error"]
    assert said in error.message
    assert error.span and error.hint


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("material ore; lane a -> c { cost good = 1 }; node a { charge x of ore = 1 }", "none of that commodity"),
        (CONCAVE + TWO + "{ scale charge stock at c by 2 }", "no such charge to scale"),
        ("type site { charge x at 5 = 5 }; node a { charge x at 10 = 9 }", "also has its type's point at 5"),
    ],
)
def test_what_is_unlikely_to_be_meant_gets_a_warning(desk, text, said):
    assert any(said in warning for warning in desk.warnings("+" + text))
