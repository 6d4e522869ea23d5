"""All that it takes to compile a model again: with other params, in another process, or after its files have gone."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from scndlang.compiler.compilation import Compilation, check_cases, compile_model
from scndlang.compiler.context import Context
from scndlang.compiler.state.files import Files
from scndlang.language.reading import parse
from scndlang.syntax.tree import Module
from scndlang.tables import Table, TableOptions
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.source import Source


@dataclass(frozen=True)
class Snapshot:
    """The files as a compilation found them."""

    sources: dict[Path, Source] = field(default_factory=dict)
    tables: dict[tuple[Path, TableOptions], Table] = field(default_factory=dict)
    paths: dict[tuple[str, str], Path] = field(default_factory=dict)  # by model file, and the name written in it
    absolute: dict[Path, Path] = field(default_factory=dict)  # the working folder may change

    def copy(self) -> Snapshot:
        """Return a copy that can grow without changing this one."""
        return Snapshot(dict(self.sources), dict(self.tables), dict(self.paths), dict(self.absolute))


class _SnapshotFiles(Files):
    """Takes from a snapshot what it holds, and adds to it what has to be read."""

    def __init__(self, root: Path | None, snapshot: Snapshot) -> None:
        super().__init__(root)
        self.snapshot = snapshot

    def beside(self, model_path: str, relative: str) -> Path:
        if (model_path, relative) not in self.snapshot.paths:
            self.snapshot.paths[model_path, relative] = super().beside(model_path, relative)
        return self.snapshot.paths[model_path, relative]

    def module(self, path: Path) -> Module:
        self._note(path)
        if path in self.snapshot.sources:
            return parse(self.snapshot.sources[path])
        module = super().module(path)
        self.snapshot.sources[path] = module.source
        return module

    def table(self, path: Path, options: TableOptions) -> Table:
        self._note(path)
        if (path, options) not in self.snapshot.tables:
            self.snapshot.tables[path, options] = super().table(path, options)
        return self.snapshot.tables[path, options]

    def _note(self, path: Path) -> None:
        self.read[self.snapshot.absolute.setdefault(path, path.absolute())] = None


@dataclass(frozen=True)
class Inputs:
    """A model's files, params and data frames. A file that `snapshot` holds is not read again."""

    files: tuple[Path | Source, ...]
    params: Mapping[str, object]
    tables: Mapping[str, object]
    root: Path | None = None
    seed: int | None = None
    is_partial: bool = False  # its demand needs no source and no lane
    case: str | None = None
    files_before_case: int | None = None  # set by compiling a case, so that files added later come after it
    snapshot: Snapshot = field(default_factory=Snapshot, compare=False, repr=False)

    def compile(self) -> RepeatableCompilation:
        """Compile the model. Its errors are returned, not raised."""
        files = _SnapshotFiles(self.root, self.snapshot.copy())
        before = None if self.case is None else self.files_before_case or len(self.files)
        compiled = compile_model(
            self.files, self.params, self.tables, files, self.seed, self.is_partial, self.case, before
        )
        inputs = replace(self, snapshot=files.snapshot, files_before_case=before)
        return RepeatableCompilation(**vars(compiled), inputs=inputs)


@dataclass(frozen=True)
class RepeatableCompilation(Compilation):
    """A compilation that can be pickled. Its context holds closures, so that is left out and made again when needed.

    Spans point to the very `Source`s of the snapshot, so those of the new context match those of the old network.
    """

    inputs: Inputs = field(kw_only=True)  # with a snapshot of all that was read

    def check_cases(self) -> list[Diagnostic]:
        """Return the errors and warnings that only the cases have. If one case is chosen, there are no others."""
        return [] if self.case else check_cases(self.inputs.files, self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "context"}

    @cached_property  # type: ignore[misc]
    def context(self) -> Context:  # type: ignore[override]
        return self.inputs.compile().context
