"""CSV files as programs and people write them."""

import subprocess
import sys

import pytest

from scndlang.tables.limits import MOST_COLUMNS, MOST_FILE_BYTES, MOST_ROWS
from scndlang.text.diagnostics import Fault

CLEAN = "name,demand\nZürich,1250.5\nKobe,7\n"
ORDINARY = {
    "clean": CLEAN,
    "byte order mark": "\ufeff" + CLEAN,
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "no last line end": CLEAN.strip(),
    "semicolons": "name;demand\nZürich;1.250,5\nKobe;7\n",
    "commas in every line": "name;demand;cost, EUR\nZürich;1250,5;\nKobe;7,0;\n",
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "quotes": '"name","demand"\n"Zürich","1,250.5"\n"Kobe","7"\n',
    "spaces": 'Name , DEMAND\xa0\n\u200bZürich\xa0, "1250.5" \n Kobe,\t7\n',
    "tabs at line ends": CLEAN.replace("\n", "\t\n"),
    "empty rows and columns": "\n,name,,demand,\n,Zürich,,1250.5,\n,,,,\n  \n,Kobe,,7,\n\n",
    "title": "Demand plan\n" + CLEAN,
    "padded title": "Demand plan,\n,\n" + CLEAN,
    "title with a comma": "Plan, 2025\n\nname;demand\nZürich;1250,5\nKobe;7\n",
    "comments": "# Exported: 3 May, 10:00\n# Source: ERP\n" + CLEAN,
    "captions": "Exported:,3 May\nYear:,2025\n" + CLEAN,
}


@pytest.mark.parametrize("contents", ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_file_reads_like_a_clean_one(read, contents):
    table = read(contents)
    rows = [(table.text(r, table.position(1)), table.number(r, table.column("demand"))) for r in range(len(table))]
    assert rows == [("Zürich", 1250.5), ("Kobe", 7)]
    assert table.warnings == []


@pytest.mark.parametrize("cells", [["001", "1", "NA"], ["Osaka", "Smith, John", "Kobe"], ["1,5", "2,5"], ["Kobe"]])
def test_a_single_column_keeps_its_cells_whole(read, texts, cells):
    table = read("\n".join(["name", *cells]))
    assert (table.headers, texts(table), table.warnings) == (("name",), [[cell] for cell in cells], [])


def test_other_marks_inside_cells_do_not_separate(read, texts):
    assert texts(read('name,tags\nA,x;y\nB,"z;w,v"\n')) == [["A", "x;y"], ["B", "z;w,v"]]


def test_a_guarded_text_loses_its_guard(read, texts):
    assert texts(read('id,demand\n="001",5\n="",\n')) == [["001", "5"]]


def test_two_equally_good_separators_are_a_question(read, texts):
    with pytest.raises(Fault, match="whether `;` or `,`") as caught:
        read("a,b;c\nx,y;z\n")
    assert 'separator ";"' in caught.value.hint
    assert texts(read("a,b;c\nx,y;z\n", separator=";")) == [["x,y", "z"]]


@pytest.mark.parametrize(("separator", "mark"), [("tab", "\t"), ("\\t", "\t"), (" ", "   "), (":", ":"), ("^", "^")])
def test_a_stated_separator(read, texts, separator, mark):
    table = read(f"a{mark}b\nx{mark}1\n", separator=separator)
    assert texts(table) == [["x", "1"]]
    assert table.span(0, 1).text == "1"


def test_an_unknown_code_page_is_settled_by_the_clause(read):
    data = "name\nŁódź\n".encode("cp1250")
    with pytest.raises(Fault, match="encoding") as caught:
        read(data)
    assert 'encoding "windows-1250"' in caught.value.hint
    assert read(data, encoding="Windows-1250").text(0, 0) == "Łódź"


def test_shift_jis_means_the_windows_superset(read):
    assert read("name\n髙島屋①\n".encode("cp932"), encoding="shift-jis").text(0, 0) == "髙島屋①"


def test_a_clause_that_outlived_its_file_is_noticed(read):
    assert "looks like UTF-8" in read(CLEAN, encoding="windows-1252").warnings[0].message
    with pytest.raises(Fault, match="marked as UTF-8"):
        read("\ufeff" + CLEAN, encoding="shift-jis")


@pytest.mark.parametrize(
    ("clause", "message"),
    [
        ({"encoding": "klingon"}, "not a known encoding"),
        ({"encoding": "zlib"}, "not a known encoding"),
        ({"encoding": "punycode"}, "not a known encoding"),
        ({"separator": ";;"}, "cannot separate"),
        ({"separator": '"'}, "cannot separate"),
        ({"decimal": ";"}, "not a decimal mark"),
        ({"header": -1}, "number of the row"),
        ({"header": 9}, "row 9 is empty"),
        ({"sheet": "Sites"}, "`sheet` does not apply"),
    ],
)
def test_a_wrong_clause_is_refused(read, clause, message):
    with pytest.raises(Fault, match=message):
        read(CLEAN, **clause)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("", "is empty"),
        ("name,demand\nOsaka,5\nKobe,1,200\n", "row 3 has 3 cells, but the header has 2"),
        ("name,demand\nOsaka,1,200\nKobe,1,500\n", "row 2 has 3 cells, but the header has 2"),
        ("name,demand,note\nOsaka,5,\nKobe,1,200,\n", "row 3 has 4 cells"),
        ('name,demand\n"Osaka,5\nKobe,6\n', "quote on line 2"),
        ('name,demand\n"Osaka,5\nKobe,6\n"Nara",7\n', "quote on line 2"),
        ('name,demand\nOsaka,"5', "quote on line 2"),
        ('name,demand\nOsaka,"5\n', "quote on line 2"),
        ("<html><table>", "web page"),
        (b"\x1f\x8b\x08", "compressed"),
    ],
)
def test_a_broken_file_is_explained(read, contents, message):
    with pytest.raises(Fault, match=message):
        read(contents)


def test_rows_are_numbered_as_in_a_spreadsheet_and_spans_as_in_an_editor(read):
    table = read('sep=,\nname,note,demand\nOsaka,"two\nlines, ""quoted""", 5\n\nKobe\n')
    assert table.text(0, 1) == 'two\nlines, "quoted"'
    assert (table.span(0, 2).text, table.span(0, 2).line) == ("5", 4)
    assert (table.row_place(1), table.span(1).line, table.span(1).text) == ("t.csv row 4", 6, "Kobe")
    assert table.is_blank(1, 2) and table.span(1, 2).text == ""


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "a," * (MOST_COLUMNS + 1), "16,384 columns"),
        (lambda: "a\n" * (2 * MOST_ROWS + 1), "1,048,576 rows"),
        (lambda: "a," * 10_000 + "\nx" * 1000, "5,000,000 cells"),
        (lambda: "a\n" + "x" * 200_000, "131,072 characters"),
        (lambda: bytes(MOST_FILE_BYTES + 1), "64 MB"),
    ],
)
def test_a_file_past_a_limit_is_refused(read, make, message):
    with pytest.raises(Fault, match=f"limit of {message}"):
        read(make(), header=1)


def test_reading_csv_imports_no_heavy_library(tmp_path):
    (tmp_path / "t.csv").write_text("a\n1\n")
    script = (
        "import pathlib, sys; from scndlang.tables import TableOptions, read_table;"
        "read_table(pathlib.Path(sys.argv[1]), TableOptions(), 't.csv').number(0, 0);"
        "print({'numpy', 'pandas', 'polars', 'python_calamine', 'xlrd'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path / "t.csv"], text=True).strip() == "set()"
