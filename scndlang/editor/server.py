"""The language server: each request of the protocol, answered by the modules beside this one."""

import asyncio
import gc
import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer

from scndlang.editor import colours, completion, outline, rename
from scndlang.editor.analysis import Analysis
from scndlang.editor.checker import Checker, to_protocol
from scndlang.editor.cursor import locate
from scndlang.editor.hover import code, hover
from scndlang.editor.positions import Positions, path_of
from scndlang.editor.solving import CANCEL, SOLVE, Solver
from scndlang.editor.store import EditorFiles, in_background
from scndlang.editor.symbols import Symbols, definitions, file_at
from scndlang.syntax.grammar import lark_parser
from scndlang.syntax.tree import Module
from scndlang.text.version import VERSION

Handler = TypeVar("Handler", bound=Callable[..., Any])
PATIENCE = 0.3  # seconds that a request waits for the check of the latest text, before it makes do with an older one
RENAME_PATIENCE = 5.0  # a rename cannot make do
_FEATURES: list[tuple[str, Any, Callable[..., Any]]] = []


def feature(method: str, options: Any = None) -> Callable[[Handler], Handler]:
    """Register a handler for a method of the protocol with every Server."""

    def note(handler: Handler) -> Handler:
        _FEATURES.append((method, options, handler))
        return handler

    return note


class Server(LanguageServer):
    """The state of one session with an editor."""

    def __init__(self) -> None:
        # Whole texts are sent, as models are small and pygls misplaces an edit after a form feed or U+2028.
        super().__init__("scndlang", VERSION, types.TextDocumentSyncKind.Full)
        self.positions = Positions()
        self.checker = Checker(self, self.positions)
        self.solver = Solver(self.checker)
        self.watcher: asyncio.Task[None] | None = None
        self.was_shut_down = False
        for method, options, handler in _FEATURES:
            self.feature(method, options)(handler)
        self.command(SOLVE)(_solve)
        self.command(CANCEL)(_cancel)

    def module(self, params: Any) -> Module:
        return self.checker.store.module(path_of(params.text_document.uri))

    def at(self, params: Any) -> tuple[Module, int]:
        module = self.module(params)
        return module, self.positions.offset(module.source, params.position)

    async def symbols(self, module: Module) -> Symbols | None:
        path = Path(module.source.path)
        analysis = await self.checker.current(path, PATIENCE)
        if analysis and analysis.module.source.text == module.source.text:
            return analysis.symbols
        document = self.checker.documents.get(path)
        if document is None or document.latest is None:
            return None
        context = document.latest.compilation.context
        return Symbols(context, [*context.modules, module])

    async def analysis_for_rename(self, module: Module) -> Analysis:
        analysis = await self.checker.current(Path(module.source.path), RENAME_PATIENCE)
        if analysis is None or analysis.module.source.text != module.source.text:
            raise rename.Refusal("the model is still being checked; try again in a moment")
        return analysis


def serve(requests: BinaryIO, replies: BinaryIO) -> int:
    """Answer an editor until it exits, and return the exit code."""
    # pygls logs a traceback for every refusal, and warns of each optional notification that we ignore.
    logging.getLogger("pygls").setLevel(logging.ERROR)
    logging.getLogger("pygls.protocol.json_rpc").addFilter(_is_no_refusal)
    server = Server()
    lark_parser()
    # Each check makes a great many objects at once. By default, collecting would take a third of its time.
    gc.freeze()
    gc.set_threshold(20_000, 10, 2)
    server.start_io(requests, replies)
    return 0 if server.was_shut_down else 1


def _is_no_refusal(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], JsonRpcException))


def _refused(refusal: rename.Refusal) -> JsonRpcException:
    return JsonRpcException(str(refusal), types.LSPErrorCodes.RequestFailed.value)


@feature(types.INITIALIZE)
def _initialize(ls: Server, params: types.InitializeParams) -> None:
    ls.positions.encoding = types.PositionEncodingKind(ls.workspace.position_encoding).value
    ls.watcher = asyncio.ensure_future(ls.checker.watch())


