"""Models and answers go to a process pool or a cache, and need no file there."""

import multiprocessing
import pickle
import shutil
from concurrent.futures import ProcessPoolExecutor
from operator import methodcaller
from pathlib import Path

import pandas as pd
import pytest

import scndlang

ROOT = Path(__file__).parents[2]
MODEL = """
param price = 2
include "goods.scnd"
table orders = "orders.xlsx"
table rates = "rates.csv"
type site
site source { supplies good at price; fixed_cost = 10 }
for r in orders { site r.name { demand good = r.quantity; shortage = 50 } }
for r in rates { lane source -> r.name { cost = r.rate } }
hazard fire { probability = 10%; scale demand by 2 }
sample 10
"""


def again(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.fixture
def model_without_files(tmp_path, monkeypatch):
    folder = tmp_path / "model"
    folder.mkdir()
    (folder / "m.scnd").write_text(MODEL)
    (folder / "goods.scnd").write_text("product good")
    (folder / "rates.csv").write_text("name,rate\na,1\nb,2\n")
    pd.DataFrame({"name": ["a", "b"], "quantity": [3, 4]}).to_excel(folder / "orders.xlsx", index=False)
    monkeypatch.chdir(folder)
    model = scndlang.load("m.scnd", root=folder)
    monkeypatch.chdir(tmp_path)
    shutil.rmtree(folder)
    return model


def test_a_model_and_its_answers_outlive_their_files(model_without_files, tmp_path):
    solution, copy = model_without_files.solve(), again(model_without_files)
    assert copy.solve().objective == solution.objective
    assert again(solution).annotate() == solution.annotate()
    assert again(solution).flows.equals(solution.flows)
    assert str(again(solution)) == str(solution)  # now with its tables worked out
    assert (tmp_path / "out/design.scnd") in again(solution).write(tmp_path / "out")

    sweep = copy.sweep("price", [2, 3])
    assert sweep.solutions[0].objective == solution.objective < sweep.solutions[1].objective
    for number, answer in enumerate([sweep, copy.stress(again(solution)), copy.compare(fresh=5)]):
        assert (again(answer).to_dict(), str(again(answer))) == (answer.to_dict(), str(answer))
        assert again(answer).write(tmp_path / str(number))


def test_a_process_pool_takes_a_model_and_returns_its_solution(model_without_files):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        solution = pool.submit(methodcaller("solve"), model_without_files).result()
    assert solution.annotate().splitlines()[1:] == model_without_files.solve().annotate().splitlines()[1:]


def test_later_changes_to_files_and_frames_do_not_reach_a_model(tmp_path):
    text = """
    param price = 2
    product good
    type site
    site source { supplies good at price }
    for r in orders { site r.name { demand good = r.quantity }; lane source -> r.name { cost = 1 } }
    """
    path, orders = tmp_path / "m.scnd", pd.DataFrame({"name": ["a"], "quantity": [3]})
    path.write_text(text)
    model = scndlang.load(path, tables={"orders": orders})
    path.write_text("nonsense")
    orders.loc[0, "quantity"] = 100
    assert again(model).sweep("price", [4]).solutions[0].objective == pytest.approx(15)


def test_a_design_file_is_read_afresh_each_time(tmp_path):
    model, path = scndlang.load(ROOT / "tests/cases/solve/bicycles.scnd"), tmp_path / "design.scnd"
    for depot in ("tokyo", "sendai"):
        path.write_text(f"close depot\nopen {depot} as large")
        assert model.stress(path).design.open[depot] == "large"


def test_an_error_and_an_infeasible_answer_can_be_pickled():
    with pytest.raises(scndlang.ModelError) as raised:
        scndlang.loads("nod a")
    assert str(again(raised.value)) == str(raised.value)
    infeasible = scndlang.load(ROOT / "tests/cases/solve/infeasible_capacity.scnd").solve()
    assert again(infeasible).to_dict() == infeasible.to_dict()


@pytest.mark.parametrize("path", sorted(ROOT.glob("models/*/model.scnd")), ids=lambda path: path.parent.name)
def test_every_study_can_be_pickled(path):
    model = scndlang.load(path)
    assert again(model)._repr_html_() == model._repr_html_()
