"""Draws are merged only where they say the same of every period."""

import pytest

import scndlang

HEAD = """
product good
type site
site plant { supplies good }
site shop { demand good = 5; stock good = 9; restock good = 1; shortage = 9 }
lane plant -> shop { cost = 1 }
periods 1..2
sample 40
"""


@pytest.mark.parametrize(
    ("statement", "count"),
    [
        ("during 2 { scale demand by uniform(0, 2) }", 40),
        ("during 2 { node shop { demand good = uniform(0, 2) } }", 40),
        ("during 2 { require short(shop) <= uniform(1, 2) }", 40),
        ("destroy stock at shop by uniform(0, 1)", 40),
        ("during ceil(uniform(0, 2)) lasting 1 { disrupt plant }", 2),
    ],
)
def test_each_different_draw_is_a_scenario(statement, count):
    assert len(scndlang.loads(f"{HEAD}scenario any {{ {statement} }}")._network.scenarios) == count
