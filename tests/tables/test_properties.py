"""Any file gives a table or a fault, and a well-formed one gives what was written."""

import csv
import io
import math

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scndlang.text.diagnostics import Fault

quick = settings(
    max_examples=200,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)

PIECES = [
    *',,,;;\t|""\n\n\n\r .-%$€(e#=:\u200b\xa0\x1a',
    "sep=",
    "Total",
    "合計",
    "a",
    "name",
    "1",
    "0",
    "234",
    "1e999",
    "#N/A",
]
messy_text = st.lists(st.sampled_from(PIECES), max_size=40).map("".join)
contents = st.binary(max_size=60) | st.builds(
    lambda text, encoding: text.encode(encoding, "ignore"), messy_text, st.sampled_from(["utf-8", "utf-16", "cp932"])
)
clauses = st.fixed_dictionaries(
    {},
    optional={
        "separator": st.sampled_from([",", " ", "tab", "]", "\\"]),
        "decimal": st.sampled_from([".", ","]),
        "header": st.integers(1, 3),
        "encoding": st.sampled_from(["utf-16", "shift-jis", "latin-1"]),
    },
)


def attempt(action, *arguments, **keywords):
    try:
        return action(*arguments, **keywords)
    except Fault as fault:
        assert "t.csv" in fault.message
        assert all(0 <= span.start <= span.end <= len(span.source.text) for span, _ in fault.labels)
        return None


@quick
@given(contents, st.just({}) | clauses)
def test_any_bytes_give_a_table_or_a_fault(read, data, clauses):
    table = attempt(read, data, **clauses)
    if table is None:
        return
    attempt(table.column, "name")
    for row in range(len(table)):
        for column in range(len(table.headers)):
            assert attempt(table.text, row, column) != ""
            assert not math.isnan(attempt(table.number, row, column) or 0)


names = st.text('abé東 ,;|\t"\n1', min_size=1, max_size=8).map(lambda text: f"x{text}x")


@quick
@given(
    st.lists(st.tuples(names, st.integers(-(10**9), 10**9)), min_size=1, max_size=6),
    st.sampled_from(",;\t"),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_what_a_spreadsheet_writes_is_read_back(read, rows, separator, marks):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    writer.writerow(["name", "cost"])
    writer.writerows((name, f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))) for name, cents in rows)
    table = read(text.getvalue())
    assert [(table.text(r, 0), round(table.number(r, 1) * 100)) for r in range(len(table))] == rows
    assert table.warnings == []
