"""`--out` replaces and removes only what it wrote, and never what the model could read."""

import os
import pickle

import pytest

import scndlang
from scndlang.report.output.files import RECORD, OutputError

MODEL = "product p\ntype site\nsite a { supplies p at 2; demand p = 1; fixed_cost = 3 }\n"
IMPOSSIBLE = "close a\n"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture(scope="module")
def solution():
    return scndlang.loads(MODEL).solve()


@pytest.fixture(scope="module")
def infeasible():
    return scndlang.loads(MODEL + IMPOSSIBLE).solve()


@pytest.mark.parametrize("name", ["costs.csv", "design.scnd", "solution.json", "report.html", "solution.xlsx"])
def test_a_file_of_the_user_is_not_written_over(solution, tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(OutputError, match=f"`{name}`, which scndlang did not write"):
        solution.write(tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_a_result_that_the_user_edited_is_neither_replaced_nor_removed(solution, infeasible, tmp_path):
    solution.write(tmp_path)
    solution.write(tmp_path)
    edited = (tmp_path / "design.scnd").read_text() + "close a\n"
    (tmp_path / "design.scnd").write_text(edited)
    with pytest.raises(OutputError, match="changed since"):
        solution.write(tmp_path)
    infeasible.write(tmp_path)
    assert sorted(contents(tmp_path)) == [RECORD, "design.scnd", "report.html", "solution.json"]
    assert (tmp_path / "design.scnd").read_text() == edited


def test_a_folder_without_a_record_is_known_by_its_files(solution, infeasible, tmp_path):
    solution.write(tmp_path)
    (tmp_path / RECORD).unlink()
    assert len(solution.write(tmp_path)) > 10

    (tmp_path / RECORD).unlink()
    (tmp_path / "costs.csv").write_text("site,cost\na,1\n")
    later = (tmp_path / "solution.json").stat().st_mtime + 3600
    os.utime(tmp_path / "flows.csv", (later, later))
    infeasible.write(tmp_path)
    assert sorted(contents(tmp_path)) == [RECORD, "costs.csv", "flows.csv", "report.html", "solution.json"]


@pytest.mark.parametrize(
    ("statements", "params"),
    [
        ('param warm = 0\nif warm > 0 { table t = "out/flows.csv" }', {}),
        ('param file = "out/flows.csv"\ntable t = file', {"file": "other.csv"}),
        ('param name = "x"\nif 1 > 2 { table t = "out/{name}.csv" }', {}),
        ('param run = "out"\nif 1 > 2 { table t = "{run}/flows.csv" }', {}),
        ('if 1 > 2 { include "parts/later.scnd" }', {}),
    ],
)
def test_what_another_setting_would_read_is_kept_though_we_wrote_it(solution, tmp_path, statements, params):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "later.scnd").write_text('table t = "../out/flows.csv"')
    (tmp_path / "other.csv").write_text("x\n1\n")
    solution.write(tmp_path / "out")
    before = contents(tmp_path / "out")
    with pytest.raises(OutputError, match="under other settings"):
        scndlang.loads(MODEL + statements, params, root=tmp_path).solve().write(tmp_path / "out")
    assert contents(tmp_path / "out") == before

    failed = scndlang.loads(MODEL + IMPOSSIBLE + statements, params, root=tmp_path).solve()
    pickle.loads(pickle.dumps(failed)).write(tmp_path / "out")
    assert "flows.csv" in contents(tmp_path / "out")


def test_data_in_other_folders_does_not_bar_a_second_run(tmp_path):
    (tmp_path / "base").mkdir()
    (tmp_path / "base" / "nodes.csv").write_text("x\n1\n")
    solution = scndlang.loads(MODEL + 'param case = "base"\ntable t = "{case}/nodes.csv"', root=tmp_path).solve()
    assert solution.write(tmp_path / "out") == solution.write(tmp_path / "out")


def test_a_pickled_solution_gives_every_output(bikes, tmp_path):
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(bikes))))
    assert (str(copy), copy.annotate(), copy.to_dict()) == (str(bikes), bikes.annotate(), bikes.to_dict())
    assert copy.flows.equals(bikes.flows)
    assert "report.html" in [path.name for path in copy.write(tmp_path)]
