"""Next-best designs, against a list of all designs."""

from types import SimpleNamespace

import pytest

import scndlang
from scndlang.solve.alternatives import in_order, node_options
from scndlang.solve.control import Control, Options
from scndlang.solve.run import solve_network
from scndlang.solve.search import settings
from tests.solve.shapes import RELAXED, SingleSourced, depots, with_relaxations

METHODS = ("arc", "benders", "path")


def ranked(text, method, count):
    result = solve_network(scndlang.loads(text)._network, Options(method, gap=1e-7, workers=1, alternatives=count))
    return result, [result, *result.alternatives]


@pytest.mark.parametrize("method", [*METHODS, "sites first"])
@pytest.mark.parametrize("seed", range(3))
def test_they_are_the_next_of_all_designs_each_with_its_proof(method, seed, monkeypatch):
    if method == "sites first":
        monkeypatch.setattr(settings, "FEW_LANES", 0)
    shape = SingleSourced(4, 6, seed, spare=2.2)
    _, designs = ranked(shape.text, method.replace("sites first", "benders"), 3)
    expected = shape.costs_by_sites()[:4]
    assert [each.objective for each in designs] == pytest.approx(expected)
    assert [each.bound for each in designs] == pytest.approx(expected)
    assert {each.status for each in designs} == {"optimal"}


def test_the_methods_agree_with_sizes_and_scenarios():
    (result, by_arcs), (_, by_cuts) = (ranked(depots(4, 8, 3), method, 4) for method in ("arc", "benders"))
    assert [each.objective for each in by_cuts] == pytest.approx([each.objective for each in by_arcs])
    assert len({each.accounts.plan.design[node_options(result.network)].tobytes() for each in by_cuts}) == 5


@pytest.mark.parametrize("text", RELAXED.values(), ids=RELAXED)
def test_they_combine_with_the_search_of_each_relaxation(text, monkeypatch):
    by_arcs = ranked(text, "arc", 2)[1]
    steps = with_relaxations(monkeypatch)
    by_cuts = ranked(text, "benders", 2)[1]
    assert [(each.objective, each.status) for each in by_cuts] == [
        (pytest.approx(each.objective), "optimal") for each in by_arcs
    ]
    assert set(steps) == {0, 1, 2}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("site", "costs", "words"),
    [("fixed_cost = 5", [15, 30], "only 1 other feasible design"), ("", [10], "no other feasible design")],
)
def test_a_warning_says_when_there_are_no_more(method, site, costs, words):
    text = f"product g\ntype t\nt a {{ supplies g at 1; {site} }}\nt c {{ demand g = 10; shortage = 3 }}\n"
    result, designs = ranked(text + "lane a -> c { cost = 0 }", method, 3)
    assert [each.objective for each in designs] == pytest.approx(costs)
    assert any(words in each.message for each in result.diagnostics)


@pytest.mark.parametrize("method", METHODS)
def test_stopping_among_them_keeps_the_best_and_says_so(method, monkeypatch):
    aside = Control.aside

    def stop_at_the_second(control, stage):
        control.interrupted |= stage == "alternative 2"
        return aside(control, stage)

    monkeypatch.setattr(Control, "aside", stop_at_the_second)
    shape = SingleSourced(4, 6, spare=2.2)
    result, designs = ranked(shape.text, method, 3)
    assert [each.objective for each in designs] == pytest.approx(shape.costs_by_sites()[:2])
    assert result.status == "optimal"
    assert any("stopped with 1 of the 3" in each.message for each in result.diagnostics)


def test_a_later_design_that_is_better_within_the_gap_takes_the_earlier_bound():
    found = [(SimpleNamespace(objective=objective), bound) for objective, bound in [(100, 98), (99, 99), (103, 102)]]
    assert [(each.objective, bound) for each, bound in in_order(found)] == [(99, 98), (100, 98), (103, 102)]


@pytest.mark.parametrize("count", [-1, 1.5, True])
def test_the_count_is_a_whole_number(count):
    with pytest.raises(ValueError, match="whole number of 0 or more"):
        Options(alternatives=count)
