"""The CPU time and memory that `Model.to_linopy` takes, and how both grow with the number of scenarios.

python benchmarks/build_linopy.py INSTANCE/model.scnd
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import scndlang


def measure(path: str, copies: int) -> tuple[int, int, float, float]:
    """Scenarios, variables, CPU seconds and peak megabytes, with each scenario repeated."""
    from scndlang.interop.labelled import to_linopy

    network = scndlang.load(path)._network
    scenarios = tuple(
        scenario._replace(name=f"{scenario.name} {copy}", probability=scenario.probability / copies)
        for copy in range(copies)
        for scenario in network.scenarios
    )
    started = time.process_time()
    model = to_linopy(replace(network, scenarios=scenarios))
    seconds = time.process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return len(scenarios), model.nvars, seconds, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    path = parser.parse_args().model
    # A fresh process for each, so that each has its own peak.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        once, tenfold = pool.map(measure, [path, path], [1, 10])
    for scenarios, variables, seconds, peak in (once, tenfold):
        print(f"{scenarios:>6,} scenarios {variables:>11,} variables {seconds:6.2f} s {peak:7,.0f} MB")
    print(f"ten times the scenarios: {tenfold[2] / once[2]:.1f} times the time, {tenfold[3] / once[3]:.1f} the memory")


if __name__ == "__main__":
    main()
