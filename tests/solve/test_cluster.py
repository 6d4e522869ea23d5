"""Against a real Dask scheduler and worker processes, all on loopback."""

import json
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

import scndlang
from scndlang.formulation.program import Program
from scndlang.solution.plan import ClusterError
from scndlang.solve.benders.workers import cluster
from scndlang.solve.control import Control, Options
from scndlang.solve.search.portfolio import find_designs
from tests.solve.shapes import RELAXED, depots, with_relaxations

distributed = pytest.importorskip("distributed")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(*arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def scheduler(folder):
    file = folder / "scheduler.json"
    with (
        dask("scheduler", "--port", 0, "--scheduler-file", file) as process,
        distributed.Client(scheduler_file=str(file), timeout=60, set_as_default=False) as client,
    ):
        yield client, process


@contextmanager
def worker(client):
    wanted = len(client.nthreads()) + 1
    with dask("worker", client.scheduler.address, "--no-nanny", "--nthreads", 1) as process:
        client.wait_for_workers(wanted, timeout=60)
        yield process


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with scheduler(tmp_path_factory.mktemp("dask")) as (client, _), worker(client), worker(client):
        yield client


@pytest.fixture(scope="module")
def model():
    return scndlang.loads(depots(6, 16, 6))


@pytest.fixture(scope="module")
def local(model):
    return model.solve("arc", gap=1e-7)


class Saboteur(Control):
    """Kills a process once the solve is well under way."""

    def __init__(self, victim):
        super().__init__()
        self.victim, self.reports = victim, 0

    def report(self, **news):
        super().report(**news)
        self.reports += 1
        if self.reports == 12:
            self.victim.kill()


def sabotaged(model, method, client, victim):
    options = Options(method, scheduler=client)
    return find_designs(Program(model._network), method, 1e-7, options, Saboteur(victim))


def run(folder, address):
    (folder / "model.scnd").write_text(depots(6, 16, 6))
    command = [sys.executable, "-m", "scndlang", "run", "model.scnd", "--json", "--scheduler", address]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize("method", ["benders", "path"])
def test_a_client_gives_the_local_answer_and_is_left_clean(client, model, local, method):
    solution = model.solve(method, gap=1e-7, scheduler=client)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(local.objective))
    assert solution.design.open == local.design.open
    assert list(client.run(lambda dask_worker: dask_worker.scndlang_solves).values()) == [{}, {}]


@pytest.mark.parametrize("linked", ["", "node shop { backlog = 9 }\nrequire expected(short(shop)) <= 1"])
def test_periods_and_tied_scenarios_on_a_cluster(client, linked):
    outage = "scenario calm { probability = 0.8 }\nscenario fire { probability = 0.2; during 2 { disrupt d0 } }\n"
    model = scndlang.loads(depots(3, 6, 0) + "periods 1..3\n" + outage + linked)
    solution = model.solve("benders", gap=1e-7, scheduler=client)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(model.solve("arc", gap=1e-7).objective))


@pytest.mark.parametrize("text", RELAXED.values(), ids=RELAXED)
def test_relaxations_and_alternatives_on_a_cluster(client, text, monkeypatch):
    model = scndlang.loads(text)
    local = model.solve("arc", gap=1e-7, alternatives=1)
    steps = with_relaxations(monkeypatch)
    solution = model.solve("benders", gap=1e-7, scheduler=client, alternatives=1)
    for found, expected in (solution, local), (solution.alternatives[0], local.alternatives[0]):
        assert (found.status, found.objective) == ("optimal", pytest.approx(expected.objective))
    assert steps


def test_the_command_takes_an_address(client, local, tmp_path):
    done = run(tmp_path, client.scheduler.address)
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout)["objective"] == pytest.approx(local.objective, rel=1e-4)


def test_analyses_use_the_cluster(client, model):
    with distributed.get_task_stream(client) as stream:
        stressed = model.stress(scheduler=client).to_dict()
    assert stressed["status"] == "optimal"
    assert any("round" in str(task["key"]) for task in stream.data)


@pytest.mark.parametrize("method", ["benders", "path"])
def test_a_worker_killed_in_mid_solve_changes_nothing(client, model, local, method):
    with worker(client) as victim:
        outcome = sabotaged(model, method, client, victim)
        assert victim.poll() is not None
    assert (outcome.plan.objective, outcome.bound) == pytest.approx((local.objective, local.objective))
    assert outcome.plan.design == pytest.approx(local._result.accounts.plan.design)


def test_a_cluster_without_workers_and_a_lost_scheduler(model, local, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.3)
    with scheduler(tmp_path) as (client, process):
        with pytest.raises(ClusterError, match="has no workers"):
            model.solve(scheduler=client)
        with worker(client):
            outcome = sabotaged(model, "benders", client.scheduler.address, process)
    assert outcome.bound < local.objective < outcome.plan.objective
    assert "lost the Dask cluster" in outcome.diagnostics[0].message


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path):
    with socket.socket() as held:  # bound but not listening, so the port is ours and refuses
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        done = run(tmp_path, address)
    assert done.returncode == 4
    assert "Traceback" not in done.stderr
    assert f"cannot reach a Dask scheduler at `{address}`" in json.loads(done.stdout)["diagnostics"][0]["message"]


def test_each_case_is_a_task_on_the_cluster(client):
    cased = scndlang.loads(depots(4, 6, 2) + '\nfor n in 1..3 { case "x{n}" { during 1 { scale demand by n } } }')
    with distributed.get_task_stream(client) as stream:
        remote = cased.cases(scheduler=client).table
    assert sum(task["key"].startswith("_on_worker") for task in stream.data) == 3
    local = cased.cases().table
    for column in ("objective", "held_objective"):
        assert remote[column].tolist() == pytest.approx(local[column].tolist(), rel=2e-4, nan_ok=True)
