"""Random models with time and money: generating the sets gives what listing them all does."""

import itertools
import os

import pytest

import scndlang
from scndlang.network.threats import all_sets
from scndlang.solution.verify import verified
from scndlang.solve.control import Control, Options
from scndlang.solve.run import solve_network
from scndlang.solve.threats.checking import Checker, figures
from scndlang.solve.threats.families import families
from scndlang.solve.threats.listing import capped, with_only
from tests.random_plans.plans import Dice, _change, _changed, _when, random_plan, text_of

FIRST = int(os.environ.get("SCNDLANG_FIRST_SEED", 0))
SEEDS = range(FIRST, FIRST + int(os.environ.get("SCNDLANG_RANDOM_THREATS", 5)))
BLOCKS = [
    "",
    "",
    "require short(c1) <= 60% * demand(c1)",
    "require short(c1) + short(c2) <= 12",
    "require cost <= 1.6 * expected(cost)",
    "scale demand by 1.3",
]
ENDINGS = [
    "",
    "",
    "minimize 0.5 * expected(cost) + 0.5 * worst(cost)",
    "minimize expected(cost) + 20 * worst(short(c1)) + 5 * worst(short(c2)) + 0.1 * worst(cost)",
    "require worst(cost) <= 1.8 * expected(cost)",
    "require worst(short(c1)) + worst(short(c2)) <= 30",
]


def random_threats(seed):
    """Return a model's text, the statements of each threat, and the size and block of each `withstand`."""
    plan = random_plan(seed, time=seed % 5 != 0, money=seed % 5 != 1)
    dice = Dice(f"threats {seed}")
    plan.hazards = {}
    plan.no_foresight = bool(plan.periods) and dice.one_in(5)
    for customer in ("c1", "c2") if not dice.one_in(4) else ():
        plan.nodes[customer].setdefault(("shortage",), 40)
    targets = dice.sample([*(name for name in plan.nodes if name[0] != "c"), *plan.lanes], 4)
    changes = []
    for target in targets:
        is_limited = ("capacity",) in (plan.nodes | plan.lanes)[target]
        changes.append([(_when(dice, plan), "disrupt", target, dice.pick(1, 0.5, 0.2) if is_limited else 1)])
    changes += [[_change(dice, plan, True, True) for _ in range(dice.pick(1, 2))] for _ in range(dice.pick(0, 1, 2))]
    threats = ["; ".join(_changed(*change) for change in each) for each in changes]
    if plan.periods and dice.one_in(4):
        threats[0] += f"; foreseen from {dice.randint(1, plan.periods)}"
    if dice.one_in(6):
        threats[1] += "; require throughput(d1) <= 10"
    statements = [(size, dice.choice(BLOCKS)) for size in dice.pick([1], [2], [2], [1, 2])]
    ending = dice.choice(ENDINGS)
    if ending.startswith("minimize"):
        plan.objective = []
    return text_of(plan) + ending + "\n", threats, statements


def with_words(text, threats, statements):
    text += "".join(f"threat t{at} {{ {threat} }}\n" for at, threat in enumerate(threats))
    return text + "".join(f"withstand {size} {{ {block} }}\n" for size, block in statements)


def written_out(text, threats, statements):
    for at, (most, block) in enumerate(statements):
        for members in (each for size in range(most + 1) for each in itertools.combinations(threats, size)):
            name = f"{at} {[threats.index(each) for each in members]}"
            text += f'scenario "{name}" {{ {"; ".join(filter(None, ["probability = 0", block, *members]))} }}\n'
    return text


def network_of(text):
    try:
        return scndlang.loads(text)._network
    except scndlang.ModelError as error:
        assert "can reach the demand" in str(error)
        pytest.skip("the random model has no route")


def solved(network, method="arc"):
    is_whole = network.activities.is_whole.any()
    return solve_network(network, Options("arc" if is_whole else method, gap=1e-7, workers=1))


def same(first, second):
    assert first.status == second.status
    assert first.objective == (None if second.objective is None else pytest.approx(second.objective, 2e-6, 1e-6))


@pytest.mark.parametrize("seed", SEEDS)
def test_generating_sets_gives_what_listing_them_all_does(seed):
    network = network_of(with_words(*random_threats(seed)))
    result = solved(network, ("arc", "benders")[seed // 2 % 2])
    same(result, solved(with_only(network, all_sets(network))))
    if result.accounts:
        checker = Checker(result.network, result.accounts.plan, families(network, Control()), 1, 1e-7)
        whole = checker.extended(all_sets(network))
        verified(whole.network, whole.plan)
        assert whole.objective == pytest.approx(result.objective, 1e-6, 1e-6)
        lost, costs = figures(whole)
        for statement, worst in enumerate(() if network.no_foresight else result.worst_sets):
            own = [at for at, s in enumerate(whole.network.scenarios) if s.threat_set and s.threat_set[0] == statement]
            assert lost[worst] == pytest.approx(lost[own].max(), abs=1e-5)
            assert costs[worst] == pytest.approx(max(costs[at] for at in own if lost[at] > lost[worst] - 1e-6), 1e-6)


@pytest.mark.parametrize("seed", SEEDS[:3:2])
def test_withstand_equals_its_sets_written_out_and_a_larger_size_never_costs_less(seed):
    text, threats, statements = random_threats(seed + 1000)
    threats = threats[:3]  # these have different targets, so that one block can say them all
    network = network_of(with_words(text, threats, statements))
    result = solved(network)
    same(result, solved(network_of(written_out(text, threats, statements))))
    if result.accounts:
        assert solved(capped(network, statements[-1][0] - 1)).objective <= result.objective + 1e-6 * abs(
            result.objective
        )
