"""Finding columns, and what a bad cell says."""

import pytest

from scndlang.text.diagnostics import Fault


def test_the_closest_kind_of_match_wins(read):
    table = read("Fixed Cost,A-1,a1,A1,Ｂ 2\n1,2,3,4,5\n")
    assert [table.column(name) for name in ["fixed_cost", "a-1", "a1", "A1", "b 2"]] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(("headers", "hint"), [("cost,cost", "[1]"), ("Cost,COST", '["Cost"]')])
def test_a_name_that_fits_two_columns_is_refused(read, headers, hint):
    with pytest.raises(Fault, match="fits both column 1 and column 2") as caught:
        read(f"{headers}\n1,2\n").column("cost")
    assert hint in caught.value.hint


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("capacty", "did you mean `Capacity`?"),
        ("demand", 'did you mean `Demand (units a month)`? Write it as `["Demand (units a month)"]`'),
        ("zone", "its columns are `name`, `Capacity` and `Demand (units a month)`"),
    ],
)
def test_a_missing_column_gets_advice(read, name, hint):
    with pytest.raises(Fault, match=f"t.csv has no column `{name}`") as caught:
        read("name,Capacity,Demand (units a month)\nA,1,2\n").column(name)
    assert (caught.value.hint, caught.value.replacement, caught.value.labels[0].span.line) == (hint, None, 1)


@pytest.mark.parametrize("number", [0, -1, 3])
def test_positions_count_from_one(read, number):
    table = read("a,b\n1,2\n")
    assert table.position(2) == 1
    with pytest.raises(Fault, match=f"no column at position {number}"):
        table.position(number)


@pytest.mark.parametrize("use", ["text", "number"])
@pytest.mark.parametrize(("cell", "problem"), [("", "is blank"), ("#N/A", "holds the error `#N/A`")])
def test_a_cell_without_a_value_names_its_place(read, use, cell, problem):
    table = read(f"name,rate\nA,1\nB,{cell}\n")
    assert table.is_blank(1, 1) == (cell == "")
    with pytest.raises(Fault, match=f"t.csv row 3, column `rate` {problem}") as caught:
        getattr(table, use)(1, 1)
    span = caught.value.labels[0].span
    assert (caught.value.span, span.line, span.column, span.text) == (None, 3, 3, cell)


def test_a_message_shows_no_control_characters_and_no_long_text(read):
    with pytest.raises(Fault) as caught:
        read("rate\n\x1b[2J" + "x" * 1000).number(0, 0)
    assert caught.value.message.isprintable() and len(caught.value.message) < 150
