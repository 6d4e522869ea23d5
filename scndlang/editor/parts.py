"""Finds the model that a file is a part of, and the parts and users of a model."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path

from scndlang.editor.store import EditorFiles
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Span

MODEL_COMMENT = re.compile(r'#\s*model:\s*"?(.+\.scnd)"?\s*')
USUAL_NAME = "model.scnd"
FOLDERS_UP = 2
MOST_NEIGHBOURS = 200  # in one folder


def plain_text(expression: tree.Syntax) -> str | None:
    """Return the name that a word, a number or a string without holes spells."""
    if isinstance(expression, tree.Word | tree.Number):
        return expression.span.text
    if isinstance(expression, tree.String) and all(isinstance(part, str) for part in expression.parts):
        return "".join(map(str, expression.parts))
    return None


def statements(block: tree.Block) -> Iterator[tree.Statement]:
    """Return the statements at every depth, in no particular order."""
    pending = list(block.statements)
    while pending:
        yield (statement := pending.pop())
        pending += [s for child in statement.children() if isinstance(child, tree.Block) for s in child.statements]


def named_file(span: Span, relative: str | None, files: EditorFiles) -> Path | None:
    """Return the path that a name written at this place means, if it is a valid one."""
    with suppress(Fault):
        return files.beside(span.source.path, relative or "")
    return None


def named_models(module: tree.Module, files: EditorFiles) -> dict[Path, Span]:
    """Return the models that the file's `# model: FILE` comments name."""
    matches = ((MODEL_COMMENT.fullmatch(comment.text), comment) for comment in module.comments)
    return {path: span for match, span in matches if match and (path := named_file(span, match[1], files))}


def includes(module: tree.Module, files: EditorFiles) -> dict[Path, Span]:
    """Return the files that the module includes by a plain name, each with its statement."""
    found = (s for s in statements(module.block) if isinstance(s, tree.Include))
    return {path: s.span for s in found if (path := named_file(s.span, plain_text(s.path), files))}


def needs_a_model(module: tree.Module) -> bool:
    """Return whether the file is only a part of a model. Without a type there can be no node."""
    return not any(
        isinstance(s, tree.Include)
        or (isinstance(s, tree.Declare) and s.keyword.text == "type")
        or (isinstance(s, tree.Broken) and s.words[:1] in (("type",), ("include",)))
        for s in statements(module.block)
    )


class Neighbourhood:
    """The model files in a file's folder and in those just above."""

    def __init__(self, path: Path, files: EditorFiles) -> None:
        self.path = path
        self.files = files

    def in_folder(self, folder: Path) -> list[Path]:
        found = {path for path in list(self.files.store.open) if path.parent == folder and path.suffix == ".scnd"}
        with suppress(OSError):
            names = (name for name in os.listdir(folder) if name.endswith(".scnd") and not name.startswith("."))
            found.update(folder / name for name in islice(names, MOST_NEIGHBOURS))
        return sorted(found, key=lambda path: (path.name != USUAL_NAME, path))

    @cached_property
    def neighbours(self) -> list[Path]:
        return [path for folder in self.path.parents[: FOLDERS_UP + 1] for path in self.in_folder(folder)]

    def mentioning(self, word: str) -> Iterator[tuple[Path, tree.Module]]:
        """Return the files whose text mentions the name. This search spares parsing most neighbours."""
        for path in self.neighbours:
            if word in (self.files.store.text(path) or ""):
                with suppress(Fault):
                    yield path, self.files.module(path)

    def includers(self) -> list[Path]:
        """Return the files that include this one, however indirectly, and that nothing includes.

        The nearest is first.
        """
        reached = [self.path]
        outermost = []
        for path in reached:
            users = [user for user, module in self.mentioning(path.name) if path in includes(module, self.files)]
            reached += [user for user in users if user not in reached]
            if not users and path != self.path:
                outermost.append(path)
        return outermost

    def usual_model(self) -> Path | None:
        """Return `model.scnd`, or else the only whole model, in this folder or the one above."""
        for folder in self.path.parents[:2]:
            others = [path for path in self.in_folder(folder) if path != self.path]
            if folder / USUAL_NAME in others:
                return folder / USUAL_NAME
            whole = list(islice(filter(self._is_whole, others), 2))
            if whole:
                return whole[0] if len(whole) == 1 else None
        return None

    def _is_whole(self, path: Path) -> bool:
        with suppress(Fault):
            return not needs_a_model(self.files.module(path))
        return False
