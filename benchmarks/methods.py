"""The measurements behind `--method auto`: each method's time on models of many shapes, and what `auto` takes.

    python benchmarks/methods.py [--seconds 10] [MODEL ...]

The shapes are synthetic, from instances/generate.py, with single sourcing or firm demand added to some.
"""

import argparse
import os
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from instances import generate

import scndlang
from scndlang.formulation.program import Program
from scndlang.solve.suitability import choose_method, refusal

SINGLE_SOURCE = "node customer { max_sources = 1 }"
FEW_SINGLE = "for c in customer where c.lat > 42 { node c { max_sources = 1 } }"
TRUNK_CHARGE = "for r in trunks { lane r.origin -> r.destination { fixed_cost = 2_000 } }"
FIRM = "require short(customer) <= 30% * demand(customer)"
# Suppliers, plants, depots, customers, products, materials, scenarios, hubs and basket; and statements to add.
SHAPES = {
    "tiny": ((4, 2, 4, 12, 2, 2, 4), ""),
    "2 scenarios": ((6, 3, 10, 40, 2, 3, 2), ""),
    "2 scenarios, 40 depots": ((10, 5, 40, 60, 2, 3, 2), ""),
    "fill rule": ((6, 3, 10, 40, 2, 3, 8), FIRM),
    "single source, 2": ((4, 2, 5, 20, 2, 2, 2), SINGLE_SOURCE),
    "single source, 20": ((4, 2, 4, 10, 2, 2, 20), SINGLE_SOURCE),
    "some single source, 10": ((6, 3, 6, 40, 2, 3, 10), FEW_SINGLE),
    "lane charges, 2": ((4, 2, 6, 20, 2, 2, 2), TRUNK_CHARGE),
    "lane charges, 20": ((4, 2, 6, 20, 2, 2, 20), TRUNK_CHARGE),
    "30 hubs, 5 products": ((6, 3, 6, 30, 5, 4, 6, 30, 3), ""),
    "30 hubs, 20 products": ((6, 3, 6, 30, 20, 4, 6, 30, 3), ""),
    "60 hubs, 40 products": ((6, 3, 6, 30, 40, 4, 6, 60, 3), ""),
}


def compare(label: str, model: scndlang.Model, seconds: float) -> None:
    program, cells = Program(model._network), []
    for method in ("arc", "benders", "path"):
        if method != "arc" and refusal(program, method):
            cells.append("refused")
            continue
        solution = model.solve(method, time_limit=seconds)
        gap = "no design" if solution.gap is None else f"{solution.gap:.2%}"
        cells.append(gap if solution.status in ("feasible", "unknown") else f"{solution.seconds:.2f} s")
    network = model._network
    size = f"{program.is_integer.sum()} | {len(network.activities)} | {len(network.scenarios)}"
    print(f"| {label} | {size} | {' | '.join(cells)} | {choose_method(program)[0]} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", nargs="*", type=Path)
    parser.add_argument("--seconds", type=float, default=10)
    arguments = parser.parse_args()

    print("| model | yes-or-no choices | flows | scenarios | arc | benders | path | auto |\n" + "| --- " * 8 + "|")
    for label, (shape, statements) in SHAPES.items():
        with tempfile.TemporaryDirectory() as folder:
            generate.write(generate.Shape(*shape), 1, Path(folder))
            text = (Path(folder) / "model.scnd").read_text() + statements
            compare(label, scndlang.loads(text, root=folder), arguments.seconds)
    for path in arguments.models:
        compare(path.parent.name, scndlang.load(path), arguments.seconds)


if __name__ == "__main__":
    main()
