"""One solver on one instance, as a process of its own: contestants.py KIND TRACE ARGUMENT...

Each prints one JSON object with `objective` and `bound`. It adds a line to the file TRACE whenever either changes:
the time, then both. A rival's clock starts after it has read the model; ours is the system's, so that the caller can
count from the start of the process.
"""

import json
import sys
import time


class Trace:
    def __init__(self, path):
        self.path = path
        self.last = (None, None)

    def add(self, seconds, objective, bound):
        if (objective, bound) != self.last:
            self.last = objective, bound
            with open(self.path, "a") as file:
                print(json.dumps([seconds, objective, bound]), file=file)


def run_scndlang(trace, *arguments):
    """The real command, of whichever checkout is on the path, with a listener on its progress."""
    import scndlang
    from scndlang.cli.main import main

    solve = scndlang.Model.solve

    def listen(now):
        trace.add(time.time(), now.objective, now.bound)

    scndlang.Model.solve = lambda model, **options: solve(model, **options | {"progress": listen})
    sys.argv[1:] = ["run", *arguments, "--json"]
    main()


def run_highs(trace, model, seconds, gap):
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", float(seconds))
    highs.setOptionValue("mip_rel_gap", float(gap))
    highs.readModel(model)
    started = time.perf_counter()

    def listen(event):
        trace.add(time.perf_counter() - started, event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)

    highs.cbMipInterrupt.subscribe(listen)
    highs.cbMipImprovingSolution.subscribe(listen)
    highs.run()
    info = highs.getInfo()
    best = info.objective_function_value if info.primal_solution_status == highspy.kSolutionStatusFeasible else None
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    bound = info.mip_dual_bound if info.mip_node_count >= 0 else best if is_solved else None
    print(json.dumps({"objective": best, "bound": bound, "seconds": time.perf_counter() - started}))


def run_scip(_trace, model, seconds, gap):
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(model)
    scip.setParams({"limits/gap": float(gap), "limits/time": float(seconds)})
    scip.optimize()
    best = scip.getPrimalbound() if scip.getNSols() else None
    print(json.dumps({"objective": best, "bound": scip.getDualbound(), "seconds": scip.getSolvingTime()}))


if __name__ == "__main__":
    {"scndlang": run_scndlang, "highs": run_highs, "scip": run_scip}[sys.argv[1]](Trace(sys.argv[2]), *sys.argv[3:])
