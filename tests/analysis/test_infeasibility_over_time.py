"""What a planner is told about an infeasible model with periods, stock, contracts or decisions of its own."""

import pytest

import scndlang

HEAD = """
product good
type site
site plant { supplies good at 1 }
site shop { demand good = 100 }
lane plant -> shop { cost = 1 }
periods 1..4
"""
FIRE = "scenario calm\nscenario fire { during 3 { disrupt plant } }\n"


def told(text):
    solution = scndlang.loads(HEAD + text).solve("arc")
    assert solution.status == "infeasible"
    [error] = [d for d in solution.diagnostics if d.severity == "error"]
    return f"{error.message} // {error.hint}"


@pytest.mark.parametrize(
    ("text", "words", "mended"),
    [
        (
            "node plant { capacity = 120 }\nduring 3 { scale demand by 2 }",
            [
                "`shop` in period 3 falls short by 80",
                "`plant` (120) in period 3",
                "capacity of `plant`: 120, needs 200",
            ],
            "node plant { capacity = 200 }",
        ),
        (
            "node plant { capacity = 120 }\nnode shop { stores good }\nduring 3 { scale demand by 2.2 }",
            ["in periods 1..3 falls short by 60", "(120) in periods 1..3", "120, needs 140"],
            "node plant { capacity = 140 }",
        ),
        (
            "node plant { capacity = 120 }\nduring 2..3 { node plant { capacity = 70 } }",
            ["(120, here 70)", "capacity of `plant` in periods 2..3: 70, needs 100"],
            "during 2..3 { node plant { capacity = 100 } }",
        ),
        (
            FIRE + "node shop { stores good; storage = 60 }",
            [
                "in scenario `fire`",
                "storage of `shop` (60) in period 2",
                "the loss of `plant` in period 3",
                "60, needs 100",
            ],
            "node shop { storage = 100 }",
        ),
        (
            FIRE + "node shop { reserve good up to 70 at 1 }",
            ["the reserve of `good` at `shop` (up to 70)", "largest reserve of `good` at `shop`: 70, needs 100"],
            "node shop { reserve good up to 100 at 1 }",
        ),
        (
            FIRE + "node shop { reserve good up to 100 at 1 }\nnode plant { capacity = 100 }",
            ["the need to put back the reserve of `good` at `shop`", "`restock` cost"],
            "node shop { restock good = 1 }",
        ),
        (
            "node plant { capacity = 110 }\nnode shop { closing_stock good = 90 }",
            ["the closing stock of `good` at `shop` (90)", "90, needs 40", "110, needs 122.5"],
            "node shop { closing_stock good = 40 }",
        ),
        (
            "node shop { stock good = 900; closing_stock good = 0; storage = 500 }",
            [
                "the opening stock of `good` at `shop` (900) cannot be met because of the storage of `shop` (500)",
                "500, needs 800",
            ],
            "node shop { storage = 800 }",
        ),
        (
            "node plant { commit to 130 }",
            [
                "the commitment of `plant` (130) in period",
                "goods move only to meet demand",
                "130, needs 100",
                "with `at`",
            ],
            "node plant { commit to 100 }",
        ),
        (
            "node plant { capacity = 60; surge up to 30 at 1 }",
            ["the capacity of `plant` (60)", "the surge of `plant` (30)"],
            "node plant { surge up to 40 at 1 }",
        ),
        (
            "lane plant -> shop { lead_time = 2 }\nlead_in 0",
            ["in periods 1..2 falls short by all of its 200: nothing can reach it in time", "`lead_in`"],
            "node shop { backlog = 1 }",
        ),
        (
            "during 2 { disrupt plant }\nnode shop { reserve good up to 100 at 1 }",
            [
                "the loss of `plant` in period 2 in the normal course",
                "a reserve is untouched until the scenario is known",
            ],
            "node shop { stores good }",
        ),
        (
            "node shop { stores good }\nscenario fire { during 3 { disrupt plant; destroy stock at shop } }",
            ["the destruction of the stock of `good` at `shop` in period 3", "the loss of `plant` in period 3"],
            "node shop { backlog = 1 }",
        ),
        (
            "node plant { fixed_cost = 1; phase in }\nopen plant from 2",
            ["`shop` in period 1 falls short by 100", "undo `open plant from 2`"],
            "open plant from 1",
        ),
        (
            "node plant { capacity = 10; phase in; expand up to 70 at 1 }",
            ["the expansion of `plant` (up to 70)", "largest expansion of `plant`: 70, needs 90"],
            "node plant { expand up to 90 at 1 }",
        ),
        (
            "decide trucks { whole; per scenario; up to 3 }\n"
            "during period { require load: flow(plant -> shop) <= 30 * trucks }",
            ["the decision `trucks` (up to 3)", "the rule `load` in period", "largest decision `trucks`: 3, needs 4"],
            None,
        ),
        (
            "decide fleet { up to 2 }\nduring 2 { require load: flow(plant -> shop) <= 40 * fleet }",
            ["the rule `load` in period 2", "largest decision `fleet`: 2, needs 2.5"],
            None,
        ),
    ],
)
def test_the_explanation_names_the_word_and_the_period(text, words, mended):
    said = told(text)
    assert [word for word in words if word not in said] == [], said
    assert mended is None or scndlang.loads(f"{HEAD}{text}\n{mended}").solve("arc").status == "optimal"


def test_scenarios_that_can_be_met_only_if_foreseen():
    """The backup's goods would have to leave before the fire, and in the calm nobody could take them."""
    text = """
    site backup { supplies good }
    lane backup -> shop { cost = 1; lead_time = 1 }
    node plant { commit to 100 }
    """
    said = told(text + FIRE)
    assert "no one plan serves scenarios `calm` and `fire`, which share decisions in periods 1..2" in said
    assert "`foreseen from`" in said
    assert (
        scndlang.loads(HEAD + text + FIRE.replace("{ during", "{ foreseen from 2; during")).solve().status == "optimal"
    )


def test_every_recipe_lacks_its_input():
    solution = scndlang.loads("""
    material steel, wood
    product chair { needs steel = 1; recipe rustic { needs wood = 1 } }
    type site
    site mill { supplies steel; supplies wood }
    site plant { makes chair; makes chair with rustic }
    site shop { demand chair = 5 }
    lane mill -> plant { cost = 0 }
    lane plant -> shop { cost = 0 }
    scenario fire { disrupt mill }
    """).solve()
    assert "the input `steel` and `wood` at `plant` cannot be had" in solution.diagnostics[-1].message
