"""What needs no server: positions, background work, the cache, and every request at every place of broken text."""

import asyncio
import threading
from itertools import count
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lsprotocol import types

from scndlang.editor import completion, outline, symbols
from scndlang.editor.analysis import analyse
from scndlang.editor.cursor import locate
from scndlang.editor.hover import code, hover
from scndlang.editor.positions import Positions
from scndlang.editor.store import EditorFiles, Store, checkpoint, in_background
from scndlang.tables import TableOptions
from scndlang.text.source import Source

EVERY_WORD = Path(__file__).with_name("every_word.scnd")
TEXT = EVERY_WORD.read_text(encoding="utf-8").replace('include "more.scnd"', "")


@pytest.mark.parametrize(("encoding", "column"), [("utf-8", 8), ("utf-16", 4), ("utf-32", 3)])
def test_positions_count_the_agreed_units(encoding, column):
    source, positions = Source("m", "a\u2028\n𠮷田 x\n"), Positions(encoding)
    assert positions.position(source, 6) == types.Position(1, column)
    assert positions.offset(source, types.Position(1, column)) == 6
    assert positions.offset(source, types.Position(1, 99)) == 7
    assert positions.offset(source, types.Position(99, 0)) == 8


@pytest.mark.parametrize(
    "slow",
    [
        "for i in 1..2_000, j in 1..2_000 where i * j < 0 { close nowhere }",
        "let total = sum(i for i in 1..4_000_000)",
        'type t; for i in 1..2_000 { t "n{i}" }; lane t -> t where from == to { cost = 1 }',
    ],
    ids=["loop", "sum", "lanes"],
)
@pytest.mark.asyncio
async def test_a_check_that_nobody_waits_for_stops_half_way(slow, tmp_path, monkeypatch):
    path, store = tmp_path / "m.scnd", Store()
    store.open[path] = Source(str(path), slow)
    under_way, cancelled, ended = threading.Event(), threading.Event(), threading.Event()
    calls, outcomes = count(), []

    def counted_checkpoint(_files):
        if next(calls) == 50:
            under_way.set()
            cancelled.wait()
        checkpoint()

    def work():
        try:
            outcomes.append(analyse(path, store))
        finally:
            ended.set()

    monkeypatch.setattr(EditorFiles, "checkpoint", counted_checkpoint)
    task = asyncio.ensure_future(in_background(work))
    assert await asyncio.to_thread(under_way.wait, 60)
    task.cancel()
    await asyncio.wait([task])
    cancelled.set()
    assert await asyncio.to_thread(ended.wait, 60)
    assert (outcomes, next(calls)) == ([], 51)


def test_a_table_is_read_again_only_when_it_changes(tmp_path):
    path, store = tmp_path / "t.csv", Store()
    path.write_text("a,b\n1,2\n")
    first = store.table(path, TableOptions())
    assert store.table(path, TableOptions()) is first
    path.write_text("a,b\n1,2\n3,4\n")
    assert len(store.table(path, TableOptions())) == 2


def test_a_name_cannot_leave_its_code_block():
    assert code(["a\n```\n![x](y)"]) == "````scnd\na ``` ![x](y)\n````"


@settings(max_examples=16)
@given(st.integers(0, len(TEXT)), st.integers(0, 40), st.text('{}("[.,\n#x ', max_size=3), st.integers(0, 6))
def test_requests_stay_within_any_broken_text(start, length, typed, phase):
    store, text = Store(), TEXT[:start] + typed + TEXT[start + length :]
    store.open[EVERY_WORD] = Source(str(EVERY_WORD), text)
    analysis = analyse(EVERY_WORD, store)
    for symbol in outline.outline(analysis.module.block, Positions()):
        assert symbol.name and symbol.range.start <= symbol.selection_range.start <= symbol.range.end
    assert all(fold.start_line < fold.end_line for fold in outline.folds(analysis.module))
    for occurrence in analysis.symbols.occurrences:
        assert all(span.text for span in symbols.definitions(analysis.symbols, occurrence))
    for offset in range(max(0, start - 50) + phase, min(len(text), start + 50), 7):
        if found := hover(analysis.module, offset, analysis.symbols):
            assert found[0].start <= offset <= found[0].end
        if cursor := locate(text, offset):
            offered = completion.suggestions(cursor, [analysis.compilation.context], EVERY_WORD, "")
            assert cursor.start <= offset and all(each.text for each in offered)
