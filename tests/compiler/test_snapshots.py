"""Mistakes beside what the terminal shows for them. After a change, rerun with SCNDLANG_UPDATE=1 and read the diff."""

import os
from pathlib import Path

import pytest

from scndlang.report.terminal.messages import render

SNAPSHOTS = sorted((Path(__file__).parent / "snapshots").glob("*.txt"))
DIVIDER = "\n--- shows ---\n"
TABLE = "name,Lat,qty\nosaka,34,5\nnaha,,x1\nosaka,35,7\n"


@pytest.mark.parametrize("path", SNAPSHOTS, ids=lambda path: path.stem)
def test_snapshot(desk, path):
    source, _, expected = path.read_text(encoding="utf-8").partition(DIVIDER)
    shown = "\n\n".join(map(render, desk.compile(source, t_csv=TABLE).diagnostics)) + "\n"
    if "SCNDLANG_UPDATE" in os.environ:
        path.write_text(source + DIVIDER + shown, encoding="utf-8")
    assert shown == expected
