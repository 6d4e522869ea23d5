"""The installed command on Windows, with its real locks, pipes and Ctrl-C. `.ci/windows` runs these under Wine."""

import getpass
import json
import os
import random
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import quote
from urllib.request import ProxyHandler, build_opener

import pytest

from scndlang.interop.processes import interrupt, python_process

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")
ROOT = Path(__file__).parents[2]
PROGRAM = [sys.executable, "-m", "scndlang"]
MODEL = "param d = 1\nproduct p\ntype site\nsite 東京 { supplies p at 2; demand p = d; fixed_cost = 1 }\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "R&D plans é").mkdir()
    monkeypatch.chdir(tmp_path / "R&D plans é")
    Path("m.scnd").write_text(MODEL, encoding="utf-8")


def run(*arguments, code=0):
    done = subprocess.run([*PROGRAM, *arguments], capture_output=True, text=True, encoding="locale", timeout=600)
    assert done.returncode == code, done.stderr
    return done


def answer(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


@contextmanager
def started(*arguments, **streams):
    """Starts the command in a console of its own, so that Ctrl-C can be pressed there."""
    Path("console.py").write_text(
        "import scndlang.cli.main, scndlang.interop.processes as own\nown.heed_ctrl_c()\nscndlang.cli.main.main()"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path.cwd())
        env = {"TMPDIR": os.getcwd()}
        with python_process("console", *arguments, env=env, stdout=subprocess.PIPE, **streams) as process:
            yield process


def until(holds):
    deadline = time.monotonic() + 600
    while not (found := holds()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return found


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_the_readmes_example_with_the_compiled_kernels():
    assert "the compiled kernels are in use" in run("--version").stdout
    done = run("run", ROOT / "models/sato.scnd", "--method", "benders")
    assert "optimal: objective 63,083" in done.stdout and "kernels" not in done.stderr


def test_from_a_workbook_to_a_report():
    run("new", "my depots", "--excel")
    with open("my depots/data.xlsx", "rb"):  # as Excel holds it
        done = run("run", r"my depots\model.scnd", "--against", r"my depots\today.scnd", "--out", Path.cwd() / "a b")
    assert "Against today's design, the proposal saves" in done.stdout
    assert {"report.html", "solution.xlsx", "flows.csv"} <= contents("a b").keys()
    objective = json.loads(Path("a b/solution.json").read_bytes())["objective"]
    assert answer("run", r"my depots\model.scnd", r"a b\design.scnd")["objective"] == pytest.approx(objective)


def test_the_full_workbook_and_a_table_of_towns():
    run("new", "plan", "--excel", "--template", "full")
    assert answer("check", r"plan\model.scnd")["status"] == "ok"
    Path("towns.csv").write_text("City,Country\nMÜNCHEN,DE\n", encoding="utf-8")
    locate = ["locate", "towns.csv", "--city", "City", "--country", "Country", "--to", "placed.csv"]
    assert answer(*locate)["placed"] == 1
    with open("placed.csv", "rb"):
        assert "`placed.csv` is open in another program" in run(*locate, code=2).stderr


def test_a_result_that_is_open_is_named_and_nothing_changes():
    run("run", "m.scnd", "--out", "out", "--only", "json,tables")
    before = contents("out")
    with open("out/flows.csv", "rb"):  # it can be written, which the first check tries, but not moved
        done = run("run", "m.scnd", "--set", "d=2", "--out", "out", "--only", "json", code=2)
    assert r"`out\flows.csv` is open in another program" in done.stderr
    assert contents("out") == before
    run("run", "m.scnd", "--set", "d=2", "--out", "out", "--only", "json")
    assert contents("out").keys() == {"solution.json", ".scndlang.json"}


@pytest.fixture
def refusing():
    if made := os.environ.get("SCNDLANG_REFUSING"):  # Wine has no access lists
        yield Path(made)
        return
    Path("closed").mkdir()
    Path("closed/m.scnd").write_text("type  t")
    subprocess.run(["icacls", "closed", "/deny", f"{getpass.getuser()}:(WD,AD)"], check=True)
    yield Path("closed")
    subprocess.run(["icacls", "closed", "/remove:d", getpass.getuser()], check=True)


def test_a_folder_that_refuses_new_files_and_a_missing_drive(refusing):
    with suppress(PermissionError):
        (refusing / "trial").mkdir()
        pytest.skip("this user may write anywhere")
    assert "cannot write" in run("run", "m.scnd", "--out", refusing, code=2).stderr
    assert "cannot write" in run("fmt", refusing / "m.scnd", code=1).stderr
    drive = next(f"{letter}:\\" for letter in "QRSTUVW" if not os.path.exists(f"{letter}:\\"))
    assert "there is no drive" in run("run", "m.scnd", "--out", drive + "out", code=2).stderr


def test_wildcards_line_ends_and_a_name_that_the_code_page_lacks():
    Path("more.scnd").write_bytes(b"site   b\r\n")
    run("fmt", "*.scnd")
    assert Path("more.scnd").read_bytes() == b"site b\r\n"
    assert answer("run", "m*.scnd")["design"]["open"].keys() == {"東京"}
    assert "objective 3" in run("run", "m.scnd").stdout


def test_a_closed_pipe_ends_the_command_in_silence():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*PROGRAM, "check", "m.scnd", "--quiet"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_cases_are_solved_in_processes():
    Path("cases.scnd").write_text("".join(f"case c{d} {{ param d = {d} }}\n" for d in range(2, 6)))
    script = (
        "import sys, scndlang.analysis.machines as machines, scndlang.cli.main\n"
        "machines.WORTH_A_PROCESS = -1\n"
        "sys.addaudithook(lambda event, _: event == 'subprocess.Popen' and print('started', file=sys.stderr))\n"
        "scndlang.cli.main.main()"
    )
    command = [sys.executable, "-c", script, "cases", "m.scnd", "cases.scnd", "--workers", "2", "--json"]
    done = subprocess.run(command, capture_output=True, timeout=600)
    assert done.returncode == 0 and b"started" in done.stderr, done.stderr
    assert [case["objective"] for case in json.loads(done.stdout)["cases"]] == pytest.approx([3, 5, 7, 9, 11])


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_ctrl_c_keeps_the_best_design_of_another_solver(solver):
    """Any design will do, but a proof takes ages (Cornuéjols and Dawande, 1999)."""
    draw = random.Random(1).randrange
    lines = [MODEL, "for i in 1..60 { decide x[i] { whole }; require x[i] <= 1 }"]
    for row in range(7):
        weights = [draw(100) for _ in range(60)]
        total = " + ".join(f"{weight} * x[{i}]" for i, weight in enumerate(weights, 1))
        lines += [f"decide miss{row} {{ cost = 1 }}", f"require {total} + miss{row} == {sum(weights) // 2}"]
    Path("hard.scnd").write_text("\n".join(lines), encoding="utf-8")

    def has_gap():
        return any(log.read_bytes().count(b"%") > 2 for log in Path().glob("scndlang-*/log"))

    with started("run", "hard.scnd", "--solver", solver, "--json") as process:
        until(lambda: process.poll() is not None or has_gap())
        interrupt(process)
        document = json.loads(process.stdout.read())
        assert (process.wait(), document["status"]) == (0, "feasible"), document["diagnostics"]


def test_the_app_solves_and_ends_on_ctrl_c():
    with started("app", "m.scnd", "--no-browser") as process:
        address = process.stdout.readline().decode().strip()

        def get(route):
            return build_opener(ProxyHandler({})).open(address.replace("/?", f"/{route}"), timeout=600).read()

        def objective():
            return (json.loads(get("state?"))["answer"] or {}).get("objective")

        assert until(objective) == "3"
        Path("m.scnd").write_text(MODEL.replace("d = 1", "d = 20"), encoding="utf-8")
        until(lambda: objective() == "41")
        assert "東京".encode() in get("download?name=design.scnd&")
        assert b"echarts" in get("report?")
        interrupt(process)
        assert process.wait(600) == 0


def test_the_language_server_takes_a_path_as_vs_code_spells_it():
    drive, rest = os.path.splitdrive(Path("open.scnd").absolute().as_posix())
    uri = f"file:///{drive[0].lower()}%3A{quote(rest)}"
    text = 'include "m.scnd"\r\nnode nowhere { }\r\n'
    with started("lsp", stdin=subprocess.PIPE) as process:

        def send(method, params=None, **more):
            body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode()
            process.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
            process.stdin.flush()

        def receive(holds):
            while True:
                headers = dict(line.split(b":") for line in iter(process.stdout.readline, b"\r\n"))
                if holds(message := json.loads(process.stdout.read(int(headers[b"Content-Length"])))):
                    return message

        send("initialize", {"capabilities": {}}, id=1)
        receive(lambda message: message.get("id") == 1)
        send("textDocument/didOpen", {"textDocument": {"uri": uri, "languageId": "scnd", "version": 1, "text": text}})
        found = receive(lambda message: message.get("params", {}).get("diagnostics"))["params"]
        assert found["uri"] == uri and "nowhere" in found["diagnostics"][0]["message"]
        send("shutdown", id=2)
        receive(lambda message: message.get("id") == 2)
        send("exit")
        assert process.wait(600) == 0
