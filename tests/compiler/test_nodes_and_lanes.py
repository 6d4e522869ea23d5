"""The reference's sections on meaning, commodities, nodes and lanes. Each optimum is worked out beside its model."""

import math

import pytest

SHORT = "node c { shortage = 100 }\n"
TWO = "material steel\nnode a { supplies steel }\nnode c { demand steel = 1 }\n"
WORKS = """material steel
product bike { needs steel = 2 }
type site
site mill { supplies steel at 1 }
site works { makes bike at 5 }
site shop { demand bike = 10; shortage = 100 }
lane mill -> works { cost steel = 0 }
lane works -> shop { cost bike = 0 }
"""  # a bike costs 7
OPTIONS = (
    "+" + SHORT + "node a { option s { capacity = 4; fixed_cost = 1 }; option m { capacity = 6; fixed_cost = 2 } }\n"
)
BACKUP = "+site b { supplies good }\nlane b -> c { cost = 3 }\n"

OPTIMA = {
    "all costs add up": (
        "+node a { supplies good at 2; handling = 3; fixed_cost = 7; capacity = 6; expand up to 2 at 4 }\n" + SHORT,
        7 + 2 * 4 + 8 * (2 + 3 + 1) + 2 * 100,
    ),
    "quantities are continuous": ("+node a { capacity = 2.5 }\n" + SHORT, 2.5 + 750),
    "throughput counts what is received": ("+node c { handling = 2 }", 30),
    "without shortage nothing may be missing": ("+node a { capacity = 9 }", "infeasible"),
    "a cycle carries no more than the total need": (
        "+site x, y\nlane x <-> y { cost = 0 }\nminimize expected(cost - flow(x -> y))",
        10 - 10,
    ),
    "recipes go to any depth": (
        WORKS + "product trike { needs bike = 1.5; needs steel = 1 }\nnode works { makes trike; demand trike = 2 }",
        70 + 2 * (1.5 * 7 + 1),
    ),
    "declaring a product again adds to it": (
        WORKS + "material oil\nproduct bike { needs oil = 1 }\nnode works { supplies oil at 3 }",
        100,
    ),
    "own wins over group wins over general": (
        "+" + TWO + "product x\nnode a { supplies x }\nnode c { demand x = 100 }\n"
        "lane a -> c { cost good = 2; cost product = 3; cost = 5 }",
        20 + 300 + 5,
    ),
    "a node's general value wins over its type's specific one": (
        "+type site { handling good = 5 }\nnode a { handling = 2 }",
        30,
    ),
    "a type's defaults apply first": ("+node a { handling = 2 }\ntype site { handling = 5 }", 30),
    "commodity is the one being priced": (
        "+" + TWO + "product good { let w = 2 }\nmaterial steel { let w = 7 }\nlane a -> c { cost = 3 * commodity.w }",
        60 + 21,
    ),
    "a missing attribute is harmless where a specific value wins": (
        "+" + TWO + "product good { let w = 2 }\nlane a -> c { cost steel = 1; cost = commodity.w }",
        21,
    ),
    "declaring a node again adds to it": ("+site a { handling = 1 }", 20),
    "a general shortage covers no input": (
        WORKS + "node mill { capacity = 10 }\nnode works { shortage = 0 }",
        35 + 500,
    ),
    "a group's shortage covers inputs": (
        WORKS + "node mill { capacity = 10 }\nnode works { shortage material = 3 }",
        50 + 10 + 30,
    ),
    "general handling leaves out inputs": (WORKS + "node works { handling = 1 }", 80),
    "named handling includes inputs": (WORKS + "node works { handling = 1; handling steel = 2 }", 80 + 40),
    "a plant's capacity counts its output": (WORKS + "node works { capacity = 10 }", 70),
    "usage weighs throughput": (WORKS + "node works { capacity = 10; usage bike = 3; usage steel = 1 }", 14 + 800),
    "what a plant makes itself is no input": (
        WORKS + "product frame\nproduct bike { needs frame = 1 }\nnode works { makes frame; capacity = 10 }",
        35 + 500,
    ),
    "a group's capacity limits each member": (
        "+product x\nnode a { supplies x; capacity product = 6 }\nnode c { demand x = 10 }\n" + SHORT,
        12 + 800,
    ),
    "a commodity's limit ignores usage": ("+node a { capacity good = 10; usage good = 5 }", 10),
    "at most one option is chosen": (OPTIONS, 2 + 6 + 400),
    "an option's unstated limit is unlimited": (OPTIONS + "node a { option l { fixed_cost = 50 } }", 60),
    "a node's option changes its type's": (
        "+type site { option s { capacity = 4; fixed_cost = 3 } }\nnode a { option s { capacity = 10 } }",
        13,
    ),
    "options add to a capacity of the node's own": (OPTIONS + "node a { capacity = 3 }", 2 + 9 + 100),
    "a node with its own capacity is always open": (OPTIONS + "node a { capacity = 10; closing_cost = 9 }", 10),
    "fixed_cost holds the capacity lines": (BACKUP + "node a { capacity good = 8; fixed_cost = 5 }", 5 + 8 + 6),
    "a candidate may stay shut": (BACKUP + "node a { fixed_cost = 25 }", 30),
    "closing costs": (BACKUP + "node a { fixed_cost = 25; closing_cost = 4 }", 34),
    "expansion starts from 0": (BACKUP + "node a { expand up to 6 at 1 }", 12 + 12),
    "expansion starts from 0 in an option": (
        BACKUP + "node a { option s { fixed_cost = 1 }; expand up to 6 at 1 }",
        1 + 12 + 12,
    ),
    "a shut candidate is not expanded": (BACKUP + "node a { fixed_cost = 99; expand up to 10 at 0 }", 30),
    "expansion may be unlimited": ("+node a { fixed_cost = 1; expand up to unlimited at 2 }", 31),
    "max_sources": (BACKUP + "node a { capacity = 9 }\nnode c { max_sources = 1 }", 30),
    "max_sources counts modes": (
        "+lane a -> c { capacity = 9 }\nlane a -> c mode air { cost = 2 }\nnode c { max_sources = 1 }",
        20,
    ),
    "max_sources holds for all scenarios": (
        BACKUP + "node c { max_sources = 1 }\nscenario calm\nscenario bad { disrupt a }",
        30,
    ),
    "a second statement changes a lane": ("+lane site -> customer { cost = 4 }", 40),
    "a mode makes another lane": ("+lane a -> c { capacity = 4 }\nlane a -> c mode air { cost = 2 }", 16),
    "a lane carries only what it has a cost for": (
        "+" + TWO + "lane a -> c mode pipe { cost steel = 0 }",
        10,
    ),
    "lane usage": (BACKUP + "lane a -> c { capacity = 8; usage good = 2 }", 4 + 18),
    "a lane's limit for one commodity": (BACKUP + "lane a -> c { capacity good = 8 }", 8 + 6),
    "a lane's fixed cost": (BACKUP + "lane a -> c { fixed_cost = 5; capacity = 8 }", 5 + 8 + 6),
    "straight distance": (
        "+node a { position = 0, 0 }\nnode c { position = 3, -4 }\nlane a -> c { cost = distance }",
        50,
    ),
    "great-circle distance": (
        "+node a { location = 0, 170 }\nnode c { location = 0, -100 }\nlane a -> c { cost = distance(from, to) }",
        10 * 6371 * math.pi / 2,
    ),
    "stated distance": ("+lane a -> c { distance = 7 }\nlane a -> c where distance < 8 { cost = distance }", 70),
    "a detour factor": (
        "+node a { position = 0, 0 }\nnode c { position = 0, 2 }\n"
        "lane a -> c { distance = 1.5 * distance; cost = distance }",
        30,
    ),
    "a loop over lanes can change each": (
        "+lane a -> c mode air { cost = 2 }\nfor l in lane { lane l.from -> l.to mode l.mode { capacity = 5 } }",
        15,
    ),
}


