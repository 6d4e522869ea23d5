"""Reads pandas and polars data frames, without importing either."""

import sys
from collections.abc import Sequence
from typing import Any

from scndlang.tables.grid import Grid, cell_from_value, cell_text
from scndlang.tables.layout import layout_under
from scndlang.tables.limits import check_size
from scndlang.tables.table import Table
from scndlang.text.diagnostics import Fault

Columns = list[tuple[object, Sequence[object]]]


def table_from_frame(name: str, frame: object) -> Table:
    """Return the rows of a data frame, which the model knows by `name`."""
    label = f"data frame `{name}`"
    if _is_instance(frame, "pandas", "DataFrame"):
        columns = _pandas_columns(label, frame)
    elif _is_instance(frame, "polars", "DataFrame"):
        columns = _polars_columns(label, frame)
    else:
        remedies = {"Series": "call `.to_frame()` on it", "LazyFrame": "call `.collect()` on it"}
        kind = type(frame).__name__
        raise Fault(
            f"the table `{name}` must be a pandas or polars DataFrame, not `{kind}`",
            hint=remedies.get(kind, "make one with `pandas.DataFrame(...)`"),
        )
    grid = Grid(label, usual_mark=".")
    for number, values in enumerate(zip(*(map(cell_from_value, values) for _, values in columns), strict=True), 1):
        if values.count("") < len(values):
            grid.rows.append(values)
            grid.row_numbers.append(number)
    return Table(grid, layout_under(grid, None, [_header(header) for header, _ in columns], range(len(grid.rows))))


def _is_instance(value: object, module: str, name: str) -> bool:
    """Return whether the value is of a library's class. Whoever holds a frame has imported its library already."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _pandas_columns(label: str, frame: Any) -> Columns:
    check_size(label, *frame.shape)
    index = frame.index
    # Unnamed whole numbers are the row numbers that filtering and sorting leave behind.
    is_row_numbers = index.names == [None] and (index.dtype.kind in "iu" or len(index) == 0)
    levels = [] if is_row_numbers else [index.get_level_values(level) for level in range(index.nlevels)]
    # `set_index(..., drop=False)` keeps the column as well.
    named = [(level.name, level) for level in levels if level.name is None or level.name not in frame.columns]
    return [
        (header, [None if is_missing else value for value, is_missing in zip(data.tolist(), data.isna(), strict=True)])
        for header, data in [*named, *frame.items()]
    ]


def _polars_columns(label: str, frame: Any) -> Columns:
    check_size(label, *frame.shape)
    return [(series.name, series.to_list()) for series in frame.get_columns()]


def _header(name: object) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return " ".join(" ".join(cell_text(cell_from_value(part)) for part in parts).split())
