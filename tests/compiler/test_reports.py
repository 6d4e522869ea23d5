"""`report` takes any arithmetic of terms, in each scenario and with each term at its mean."""

import math
import pickle

import pytest

from scndlang.network.reports import reported

# 10 units cost 10 in `calm`. In `boom`, 20 of 30 are served, and the cost is 20 + 50.
TWO = """+node a { capacity = 20 }
node c { shortage = 5 }
scenario calm { probability = 75% }
scenario boom { probability = 25%; scale demand by 3 }
"""
FIGURES = {
    "cost / demand(c)": (25 / 15, 1, 70 / 30),
    "cost / short(c)": (10, None, 7),
    "1 - short(c) / demand(c)": (5 / 6, 1, 2 / 3),
    "demand(c) * flow(a -> c)": (15 * 12.5, 100, 600),
    "-(cost ^ 2) + cost": (-600, -90, -4830),
    "cost / 0": (None, None, None),
    "0 / sum(1 for i in 1..0)": (None, None, None),
    "3": (3, 3, 3),
    "2 * cost + 1": (51, 21, 141),
    "worst(cost) / expected(cost)": (2.8, 2.8, 2.8),
    "sum(i / cost for i in 1..3) + cost": (25 + 6 / 25, 10.6, 70 + 6 / 70),
    "max(short(c), 4)": (4, 4, 10),
    "max(cost / short(c), 1)": (10, None, 7),
    "min(i * cost for i in 1..1)": (25, 10, 70),
    "mean(i * cost for i in 1..3)": (50, 20, 140),
    "stdev(i * cost for i in 1..3)": (25, 10, 70),
    "mean(cost for i in 1..0)": (None, None, None),
    "round(sqrt(cost), 1)": (5, 3.2, 8.4),
    "log(short(c))": (math.log(2.5), None, math.log(10)),
    "100 * r0": (2500 / 15, 100, 7000 / 30),
    "cost / demand(c) if 1 > 2 else cost": (25, 10, 70),
}


def values(solution):
    accounts = solution._result.accounts
    reports = pickle.loads(pickle.dumps(accounts.network.reports))
    found = reported(reports, accounts.evaluate, accounts.network.probabilities).values()
    return [(whole, *(None if math.isnan(value) else value for value in each)) for whole, each in found]


def test_figures_are_worked_out_for_the_whole_and_for_each_scenario(desk):
    solution = desk.solve(TWO + "\n".join(f"report r{at} = {text}" for at, text in enumerate(FIGURES)))
    assert solution.objective == pytest.approx(25)
    assert dict(zip(FIGURES, values(solution), strict=True)) == {k: pytest.approx(v) for k, v in FIGURES.items()}


def test_terms_run_over_all_periods_or_those_of_within(desk):
    text = "+periods 1..3\ndiscount 100%\nduring 3 { scale demand by 3 }\n"
    text += "report late = within(3, flow(a -> c)) / demand(c)\nreport unit = cost / demand(c)"
    assert values(desk.solve(text)) == [pytest.approx((0.6, 0.6)), pytest.approx((22.5 / 50, 22.5 / 50))]
