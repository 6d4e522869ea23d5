"""What a Dask cluster adds to a round, and what stays serial: the figures behind the estimate in docs/cluster.md.

    python benchmarks/cluster.py MODEL [--gap 0.02] [--workers 2]

It solves the model on threads, then on as many single-threaded worker processes on loopback.
"""

import argparse
import os
import pickle
import statistics
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from distributed import Client, LocalCluster

import scndlang
from scndlang.solve.benders.workers.cluster import Cluster
from scndlang.solve.control import Options
from scndlang.solve.run import solve_network

TASKS = 200


def show(label: str, network, options: Options) -> None:
    result = solve_network(network, options)
    waited, solves, rounds = (result.statistics[key] for key in ("scenario seconds", "scenario solves", "rounds"))
    print(
        f"{label}: {result.seconds:.1f} s to a gap of {result.gap:.2%}; {rounds} rounds, {solves} LPs of"
        f" {1e3 * waited * options.workers / solves:.1f} ms a worker; serial {result.seconds - waited:.1f} s"
        f" ({1 - waited / result.seconds:.0%})"
    )


def weigh_rounds(sizes: dict[str, list[float]]) -> None:
    evaluate = Cluster.evaluate

    def weighed(self, y, scenarios, accuracy, with_flows):
        evaluations = evaluate(self, y, scenarios, accuracy, with_flows)
        sizes["a design, to each worker"].append(len(pickle.dumps((y, scenarios))))
        sizes["a cut with its flows" if with_flows else "a cut"].append(len(pickle.dumps(evaluations[0])))
        return evaluations

    Cluster.evaluate = weighed


def time_empty_tasks(client: Client) -> None:
    def seconds(count: int) -> float:
        started = time.perf_counter()
        for future in [client.submit(int, pure=False) for _ in range(count)]:
            future.result()
        return time.perf_counter() - started

    print(f"an empty round trip: {1e3 * statistics.median(seconds(1) for _ in range(20)):.1f} ms")
    print(f"each of {TASKS} empty tasks sent together: {1e3 * seconds(TASKS) / TASKS:.1f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("model", type=Path)
    parser.add_argument("--gap", type=float, default=0.02)
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    network, gap, count = scndlang.load(arguments.model)._network, arguments.gap, arguments.workers
    show("threads", network, Options(gap=gap, workers=count))
    sizes = {"the network, once": [len(pickle.dumps(network))], "a design, to each worker": [], "a cut": []}
    sizes["a cut with its flows"] = []
    weigh_rounds(sizes)
    local = LocalCluster(n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with local, Client(local) as client:
        show("cluster", network, Options(gap=gap, workers=count, scheduler=client))
        time_empty_tasks(client)
    for what, found in sizes.items():
        print(f"{what}: {statistics.mean(found or [0]) / 1e3:,.1f} kB")


if __name__ == "__main__":
    main()
