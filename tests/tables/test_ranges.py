"""`range` and `header none`."""

import pytest

from scndlang.tables import NO_HEADER
from scndlang.text.diagnostics import Fault

SHEET = "Plan,,,,\n\nnote,site,cost,,x\nnote,A,1,,y\n,B,2,,\n\n,other,table,,\n"


@pytest.mark.parametrize("block", ["B3:C5", "$b$3:$c$6", "C5:B3", "B2:D5", "=B3 : C5"])
def test_a_block_with_a_header(read, texts, block):
    table = read(SHEET, range=block)
    assert (table.headers, texts(table), table.warnings) == (("site", "cost"), [["A", "1"], ["B", "2"]], [])
    assert (table.row_place(1), table.span(1, 1).text) == ("t.csv row 5", "2")


def test_open_ends(read):
    assert len(read(SHEET, range="B3:C")) == len(read(SHEET, range="B:C")) == 3
    assert read(SHEET, range="3:4").headers == ("note", "site", "cost", "x")


def test_without_a_header_empty_columns_keep_their_positions(read, texts):
    assert texts(read(SHEET, range="A5:C5", header=NO_HEADER)) == [[None, "B", "2"]]
    table = read("A,,1\nB,,2\n", header=NO_HEADER)
    assert (texts(table), table.warnings) == ([["A", None, "1"], ["B", None, "2"]], [])


@pytest.mark.parametrize(
    ("clauses", "words"),
    [
        ({"range": "B3"}, "not a range"),
        ({"range": "Sites"}, "not a range"),
        ({"range": "H1:J9"}, "is empty"),
        ({"range": "B3:C5", "header": 1}, "outside the range"),
        ({"range": "One!B3:C5", "sheet": "Two"}, "names the sheet `One`"),
        ({"range": "One.B3:Two.C5"}, "several sheets"),
    ],
)
def test_a_wrong_range_is_refused(read, clauses, words):
    with pytest.raises(Fault, match=words):
        read(SHEET, **clauses)
