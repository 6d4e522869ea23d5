"""All that it takes to compile a model again, perhaps with other params."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from scndlang.compiler.compilation import Compilation, compile_model
from scndlang.compiler.files import Files
from scndlang.text.source import Source


@dataclass(frozen=True)
class Inputs:
    files: tuple[Path | Source, ...]
    params: Mapping[str, object]
    tables: Mapping[str, object]
    root: Path | None = None
    seed: int | None = None

    def compile(self) -> Compilation:
        return compile_model(self.files, self.params, self.tables, Files(self.root), self.seed)
