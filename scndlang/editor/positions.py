"""Between our paths and offsets, and the protocol's URIs and positions."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from lsprotocol import types
from pygls.uris import from_fs_path, to_fs_path

from scndlang.text.source import Source, Span

CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}  # and bytes to a unit


def path_of(uri: str) -> Path:
    """Return the path of a URI. A text that was never saved counts as a file in the working folder."""
    return Path(os.path.abspath(to_fs_path(uri) or re.sub(r"\W", "-", uri)))


@dataclass
class Positions:
    """Converts offsets to positions. pygls would also end a line at a form feed or U+2028, which editors do not."""

    encoding: str = "utf-16"
    uris: dict[Path, str] = field(default_factory=dict)  # as the editor spells them

    def uri(self, path: Path | str) -> str:
        return self.uris.get(Path(path)) or from_fs_path(str(path)) or str(path)

    def offset(self, source: Source, position: types.Position) -> int:
        if position.line >= len(source.line_starts):
            return len(source.text)
        codec, size = CODECS[self.encoding]
        before = source.line_text(position.line + 1).encode(codec, "replace")[: position.character * size]
        return source.line_starts[position.line] + len(before.decode(codec, "ignore"))

    def position(self, source: Source, offset: int) -> types.Position:
        line, column = source.locate(offset)
        codec, size = CODECS[self.encoding]
        return types.Position(line - 1, len(source.text[offset - column + 1 : offset].encode(codec, "replace")) // size)

    def range(self, span: Span) -> types.Range:
        return types.Range(self.position(span.source, span.start), self.position(span.source, span.end))

    def location(self, span: Span) -> types.Location:
        return types.Location(self.uri(span.source.path), self.range(span))
