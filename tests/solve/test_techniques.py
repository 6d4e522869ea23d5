"""Each technique earns its place: some synthetic model takes more work without it. Work repeats exactly."""

import re
from pathlib import Path

import pytest

import scndlang
from benchmarks.instances import generate
from scndlang.solve.control import Options, Stopped
from scndlang.solve.run import solve_network
from scndlang.solve.search import settings
from scndlang.solve.search.state import WorkClock
from tests.solve.shapes import SingleSourced, depots


def firm(*counts):
    return depots(*counts).replace("; shortage = 60", "")


def uncapacitated(*counts):
    return re.sub(r"capacity = \d+; |; max_sources = 1", "", SingleSourced(*counts).text)


def weeks(seed):
    return generate.Shape(4, 2, 5, 16, 2, 2, 6, periods=10, ending="weeks.scnd"), seed


def short_weeks(seed):
    return generate.Shape(3, 2, 4, 12, 2, 2, 8, periods=12, ending="weeks.scnd"), seed


ANY_TWO = (Path(generate.__file__).parent / "robust.scnd").read_text().replace("468_730", "1_400_000")
LANE_CHARGES = "lane depot -> shop { fixed_cost = 30 }\nscenario a {}\nscenario b { scale demand by 1.2 }"
# The technique, a model or a shape with its seed, the gap, and how many times the work it must at least take without.
CASES = [
    ("diving", depots(45, 90, 1, 3), 0.008, 1.5),
    ("local search", depots(30, 80, 1, 3), 0.003, 1.5),
    ("large neighbourhoods", depots(45, 90, 1, 1), 0.008, 1.2),
    ("relaxation", (generate.Shape(4, 2, 12, 60, 2, 2, 8, sources=2), 2), 0.01, 1.5),
    ("relaxation", short_weeks(3), 0.015, 1.2),
    ("relaxation", SingleSourced(15, 50, 1, spare=1.6).text, 0.03, 1.5),
    ("cuts at nodes", uncapacitated(30, 50, 2), 1e-4, 1.5),
    ("likely cuts", depots(16, 40, 30, 2, calm=0.8), 1e-4, 1.1),
    ("closed sites", uncapacitated(70, 70, 1), 0.1, 1.1),
    ("knapsack lifting", depots(16, 40, 1, 2), 1e-4, 1.5),
    ("late demand", weeks(1), 0.02, 1.5),
    ("covers", firm(20, 40, 0, 2).replace("fixed_cost = ", "fixed_cost = 9"), 1e-4, 1.5),
    ("needed lanes", firm(5, 16, 0, 3) + LANE_CHARGES, 0.01, 1.2),
    ("aggregated children", short_weeks(4), 0.015, 1.2),
    ("whole likely LPs", weeks(3), 0.015, 1.2),
    ("ample reserves", short_weeks(1), 0.015, 1.2),
    ("direct serving", short_weeks(3), 0.015, 1.05),
    ("cost groups", depots(6, 12, 120, 1), 1e-4, 1.2),
    ("strong branching", depots(30, 80, 1, 3), 0.003, 1.2),
    ("reduced-cost fixing", firm(20, 40, 0, 1), 1e-4, 1.2),
    ("interdiction", ANY_TWO.replace("k = 2", "k = 1"), 0.01, 1.2),
    ("regions", ANY_TWO, 0.01, 1.5),
    ("path pool", (generate.Shape(4, 3, 8, 30, 12, 3, 20, hubs=20, basket=3), 2), 0.03, 1.1),
]


def test_every_technique_has_a_case():
    """test_loop.py has that of the second method."""
    assert {technique for technique, *_ in CASES} | {"second method"} == set(settings.TECHNIQUES)


@pytest.mark.parametrize(("technique", "model", "gap", "ratio"), CASES, ids=[technique for technique, *_ in CASES])
def test_a_search_takes_more_work_without_it(technique, model, gap, ratio, monkeypatch, tmp_path):
    root = Path(generate.__file__).parent
    if not isinstance(model, str):
        root = tmp_path
        generate.write(*model, tmp_path)
        model = (tmp_path / "model.scnd").read_text()
    network = scndlang.loads(model, root=root)._network
    options = Options("path" if technique == "path pool" else "benders", gap=gap, workers=1)
    with_it = solve_network(network, options)
    assert with_it.status == "optimal"
    allowed = ratio * with_it.statistics["work"]
    add = WorkClock.add

    def add_or_stop(clock, *work):
        add(clock, *work)
        if clock.total > allowed:
            raise Stopped

    monkeypatch.setattr(WorkClock, "add", add_or_stop)
    monkeypatch.setattr(settings, "switched_off", {technique})
    assert solve_network(network, options).statistics["work"] > allowed
