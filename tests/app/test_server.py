"""The app over HTTP: what it answers, and whom."""

import io
import json
import os
import signal
import socket
import subprocess
import sys
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import scndlang
from scndlang.app.controls import controls
from scndlang.app.what_if import SiteChange, WhatIf
from scndlang.cli.main import commands
from scndlang.cli.output import exit_code

TESTS = Path(__file__).parents[1]
BICYCLES = str(TESTS / "cases/solve/bicycles.scnd")
NOTHING = json.dumps(WhatIf().to_json())
ROUTES = dict.fromkeys(("/", "/state", "/controls", "/report", "/download?name=solution.json"))
ROUTES |= {"/solve": NOTHING, "/cancel": "{}"}


def test_each_kind_of_change_is_solved_and_its_statements_give_the_same_answer(app, tmp_path_factory):
    before = {path: path.read_bytes() for path in app.folder.iterdir()}
    changes = tmp_path_factory.mktemp("saved") / "changes.scnd"
    for sites, params, objective in [
        ([("rate", "open", "large")], {}, 10 + 25 + 30),
        ([("west", "close")], {"rate": "2"}, 25 + 80),
        ([("west", "open"), ("west", "disrupt")], {}, 10 + 25 + 40),
    ]:
        assert app.solve(*sites, **params)["answer"]["objective"] == str(objective)
        changes.write_bytes(app.send("/download?name=changes.scnd")[1])
        assert ("--set rate=2" in changes.read_text()) == bool(params)
        assert scndlang.load([app.folder / "model.scnd", changes], params).solve().objective == pytest.approx(objective)
    assert app.settled()["answer"]["change"] == "30 less than the previous answer"
    archive = zipfile.ZipFile(io.BytesIO(app.send("/download?name=results.zip")[1]))
    assert {"flows.csv", "solution.xlsx", "design.scnd", "changes.scnd", "report.html"} <= set(archive.namelist())
    assert app.query.encode() not in archive.read("report.html")
    assert {path: path.read_bytes() for path in app.folder.iterdir()} == before


def test_a_design_that_is_held_meets_a_knock_out_unprepared(app):
    assert app.solve(("west", "disrupt"), holds_design=True)["answer"]["objective"] == str(10 + 500)
    assert app.solve(("west", "disrupt"))["answer"]["objective"] == str(25 + 40)


def test_a_knock_out_leaves_the_draws_of_a_sampled_model_as_they_were(tmp_path):
    model, changes = TESTS / "released/unusual_names/model.scnd", tmp_path / "changes.scnd"
    changes.write_text(WhatIf(sites=(SiteChange("東京", "disrupt"),)).statements((), ""), encoding="utf-8")
    intact, hit = (scndlang.load(files).solve() for files in (model, [model, changes]))
    assert "東京" not in intact.design.open
    assert hit.scenarios.cost.tolist() == pytest.approx(intact.scenarios.cost.tolist())


def test_a_knock_out_holds_where_the_model_has_its_own_period():
    changes = WhatIf(sites=(SiteChange("a", "disrupt"),)).statements({"period"}, "")
    model = "let period = 3\nproduct g\ntype t\nt a { supplies g }\nt b { demand g = period; shortage = 2 }\n"
    assert scndlang.loads(model + "lane a -> b { cost = 1 }\n" + changes).solve().objective == 6


def test_it_follows_the_files_through_an_error_and_a_design_that_no_longer_fits(app):
    model, shops = app.folder / "model.scnd", app.folder / "shops.csv"
    shops.unlink()
    state = app.until(lambda state: state["errors"])
    assert ("shops.csv" in state["errors"][0], state["is_outdated"], state["answer"]["objective"]) == (True, True, "40")
    shops.write_text("name,x,y,demand\nnew,0,6,1\n")
    assert app.until(lambda state: not state["is_outdated"])["answer"]["objective"] == "16"
    model.write_text(model.read_text().replace("west", "east").replace("= 10 }", "= 9 }"))
    state = app.until(
        lambda state: state["doing"] is None and (state["answer"]["objective"] == "15" or state["errors"])
    )
    assert (state["errors"], state["note"]) == ([], "Reloaded, as model.scnd changed.")


