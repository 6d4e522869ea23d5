"""xlsx, xls and ods. The workbooks are synthetic."""

import datetime
import io
import random
import zipfile

import openpyxl
import pytest
import xlwt

from scndlang.tables.limits import MOST_UNPACKED_BYTES
from scndlang.text.diagnostics import Fault

SHEET_PART = "xl/worksheets/sheet1.xml"
ROWS = [["Sites"], [], [None, "name", "cost"], [None, 1001, 0.1 + 0.2], [None, "001 ", "1.234,5"]]


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, contents in parts.items():
            archive.writestr(name, contents)
    return buffer.getvalue()


def edited(data, edit):
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped(parts | {SHEET_PART: edit(parts[SHEET_PART])})


def xlsx_book(rows):
    book = openpyxl.Workbook()
    book.active.title = "Data"
    for row in rows:
        book.active.append(row)
    return book


def xlsx(rows):
    return saved(xlsx_book(rows))


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if value == "#DIV/0!":
                sheet.row(r).set_cell_error(c, 0x07)
            elif value is not None:
                sheet.write(r, c, value)
    return saved(book)


def ods_cell(value):
    if value is None:
        return "<table:table-cell/>"
    if not isinstance(value, str):
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
    if value.startswith("<"):
        return value
    if value.startswith("="):
        return f'<table:table-cell table:formula="of:{value}"/>'
    error = ' office:string-value="" calcext:value-type="error"' if value.startswith("#") else ""
    return f'<table:table-cell office:value-type="string"{error}><text:p>{value}</text:p></table:table-cell>'


def ods(rows, last_row_repeats=1):
    repeats = [1] * (len(rows) - 1) + [last_row_repeats]
    body = "".join(
        f'<table:table-row table:number-rows-repeated="{count}">{"".join(map(ods_cell, row or [None]))}'
        "</table:table-row>"
        for row, count in zip(rows, repeats, strict=True)
    )
    content = (
        "<office:document-content><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    mimetype = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": mimetype, "META-INF/manifest.xml": "<manifest:manifest/>", "content.xml": content})


each_format = pytest.mark.parametrize("write", [xlsx, xls, ods])


@each_format
def test_every_format_reads_alike_whatever_its_extension(read, write):
    table = read(write([*ROWS, [None, "C", "#DIV/0!"]]), "book")
    assert (table.headers, table.warnings, table.span(0)) == (("name", "cost"), [], None)
    assert [table.text(row, 0) for row in range(3)] == ["1001", "001", "C"]
    assert (table.text(0, 1), table.number(1, 1)) == ("0.3", 1234.5)
    assert not table.is_blank(2, 1)
    with pytest.raises(Fault, match='book, sheet "Data" row 6, column `cost` holds the error `#DIV/0!`'):
        table.number(2, 1)


@pytest.mark.parametrize("write", [xlsx, ods])
def test_a_formula_without_a_saved_value_is_no_blank(read, write):
    table = read(write([["name", "cost"], ["A", 1], ["=1+1", "=1+1"]]))
    assert not table.is_blank(1, 1)
    with pytest.raises(Fault, match="row 3, column `cost` is a formula with no saved value"):
        table.number(1, 1)


def test_a_formula_gives_its_saved_value(read, texts):
    def calculate(xml):
        xml = xml.replace(b"<f>1+1</f><v />", b"<f>1+1</f><v>2</v>").replace(b"<f>0</f><v />", b"<f>0</f><v>0</v>")
        return xml.replace(b'<c r="C2">', b'<c r="C2" t="str">')

    assert texts(read(edited(xlsx([["a", "b", "c"], ["=1+1", "=0", '=""']]), calculate))) == [["2", "0", None]]


def test_the_zero_that_a_library_saves_for_every_formula_is_not_believed(read):
    table = read(edited(xlsx([["cost"], ["=1+1"]]), lambda xml: xml.replace(b"<v />", b"<v>0</v>")))
    with pytest.raises(Fault, match="no saved value"):
        table.number(0, 0)


def test_dates_and_truth_values_are_text(read, texts):
    table = read(xlsx([["since", "open"], [datetime.date(2025, 3, 1), True]]))
    assert texts(table) == [["2025-03-01", "TRUE"]]
    with pytest.raises(Fault, match="not a number"):
        table.number(0, 0)


def test_a_merged_name_holds_for_each_row_but_a_merged_number_does_not(read):
    book = xlsx_book([["region", "name", "demand"], ["East", "A", 100], [None, "B"]])
    book.active.merge_cells("A2:A3")
    book.active.merge_cells("C2:C3")
    table = read(saved(book))
    assert table.text(1, 0) == "East"
    with pytest.raises(Fault, match="merged with C2, which holds 100"):
        table.number(1, 2)


def test_merged_cells_in_ods(read, texts):
    east = ods_cell("East").replace(" ", ' table:number-rows-spanned="2" ', 1)
    table = read(ods([["region", "name"], [east, "A"], ["<table:covered-table-cell/>", "B"]]))
    assert texts(table) == [["East", "A"], ["East", "B"]]


