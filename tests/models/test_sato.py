"""models/sato.scnd against equations 1 to 19, written out one by one in the paper's symbols."""

from itertools import product

import pytest

import scndlang
from tests.models.transcription import minimum, new_program, read, variant


def transcribed_optimum(data):
    N = {row["name"]: row for row in read(data / "suppliers.csv")}
    M = {row["name"]: row for row in read(data / "plants.csv")}
    S = {row["name"]: row for row in read(data / "scenarios.csv")}
    sizes = {(row["size"], row["depot"]): row for row in read(data / "sizes.csv")}
    orders = {(row["customer"], row["product"]): row for row in read(data / "orders.csv")}
    h = {(row["material"], row["product"]): row["quantity"] for row in read(data / "recipes.csv")}
    freight = {(row["from"], row["to"]): row for row in read(data / "routes.csv")}
    lost = {(row["scenario"], row["node"]): row["share"] for row in read(data / "outages.csv")}
    V, W, R, P, J = (sorted({key[i] for key in of}) for of, i in ((sizes, 0), (sizes, 1), (h, 0), (h, 1), (orders, 0)))

    lp = new_program()

    def variables(*sets):  # (13) to (19)
        return {key: lp.addVariable() for key in product(*sets) if key[0] != key[1]}

    X = {n: lp.addBinary() for n in N}  # (11)
    Z = {key: lp.addBinary() for key in sizes}  # (12)
    E = {m: lp.addVariable(ub=M[m]["most_expansion"]) for m in M}  # (9)
    for w in W:
        lp.addConstr(sum(Z[v, w] for v in V) <= 1)  # (10)
    cost = sum(N[n]["fixed_cost"] * X[n] for n in N) + sum(sizes[key]["fixed_cost"] * Z[key] for key in sizes)
    cost += sum(M[m]["expansion_cost"] * E[m] for m in M)

    for s in S:
        Q, L, B = variables(N, M, R), variables(M, P), variables(J, P)
        Y, Y_, T, T_ = variables(M, J, P), variables(M, W, P), variables(W, W, P), variables(W, J, P)
        left = {node: 1 - lost.get((s, node), 0) for node in (*N, *M, *W)}
        for n in N:
            lp.addConstr(sum(Q[n, m, r] for m in M for r in R) <= left[n] * N[n]["capacity"] * X[n])  # (2)
        for m in M:
            lp.addConstr(sum(L[m, p] for p in P) <= left[m] * (M[m]["capacity"] + E[m]))  # (3)
            for r in R:
                lp.addConstr(sum(Q[n, m, r] for n in N) == sum(h[r, p] * L[m, p] for p in P))  # (5)
            for p in P:
                lp.addConstr(L[m, p] == sum(Y[m, j, p] for j in J) + sum(Y_[m, w, p] for w in W))  # (6)
        for w, p in product(W, P):
            others = [other for other in W if other != w]
            received = sum(Y_[m, w, p] for m in M) + sum(T[other, w, p] for other in others)
            lp.addConstr(received <= left[w] * sum(sizes[v, w][p] * Z[v, w] for v in V))  # (4), corrected
            lp.addConstr(received == sum(T_[w, j, p] for j in J) + sum(T[w, other, p] for other in others))  # (7)
        for j, p in product(J, P):
            served = sum(T_[w, j, p] for w in W) + sum(Y[m, j, p] for m in M)
            lp.addConstr(served + B[j, p] == S[s]["demand_factor"] * orders[j, p]["demand"])  # (8)
        cost += S[s]["probability"] * (  # (1)
            sum(freight[i, j][k] * x for flows in (Q, Y, Y_, T, T_) for (i, j, k), x in flows.items())
            + sum(M[m][p] * L[m, p] for m, p in L)
            + sum(orders[key]["lost_sale_cost"] * B[key] for key in B)
        )
    return minimum(lp, cost)


@pytest.mark.parametrize(("seed", "method"), [(0, "arc"), (0, "auto"), (1, "auto"), (2, "arc")])
def test_the_model_has_the_optimum_of_the_papers_equations(seed, method, tmp_path):
    model = scndlang.load(variant("sato", tmp_path, seed))
    solution = model.solve(method, gap=1e-8)
    assert (solution.status, model.diagnostics) == ("optimal", [])
    assert solution.objective == pytest.approx(transcribed_optimum(tmp_path / "sato"), rel=1e-7)
