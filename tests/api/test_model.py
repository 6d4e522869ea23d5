"""The Python API's promises."""

import json
import logging
import os
import signal
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import linopy
import numpy as np
import pandas as pd
import pytest

import scndlang
from scndlang.cli.main import commands
from scndlang.cli.output import exit_code

CASES = Path(__file__).parents[1] / "cases"
BICYCLES = CASES / "solve/bicycles.scnd"
MODEL = """
param price = 2
table orders = "orders.csv"
product good
type site
site source { supplies good at price; fixed_cost = 10 }
for r in orders {
  site r.name { demand good = r.quantity }
  lane source -> r.name { cost = 1 }
}
"""
ORDERS = {"orders": pd.DataFrame({"Name": ["a", "b"], "Quantity": [3, 4]})}


def test_every_public_name_can_be_imported():
    assert {"load", "loads", "check", "Model", "Solution", "Diagnostic", "ModelError"} <= set(scndlang.__all__)
    assert [getattr(scndlang, name).__name__ for name in scndlang.__all__] == scndlang.__all__
    assert not hasattr(scndlang, "lode")


def test_params_and_frames_replace_the_models_own():
    solution = scndlang.loads(MODEL, params={"price": 5}, tables=ORDERS).solve(method="auto", gap=1e-4, time_limit=60)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(10 + 7 * 6))
    assert solution.bound == pytest.approx(solution.objective, rel=1e-4) and solution.bound <= solution.objective
    assert solution.design.open == {"source": "open"}
    assert solution.flows.set_index("to")["quantity"].to_dict() == pytest.approx({"a": 3, "b": 4})


def test_a_path_is_text_a_path_or_a_list_and_tables_lie_beside_the_model(tmp_path):
    model, design = tmp_path / "m.scnd", tmp_path / "design.scnd"
    model.write_text(MODEL)
    design.write_text("close source")
    ORDERS["orders"].to_csv(tmp_path / "orders.csv", index=False)
    assert [scndlang.load(path).solve().objective for path in (model, str(model))] == pytest.approx([31, 31])
    assert scndlang.load([model, design]).solve().status == "infeasible"


def test_a_wrong_model_raises_with_all_that_check_lists():
    path = CASES / "reject/three_errors_at_once.scnd"
    with pytest.raises(scndlang.ModelError) as raised:
        scndlang.load(path)
    listed = scndlang.check(path)
    assert len(listed) == 3 and all(isinstance(each, scndlang.Diagnostic) for each in listed)
    assert [each.to_dict() for each in raised.value.diagnostics] == [each.to_dict() for each in listed]
    assert all(f"{path}:{each.line}:{each.column}: error: {each.message}" in str(raised.value) for each in listed)
    assert scndlang.check(BICYCLES) == []


@pytest.mark.parametrize(
    "given", [{"params": {"prise": 1}, "tables": ORDERS}, {"tables": ORDERS | {"odrers": ORDERS["orders"]}}]
)
def test_an_input_that_the_model_does_not_use_is_an_error(given):
    with pytest.raises(scndlang.ModelError, match=r"prise|odrers"):
        scndlang.loads(MODEL, **given)


def test_root_confines_what_a_model_reads(tmp_path):
    ORDERS["orders"].to_csv(tmp_path / "orders.csv", index=False)
    (tmp_path / "inner").mkdir()
    assert scndlang.loads(MODEL, root=tmp_path).diagnostics == []
    with pytest.raises(scndlang.ModelError, match="outside"):
        scndlang.loads(MODEL.replace("orders.csv", "../orders.csv"), root=tmp_path / "inner")


@pytest.mark.parametrize(
    "options", [{"method": "fast"}, {"gap": 5}, {"gap": float("nan")}, {"time_limit": -1}, {"workers": 0}]
)
def test_a_wrong_option_is_a_value_error(options):
    with pytest.raises(ValueError):
        scndlang.load(BICYCLES).solve(**options)


@pytest.mark.parametrize(
    ("case", "options", "status"),
    [("infeasible_capacity", {}, "infeasible"), ("bicycles", {"time_limit": 0, "method": "arc"}, "unknown")],
)
def test_without_a_design_nothing_is_zero(case, options, status):
    solution = scndlang.load(CASES / f"solve/{case}.scnd").solve(**options)
    assert solution.status == status
    assert (solution.objective, solution.gap, solution.design, solution.flows) == (None, None, None, None)


def test_the_command_and_the_library_give_the_same_document(capfd):
    exit_code(commands, ["run", str(BICYCLES), "--json", "--method", "arc"])
    printed = json.loads(capfd.readouterr().out)
    assert printed | {"seconds": 0} == scndlang.load(BICYCLES).solve("arc").to_dict() | {"seconds": 0}


def test_progress_ends_with_the_answer():
    moments = []
    solution = scndlang.load(BICYCLES).solve(progress=moments.append)
    assert (moments[-1].objective, moments[-1].bound) == (solution.objective, solution.bound)


def test_models_can_be_solved_in_several_threads_at_once():
    def objective(price):
        return scndlang.loads(MODEL, {"price": price}, ORDERS).solve().objective

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(objective, range(8))) == pytest.approx([17 + 7 * price for price in range(8)])


def test_the_library_prints_nothing_and_changes_no_global_state(tmp_path, capfd):
    def use_everything(folder):
        model = scndlang.load(BICYCLES)
        solution = model.solve()
        solution.to_xarray(), solution.annotate(), solution.write(folder)
        model.to_linopy(), model.export(folder / "model.mps")

    def state():
        handlers = signal.getsignal(signal.SIGINT), list(logging.root.handlers), logging.root.level
        settings = np.geterr(), np.random.get_state()[1].tobytes(), repr(linopy.options), list(warnings.filters)
        return handlers, settings, dict(os.environ), os.getcwd(), sys.getrecursionlimit(), list(sys.path)

    use_everything(tmp_path / "first")  # other libraries add warning filters as they are imported
    before = state()
    use_everything(tmp_path / "second")
    assert state() == before
    assert capfd.readouterr() == ("", "")


def test_a_model_shows_itself_in_a_notebook_with_names_as_text():
    orders = pd.DataFrame({"name": ["<b>a</b>", "b"], "quantity": [3, 4]})
    page = scndlang.loads(MODEL, tables={"orders": orders})._repr_html_()
    assert "<tr><td>site</td><td>3</td><td>1</td><td>source, &lt;b&gt;a&lt;/b&gt;, b</td></tr>" in page
    assert "<tr><td>site</td><td>site</td><td>2</td></tr>" in page