def test_choosing_a_sheet(read):
    book = xlsx_book([["Read me"]])
    book.create_sheet("Sites").append(["name"])
    assert read(saved(book), sheet="sites").headers == ("name",)
    with pytest.raises(Fault, match="no sheet `Site`") as caught:
        read(saved(book), sheet="Site")
    assert caught.value.hint == "did you mean `Sites`?"
    with pytest.raises(Fault, match="no column") as caught:
        read(saved(book)).column("demand")
    assert "`Sites`" in caught.value.hint

    book["Data"].sheet_state = "hidden"
    book.active = 1
    table = read(saved(book))
    assert table.headers == ("name",) and "`Data`, is hidden" in table.warnings[0].message


@pytest.mark.parametrize("clause", ["encoding", "separator"])
def test_clauses_for_text_files_are_refused(read, clause):
    with pytest.raises(Fault, match=f"`{clause}` does not apply"):
        read(xlsx(ROWS), **{clause: "utf-8" if clause == "encoding" else ";"})


def test_a_far_cell_is_refused_but_far_formatting_is_not(read):
    book = xlsx_book(ROWS)
    book.active["XFD1048576"].number_format = "0.0"
    assert len(read(saved(book))) == 2
    book.active["XFD1048576"] = 1
    with pytest.raises(Fault, match="row 1,048,576 and column XFD, which is more than the limit"):
        read(saved(book))


def test_repeated_ods_rows_count_only_if_they_hold_something(read):
    assert len(read(ods([*ROWS, []], last_row_repeats=1_000_000))) == 2
    with pytest.raises(Fault, match="limit"):
        read(ods(ROWS, last_row_repeats=10**9))


def test_a_workbook_that_unpacks_past_the_limit_is_refused(read):
    buffer = io.BytesIO(xlsx(ROWS))
    with zipfile.ZipFile(buffer, "a") as archive:
        archive.writestr("xl/padding.xml", "")
        archive.getinfo("xl/padding.xml").file_size = MOST_UNPACKED_BYTES
    with pytest.raises(Fault, match="unpacks to more than the limit"):
        read(buffer.getvalue())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04 cut short", "damaged"),
        (zipped({"sites.csv": "name"}), "zip archive, but not a workbook"),
        (zipped({"xl/workbook.bin": ""}), "xlsb"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
    ],
    ids=["cut", "zip", "xlsb", "password"],
)
def test_a_file_that_is_no_readable_workbook_is_explained(read, data, message):
    with pytest.raises(Fault, match=message):
        read(data)


@pytest.mark.parametrize("seed", range(8))
def test_a_damaged_workbook_gives_a_table_or_a_fault(read, seed):
    generator = random.Random(seed)

    def damage(data):
        places = {generator.randrange(8, len(data)) for _ in range(6)}
        return bytes(generator.choice(b"09AZ<\xff") if i in places else byte for i, byte in enumerate(data))

    try:
        label = read(edited(xlsx(ROWS), damage) if seed % 2 else damage(xls(ROWS)), "book").label
    except Fault as fault:
        label = fault.message
    assert label.startswith("book")


@each_format
@pytest.mark.parametrize("block", ["B3:C4", "Data!$B$3:$C$4", "$Data.$B$3:$C$4", "'Data'.B3:Data.C4"])
def test_a_range_counts_from_a1(read, texts, write, block):
    assert texts(read(write(ROWS), range=block)) == [["1001", "0.3"]]


def test_dates_are_the_same_whatever_their_format_and_epoch(read):
    book = xlsx_book([["day"], [datetime.date(2025, 3, 4)], [datetime.datetime(2025, 3, 4, 17, 30)], [44258]])
    book.active["A2"].number_format = "[$-411]ge.m.d"
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    stored = '<table:table-cell office:value-type="date" office:date-value="2025-03-04"><text:p>04/03/25</text:p>'
    for data in (saved(book), ods([["day"], [f"{stored}</table:table-cell>"]])):
        table = read(data)
        assert {str(table.date(row, 0, None)) for row in range(len(table))} == {"2025-03-04"}


def test_a_cell_that_is_merged_across_columns_is_not_blank_in_the_others(read):
    book = xlsx_book([["Rates"], ["site", "north", "south"], ["A", "sea"], ["B", 2]])
    for cells in ("A1:C1", "B3:C3", "B4:C4"):
        book.active.merge_cells(cells)
    table = read(saved(book))
    assert (table.headers, table.text(0, 2), table.number(1, 1)) == (("site", "north", "south"), "sea", 2)
    with pytest.raises(Fault, match="column `south` is merged with B4"):
        table.number(1, 2)


def test_currencies_that_only_a_format_shows_in_xls_and_ods(read):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    sheet.write(0, 0, "price")
    for row, code in enumerate(["EUR", "JPY"], 1):
        sheet.write(row, 0, 10, xlwt.easyxf(num_format_str=f"0 [${code}]"))
    cell = '<table:table-cell office:value-type="currency" office:currency="{}" office:value="10"/>'
    for data in (saved(book), ods([["price"], [cell.format("EUR")], [cell.format("JPY")]])):
        table = read(data, "t.xls")
        assert table.number(1, 0) == 10
        [warning] = table.mixed_units()
        assert "row 3, column `price` is formatted in JPY" in warning.message


def test_a_workbooks_date_for_no_end(read):
    table = read(xlsx([["until"], [datetime.date(9999, 12, 31)]]), "t.xlsx")
    assert str(table.date(0, 0, None)) == "9999-12-31"
