"""Models just past the real thresholds of size, so that each pair of features meets in at least one."""

import itertools
import random

import pytest

import scndlang
from scndlang.formulation.program import Program
from scndlang.solve.search import settings
from scndlang.solve.suitability import variable_count

DEPOTS, SHOPS, PERIODS = 3, 36, 5
FEATURES = {
    "one source": "node shop { max_sources = 1 }",
    "two sources": 'for i in 1..36 where i > 2 { node "s{i}" { max_sources = 2 } }',
    "lane charges": "lane depot -> shop { fixed_cost = 1 }",
    "lane limits": "lane depot -> shop { capacity = 35 }",
    "expansion": "node works { capacity = 500; expand up to 600 at 0.4 }",
    "periods": "during 2 { scale demand by 1.2 }",
    "stock": "node depot { stores g at 0.3 }\nduring 3 { scale cost at works by 1.5 }",
    "reserves": "node d2, d3 { reserve g up to 300 at 0.5; restock g = 4 }",
    "lead times": "lane works -> depot { lead_time = 1 }",
    "backlog": "node shop { backlog = 5 }",
    "phasing": "node d1 { phase in }\ndiscount 3%",
    "prices": "node shop { price g = 30 }",
    "rule across": "require expected(short(shop)) <= 30% * expected(demand(shop))",
    "cvar": "minimize 0.5 * expected(cost - revenue) + 0.5 * cvar(cost - revenue, 80%)",
    "probability 0": "scenario never { probability = 0; disrupt d2 }",
    "firm demand": "shop firm { position = 50, 0; demand g = 5 }\nlane depot -> firm { cost = 2 }",
}
NEED_PERIODS = {"periods", "stock", "lead times", "backlog", "phasing"}
CLASHES = [{"one source", "two sources"}]


def covering_sets():
    """Greedily, the fewest seeded draws in which every pair of features that can meet does."""
    rng = random.Random(0)
    unmet = {pair for pair in itertools.combinations(FEATURES, 2) if set(pair) not in CLASHES}
    while unmet:
        draws = (
            [name for name in FEATURES if name in chosen]
            for chosen in (rng.sample(list(FEATURES), 7) for _ in range(200))
        )
        allowed = (each for each in draws if not any(clash <= set(each) for clash in CLASHES))
        best = max(allowed, key=lambda each: len(unmet.intersection(itertools.combinations(each, 2))))
        unmet -= set(itertools.combinations(best, 2))
        yield best


def model_with(features, seed=0):
    rng = random.Random(seed)
    has_periods = not NEED_PERIODS.isdisjoint(features)
    lines = [f"periods 1..{PERIODS}"] * has_periods
    lines += ["product g", "type plant, depot, shop", "plant works { supplies g at 1 }"]
    for i in range(1, DEPOTS + 1):
        sizes = f"option s {{ capacity = 500; fixed_cost = {rng.randint(200, 300)} }}"
        lines.append(
            f"depot d{i} {{ position = {30 * i}, 0; {sizes}; option l {{ capacity = 1200; fixed_cost = 700 }} }}"
        )
    for i in range(1, SHOPS + 1):
        lines.append(
            f"shop s{i} {{ position = {rng.randint(0, 120)}, 9; demand g = {rng.randint(5, 30)}; shortage = 20 }}"
        )
    lines += ["lane works -> depot { cost = 0.5 }", "lane depot -> shop { cost = 0.1 * distance }"]
    lines += [FEATURES[name] for name in features]
    count = settings.SMALL_MODEL // ((DEPOTS + 1) * SHOPS * (PERIODS if has_periods else 1)) + 1
    lines.append("scenario normal { probability = rest }")
    for i in range(count):
        blow = (
            f"disrupt d{rng.randint(1, DEPOTS)} by {rng.choice([30, 60])}%; scale demand by {rng.uniform(0.9, 1.1):.2f}"
        )
        blow = f"during {rng.randint(2, PERIODS)} {{ {blow} }}" if has_periods else blow
        lines.append(f"scenario t{i} {{ probability = 0.2 / {count}; {blow} }}")
    return scndlang.loads("\n".join(lines))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("features", list(covering_sets()), ids=", ".join)
def test_the_decomposition_agrees_with_the_whole_model(features):
    model = model_with(features)
    assert variable_count(Program(model._network)) > settings.SMALL_MODEL
    whole, decomposed = (model.solve(method, gap=0.05, workers=1) for method in ("arc", "benders"))
    assert (whole.status, decomposed.status) == ("optimal", "optimal")
    sign = -1 if model._network.sense == "maximize" else 1
    bounds, objectives = zip(*((sign * each.bound, sign * each.objective) for each in (whole, decomposed)), strict=True)
    assert max(bounds) <= min(objectives) + 1e-7 * abs(min(objectives))
