"""Times the language server from an edit to its diagnostics: python benchmarks/editor.py [MODEL ...]

A synthetic model of 500 lines is always timed. The targets are 100 ms for it, and 1 s for the `large` benchmark.
"""

import asyncio
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

from lsprotocol import types
from pygls.lsp.client import LanguageClient

EDITS = 15
SERVER = [sys.executable, "-c", "from scndlang.cli.main import main; main()", "lsp"]
RUNAWAY = "let slow = sum(sqrt(i) * sqrt(j) for i in 1..2000, j in 1..2000)"


def long_model() -> str:
    draw = random.Random(0)

    def location() -> str:
        return f"location = {draw.uniform(32, 42):.2f}, {draw.uniform(131, 141):.2f}"

    lines = ["param rate = 0.02", "material steel", "product bike { needs steel = 8 }", "type plant, depot, customer"]
    for i in range(5):
        lines += [f"plant p{i} {{", f"  {location()}", "  supplies steel at 2", "  makes bike at 35", "}"]
    for i in range(10):
        lines += [f"depot d{i} {{", f"  {location()}", "  option small { capacity = 900; fixed_cost = 2_000 }", "}"]
    for i in range(82):
        lines += [f"customer c{i} {{", f"  {location()}", f"  demand bike = {i + 9}", "  shortage = 400", "}"]
    lines += [f"lane {ends} {{ cost bike = rate * distance }}" for ends in ("plant -> depot", "depot -> customer")]
    lines += [f"scenario s{i} {{ disrupt d{i % 10} by 60% }}" for i in range(500 - len(lines))]
    return "\n".join(lines)


class Session:
    def __init__(self, path: Path) -> None:
        self.client, self.uri = LanguageClient("benchmark", "1"), path.resolve().as_uri()
        self.text, self.version = path.read_text(encoding="utf-8"), 0
        self.published: asyncio.Queue[types.PublishDiagnosticsParams] = asyncio.Queue()
        self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda params: self.published.put_nowait(params))

    def send(self, addition: str) -> None:
        self.version += 1
        document = types.VersionedTextDocumentIdentifier(self.version, self.uri)
        change = types.TextDocumentContentChangeWholeDocument(f"{self.text}\n{addition}")
        self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))

    async def edit(self, addition: str) -> float:
        start = time.perf_counter()
        self.send(addition)
        while (await self.published.get()).version != self.version:
            pass
        return time.perf_counter() - start

    async def complete_during_runaway(self) -> float:
        self.send(RUNAWAY)
        await asyncio.sleep(0.1)
        start = time.perf_counter()
        place = types.TextDocumentIdentifier(self.uri), types.Position(0, 0)
        await self.client.text_document_completion_async(types.CompletionParams(*place))
        return time.perf_counter() - start


async def measure(path: Path, label: str) -> None:
    session = Session(path)
    client = session.client
    await client.start_io(*SERVER)
    await client.initialize_async(types.InitializeParams(types.ClientCapabilities()))
    client.text_document_did_open(types.DidOpenTextDocumentParams(types.TextDocumentItem(session.uri, "scnd", 0, "")))
    times = {
        "first check": [await session.edit("")],
        "sound edit": [await session.edit(f"# {i}") for i in range(EDITS)],
        "edit with an error": [await session.edit(f"close nowhere{i}") for i in range(EDITS)],
        "completion during a runaway check": [await session.complete_during_runaway() for _ in range(5)],
        "edit after a runaway check": [await session.edit("")],
    }
    await client.shutdown_async(None)
    client.exit(None)
    await client.stop()
    print(label)
    for name, seconds in times.items():
        print(f"  {name:34} median {1000 * statistics.median(seconds):5.0f} ms  worst {1000 * max(seconds):5.0f} ms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        synthetic = Path(folder, "long.scnd")
        synthetic.write_text(long_model())
        asyncio.run(measure(synthetic, "500 lines"))
    for argument in sys.argv[1:]:
        asyncio.run(measure(Path(argument), argument))