@feature(types.SHUTDOWN)
def _shutdown(ls: Server, params: None) -> None:
    ls.was_shut_down = True
    for solve in ls.solver.solves.values():
        solve.should_stop = True


@feature(types.TEXT_DOCUMENT_DID_OPEN)
@feature(types.TEXT_DOCUMENT_DID_CHANGE)
def _did_edit(ls: Server, params: types.DidOpenTextDocumentParams | types.DidChangeTextDocumentParams) -> None:
    uri = params.text_document.uri
    ls.positions.uris[path_of(uri)] = uri
    ls.checker.edit(path_of(uri), ls.workspace.get_text_document(uri).source, params.text_document.version)


@feature(types.TEXT_DOCUMENT_DID_SAVE)
def _did_save(ls: Server, params: types.DidSaveTextDocumentParams) -> None:
    ls.checker.saved()


@feature(types.TEXT_DOCUMENT_DID_CLOSE)
def _did_close(ls: Server, params: types.DidCloseTextDocumentParams) -> None:
    ls.checker.close(path_of(params.text_document.uri))


@feature(types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions(code_action_kinds=[types.CodeActionKind.QuickFix]))
async def _quick_fixes(ls: Server, params: types.CodeActionParams) -> list[types.CodeAction]:
    uri = params.text_document.uri
    actions = []
    await ls.checker.current(path_of(uri), PATIENCE)
    for diagnostic, span in ls.checker.placed_diagnostics().get(path_of(uri), []):
        text = diagnostic.replacement
        if text is not None and params.range.start.line <= span.line - 1 <= params.range.end.line:
            action = types.CodeAction(
                f"Change `{span.text}` to `{text}`" if text else f"Remove `{span.text}`",
                kind=types.CodeActionKind.QuickFix,
                diagnostics=[to_protocol(diagnostic, span, ls.positions)],
                is_preferred=True,
                edit=types.WorkspaceEdit({uri: [types.TextEdit(ls.positions.range(span), text)]}),
            )
            actions.append(action)
    return actions


@feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=[".", '"', "/"]))
async def _complete(ls: Server, params: types.CompletionParams) -> types.CompletionList:
    path = path_of(params.text_document.uri)
    source = ls.checker.store.source(path)
    document = ls.checker.documents.get(path)
    offset = ls.positions.offset(source, params.position)
    cursor = locate(source.text, offset)
    trigger = params.context.trigger_character if params.context else None
    if cursor is None or document is None or (trigger == "/" and not cursor.is_quoted):
        return types.CompletionList(False, [])
    if document.latest is None:
        await ls.checker.current(path, PATIENCE)
    checks = [document.latest] if document.latest is document.last_sound else [document.latest, document.last_sound]
    typed = source.text[cursor.start : offset]
    found = completion.suggestions(cursor, [each.compilation.context for each in checks if each], path, typed)
    return completion.completion_list(found, cursor, source, offset, ls.positions)


@feature(types.TEXT_DOCUMENT_HOVER)
async def _describe(ls: Server, params: types.HoverParams) -> types.Hover | None:
    module, offset = ls.at(params)
    found = hover(module, offset, await ls.symbols(module))
    if found is None:
        return None
    span, text = found
    # For editors without inlay hints.
    notes = [f"# {note}" for at, note in ls.solver.notes(Path(module.source.path)).items() if at.line == span.line]
    text += f"\n\nIn the answer:\n{code(notes)}" if notes else ""
    return types.Hover(types.MarkupContent(types.MarkupKind.Markdown, text), ls.positions.range(span))


@feature(types.TEXT_DOCUMENT_DEFINITION)
async def _definition(ls: Server, params: types.DefinitionParams) -> list[types.Location]:
    module, offset = ls.at(params)
    if file := file_at(module, offset, EditorFiles(ls.checker.store)):
        return [ls.positions.location(file)]
    symbols = await ls.symbols(module)
    found = symbols.at(module.source.path, offset) if symbols else None
    return [ls.positions.location(s) for s in definitions(symbols, found)] if symbols and found else []


