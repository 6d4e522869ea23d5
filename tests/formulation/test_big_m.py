"""Big Ms are cut down to what a rule can reach, and the rule then allows the same plans."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

import scndlang
from scndlang.formulation.big_m import ChoiceRanges, DesignParts
from scndlang.formulation.program import Program
from scndlang.network.linear import Linear, Rule

GROUP = np.array([0, 0, 2, 3, 4])  # the first two are one node's options
DESIGNS = [each for each in itertools.product((0, 1), repeat=5) if each[0] + each[1] <= 1]
SITES = """
product g
type site
site a { supplies g at 1 }
site b { supplies g at 50; option s { fixed_cost = 5 }; option l { fixed_cost = 6 } }
site e { supplies g at 30; fixed_cost = 7 }
site c { demand g = 100; shortage = 1e3 }
lane a, b, e -> c { cost = 0 }
"""


@pytest.mark.parametrize("seed", range(10))
def test_a_tightened_rule_holds_just_where_the_original_does(seed):
    rng = random.Random(seed)
    for _ in range(30):
        big, sense = rng.choice([1e3, 1e9, 1e15]), rng.choice(["<=", ">=", "=="])
        weights = {at: rng.choice([big, -big, 0.0, rng.randint(-9, 9)]) for at in range(5)}
        terms = rng.randint(-2, 2) * big, rng.randint(-20, 20) + 0.25
        part = Linear(choices=weights).add(terms[0]).add(terms[1])
        parts = DesignParts(
            [Rule(part, sense, "require", None)], [part], ChoiceRanges(np.ones(5), np.ones(5, bool), GROUP)
        )
        tight = parts.tightened(np.zeros(1), np.full(1, 10.0), np.zeros(1))
        for design, rest in itertools.product(DESIGNS, (0, 0.75, 3, 9.75, 10)):
            exact = sum(map(Fraction, (rest, *terms, *(weights[at] * design[at] for at in range(5)))))
            cut = rest + (tight.weights @ np.array(design))[0] - tight.side[0]
            holds = [{"<=": value <= 0, ">=": value >= 0, "==": value == 0}[sense] for value in (exact, cut)]
            assert holds[0] == holds[1], (weights, terms, sense, design, rest)


@pytest.mark.parametrize(
    ("rule", "optimum"),
    [
        ("flow(a -> c) <= 1e14 * open(b)", 105),
        ("flow(a -> c) <= 20.3 + 1e14 * (1 - open(e)); require open(e) == 1", 7 + 20.3 + 79.7 * 30),
        ("flow(b -> c) >= 20.3 - 1e15 * (1 - open(b)); require open(b) == 1", 5 + 20.3 * 50 + 79.7),
        ("flow(a -> c) <= 1e12 * (open(b) - open(e))", 105),
        ("flow(a -> c) <= 1e12 * (1 - open(b) - open(e)); require open(b) + open(e) >= 1", 7 + 3000),
    ],
)
@pytest.mark.parametrize("method", ["arc", "benders"])
def test_no_big_m_reaches_a_solver(rule, optimum, method):
    model = scndlang.loads(f"{SITES}require {rule}")
    assert abs(Program(model._network).scenario(0).coupling).max() < 1e3
    solution = model.solve(method, gap=1e-8)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, rel=1e-9))


@pytest.mark.parametrize(
    ("rule", "optimum"),
    [
        ("expected(flow(a -> c)) <= 20.3 + 1e14 * (1 - open(e)); require open(e) == 1", 7 + 20.3 + 79.7 * 30),
        ("flow(a -> c) <= 1e12 * trucks", 100 + 2),
    ],
)
def test_big_ms_across_scenarios_and_on_whole_numbers(rule, optimum):
    solution = scndlang.loads(f"{SITES}decide trucks {{ whole; per scenario; cost = 2 }}\nrequire {rule}").solve(
        gap=1e-8
    )
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, rel=1e-9))


@pytest.mark.parametrize(("most", "holds"), [("10_000_000.7", True), ("10_000_000.6999", False)])
def test_a_budget_is_judged_to_its_last_digits(most, holds):
    program = Program(
        scndlang.loads(f"{SITES}require 6_000_000.4 * open(b) + 4_000_000.3 * open(e) <= {most}")._network
    )
    assert program.design_holds(np.array([[1.0, 0, 1], [1, 0, 0]])).tolist() == [holds, True]
