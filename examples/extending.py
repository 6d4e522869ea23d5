"""Add what the language cannot say, a rule that compares two scenarios, and get a verified solution back."""

from pathlib import Path

import scndlang

model = scndlang.load(Path(__file__).parent / "bicycles.scnd", params={"caution": 0})

# The plant cannot ramp up by more than a tenth in a boom.
lp = model.to_linopy()
made = lp["make"].sel(make_id="nagoya: bike", drop=True)
lp.add_constraints(made.sel(scenario="boom", drop=True) <= 1.1 * made.sel(scenario="calm", drop=True), name="ramp")
lp.solve("highs", io_api="direct", output_flag=False)
solution = model.from_linopy(lp)
print(solution)
print(solution.production)

# Costs above their mean get a penalty too. The objective is then no longer the model's, so the status is `feasible`.
cost = lp.expressions["cost"]
mean = lp.objective.expression
above = lp.add_variables(lower=0, coords=[cost.indexes["scenario"]], name="above_mean")
lp.add_constraints(above - cost + mean >= 0, name="deviation")
lp.add_objective(mean + 0.1 * above.sum(), overwrite=True)
lp.solve("highs", io_api="direct", output_flag=False)
cautious = model.from_linopy(lp)
print(f"with the penalty: objective {lp.objective.value:,.0f}, expected cost {cautious.objective:,.0f}")
