"""Add what the language cannot say: a penalty for costs above their mean, and a rule that compares two scenarios."""

from pathlib import Path

import scndlang

lp = scndlang.load(Path(__file__).parent / "bicycles.scnd", params={"caution": 0}).to_linopy()
cost = lp.expressions["cost"]
mean = lp.objective.expression

above = lp.add_variables(lower=0, coords=[cost.indexes["scenario"]], name="above_mean")
lp.add_constraints(above - cost + mean >= 0, name="deviation")
lp.add_objective(mean + 0.1 * above.sum(), overwrite=True)

made = lp["make"].sel(make_id="nagoya: bike", drop=True)
lp.add_constraints(made.sel(scenario="boom", drop=True) <= 1.1 * made.sel(scenario="calm", drop=True), name="ramp")

status, condition = lp.solve("highs", io_api="direct", output_flag=False)
if condition != "optimal":
    raise SystemExit(f"no answer: {condition}")
print(f"objective {lp.objective.value:,.0f}")
print(lp.solution["open"].round().to_series())
print(lp.solution["flow"].groupby("flow_to").sum().to_pandas())
