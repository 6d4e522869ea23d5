import pytest

import scndlang
from scndlang.formulation.program import Program
from scndlang.solve.suitability import choose_method
from tests.solve.shapes import depots

ACROSS = "require expected(short(shop)) <= 5"
CIRCLES = "require flow(h1 -> h2) >= 5"


@pytest.mark.parametrize(
    ("text", "method"),
    [
        (depots(2, 3, 2), "arc"),
        (depots(), "benders"),
        (depots() + ACROSS, "arc"),
        (depots() + "minimize expected(cost) + worst(short(shop))", "arc"),
        (depots() + "require cvar(cost, 90%) <= 1e6", "benders"),
        (depots(3, 6, 700) + ACROSS, "arc"),
        (depots(3, 6, 700) + "node shop { price product = 9 }\nmaximize cvar(profit, 90%)", "benders"),
        (depots(scenarios=2) + "node shop { max_sources = 1 }", "arc"),
        (depots(4, 10, hubs=30, products=10), "path"),
        (depots(4, 10, hubs=30, products=10) + CIRCLES, "benders"),
    ],
    ids=lambda each: each if each in ("arc", "benders", "path") else each.splitlines()[-1][:30],
)
def test_auto_chooses_by_structure(text, method):
    assert choose_method(Program(scndlang.loads(text)._network))[0] == method


def test_auto_says_what_it_chose_and_why():
    solution = scndlang.loads(depots(3, 6, 2) + ACROSS).solve()
    assert solution.method == "arc"
    assert "a rule ties the scenarios together" in " ".join(str(solution).split())


def test_a_cluster_gets_a_decomposition():
    assert choose_method(Program(scndlang.loads(depots(2, 3, 2))._network), on_cluster=True)[0] == "benders"


@pytest.mark.parametrize(
    ("statement", "method"),
    [(ACROSS, "path"), ("minimize worst(short(shop))", "path"), (CIRCLES, "path")],
)
def test_a_method_that_cannot_express_a_statement_names_it(statement, method):
    text = depots(2, 3, 2, hubs=3) + statement
    with pytest.raises(scndlang.ModelError) as refusal:
        scndlang.loads(text).solve(method)
    error = refusal.value.diagnostics[-1]
    assert f"--method {method}" in error.message
    assert error.to_dict()["line"] == len(text.splitlines())
