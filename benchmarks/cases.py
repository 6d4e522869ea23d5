"""Twelve cases against one solve: python benchmarks/cases.py out/medium/model.scnd [--gap 0.0001] [--workers 2]

The model is one that instances/generate.py wrote. Both sides include reading it.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import scndlang
from scndlang.text.names import quoted

CASES = """
case "Freight +10%" { during 1 { scale cost at lane by 1.1 } }
case "Freight +30%" { during 1 { scale cost at lane by 1.3 } }
case "Freight -20%" { during 1 { scale cost at lane by 0.8 } }
case "Demand +5%" { during 1 { scale demand by 1.05 } }
case "Demand +20%" { during 1 { scale demand by 1.2 } }
case "Demand -15%" { during 1 { scale demand by 0.85 } }
case "Dearer handling" { for r in depots { node r.name { handling = 1.5 * r.handling } } }
case "Dearer suppliers" { for r in suppliers { node r.name { fixed_cost = 1.5 * r.fixed_cost } } }
case "Smaller plants" { for r in plants { node r.name { capacity = 0.9 * r.capacity } } }
case "Close a depot" { close DEPOT }
case "Close a supplier" { close SUPPLIER }
case "One depot fewer" { require open(depot) <= COUNT - 1 }
"""


def timed(work):
    cpu = sum(os.times()[:4])  # with that of the processes that it starts
    wall = time.monotonic()
    return work(), sum(os.times()[:4]) - cpu, time.monotonic() - wall


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("--gap", type=float, default=1e-4)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--time-limit", type=float, default=600)
    options = vars(parser.parse_args())
    path = options.pop("model")
    scndlang.load(path).solve(**options | {"gap": 0.5})  # so that imports count for neither side
    solution, one_cpu, one_wall = timed(lambda: scndlang.load(path).solve(**options))
    depots, suppliers = ([n for n in solution.design.open if n.startswith(kind)] for kind in ("Depot", "Supplier"))
    text = CASES.replace("DEPOT", quoted(depots[0])).replace("SUPPLIER", quoted(suppliers[0]))
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "cases.scnd")
        file.write_text(text.replace("COUNT", str(len(depots))), encoding="utf-8")
        cases, cpu, wall = timed(lambda: scndlang.load([path, file]).cases(**options))
    for (name, solved), regret in zip(cases.solutions.items(), cases.table["regret"], strict=True):
        print(f"{name:<18}{solved.status:>10}{solved.objective:>14,.0f}{regret:>12,.0f}{solved.seconds:8.1f} s")
    print(f"one solve     {one_cpu:6.1f} s of CPU {one_wall:6.1f} s in all")
    print(
        f"twelve cases  {cpu:6.1f} s of CPU {wall:6.1f} s in all: {cpu / one_cpu:.1f} and {wall / one_wall:.1f} times"
    )


if __name__ == "__main__":
    main()