@pytest.mark.parametrize("case", OPTIMA)
def test_optimum(desk, case):
    text, optimum = OPTIMA[case]
    assert desk.optimum(text) == optimum


@pytest.mark.parametrize(
    ("statement", "lanes"),
    [
        ("lane x, y -> y, c", "x>y x>c y>c"),
        ("lane x <-> y", "x>y y>x"),
        ("lane hub <-> hub", "x>y y>x"),
        ("lane hub, x <-> y, c", "x>y y>x x>c c>x y>c c>y"),
        ("lane hub <-> c where from != y", "x>c c>x c>y"),
        ("lane hub -> hub, c where to.type == customer and from.name in [x]", "x>c"),
    ],
)
def test_which_lanes_a_statement_makes(desk, statement, lanes):
    network = desk.network(f"+type hub\nhub x, y\n{statement} {{ cost = 1 }}")
    made = [network.lane_name(lane).replace(" -> ", ">") for lane in range(1, len(network.lanes))]
    assert sorted(made) == sorted(lanes.split())


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        ("node a { supplies good at -1 }", "negative"),
        ("node c { demand good = -1 }", "negative"),
        ("node c { demand good = unlimited }", "unlimited"),
        ("customer d { demand good = 1 }", "no source"),
        ("customer d\nscenario s { node d { demand good = 1 } }", "no source"),
        ("product x { needs good = 1 }\nproduct good { needs x = 1 }", "circle"),
        ("material good", "already a product"),
        ("material m\nnode a { makes m }", "cannot be made"),
        ("customer a", "already of type"),
        ("node b", "unknown node"),
        ("node a { fixed_cost = 1; option s }", "both `fixed_cost` and options"),
        ("node a { capacity = 5; option s { capacity good = 1 } }", "adds to a limit"),
        ("site b\nlane a -> b", "has no cost"),
        ("lane a -> c { cost = distance }", "no location"),
        ("lane a -> c { distance = 1; let d = distance; cost = d; distance = 2 }", "after a cost has used it"),
        ("node a { location = 91, 0 }", "latitude"),
        ("node c { max_sources = 1.5 }", "whole number"),
    ],
)
def test_errors(desk, text, finding):
    assert finding in desk.only("error", "+" + text)
