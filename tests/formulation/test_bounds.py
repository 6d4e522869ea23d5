"""The bounds that stand in for big Ms cut off no plan that a model allows, and stay tight in each period."""

import pytest

import scndlang
from scndlang.formulation.program import Program
from scndlang.network.operations import Kind

START = "product g\nmaterial m, n\ntype site\n"
# In each, the best plan carries more than its demand through a site that must be opened. The comments give the optimum.
MORE_THAN_DEMAND = {
    # 1 + (10 + 500)
    "closing stock": (
        511,
        """periods 1..2
        site a { supplies g at 1; fixed_cost = 1 }
        site c { demand g = 5; closing_stock g = 500 }
        lane a -> c { cost = 0 }""",
    ),
    # 1 + 100, as 90 of the 100 must stay
    "stock as a share of output": (
        101,
        """site a { supplies g at 1; fixed_cost = 1 }
        site c { demand g = 10; stores g }
        lane a -> c { cost = 0 }
        require stock(c) >= 0.9 * output(a)""",
    ),
    # 1 + 10 + 4 / 1%, in expectation 1 + 10 + 4. Stock costs too much to hold in the calm.
    "stock on average": (
        15,
        """site a { supplies g at 1; fixed_cost = 1 }
        site c { demand g = 10; stores g }
        lane a -> c { cost = 0 }
        scenario calm { probability = 99%; require stock(c) <= 0 }
        scenario other { probability = 1% }
        require expected(stock(c)) >= 4""",
    ),
    # Taking all 300 and keeping what is left (1 + 300) beats paying 5 for each unit that is not taken.
    "a commitment": (
        301,
        """site a { supplies g at 1; fixed_cost = 1; commit to 300 at 5 }
        site c { demand g = 10; stores g }
        lane a -> c { cost = 0 }""",
    ),
    # The 100 of m cost 9 each to hold. Making 50 g of them takes 150 of n: 1 + 150.
    "an input that is better used up": (
        151,
        """product g { needs m = 2; needs n = 3 }
        site a { supplies n at 1; fixed_cost = 1 }
        site c { makes g; stock m = 100; closing_stock m = 0; stores m at 9; stores g; demand g = 1 }
        lane a -> c { cost n = 0 }""",
    ),
    # A tenth arrives on each of two lanes: 1 + 1,000.
    "losses": (
        1001,
        """site a { supplies g at 1; fixed_cost = 1 }
        site b
        site c { demand g = 10 }
        lane a -> b { cost = 0; loss = 90% }
        lane b -> c { cost = 0; loss = 90% }""",
    ),
    # Either fire leaves one store, so both are filled in the first period: 1 + 20.
    "stock for each of two scenarios": (
        21,
        """periods 1..2
        site a { supplies g at 1; fixed_cost = 1 }
        site b, d { stores g }
        site c
        lane a -> b, d { cost = 0 }
        lane b, d -> c { cost = 0 }
        during 2 { disrupt a; node c { demand g = 10 } }
        scenario one { during 2 { disrupt b } }
        scenario two { during 2 { disrupt d } }""",
    ),
    # A fire takes 99% of the reserve, so 1,000 are put by: 1 + 1,000 × 0.01.
    "a reserve that is mostly destroyed": (
        11,
        """site a { reserve g up to unlimited at 0.01; restock g = 0; fixed_cost = 1 }
        site c { demand g = 10; shortage = 100 }
        lane a -> c { cost = 0 }
        scenario fire { destroy stock at a by 99% }""",
    ),
    # As much as the rule allows: 1 + 5e7 + 10 - 3 × 5e7, and a reserve that earns 1 a unit.
    "rewards that rules limit": (
        -99_999_989 - 1e8,
        """site a { supplies g at 1; fixed_cost = 1; reserve m up to unlimited at 1 }
        site c { demand g = 10; stores g }
        lane a -> c { cost g = 0 }
        require stock(c) <= 5e7
        require reserve(a) <= 1e8
        minimize expected(cost - 3 * stock(c)) - 2 * reserve(a)""",
    ),
    # Each unit left over earns 3 and costs 1, up to the capacity: 1 + 5,000,000 - 3 × 4,999,990.
    "stock that the objective rewards": (
        -9_999_969,
        """site a { supplies g at 1; fixed_cost = 1; capacity = 5e6 }
        site c { demand g = 10; stores g }
        lane a -> c { cost = 0 }
        minimize expected(cost - 3 * stock(c))""",
    ),
}


@pytest.mark.parametrize("case", MORE_THAN_DEMAND)
def test_a_plan_may_carry_more_than_is_demanded(case):
    optimum, text = MORE_THAN_DEMAND[case]
    solution = scndlang.loads(START + text).solve("arc", gap=1e-8)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum))


def test_goods_that_cost_nothing_are_not_piled_up():
    text = """periods 1..3
    site a { supplies g }
    site c { demand g = 10; stores g }
    lane a -> c { cost = 0 }
    scenario cut { during 2 { disrupt a } }
    scenario calm { }"""
    stock = scndlang.loads(START + text).solve("arc").stock
    assert stock[stock.period.astype(str) == "3"].stock.sum() == 0


def test_a_lane_to_a_customer_is_bounded_by_that_periods_demand():
    network = scndlang.loads(
        START
        + """periods 1..3
        site a { supplies g; stores g; fixed_cost = 1 }
        site c, d { demand g = 10 }
        site d { stores g; stock g = 0 }
        during 2 { scale demand by 3 }
        lane a -> c, d { cost = 1 }"""
    )._network
    program, flows = Program(network), network.activities.of_kind(Kind.FLOW)
    upper = (program.scenario(0).upper * program.activity_unit)[flows].reshape(3, 2)
    assert upper[:, 0].tolist() == pytest.approx([10, 30, 10])
    assert upper[:, 1].tolist() == pytest.approx([50, 40, 10])  # it can keep goods for later


@pytest.mark.parametrize(
    ("text", "named", "line"),
    [
        ("decide x\nmaximize x", "`x`", 5),
        ("decide x { per scenario; whole }\nmaximize expected(x - cost)", "`x`", 5),
        ("node a { expand up to unlimited at 1 }\nminimize expected(cost) - 2 * expansion(a)", "`expansion of a`", 5),
        ("node a { stores g }\nminimize expected(cost - 2 * stock(a))", "pile up `g`", 6),
        ("node a { reserve g up to unlimited at 1 }\nminimize expected(cost) - 2 * reserve(a)", "reserve of g", 5),
    ],
)
def test_an_objective_without_end_is_an_error_at_its_cause(text, named, line):
    with pytest.raises(scndlang.ModelError) as raised:
        scndlang.loads(START + "site a { supplies g at 1; demand g = 1 }\n" + text).solve()
    error = raised.value.diagnostics[-1]
    assert named in error.message and "without end" in error.message
    assert error.span.line == line


def test_an_endless_direction_in_an_infeasible_model_is_no_error():
    text = "site a { supplies g; demand g = 2; capacity = 1 }\ndecide x\nmaximize x"
    assert scndlang.loads(START + text).solve().status == "infeasible"
