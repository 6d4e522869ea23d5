"""From a path to text: reading a file safely, and working out its encoding and line end."""

import codecs
import errno
import os
import re
import stat
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from scndlang.text.diagnostics import Fault, Label
from scndlang.text.names import MOST_CANDIDATES, closest
from scndlang.text.source import Source, Span

MOST_SOURCE_BYTES = 16 * 2**20
SAMPLE_BYTES = 2**18

# The UTF-32 marks come first, because one of them starts with a UTF-16 mark.
_BYTE_ORDER_MARKS = {
    "utf-32-le": codecs.BOM_UTF32_LE,
    "utf-32-be": codecs.BOM_UTF32_BE,
    "utf-8": codecs.BOM_UTF8,
    "utf-16-le": codecs.BOM_UTF16_LE,
    "utf-16-be": codecs.BOM_UTF16_BE,
}
# Files that go by these names are written with the Windows supersets, as browsers also assume.
_MEANT_CODECS = {"shift_jis": "cp932", "iso8859-1": "cp1252", "gb2312": "gbk", "euc_kr": "cp949", "utf-8-sig": "utf-8"}
_NOT_FOR_FILES = {"charmap", "idna", "punycode", "raw-unicode-escape", "undefined", "unicode-escape", "utf-7"}

_LETTER = "A-Za-zÀ-ÖØ-öø-ÿŠšŽžŒœŸ"
_ACCENTED = _LETTER.removeprefix("A-Za-z")
# What other code pages turn into when they are read as Windows-1252, and Western text does not contain.
_NOT_WESTERN = re.compile(
    rf"""[{_ACCENTED}]{{3}} | [^\x00-\x7f\xa0]{{4}}                       # runs, as from Cyrillic or Chinese
    | (?<![{_LETTER}])[{_ACCENTED}‘’“”•–—‰][^\x00-\x7f\xa0](?![{_LETTER}])  # a word of two odd characters
    | [a-zà-öø-ÿ][À-ÖØ-ÞŠŽŒŸ] | [A-Z][ŸÆ][a-z]                           # a capital inside a word
    | [{_LETTER}][£¥¹³¼½¾±§©®ªº¿¡«»“”„][{_LETTER}]                       # a symbol in place of a letter
    | [£¥¹³¼½¾ªº][a-zà-öø-ÿ]{{2}} | [a-z]{{3}}[¹³¼¾] | ¥[a-z]
    | [ƒ†‡ˆ‹›˜¤¦¨¬¯¶¸÷‚ðÐþÞýÝ]                                           # rare here, and common elsewhere
    | [ìò][a-z] | ø[íì] | ñ[^aeiouáéíóú] | õ[^e] | œ[^iu]                # not Western spelling
    """,
    re.VERBOSE,
)
_DOUBLE_BYTE = re.compile(r"[^\x00-\x7f\uff61-\uff9f]")
_LONE_IN_A_LATIN_WORD = re.compile(
    r"(?<=[a-z])[^\x00-\x7f](?![^\x00-\x7f]) | (?<![^\x00-\x7f])[^\x00-\x7f](?=[a-z])"
    r"| (?<=[A-Z])[^\x00-\x7f](?=[A-Z])",
    re.VERBOSE,
)
_JAPANESE_WORD = re.compile(r"[ぁ-ヶ一-龠]{2}|\d円")


@dataclass(frozen=True)
class TextFormat:
    """How a text was stored, so that it can be written back the same way."""

    encoding: str = "utf-8"
    has_byte_order_mark: bool = False
    line_end: str = "\n"

    def encode(self, text: str) -> bytes:
        """Return the bytes of a text in this format."""
        mark = _BYTE_ORDER_MARKS[self.encoding] if self.has_byte_order_mark else b""
        return mark + text.replace("\n", self.line_end).encode(self.encoding)


def read_source(path: Path, shown: str) -> Source:
    """Return a model file's text. Raises Fault if it cannot be read."""
    return read_source_and_format(path, shown)[0]


