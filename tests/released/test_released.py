"""What earlier releases wrote and offered still holds.

Each folder here has a model, and the `design.scnd` and `solution.json` that a release wrote for it: e92890e for
`seasons`, and 6e58523 for the others. `surface.json` is the output of `surface.py` under 6e58523. They are records:
never write them again with a later version. `folders` has each release's `--out` for `modes`, without the large report.
"""

import json
import shutil
from pathlib import Path

import pytest

import scndlang
from tests.released.surface import key_paths, surface

HERE = Path(__file__).parent
FOLDERS = sorted(path.parent for path in HERE.glob("*/design.scnd"))


def stored(path):
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_stored_design_evaluates_to_its_stored_solution(folder):
    then = stored(folder / "solution.json")
    now = scndlang.load([folder / "model.scnd", folder / "design.scnd"]).solve().to_dict()
    assert (now["format"], now["status"]) == (then["format"], "optimal")
    assert now["objective"] == pytest.approx(then["objective"], rel=1e-6)
    assert now["design"]["open"] == then["design"]["open"]
    assert now["design"]["cost"] == pytest.approx(then["design"]["cost"])
    assert now["design"]["expansion"] == pytest.approx(then["design"]["expansion"])
    assert [(each["name"], each["probability"]) for each in now["scenarios"]] == [
        (each["name"], pytest.approx(each["probability"])) for each in then["scenarios"]
    ]
    assert lanes(now) == lanes(then)
    for key in then["design"].keys() & {"reserves", "schedule"}:
        assert now["design"][key] == [pytest.approx(each) for each in then["design"][key]]
    assert now["design"].get("decisions", {}) == pytest.approx(then["design"].get("decisions", {}))
    assert [now.get(key) for key in ("periods", "title", "units")] == [
        then.get(key) for key in ("periods", "title", "units")
    ]
    assert key_paths(now | {"diagnostics": []}) >= key_paths(then | {"diagnostics": []})


@pytest.mark.parametrize("release", ["6e58523", "e92890e"])
def test_an_old_result_folder_is_known_as_ours(release, tmp_path):
    for path in (HERE / "folders" / release).iterdir():
        shutil.copyfile(path, tmp_path / path.name)  # with the date of today, as git keeps none
    (tmp_path / "costs.csv").write_text("mine")
    scndlang.load(HERE / "modes/model.scnd", {"demand": 10}).solve().write(tmp_path, "json")
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == ["costs.csv", "solution.json"]


def lanes(document):
    return {(lane["from"], lane["to"], lane["mode"]) for lane in document["design"]["lanes"]}


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_an_old_model_has_its_old_optimum(folder):
    solution = scndlang.load(folder / "model.scnd").solve()
    assert solution.objective == pytest.approx(stored(folder / "solution.json")["objective"], rel=2e-4)


def test_no_name_flag_key_or_column_has_gone():
    then, now = stored(HERE / "surface.json"), surface()
    lost = {name: set(each) - set(now["sets"].get(name, ())) for name, each in then["sets"].items()}
    assert {name: each for name, each in lost.items() if each} == {}
    beginnings = {name: now["sequences"].get(name, [])[: len(each)] for name, each in then["sequences"].items()}
    assert beginnings == then["sequences"]
