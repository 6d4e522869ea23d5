"""Drive a model from Python: pass it a data frame, follow the solve, and work with the answer in pandas."""

from pathlib import Path

import pandas as pd

import scndlang

COFFEE = Path(__file__).parent / "coffee"

# This frame could come from a database. It replaces the model's `table markets`.
forecast = pd.read_csv(COFFEE / "markets.csv")
forecast["Tonnes"] *= 1.3

model = scndlang.load(COFFEE / "model.scnd", params={"lost_sale": 4_000}, tables={"markets": forecast})
moments = []
solution = model.solve(time_limit=60, progress=moments.append)

print(f"{solution.status} after {moments[-1].seconds:.1f} s, at an expected cost of {solution.objective:,.0f}")
print("open:", ", ".join(solution.design.open))

flows = solution.flows.merge(solution.scenarios[["scenario", "probability"]])
flows["tonnes"] = flows["quantity"] * flows["probability"]
print(flows.pivot_table("tonnes", index="from", columns="to", aggfunc="sum", fill_value=0).round())

# A wrong model raises one exception, which holds every error with its place.
try:
    scndlang.load(COFFEE / "model.scnd", tables={"markets": forecast.drop(columns="Tonnes")})
except scndlang.ModelError as error:
    for diagnostic in error.diagnostics:
        print(f"line {diagnostic.line}: {diagnostic.message}")
