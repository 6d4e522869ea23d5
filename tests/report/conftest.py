import json
from functools import cache
from pathlib import Path

import pytest

import scndlang

CASES = Path(__file__).parents[1] / "cases" / "solve"
SOLVABLE = sorted(path.name for path in CASES.glob("*.scnd") if not path.name.startswith("infeasible"))

BIKES = """\
material steel
product bike { needs steel = 8 }
type supplier, plant
type depot {
  handling = 0.5
  option small { capacity = 500; fixed_cost = 2_000 }
  option large { capacity = 1_200; fixed_cost = 3_800 }
}
type customer { shortage = 400 }

supplier kobe { location = 34.69, 135.20; supplies steel at 2 }  # the usual one
supplier muroran { location = 42.32, 140.97; supplies steel at 3; fixed_cost = 1_500 }
plant nagoya {
  location = 35.18, 136.91
  makes bike at 35
  capacity = 800
  expand up to 200 at 25
}
depot tokyo { location = 35.68, 139.69 }
depot osaka { location = 34.70, 135.50; handling = 50 }
customer chiba { location = 35.61, 140.12; demand bike = 900 }

lane supplier -> plant { cost material = 0.25 }
lane plant -> depot { cost product = 1 }
lane tokyo -> chiba { cost product = 2 }
lane osaka -> chiba { cost product = 9 }

scenario calm { probability = 70% }
scenario boom { probability = 20%; scale demand by 1.2 }
scenario quake { probability = 10%; disrupt kobe }
measure bought = output(supplier)
require open(depot) <= 1
require expansion(nagoya) <= 250
"""


@cache
def _solved(name):
    return scndlang.load(CASES / name).solve(method="arc", gap=0)


@pytest.fixture(params=SOLVABLE)
def case(request):
    """The path of a model that has a design, and its solution."""
    return CASES / request.param, _solved(request.param)


@pytest.fixture(scope="session")
def bikes_text():
    return BIKES


@pytest.fixture(scope="session")
def bikes():
    return scndlang.loads(BIKES).solve(gap=0)


@pytest.fixture(scope="session")
def awkward_names():
    return ["=1+1", "<b>x</b>", "</script><img src=x onerror=alert(1)>", "東京", "@SUM(A1)", "<r>&</r>", "001", "{a|b}"]


@pytest.fixture(scope="session")
def awkward(awkward_names):
    """Each name is a node, an option, a mode, a commodity, a scenario and a measure."""
    lines = ["type site, shop", "shop sink { position = 0, 0; shortage = 99 }"]
    for i, text in enumerate(awkward_names):
        name = json.dumps(text, ensure_ascii=False).replace("{", "\\{")
        lines += [
            f"product {name}",
            f"site {name} {{ position = 1, {i}; supplies {name}; option {name} {{ capacity = 5; fixed_cost = 1 }} }}",
            f"node sink {{ demand {name} = 6 }}",
            f"lane {name} -> sink mode {name} {{ cost {name} = 1 }}",
            f"scenario {name} {{ disrupt {name} by 50% }}",
            f"measure {name} = throughput({name})",
        ]
    return scndlang.loads("\n".join(lines)).solve()