@feature(types.TEXT_DOCUMENT_REFERENCES)
async def _references(ls: Server, params: types.ReferenceParams) -> list[types.Location]:
    module, offset = ls.at(params)
    symbols = await ls.symbols(module)
    found = symbols.at(module.source.path, offset) if symbols else None
    others = symbols.of(found.symbol) if symbols and found else []
    return [ls.positions.location(o.span) for o in others if params.context.include_declaration or not o.declares]


@feature(types.TEXT_DOCUMENT_PREPARE_RENAME)
async def _prepare_rename(ls: Server, params: types.PrepareRenameParams) -> types.PrepareRenamePlaceholder:
    module, offset = ls.at(params)
    try:
        found = rename.renamable(await ls.analysis_for_rename(module), offset)
    except rename.Refusal as refusal:
        raise _refused(refusal) from None
    return types.PrepareRenamePlaceholder(ls.positions.range(found.span), found.name)


@feature(types.TEXT_DOCUMENT_RENAME)
async def _rename_symbol(ls: Server, params: types.RenameParams) -> types.WorkspaceEdit:
    module, offset = ls.at(params)
    store = ls.checker.store
    try:
        analysis = await ls.analysis_for_rename(module)
        renamed = await in_background(partial(rename.rename, analysis, offset, params.new_name, store))
        if any(store.text(Path(source.path)) != source.text for source in {span.source for span, _ in renamed}):
            raise rename.Refusal("the model changed meanwhile; try again")
    except rename.Refusal as refusal:
        raise _refused(refusal) from None
    changes: dict[str, list[types.TextEdit]] = {}
    for span, text in renamed:
        edit = types.TextEdit(ls.positions.range(span), text)
        changes.setdefault(ls.positions.uri(span.source.path), []).append(edit)
    return types.WorkspaceEdit(dict(changes))


@feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
def _document_symbols(ls: Server, params: types.DocumentSymbolParams) -> list[types.DocumentSymbol]:
    return outline.outline(ls.module(params).block, ls.positions)


@feature(types.TEXT_DOCUMENT_FOLDING_RANGE)
def _folding_ranges(ls: Server, params: types.FoldingRangeParams) -> list[types.FoldingRange]:
    return outline.folds(ls.module(params))


@feature(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, colours.LEGEND)
def _semantic_tokens(ls: Server, params: types.SemanticTokensParams) -> types.SemanticTokens:
    return colours.semantic_tokens(ls.module(params), ls.positions)


@feature(types.TEXT_DOCUMENT_FORMATTING)
def _formatting(ls: Server, params: types.DocumentFormattingParams) -> list[types.TextEdit]:
    module = ls.module(params)
    has_crlf = "\r\n" in ls.workspace.get_text_document(params.text_document.uri).source
    return completion.formatting(module, has_crlf, ls.positions)


@feature(types.TEXT_DOCUMENT_CODE_LENS)
def _code_lenses(ls: Server, params: types.CodeLensParams) -> list[types.CodeLens]:
    top = types.Range(types.Position(0, 0), types.Position(0, 0))
    return [types.CodeLens(top, command) for command in ls.solver.commands(path_of(params.text_document.uri))]


@feature(types.TEXT_DOCUMENT_INLAY_HINT)
def _inlay_hints(ls: Server, params: types.InlayHintParams) -> list[types.InlayHint]:
    hints = []
    for span, note in ls.solver.notes(path_of(params.text_document.uri)).items():
        if params.range.start.line <= span.line - 1 <= params.range.end.line:
            position = ls.positions.position(span.source, span.start + len(span.text.split("\n")[0]))
            hints.append(types.InlayHint(position, " ".join(note.split()), padding_left=True))
    return sorted(hints, key=lambda hint: hint.position)


def _solve(ls: Server, uri: str) -> None:
    ls.solver.start(path_of(uri))


def _cancel(ls: Server, uri: str) -> None:
    ls.solver.stop(path_of(uri))
