"""Regions and cases in the app, over HTTP."""

import json

import pytest

import scndlang

SHOP = "</script><img src=x onerror=alert(1)>"


def ask(app, **request):
    assert app.send("/solve", json.dumps({"params": {}, "sites": [], "holds_design": False} | request))[0] == 200
    return app.settled()


def circle(x, y, radius):
    return [{"kind": "position", "centre": [x, y], "radius": radius}]


def test_a_region_loses_its_open_sites_and_keeps_its_customers(app):
    assert ask(app, regions=circle(4, 3, 5))["answer"]["knockout"] == "Without west, 0% of demand is met"
    assert ask(app, regions=circle(4, 6, 5))["answer"]["knockout"] == "No open site lies in the region."
    for wrong in (circle(0, 0, -1), circle("0", 0, 1), circle(0, 0, float("nan")), [{"kind": "name"}], [3]):
        request = {"params": {}, "sites": [], "holds_design": False, "regions": wrong}
        assert app.send("/solve", json.dumps(request))[0] == 400


def test_kept_cases_give_the_same_answers_when_they_are_run(app, tmp_path_factory):
    model = app.folder / "model.scnd"
    more = (
        'param idle = 0\nparam tag = "none"\nif tag == "a \\"b\\"} \\{c}" { close west }\ncase own { param rate = 2 }\n'
    )
    model.write_text(model.read_text() + more)
    app.until(lambda state: state["note"] and not state["is_outdated"])
    requests = {
        'x" } close west # {rate}': {"params": {"rate": "300%"}},
        "rate": {"sites": [{"site": "rate", "action": "open", "option": "large"}]},
        SHOP: {"params": {"tag": 'a "b"} {c}'}},
        "kept": {"params": {"rate": "0"}, "holds_design": True},
    }
    shown = {}
    for name, request in requests.items():
        shown[name] = float(ask(app, **request)["answer"]["objective"])
        status, said = app.send("/keep", json.dumps(name))
        assert status == 200, said
    assert list(shown.values()) == [100, 65, 65, 25]
    ask(app, params={"idle": "[1]; close west # ]"})
    assert b"cannot state these changes" in app.send("/keep", '"odd"')[1]
    ask(app, regions=circle(0, 0, 1))
    assert [app.send("/keep", json.dumps(name))[0] for name in ("OWN", "Kept", " ", 3, "flood")] == [400] * 4 + [200]

    app.send("/compare", "{}")
    assert app.settled()["comparison"]
    compared = {each["name"]: each for each in json.loads(app.send("/download?name=cases.json")[1])["cases"]}
    expected = {"base": 40, "own": 70, **shown, "flood": 10 + 5 * 100}
    assert {name: each["objective"] for name, each in compared.items()} == pytest.approx(expected)
    assert (compared["flood"]["verdict"], compared["flood"]["demand_met"]) == (None, 0)
    assert SHOP.encode() not in app.send("/cases")[1]
    saved = tmp_path_factory.mktemp("saved") / "cases.scnd"
    saved.write_bytes(app.send("/download?name=cases.scnd")[1])
    for name, objective in shown.items():
        assert scndlang.load([model, saved], case=name).solve().objective == pytest.approx(objective)

    assert json.loads(app.send("/forget", '"flood"')[1])["case_files"] == ["cases.scnd"]
    app.send("/recall", '"kept"')
    assert app.settled()["answer"]["objective"] == "25"
    assert ask(app, case="own")["answer"]["objective"] == "70"
    assert b"cannot build on another" in app.send("/keep", '"more"')[1]
    assert json.loads(app.send("/controls")[1])["params"][0]["value"] == "1"
