"""`sample N balanced`."""

import hashlib
import itertools
import math
import random

import numpy as np
import pytest

from scndlang.compiler.lower.scenarios.balancing import balanced, fewest


def draw(odds, most, seed):
    return list(balanced(odds, most, random.Random(seed), lambda: None))


def strikes(probabilities, most, seed):
    """A row of 0 and 1 for each combination, and the weights."""
    rows = draw([(p, [1.0]) for p in probabilities], most, seed)
    table = np.array([[(hazard, 0) in ways for hazard in range(len(probabilities))] for ways, _ in rows], dtype=float)
    return table, np.array([weight for _, weight in rows])


def hazards(count):
    return f'+node c {{ shortage = 9 }}\nfor i in 1..{count} {{ hazard "h{{i}}" {{ probability = 2%; disrupt a }} }}\n'


@pytest.mark.parametrize("seed", range(30))
def test_every_probability_is_exact_from_the_smallest_size_on(seed):
    rng = random.Random(seed)

    def shares():
        weights = [rng.choice([1, 1, rng.random(), 1e-4]) for _ in range(rng.choice([1, 1, 2, 4]))]
        return [weight / sum(weights) for weight in weights]

    odds = [
        (rng.choice([1.0, 0.5, 0.02, 0.02, 1e-6, 0.999, rng.random()]), shares()) for _ in range(rng.randint(2, 14))
    ]
    most = fewest(odds) + rng.choice([0, 1, 10, 60])
    rows = draw(odds, most, seed)
    assert len(rows) <= most
    assert len({tuple(ways) for ways, _ in rows}) == len(rows)
    assert all(weight > 0 and len(dict(ways)) == len(ways) for ways, weight in rows)
    assert math.fsum(weight for _, weight in rows) == pytest.approx(1, abs=1e-12)
    for chance, (probability, own) in enumerate(odds):
        for way, share in enumerate(own):
            found = sum(weight for ways, weight in rows if (chance, way) in ways)
            assert found == pytest.approx(probability * share, rel=1e-9, abs=1e-14)
    calm = sum(weight for ways, weight in rows if all(odds[chance][0] == 1 for chance, _ in ways))
    assert calm == pytest.approx(math.prod(1 - p for p, _ in odds if p < 1), rel=1e-9, abs=1e-14)


def test_hundreds_of_hazards_keep_their_probabilities():
    probabilities = np.linspace(0.001, 0.03, 200)
    table, weights = strikes(probabilities.tolist(), 300, 0)
    assert len(weights) <= 300
    assert weights @ table == pytest.approx(probabilities, rel=1e-9)


@pytest.mark.parametrize(("probabilities", "most", "ratio"), [([0.02] * 12, 60, 0.25), ([0.1, 0.3] * 6, 60, 0.6)])
def test_a_cost_that_needs_two_hazards_at_once_is_nearer_the_truth_than_with_plain_draws(probabilities, most, ratio):
    def cost(table):  # six parts, each with two sources
        return (table[:, ::2] * table[:, 1::2]).sum(axis=1)

    every = np.array(list(itertools.product((0, 1), repeat=12)))
    chances = np.where(every, probabilities, 1 - np.array(probabilities)).prod(axis=1)
    truth = chances @ cost(every)
    plain_error = math.sqrt(chances @ (cost(every) - truth) ** 2 / most)
    samples = [strikes(probabilities, most, seed) for seed in range(20)]
    errors = np.array([weights @ cost(table) - truth for table, weights in samples])
    assert math.sqrt(np.mean(errors**2)) < ratio * plain_error
    assert abs(errors.mean()) < 3 * errors.std() / math.sqrt(len(errors))


def test_a_seed_gives_the_same_bits_on_every_machine():
    odds = [(1.0, [0.7, 0.3]), *((i / 50, [0.25, 0.75] if i % 4 == 0 else [1.0]) for i in range(1, 13))]
    assert hashlib.sha256(repr(draw(odds, 60, 7)).encode()).hexdigest()[:12] == "16c2c0b1439e"
    assert draw(odds, 60, 8) != draw(odds, 60, 7)


def test_too_small_a_sample_says_what_would_do(desk):
    assert "write `sample 14 balanced`" in desk.only("error", hazards(12) + "sample 13 balanced")
    assert len(desk.network(hazards(12) + "sample 14 balanced").scenarios) <= 14


def test_combinations_that_fit_are_listed(desk):
    def chances(text):
        return {scenario.name: scenario.probability for scenario in desk.network(text).scenarios}

    assert chances(hazards(4) + "sample 16 balanced") == pytest.approx(chances(hazards(4)))


def test_a_plain_sample_and_too_many_combinations_suggest_it(desk):
    assert "`sample 60 balanced`" in desk.only("warning", hazards(12) + "sample 60")
    assert "`sample 200 balanced`" in desk.only("error", hazards(12))
    assert desk.warnings(hazards(12) + "sample 60 balanced") == []


def test_a_scenario_of_probability_zero_is_kept_within_the_size(desk):
    text = hazards(12) + "scenario usual { probability = 1 }\nscenario never { probability = 0 }\nsample 20 balanced"
    scenarios = desk.network(text).scenarios
    assert len(scenarios) <= 20
    assert scenarios[-1][:2] == ("never", 0.0)


def test_random_values_fill_the_sample_and_are_spread_evenly(desk):
    network = desk.network(hazards(2) + "scenario any { scale demand by uniform(0, 2) }\nsample 40 balanced")
    demands = [network.values(scenario).demand.sum() for scenario in network.scenarios]
    assert len(demands) == 40
    assert sum(s.probability for s in network.scenarios if "h1" in s.name) == pytest.approx(0.02)
    assert network.probabilities @ demands == pytest.approx(10, abs=0.4)  # plain draws are off by 0.9 on average
