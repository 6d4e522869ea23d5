"""The files that a model reads, and those that it would read under other settings."""

import glob
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import islice, product
from pathlib import Path

from scndlang.compiler.compilation import Compilation
from scndlang.compiler.evaluate.scope import variable_key
from scndlang.report.output.moves import is_same_file
from scndlang.syntax import tree

ANY = "\0"  # stands for any text; no file name holds it
MOST_SPELLINGS = 1_000  # of one path, past which its variable parts stand for any text


class ModelFiles:
    """Tells whether a file is, or could be, an input. It keeps the working folder of the time when it was made."""

    def __init__(self, compilations: Iterable[Compilation] = ()) -> None:
        contexts = [compilation.context for compilation in compilations]
        self._folder = Path.cwd()
        self._read = [path.absolute() for context in contexts for path in context.files.read]
        self._modules = [module for context in contexts for module in context.modules]
        self._given = {
            name: os.fspath(value)
            for context in contexts
            for name, value in context.params.items()
            if isinstance(value, str | os.PathLike)
        }
        self._root = next((context.files.root for context in contexts), None)

    def is_read(self, path: Path) -> bool:
        """Return whether the compilations read this file, under any of its names."""
        return _is_among(path, self._read)

    def could_be_read(self, path: Path) -> bool:
        """Return whether a `table` statement could name this file, whichever way the conditions and params fall."""
        found = (Path(name) for pattern in self._patterns for name in glob.iglob(pattern))
        return _is_among(path, found)

    @cached_property
    def _patterns(self) -> set[str]:
        """Return patterns for `glob`. Included files need none, as they are read even under a false condition."""
        names = _Names(self._modules, self._given)
        found = set()
        for module in self._modules:
            folder = (self._folder / module.source.path).parent
            tables = (part for part in module.block.walk() if isinstance(part, tree.ReadTable))
            for text in (text for table in tables for text in names.spellings(table.path)):
                found.add(glob.escape(os.path.join(folder, text.replace("\\", "/"))).replace(ANY, "*"))
        return found


class _Names:
    """The texts that an expression may stand for, judged from the syntax alone."""

    def __init__(self, modules: Iterable[tree.Module], given: Mapping[str, str]) -> None:
        self.given = given
        self.definitions: dict[str, list[tree.Expression]] = defaultdict(list)
        for part in (part for module in modules for part in module.block.walk()):
            if isinstance(part, tree.Define):
                self.definitions[variable_key(part.variable.text)].append(part.value)
            elif isinstance(part, tree.Binding):
                self.definitions[variable_key(part.variable.text)].append(part.collection)
        self._known: dict[str, set[str]] = {}

    def spellings(self, expression: tree.Expression) -> set[str]:
        """Return the texts that an expression may stand for, with ANY where a setting could put anything."""
        if isinstance(expression, tree.String):
            return self._interpolated(expression.parts)
        if isinstance(expression, tree.Word):
            return self._variable(variable_key(expression.text))
        parts = [part for part in expression.children() if isinstance(part, tree.Expression)]
        if isinstance(expression, tree.Attribute | tree.Index | tree.Number):
            return {ANY}
        return {text for part in parts for text in self.spellings(part)} - {ANY}

    def _variable(self, key: str) -> set[str]:
        if key not in self._known:
            self._known[key] = set()  # so that a definition that names itself ends
            found = {text for value in self.definitions.get(key, ()) for text in self.spellings(value)}
            self._known[key] = found | ({self.given[key]} if key in self.given else set())
        return self._known[key]

    def _interpolated(self, parts: tuple[str | tree.Expression, ...]) -> set[str]:
        """Return a text's spellings. A variable in a file's name may be anything; in a folder's, only known values."""
        choices = []
        for position, part in enumerate(parts):
            if isinstance(part, str):
                choices.append({part})
                continue
            rest = "".join(later for later in parts[position + 1 :] if isinstance(later, str))
            known = self.spellings(part)
            choices.append(known if known and ("/" in rest or "\\" in rest) else known | {ANY})
        found = {"".join(texts) for texts in islice(product(*choices), MOST_SPELLINGS + 1)}
        if len(found) > MOST_SPELLINGS:
            return {"".join(part if isinstance(part, str) else ANY for part in parts)}
        return found


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    return path.exists() and any(is_same_file(path, other) for other in others)
