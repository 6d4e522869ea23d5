import pytest

from scndlang.tables import TableOptions, read_table


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as the file `t.csv`, or under another name, with the given clauses."""

    def read(contents, name="t.csv", **clauses):
        path = tmp_path / name
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return read_table(path, TableOptions(**clauses), name)

    return read


@pytest.fixture
def texts():
    """A table's rows as texts, with None for a blank."""

    def texts(table):
        columns = range(len(table.headers))
        return [[None if table.is_blank(r, c) else table.text(r, c) for c in columns] for r in range(len(table))]

    return texts