def test_a_wrong_value_or_name_is_an_error_and_never_a_statement(app):
    assert "is a number, not `fast`" in app.solve(rate="fast")["errors"][0]
    state = app.solve(('x"\ninclude "shops.csv"\n{1 / 0}', "close"), rate="1\nclose west")
    assert len([line for line in state["statements"].splitlines() if not line.startswith("#")]) == 1
    assert app.solve()["errors"] == []


def test_a_newer_request_ends_the_search_before_it(app, endless_search):
    app.ask(rate="7")
    app.until(lambda state: state["doing"] == "3 s · searching")
    assert app.solve(rate="0")["answer"]["objective"] == "10"


def test_every_route_needs_the_token_the_host_and_the_origin(app):
    port = app.host.partition(":")[2]
    strangers = [{"Host": host} for host in (f"example.invalid:{port}", "127.0.0.1:1", f"{app.host}.invalid")]
    strangers += [{"Origin": origin} for origin in ("http://example.invalid", "null", "http://127.0.0.1:1")]
    for path, body in ROUTES.items():
        for query in ("", "token=", app.query[:-1], "token=%C3%A9"):
            assert app.send(path, body, query=query)[0] == 403
        for headers in strangers:
            assert app.send(path, body, headers)[0] == 403
    assert app.settled()["answer"]["number"] == 1
    for path, body in ROUTES.items():
        assert app.send(path, body, {"Host": f"localhost:{port}", "Origin": f"http://localhost:{port}"})[0] == 200


def test_no_file_is_served_by_its_path_and_no_odd_request_is_taken(app):
    paths = ["/model.scnd", "/static/app.js", "/../shops.csv", "/download/shops.csv", "/download"]
    paths += [f"/download?name={name}" for name in ("shops.csv", "../model.scnd", app.folder / "shops.csv")]
    assert {app.send(path)[0] for path in paths} == {404}
    odd = [{"params": {"rate": 1}}, {"sites": [{"site": "west", "action": "include"}]}, {"params": {"\ud800": ""}}]
    for body in ["", "[]", "{}", "[" * 100_000, *(json.dumps(WhatIf().to_json() | each) for each in odd)]:
        assert app.send("/solve", body)[0] == 400
    assert app.send("/solve", "", {"Content-Length": "2000000"})[0] == 413


def test_a_wrong_model_or_a_taken_port_ends_the_command(capsys):
    assert exit_code(commands, ["app", str(TESTS / "cases/reject/misspelt_node.scnd"), "--no-browser"]) == 1
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert exit_code(commands, ["app", BICYCLES, "--no-browser", "--port", str(taken.getsockname()[1])]) == 2
    out, err = capsys.readouterr()
    assert out == "" and "choose another port" in err


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_the_command_prints_its_address_first_and_ends_on_ctrl_c():
    command = [sys.executable, "-m", "scndlang", "app", BICYCLES, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = urlsplit(process.stdout.readline().strip())
            assert address.hostname == "127.0.0.1" and len(address.query) > 40
            with socket.create_connection((address.hostname, address.port)) as connection:
                connection.sendall(f"GET /?{address.query} HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n".encode())
                assert connection.recv(12) == b"HTTP/1.1 200"
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate(timeout=120)[1]
            assert process.returncode == 0
        finally:
            process.kill()


def test_a_param_that_is_worked_out_shows_its_value(tmp_path):
    starter = scndlang.load(scndlang.new(tmp_path, excel=True))
    assert [param["value"] for param in controls(starter._compilation)["params"]] == ["4", "1.5", "450", "3"]
    text = "param a = 5%\nparam b = 2 * a\nparam c = [x, y]\nparam d = 1 < 2\ntype t\nt n"
    shown = controls(scndlang.loads(text)._compilation)["params"]
    assert [param["value"] for param in shown] == ["5%", "0.1", "[x, y]", "1 < 2"]
