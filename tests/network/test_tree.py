"""Who shares which periods, and when goods may wait."""

import pytest

import scndlang

MODEL = """
    periods 1..6
    product good, spare
    type place
    place works { supplies good at 1; capacity = 30; stores good; stores spare }
    place store { demand good = 10; shortage = 50; stores good }
    lane works -> store { cost = 1; lead_time = 2 }
    lead_in 0
"""
FIRE = "during 2..3 { disrupt works }"


def network_of(*blocks, flag="no foresight"):
    scenarios = "\n".join(f"scenario s{index} {{ {block} }}" for index, block in enumerate(blocks))
    return scndlang.loads(f"{MODEL}{flag}\n{scenarios}")._network


@pytest.mark.parametrize(
    ("other", "shared"),
    [
        (FIRE, 6),
        ("during 2..4 { disrupt works }", 3),
        ("during 2..3 { disrupt works by 50% }", 1),
        (f"{FIRE}; during 5 {{ scale demand by 2 }}", 4),
        (f"{FIRE}; during 5 {{ scale demand by 1; require short(store) <= 5 }}", 6),
        (f"{FIRE}; foreseen from 3", 2),
        (f"{FIRE}; during 4 {{ destroy stock at store by 10% }}", 3),
        (f"{FIRE}; during 4 {{ destroy stock of spare at works }}", 3),
        (f"{FIRE}; during 6 {{ scale cost at works -> store by 2 }}", 5),  # nothing can be shipped by then
    ],
)
def test_scenarios_share_the_periods_in_which_they_have_looked_the_same(other, shared):
    assert network_of(FIRE, other).tree.shared.tolist() == [shared, shared]
    assert network_of(FIRE, other, flag="").tree.shared.tolist() == [1, 1]


def test_values_count_and_not_how_they_are_written():
    first = "during 2..6 { scale demand by 0.3 }"
    second = "during 2..6 { node store { demand good = 0.1 * 30 } }"
    assert network_of(first, second).tree.shared.tolist() == [6, 6]


def test_scenarios_that_have_differed_never_share_again():
    tree = network_of("", FIRE, "during 2 { disrupt works }", "during 2 { disrupt store }").tree
    assert tree.leaders.T.tolist() == [[0, 0, 0, 0], [0, 1, 1, 3], *[[0, 1, 2, 3]] * 4]
    assert tree.families() == [[1, 2]]


def test_the_notice_of_a_hazard_is_the_same_in_its_outcomes_and_unlike_any_other():
    hazards = """
        hazard strike {
          probability = 0.5; foreseen from 1
          outcome short { during 5 { disrupt works } }
          outcome long { during 5..6 { disrupt works } }
          outcome told { during 5 { disrupt works }; foreseen from 3 }
        }
        hazard storm { probability = 0.5; foreseen from 1; during 5 { disrupt works } }
    """
    network = scndlang.loads(f"{MODEL}no foresight{hazards}")._network
    shared = {scenario.name: periods for scenario, periods in zip(network.scenarios, network.tree.shared, strict=True)}
    names = "strike (short)", "strike (long)", "strike (told)", "storm"
    assert [shared[f"base+{name}"] for name in names] == [5, 5, 2, 0]


@pytest.mark.parametrize(
    ("block", "blows"),
    [
        (FIRE, ()),
        (f"{FIRE}; foreseen from 1", (2,)),
        (f"{FIRE}; during 4 {{ disrupt works by 50% }}", ()),
        (f"{FIRE}; during 5 {{ disrupt works by 50% }}", (5,)),
        (f"{FIRE}; during 3..4 {{ disrupt works -> store }}", (3,)),
        (f"{FIRE}; during 3..6 {{ scale demand by 2 }}", (3,)),
        (f"{FIRE}; during 3 {{ destroy stock at works by 1% }}; during 4 {{ destroy stock at works }}", (3, 4)),
        ("during 2..6 { scale cost at works -> store by 2 }", ()),
        (f"{FIRE}; during 6 {{ lane works -> store {{ cost = 3 }} }}", (6,)),
    ],
)
def test_a_blow_is_destroyed_stock_or_a_node_or_lane_that_starts_to_differ(block, blows):
    assert tuple(period + 1 for period in network_of(block).scenarios[0].blows) == blows
    assert network_of(block, flag="").scenarios[0].blows == ()


def test_a_model_foresees_only_where_scenarios_start_alike_and_differ_later():
    longer = "during 2..4 { disrupt works }"
    assert network_of("", FIRE, longer, flag="").foreseen() == ((1, 2), 1, 3)
    assert network_of("", FIRE, longer).foreseen() is None
    assert network_of("", FIRE, FIRE, "during 2..4 { disrupt store }", flag="").foreseen() is None
