import http.client
import json
import threading
import time
from urllib.parse import urlsplit

import pytest

import scndlang
from scndlang.api.model import model_inputs
from scndlang.app.server import Server
from scndlang.app.session import Session

MODEL = """
param rate = 1  # for each unit and <km>
table shops = "shops.csv"
product good
type depot { supplies good }
type shop { shortage = 100 }
depot west { position = 0, 0; fixed_cost = 10 }
depot "rate" { position = 8, 6; option small { capacity = 4; fixed_cost = 15 }; option large { fixed_cost = 25 } }
for r in shops { shop r.name { position = r.x, r.y; demand good = r.demand } }
lane depot -> shop { cost = rate * distance }
"""
SHOPS = "name,x,y,demand\n</script><img src=x onerror=alert(1)>,0,6,5\n"
PATIENCE_SECONDS = 120


class App:
    """The app on a free port of loopback. West serves the shop, at 10 + 5 × 6 = 40."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "model.scnd").write_text(MODEL)
        (folder / "shops.csv").write_text(SHOPS)
        self.server = Server(Session(model_inputs(folder / "model.scnd", None, None, None), {}))
        self.address = self.server.address
        self.host = urlsplit(self.address).netloc
        self.query = urlsplit(self.address).query

    def send(self, path, body=None, headers=None, query=None):
        connection = http.client.HTTPConnection(self.host, timeout=PATIENCE_SECONDS)
        target = path + ("&" if "?" in path else "?") + (self.query if query is None else query)
        connection.request("GET" if body is None else "POST", target, body, headers or {})
        response = connection.getresponse()
        content = response.read()
        connection.close()
        return response.status, content

    def until(self, holds):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not holds(state := json.loads(self.send("/state")[1])):
            assert time.monotonic() < deadline, state
            time.sleep(0.02)
        return state

    def settled(self):
        return self.until(lambda state: state["doing"] is None)

    def ask(self, *sites, holds_design=False, **params):
        changes = [dict(zip(("site", "action", "option"), site, strict=False)) for site in sites]
        request = {"params": params, "sites": changes, "holds_design": holds_design}
        assert self.send("/solve", json.dumps(request))[0] == 200

    def solve(self, *sites, **more):
        self.ask(*sites, **more)
        return self.settled()


@pytest.fixture
def app(tmp_path):
    running = App(tmp_path)
    thread = threading.Thread(target=running.server.run, daemon=True)
    thread.start()
    assert running.settled()["errors"] == []
    yield running
    running.server.stop()
    thread.join()


@pytest.fixture
def endless_search(monkeypatch):
    """With a rate of 7, a solve goes on until its caller stops it, and has then found nothing."""
    solve = scndlang.Model.solve

    def slow_solve(model, *, progress=None, **options):
        if model._inputs.params.get("rate") != "7":
            return solve(model, progress=progress, **options)
        while not progress(scndlang.Progress(seconds=3, stage="searching")):
            time.sleep(0.01)
        return solve(model, "arc", time_limit=0)

    monkeypatch.setattr(scndlang.Model, "solve", slow_solve)