def read_source_and_format(path: Path, shown: str) -> tuple[Source, TextFormat]:
    """Return a model file's text and its format, for writing the file back as it was."""
    return decode_source_and_format(read_bytes(path, shown, MOST_SOURCE_BYTES), shown)


def decode_source(data: bytes, shown: str) -> Source:
    """Return a model's text, from its bytes."""
    return decode_source_and_format(data, shown)[0]


def decode_source_and_format(data: bytes, shown: str) -> tuple[Source, TextFormat]:
    """Return a model's text and its format from its bytes, for writing the file back as it was."""
    if len(data) > MOST_SOURCE_BYTES:
        raise _too_large(shown, MOST_SOURCE_BYTES)
    return decode(data, shown, None, remedy="save the file as UTF-8")


def read_bytes(path: Path, shown: str, most_bytes: int) -> bytes:
    """Return a file's contents. Raises Fault if it cannot be read, or is too large."""
    try:
        # Opening a pipe or a device may block for ever, so look before opening.
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise Fault(f"`{shown}` is a folder, not a file")
        if not stat.S_ISREG(mode):
            raise Fault(f"`{shown}` is a device or a pipe, not a file", hint="save its contents to a file first")
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.EINVAL):  # Windows gives the last for a `*` in a name
            raise Fault(f"cannot find the file `{shown}`", hint=_near_file(path)) from None
        raise Fault(f"cannot read `{shown}`: {(error.strerror or 'unknown cause').lower()}") from None
    except ValueError:
        raise Fault(f"{shown!r} is not a possible file name") from None
    if len(data) > most_bytes:
        raise _too_large(shown, most_bytes)
    return data


def codec_named(name: str) -> str | None:
    """Return python's name for the encoding that a user means, if there is one."""
    spelling = re.sub(r"^(windows|win|ms)[-_ ]?(?=\d+$)", "cp", name.strip().lower())
    try:
        codec = codecs.lookup({"windows-31j": "cp932"}.get(spelling, spelling)).name
        "a".encode(codec)  # refuses the codecs that are not for text, such as zip
    except (LookupError, ValueError):
        return None
    return None if codec in _NOT_FOR_FILES else _MEANT_CODECS.get(codec, codec)


