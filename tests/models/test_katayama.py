"""models/katayama.scnd against equations 20 to 35, in the paper's symbols, corrected as docs/formulation.md says."""

from collections import defaultdict

import pytest

import scndlang
from tests.models.transcription import minimum, new_program, read, variant

ORIGIN = "the dummy origin"


def transcribed(data):
    """The optimum, and how much of the products and of the materials goes short in it."""
    N = {row["name"]: row for row in read(data / "nodes.csv")}
    A = {(row["from"], row["to"]): row for row in read(data / "arcs.csv")}
    h = {(row["material"], row["product"]): row["quantity"] for row in read(data / "recipes.csv")}
    R, P = (sorted({key[i] for key in h}) for i in (0, 1))
    rates = {(row["node"], row["commodity"]): row for row in read(data / "rates.csv")}
    d = {(row["customer"], row["product"]): row for row in read(data / "demand.csv")}
    b = {(row["scenario"], row["node"], row["part"]): row["capacity"] for row in read(data / "node_capacities.csv")}
    a = {(row["scenario"], row["from"], row["to"]): row["capacity"] for row in read(data / "arc_capacities.csv")}
    c = {(i, j, k): row[k] for (i, j), row in A.items() for k in R + P if row[k] is not None}
    c |= {(ORIGIN, row["node"], row["commodity"]): row["cost"] for row in read(data / "origins.csv")}
    plants = sorted({j for i, j, k in c if i == ORIGIN and k in P})

    lp, W = new_program(), defaultdict(dict)
    for row in read(data / "options.csv"):
        W[row["node"]][row["option"]] = row["capacity"], row["fixed_cost"], lp.addBinary()  # (29)
    for n, row in N.items():
        if row["addition"]:
            W[n]["addition"] = row["addition"], row["addition_cost"], lp.addVariable(ub=1)  # (28)
    for options in W.values():
        lp.addConstr(sum(y for _, _, y in options.values()) <= 1)  # (27)
    cost = sum(f * y for options in W.values() for _, f, y in options.values())

    lost_sales, missing_inputs = [], []
    for s, probability in ((row["name"], row["probability"]) for row in read(data / "scenarios.csv")):
        x = {key: lp.addVariable() for key in c}  # x and t, (30) and (31)
        z = {(n, k): lp.addVariable() for n in N for k in R + P}  # z and v, (32) and (33)
        phi = {key: lp.addVariable(ub=d[key][s]) for key in d}  # (34), only where the product is wanted
        omega = {(n, r): lp.addVariable() for n in plants for r in R}  # (35), only at plants
        for n, k in z:  # the origins have no rows
            arriving = sum(x[i, j, m] for i, j, m in x if (j, m) == (n, k))
            leaving = sum(x[i, j, m] for i, j, m in x if (i, m) == (n, k))
            lp.addConstr(z[n, k] == arriving)  # (23) and (24), both on arrival
            if (n, k) in phi:
                lp.addConstr(z[n, k] - leaving + phi[n, k] == d[n, k][s])  # (21)
            elif (n, k) in omega:
                used = sum(h[k, p] * x[ORIGIN, n, p] for p in P)  # for what is made here, not what passes through
                lp.addConstr(z[n, k] - leaving + omega[n, k] == used)  # (22)
                lp.addConstr(omega[n, k] <= used)
            else:
                lp.addConstr(z[n, k] - leaving == 0)
        for n in (n for n in N if N[n]["capacity"] is not None):
            load = sum(rates[n, k]["usage"] * z[n, k] for k in R + P if (n, k) in rates)
            added = sum(b.get((s, n, w), size) * y for w, (size, _, y) in W[n].items())
            lp.addConstr(load - added <= b.get((s, n, "own"), N[n]["capacity"]))  # (25)
        for i, j in A:
            load = sum(x[i, j, k] for k in R + P if (i, j, k) in x)
            lp.addConstr(load <= a.get((s, i, j), A[i, j]["capacity"]))  # (26)
        cost += probability * (  # (20)
            sum((rates[key]["handling"] or 0) * z[key] for key in rates)
            + sum(c[key] * x[key] for key in c)
            + sum(rates[key]["shortage"] * short for key, short in (phi | omega).items())
        )
        lost_sales += phi.values()
        missing_inputs += omega.values()
    return minimum(lp, cost), sum(lp.vals(lost_sales)), sum(lp.vals(missing_inputs))


@pytest.mark.parametrize(("seed", "method"), [(0, "arc"), (0, "auto"), (1, "auto"), (2, "arc"), (3, "auto")])
def test_the_model_has_the_optimum_of_the_papers_equations(seed, method, tmp_path):
    model = scndlang.load(variant("katayama", tmp_path, seed))
    solution = model.solve(method, gap=1e-8)
    assert (solution.status, model.diagnostics) == ("optimal", [])
    assert solution.objective == pytest.approx(transcribed(tmp_path / "katayama")[0], rel=1e-7)


def test_the_data_makes_both_products_and_materials_go_short(tmp_path):
    _, lost_sales, missing_inputs = transcribed(variant("katayama", tmp_path, 0).with_suffix(""))
    assert lost_sales > 1 and missing_inputs > 1
