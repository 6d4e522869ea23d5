"""One real server for each test file, driven over stdio."""

import asyncio
import re
import sys

import pytest_asyncio
import pytest_lsp
from lsprotocol import types
from pytest_lsp import ClientServerConfig, LanguageClient, client_capabilities

MODEL = """\
param rate = 2
table sites = "sites.csv"
product bike
type plant
type depot { handling = 0.5; option small { capacity = 50; fixed_cost = 7 } }
type shop
plant 𠮷田, kobe { makes bike at 3; let region = 1 }
depot tokyo { handling bike = 1 }
for r in sites {
  shop r.name { demand bike = r.weekly_sales }
}
lane 𠮷田, kobe -> tokyo { cost = rate * from.region }
lane tokyo -> shop { cost = 1 }
"""
SITES = "Name,Weekly Sales,Rent ($)\n大阪,4,1\nSão Paulo,6,2\n"


def uri_of(path):
    """A drive's letter is small, as VS Code and pygls write it."""
    return re.sub("^file:///[A-Z]:", lambda drive: drive[0].lower(), path.as_uri())


class Editor:
    """A place is given as a piece of the file's text, with `|` for the cursor."""

    def __init__(self, client, folder):
        self.client, self.folder, self.texts, self.version, self.model = client, folder, {}, 0, MODEL
        self.write("sites.csv", SITES)

    def uri(self, name="model.scnd"):
        return uri_of(self.folder / name)

    def document(self, name="model.scnd"):
        return types.TextDocumentIdentifier(self.uri(name))

    def write(self, name, text):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_text(text, encoding="utf-8")

    def send(self, text, name="model.scnd"):
        uri, self.version = self.uri(name), self.version + 1
        if uri in self.texts:
            document = types.VersionedTextDocumentIdentifier(self.version, uri)
            change = types.TextDocumentContentChangeWholeDocument(text)
            self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))
        else:
            item = types.TextDocumentItem(uri, "scnd", self.version, text)
            self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        self.texts[uri] = text
        self.client.diagnostics.pop(uri, None)

    async def type(self, text=MODEL, name="model.scnd"):
        """Returns the diagnostics."""
        self.send(text, name)
        await self.until(lambda: self.uri(name) in self.client.diagnostics)
        return self.diagnostics(name)

    def close(self, uri):
        del self.texts[uri]
        self.client.text_document_did_close(types.DidCloseTextDocumentParams(types.TextDocumentIdentifier(uri)))

    def diagnostics(self, name="model.scnd"):
        return list(self.client.diagnostics.get(self.uri(name), ()))

    async def until(self, holds):
        async with asyncio.timeout(60):
            while not holds():
                await asyncio.sleep(0.005)

    def at(self, place, name="model.scnd"):
        text = self.texts[self.uri(name)]
        lines = text[: text.index(place.replace("|", "")) + place.index("|")].split("\n")
        position = types.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le")) // 2)
        return {"text_document": self.document(name), "position": position}

    def _text(self, uri):
        return self.texts.get(uri) or (self.folder / uri.removeprefix(uri_of(self.folder) + "/")).read_text("utf-8")

    def _offsets(self, text, where):
        lines = text.split("\n")
        for end in (where.start, where.end):
            column = len(lines[end.line].encode("utf-16-le")[: 2 * end.character].decode("utf-16-le"))
            yield sum(len(line) + 1 for line in lines[: end.line]) + column

    def marked(self, where, uri=None):
        text = self._text(uri or self.uri())
        return text[slice(*self._offsets(text, where))]

    def edited(self, edits, name="model.scnd"):
        text = self._text(self.uri(name))
        for edit in sorted(edits, key=lambda edit: edit.range.start, reverse=True):
            start, end = self._offsets(text, edit.range)
            text = text[:start] + edit.new_text + text[end:]
        return text


SERVER = [sys.executable, "-c", "from scndlang.cli.main import main; main()", "lsp", "--stdio"]


@pytest_lsp.fixture(config=ClientServerConfig(SERVER), scope="module", loop_scope="module")
async def client(lsp_client: LanguageClient):
    lsp_client.refreshes = []
    for method in (types.WORKSPACE_CODE_LENS_REFRESH, types.WORKSPACE_INLAY_HINT_REFRESH):
        lsp_client.feature(method)(lambda params, method=method: lsp_client.refreshes.append(method))
    capabilities = client_capabilities("visual-studio-code")
    capabilities.workspace.inlay_hint = types.InlayHintWorkspaceClientCapabilities(refresh_support=True)
    await lsp_client.initialize_session(types.InitializeParams(capabilities))
    yield
    await lsp_client.shutdown_session()


@pytest_asyncio.fixture(loop_scope="module")
async def editor(client, tmp_path):
    # Deep enough that the search for a file's model does not reach another test's files.
    folder = tmp_path / "my work" / "東京"
    folder.mkdir(parents=True)
    client.messages.clear()
    yield (editor := Editor(client, folder))
    for uri in list(editor.texts):
        editor.close(uri)