def decode(data: bytes, shown: str, codec: str | None, remedy: str) -> tuple[Source, TextFormat]:
    """Decode with `codec`, or else with the one that the bytes show. `remedy` is the hint if they show none."""
    marked = next((name for name, mark in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    if marked:
        if codec and not marked.startswith(codec):
            raise Fault(f"`{shown}` is marked as {marked.upper()}, not {codec}", hint="leave out `encoding`")
        data = data.removeprefix(_BYTE_ORDER_MARKS[marked])
    elif codec in ("utf-16", "utf-32"):
        codec += "-be" if data.startswith(b"\0") else "-le"
    codec = marked or codec or _unmarked_utf16(data) or _byte_encoding(data, shown, remedy)
    try:
        text = data.decode(codec)
    except UnicodeDecodeError as error:
        raise _undecodable(data, shown, codec, error.start, remedy) from None
    source = Source(shown, text.removesuffix("\x1a"))  # DOS programs end a file with Ctrl-Z
    if (offset := source.text.find("\0")) >= 0:
        line = source.text.count("\n", 0, offset) + 1
        raise Fault(f"`{shown}` is not a text file, or is damaged: line {line} has a zero byte", hint=remedy)
    return source, TextFormat(codec, marked is not None, _usual_line_end(text))


def _too_large(shown: str, most_bytes: int) -> Fault:
    return Fault(f"`{shown}` is larger than the limit of {most_bytes // 2**20} MB")


def _near_file(path: Path) -> str | None:
    if "\\" in path.name:
        return "separate folders with `/`"
    try:
        with os.scandir(path.parent) as entries:
            names = [entry.name for entry in islice(entries, MOST_CANDIDATES)]
    except OSError:
        return "its folder does not exist"
    # A shared extension would make any two short names look alike.
    stems = {Path(name).stem: name for name in sorted(names, key=lambda name: name.endswith(path.suffix))}
    stem = closest(path.stem, stems)
    if stem is None:
        return None
    return "it is a link to a file that is gone" if stems[stem] == path.name else f"did you mean `{stems[stem]}`?"


def _usual_line_end(text: str) -> str:
    pairs = text.count("\r\n")
    counts = {"\n": text.count("\n") - pairs, "\r\n": pairs, "\r": text.count("\r") - pairs}
    return max(counts, key=counts.__getitem__)


def _unmarked_utf16(data: bytes) -> str | None:
    sample = data[:SAMPLE_BYTES]
    even = sample[0::2].count(0)
    odd = sample[1::2].count(0)
    if max(even, odd) * 10 <= len(sample) or min(even, odd) * 4 > max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _byte_encoding(data: bytes, shown: str, remedy: str) -> str:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        first_bad = error.start
    else:
        return "utf-8"
    if b"\0" in data:
        raise Fault(f"`{shown}` is not a text file")
    start = max(data.rfind(b"\n", 0, first_bad) + 1, first_bad - 100)
    sample = data[start : start + SAMPLE_BYTES]
    western = _reads_as_western(sample)
    japanese = _reads_as_japanese(sample)
    if _is_damaged_utf8(data, is_japanese=japanese):
        raise _undecodable(data, shown, "utf-8", first_bad, "retype that character, and save the file as UTF-8")
    if japanese and (not western or _JAPANESE_WORD.search(sample.decode("cp932", "ignore"))):
        return "cp932"
    if western and not japanese:
        return "cp1252"
    line = len((data[:first_bad] + b".").splitlines())
    raise Fault(f"cannot tell the encoding of `{shown}`: line {line} is not UTF-8", hint=remedy)


def _is_damaged_utf8(data: bytes, is_japanese: bool) -> bool:
    """Return whether the bytes are UTF-8 with some damage.

    Western code pages almost never form a UTF-8 sequence by chance, but Shift-JIS often does.
    """
    valid = data.decode("utf-8", "ignore")
    bad_bytes = len(data) - len(valid.encode())
    good_characters = len(valid) - len(valid.encode("ascii", "ignore"))
    return good_characters > bad_bytes * (4 if is_japanese else 0.5)


def _reads_as_western(sample: bytes) -> bool:
    with suppress(UnicodeDecodeError):
        text = sample.decode("cp1252")
        # A long list may well hold an Icelandic town or a typing slip.
        return len(_NOT_WESTERN.findall(text)) * 50 <= sum(byte > 0x7F for byte in sample)
    return False


def _reads_as_japanese(sample: bytes) -> bool:
    with suppress(UnicodeDecodeError):
        text = codecs.getincrementaldecoder("cp932")().decode(sample, final=len(sample) < SAMPLE_BYTES)
        wide = _DOUBLE_BYTE.findall(text)
        # Kana and everyday kanji have lead bytes that Chinese, Korean and Cyrillic text does not use.
        everyday = sum(b"\x81" <= character.encode("cp932") < b"\x99" for character in wide)
        return (everyday - len(_LONE_IN_A_LATIN_WORD.findall(text))) * 2 > len(wide)
    return False


def _undecodable(data: bytes, shown: str, codec: str, offset: int, hint: str) -> Fault:
    before = Source(shown, data[:offset].decode(codec, "replace")).text
    source = Source(shown, before + data[offset : offset + 200].decode(codec, "replace"))
    line = before.count("\n") + 1
    label = Label(Span(source, len(before), len(before) + 1), f"the byte 0x{data[offset]:02X}")
    name = codec.upper() if codec.startswith("utf") else codec
    return Fault(f"line {line} of `{shown}` is not valid in the encoding {name}", hint=hint, labels=[label])
