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
from scndlang.app.what_if import WhatIf
from scndlang.cli.main import commands
from scndlang.cli.output import exit_code

TESTS = Path(__file__).parents[1]
BICYCLES = str(TESTS / "cases/solve/bicycles.scnd")
NOTHING = json.dumps(WhatIf().to_json())
ROUTES = dict.fromkeys(("/", "/state", "/controls", "/report", "/download?name=solution.json"))
ROUTES |= {"/solve": NOTHING, "/cancel": "{}", "/compare": "{}", "/forget": '"x"', "/recall": '"x"'}


def test_each_kind_of_change_is_solved_and_its_statements_give_the_same_answer(app, tmp_path_factory):
    before = {path: path.read_bytes() for path in app.folder.iterdir()}
    changes = tmp_path_factory.mktemp("saved") / "changes.scnd"
    for sites, params, objective in [
        ([("rate", "open", "large")], {}, 10 + 25 + 30),
        ([("west", "close")], {"rate": "2"}, 25 + 80),
        ([("west", "open"), ("rate", "open", "small")], {}, 10 + 15 + 30),
    ]:
        assert app.solve(*sites, **params)["answer"]["objective"] == str(objective)
        changes.write_bytes(app.send("/download?name=changes.scnd")[1])
        assert ("--set rate=2" in changes.read_text()) == bool(params)
        assert "later file" not in app.send("/download?name=design.scnd")[1].decode()
        assert scndlang.load([app.folder / "model.scnd", changes], params).solve().objective == pytest.approx(objective)
    assert app.settled()["answer"]["change"] == "50 less than the previous answer"
    archive = zipfile.ZipFile(io.BytesIO(app.send("/download?name=results.zip")[1]))
    assert {"flows.csv", "solution.xlsx", "design.scnd", "changes.scnd", "report.html"} <= set(archive.namelist())
    assert app.query.encode() not in archive.read("report.html")
    assert {path: path.read_bytes() for path in app.folder.iterdir()} == before


def test_solving_again_with_no_change_keeps_the_comparison(app):
    for sites in ([], [], [("west", "disrupt")], []):
        assert app.solve(*sites, rate="2")["answer"]["change"] == "30 more than the previous answer"
    model = app.folder / "model.scnd"
    model.write_text(model.read_text() + "# only a comment\n")
    state = app.until(lambda state: state["note"] and not state["is_outdated"])
    assert state["answer"]["change"] == "30 more than the previous answer"


def test_nothing_is_downloaded_for_another_request_than_the_last(app):
    first = app.settled()["answer"]["number"]
    app.solve(rate="fast")
    assert app.send("/download?name=solution.json")[0] == 409
    second = app.solve(rate="2")["answer"]["number"]
    assert [app.send(f"/download?name=solution.json&number={n}")[0] for n in (first, second)] == [409, 200]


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
    odd += [{"outage": {"lasting": 0}}, {"outage": {"lasting": "2"}}, {"outage": {"start": 3}}, {"outage": []}]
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
