"""Renames across a model's files, and proves by compiling that nothing else changed."""

import io
import pickle
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from scndlang.compiler.compilation import Compilation
from scndlang.editor.analysis import Analysis, analyse, checked
from scndlang.editor.parts import Neighbourhood, named_models
from scndlang.editor.store import EditorFiles, Store
from scndlang.editor.symbols import NAME_KINDS, Occurrence, Symbol, Symbols, named_drafts
from scndlang.language.statements import STATEMENTS
from scndlang.syntax.lexer import tokenize
from scndlang.text.names import RESERVED, quoted, spell
from scndlang.text.source import Source, Span

Edits = dict[tuple[str, int], tuple[Span, str]]  # by path and offset


class Refusal(Exception):
    """Why a rename cannot be done."""


def renamable(analysis: Analysis, offset: int) -> Occurrence:
    """Return the name at this offset. Raises Refusal if it cannot be renamed."""
    found = analysis.symbols.at(analysis.module.source.path, offset)
    if found is None:
        raise Refusal("there is no name of the model's own here")
    if found.table is not None:
        raise Refusal(f"`{found.name}` is a column of {found.table.label}; rename it there")
    for draft in named_drafts(analysis.compilation.context, found.symbol):
        if draft.cell:
            raise Refusal(f"`{found.name}` comes from {draft.cell.table.row_place(draft.cell.row)}; rename it there")
    if found.symbol.kind == "period" and found.name.isdecimal():
        raise Refusal(f"`{found.name}` is the number of a period, which ranges count by")
    if found.symbol.kind != "mode" and not any(other.declares for other in analysis.symbols.of(found.symbol)):
        raise Refusal(f"no statement declares `{found.name}` in so many words")
    return found


def rename(analysis: Analysis, offset: int, new_name: str, store: Store) -> list[tuple[Span, str]]:
    """Return the edits, in all files, that rename what stands at this offset. Raises Refusal if they would do harm."""
    target = renamable(analysis, offset)
    text = _spelling(new_name, target.symbol.kind)
    anchors = {(other.span.source.path, other.span.start) for other in analysis.symbols.of(target.symbol)}
    edits: Edits = {}
    models = [analysis, *_related(analysis, store)]
    for model in models:
        occurrences = model.symbols.occurrences
        wanted = {o.symbol for o in occurrences if (o.span.source.path, o.span.start) in anchors}
        edits.update({(o.span.source.path, o.span.start): (o.span, text) for o in occurrences if o.symbol in wanted})
    renamed = _apply(edits)
    for model in models:
        if renamed.keys() & model.files.read.keys():
            _verify(model, checked(Path(model.module.source.path), model.inputs, EditorFiles(store, renamed)), text)
    return [edits[key] for key in sorted(edits)]


def _spelling(name: str, kind: str) -> str:
    name = name.strip()
    types = [token.type for token in tokenize(name)]
    if types == ["WORD"] and name not in RESERVED and (kind not in NAME_KINDS or name not in STATEMENTS):
        return name
    if kind not in NAME_KINDS:
        raise Refusal(f"`{name}` cannot name a variable, which is one word that is not reserved")
    if not name:
        raise Refusal("a name cannot be empty")
    return name if types == ["QUOTE", "CHARS", "UNQUOTE"] else quoted(name) if name in STATEMENTS else spell(name)


def _related(analysis: Analysis, store: Store) -> Iterable[Analysis]:
    """Return the other models that share a file with this one.

    Those that include it, its parts, and whatever is open.
    """
    files = EditorFiles(store)
    own = set(analysis.files.texts)
    paths = set(store.open)
    for path in own:
        around = Neighbourhood(path, files)
        paths.update(around.includers())
        paths.update(part for part, module in around.mentioning("model:") if path in named_models(module, files))
    for path in sorted(paths - own):
        if own & (other := analyse(path, store)).files.texts.keys():
            yield other


def _apply(edits: Edits) -> dict[Path, Source]:
    renamed = {}
    for path, keys in groupby(sorted(edits), lambda key: key[0]):
        pieces = []
        at = 0
        for span, text in map(edits.__getitem__, keys):
            pieces += [span.source.text[at : span.start], text]
            at = span.end
        renamed[Path(path)] = Source(path, "".join(pieces) + span.source.text[at:])
    return renamed


def _verify(before: Analysis, after: Analysis, text: str) -> None:
    # With an error, some uses may be hidden, and there is no network to compare.
    if error := next((d for d in before.diagnostics if d.severity == "error"), None):
        place = f" at {Path(error.file).name}:{error.line}" if error.file else ""
        raise Refusal(f"correct the error{place} first, as it may hide uses of the name: {error.message}")
    if error := next((d for d in after.diagnostics if d.severity == "error"), None):
        raise Refusal(f"that would break the model: {error.message}")
    merges_inputs = len(_input_names(after.compilation)) < len(_input_names(before.compilation))
    if merges_inputs or _pattern(before.symbols) != _pattern(after.symbols):
        raise Refusal(f"`{text}` already has a meaning here")
    if _numbers(before.compilation) != _numbers(after.compilation):
        raise Refusal("that would change the model's meaning, as a table or a condition depends on the name")


def _input_names(compilation: Compilation) -> set[str]:
    """Return the names of params and tables, which `--set` and the Python API go by, whatever their scope."""
    return {variable.name for variable in compilation.context.variables if variable.kind in ("param", "table")}


def _pattern(symbols: Symbols) -> list[int]:
    """Return which occurrences mean the same thing."""
    numbers: dict[Symbol, int] = {}
    return [numbers.setdefault(occurrence.symbol, len(numbers)) for occurrence in symbols.occurrences]


class _WithoutNames(pickle.Pickler):
    def persistent_id(self, value: object) -> int | None:
        return 0 if isinstance(value, str | Span) else None


def _numbers(compilation: Compilation) -> bytes:
    """Return the network without its names and places."""
    buffer = io.BytesIO()
    _WithoutNames(buffer).dump(compilation.network)
    return buffer.getvalue()
