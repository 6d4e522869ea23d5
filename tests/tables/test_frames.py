"""pandas and polars frames."""

import datetime
from decimal import Decimal

import pandas as pd
import polars as pl
import pytest

from scndlang.tables import table_from_frame
from scndlang.text.diagnostics import Fault

each_library = pytest.mark.parametrize("library", [pd, pl], ids=["pandas", "polars"])


@each_library
def test_values_of_every_kind(library, texts):
    columns = {
        "name": [" 001", "NA"],
        "id": [1001, 2**60 + 1],
        "demand": [1001.0, float("nan")],
        "price": [Decimal("1.5"), None],
        "open": [True, False],
        "since": [datetime.datetime(2025, 3, 1), None],
        "rate": ["1.234", "5%"],
    }
    table = table_from_frame("t", library.DataFrame(columns))
    assert texts(table) == [
        ["001", "1001", "1001", "1.5", "TRUE", "2025-03-01", "1.234"],
        ["NA", "1152921504606846977", None, None, "FALSE", None, "5%"],
    ]
    assert [table.number(0, column) for column in (1, 2, 3, 6)] == [1001, 1001, 1.5, 1.234]
    assert table.span(0) is None
    with pytest.raises(Fault, match="data frame `t` row 2, column `demand` is blank"):
        table.number(1, 2)


@each_library
def test_a_frame_without_rows(library):
    table = table_from_frame("t", library.DataFrame({"name": []}))
    assert (len(table), table.headers, table.warnings) == (0, ("name",), [])


@each_library
def test_a_totals_row_is_left_out(library):
    table = table_from_frame("t", library.DataFrame({"name": ["A", "B", "Total"], "demand": [1, 2, 3]}))
    assert (len(table), len(table.warnings)) == (2, 1)


def test_an_index_becomes_columns_unless_it_only_counts_rows():
    frame = pd.DataFrame({"site": ["A", "B"], "zone": [1, 2], "cost": pd.array([5, None], dtype="Int64")})
    assert table_from_frame("t", frame.iloc[[1, 0]]).headers == ("site", "zone", "cost")
    assert table_from_frame("t", frame.set_index(["zone", "site"])).headers == ("zone", "site", "cost")
    assert table_from_frame("t", frame.set_index("site", drop=False)).headers == ("site", "zone", "cost")
    matrix = table_from_frame("t", pd.DataFrame([[1, 2]], index=["A"], columns=[1001, 1002]))
    assert (matrix.headers, matrix.text(0, 0)) == (("", "1001", "1002"), "A")


@pytest.mark.parametrize(
    ("value", "hint"), [({"a": [1]}, "DataFrame"), (pd.Series([1]), "to_frame"), (pl.LazyFrame({"a": [1]}), "collect")]
)
def test_anything_else_is_refused(value, hint):
    with pytest.raises(Fault, match="must be a pandas or polars DataFrame") as caught:
        table_from_frame("t", value)
    assert hint in caught.value.hint
