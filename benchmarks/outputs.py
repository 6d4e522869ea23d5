"""The CPU time of each output, and the files' sizes: python benchmarks/outputs.py MODEL.scnd... [--time-limit 60]"""

import argparse
import tempfile
import time
from functools import partial

import scndlang
from scndlang.report.output.folder import TABLES


def timed(label, work):
    started = time.process_time()
    result = work()
    print(f"{label:<16}{time.process_time() - started:8.2f} s", flush=True)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--out", help="keep the files in this folder")
    arguments = parser.parse_args()
    model = scndlang.load(arguments.files)
    solution = timed("solve", partial(model.solve, arguments.method, time_limit=arguments.time_limit))
    timed("summary", partial(str, solution))
    timed("annotate", solution.annotate)
    for name in TABLES:
        timed(name, partial(getattr, solution, name))
    with tempfile.TemporaryDirectory() as folder:
        for path in timed("write", partial(solution.write, arguments.out or folder)):
            print(f"{path.name:<20}{path.stat().st_size / 1e6:8.2f} MB")
    print(solution)


if __name__ == "__main__":
    main()
