"""Model files in the encodings and line ends that editors save."""

import codecs
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scndlang.text.decoding import (
    MOST_SOURCE_BYTES,
    TextFormat,
    decode_source,
    decode_source_and_format,
    read_source,
)
from scndlang.text.diagnostics import Fault

WESTERN = 'depot Zürich\ndepot "São Paulo"  # O’Hare – 5 €\n'
JAPANESE = "depot 東京\ndepot さいたま  # 倉庫\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("text", "encoding", "mark"),
    [
        (JAPANESE, "utf-8", b""),
        (JAPANESE, "utf-8", codecs.BOM_UTF8),
        (JAPANESE, "utf-16-le", codecs.BOM_UTF16_LE),
        (JAPANESE, "utf-16-be", codecs.BOM_UTF16_BE),
        (JAPANESE, "utf-32-le", codecs.BOM_UTF32_LE),
        (WESTERN, "utf-16-le", b""),
        (WESTERN, "utf-16-be", b""),
        (WESTERN, "cp1252", b""),
        (JAPANESE, "cp932", b""),
    ],
)
def test_a_file_reads_the_same_and_can_be_written_back_as_it_was(text, encoding, mark, line_end):
    data = mark + text.replace("\n", line_end).encode(encoding)
    source, stored = decode_source_and_format(data, "m.scnd")
    assert source.text == text
    assert stored == TextFormat(encoding, bool(mark), line_end)
    assert stored.encode(source.text) == data


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", name) for name in ["O’HARE", "Äänekoski", "Conceição", "Coruña", "Forlì", "L’Île", "m³", "1\xa0200"]]
    + [("cp932", name) for name in ["東京", "札幌", "津", "髙島屋", "東京DC", "ｵｵｻｶ支店", "500円"]],
)
def test_one_name_is_enough_to_tell_the_code_page(encoding, name):
    assert name in decode_source(f"name,demand\n{name},5\n".encode(encoding), "t.csv").text


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1250", "Łódź"),
        ("cp1250", "Gdańsk"),
        ("cp1251", "Уфа"),
        ("cp1254", "Muğla"),
        ("gbk", "北京"),
        ("cp949", "서울"),
    ],
)
def test_other_code_pages_are_not_mistaken_for_the_usual_ones(encoding, name):
    with pytest.raises(Fault, match=r"encoding of `m\.scnd`: line 2") as caught:
        decode_source(f"type depot\ndepot {name}\n".encode(encoding), "m.scnd")
    assert "UTF-8" in caught.value.hint


def test_a_stray_byte_in_utf8_is_pointed_at():
    with pytest.raises(Fault, match="line 3") as caught:
        decode_source(WESTERN.encode() + b"depot K\xf6ln\n", "m.scnd")
    span = caught.value.labels[0].span
    assert (span.line, span.column) == (3, 8)


def test_binary_data_is_refused():
    with pytest.raises(Fault, match="not a text file"):
        decode_source(bytes(range(256)), "m.scnd")


def test_a_file_past_the_limit_is_refused(tmp_path):
    path = tmp_path / "m.scnd"
    path.write_bytes(b" " * (MOST_SOURCE_BYTES + 1))
    with pytest.raises(Fault, match="limit of 16 MB"):
        read_source(path, "m.scnd")


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("regoins.scnd", "did you mean `regions.scnd`?"),
        ("regions", "did you mean `regions.scnd`?"),
        ("ports.scnd", None),
        ("parts/regions.scnd", "its folder does not exist"),
    ],
)
def test_a_missing_file_is_named_with_a_near_one(tmp_path, name, hint):
    (tmp_path / "regions.scnd").touch()
    with pytest.raises(Fault, match=f"cannot find the file `{name}`") as caught:
        read_source(tmp_path / name, name)
    assert caught.value.hint == hint


def test_a_folder_and_an_impossible_name_are_refused(tmp_path):
    with pytest.raises(Fault, match="is a folder"):
        read_source(tmp_path, "here")
    with pytest.raises(Fault, match="not a possible file name"):
        read_source(tmp_path / "a\0b", "a\0b")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_waiting_for_it(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(Fault, match="pipe"):
        read_source(tmp_path / "pipe", "pipe")


@settings(max_examples=300, derandomize=True, database=None, deadline=None)
@given(st.sampled_from([b"", codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF32_BE]), st.binary(max_size=40))
def test_any_bytes_give_a_source_or_a_fault(mark, data):
    try:
        source, stored = decode_source_and_format(mark + data, "m.scnd")
    except Fault as fault:
        assert "m.scnd" in fault.message
    else:
        assert "\r" not in source.text
        assert isinstance(stored.encode(source.text), bytes)
