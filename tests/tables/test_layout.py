"""Which row is the header, and which rows are data."""

import pytest

from scndlang.text.diagnostics import Fault


@pytest.fixture
def outline(read):
    """The first cell of each row, and the warnings."""

    def outline(contents, **clauses):
        table = read(contents, **clauses)
        return " ".join(table.text(row, 0) for row in range(len(table))), " ".join(w.message for w in table.warnings)

    return outline


@pytest.mark.parametrize(
    "contents",
    [
        ",Low,High\nA,1,2\nB,3,4\n",
        ",Low\nA,1\nB,3\n",
        "site,2024,2025\nA,1,2\nB,3,4\n",
        "Plan\n\nsite,2024,2025\nA,1,2\nB,3,4\n",
        "site,1,2,3\nA,1,2,3\nB,3,4,5\n",
        "from,to,\nA,X,by sea\nB,Y,by air\n",
        "name,demand,,\nA,1,see,below\nB,2,see,above\n",
        "# name,demand\nA,1\nB,2\n",
        "name,demand,cap,note\nA,,,\nB\n",
        "name,demand\n\nA,1\nB,2\n",
    ],
)
def test_headers_that_need_no_comment(outline, contents):
    assert outline(contents) == ("A B", "")


@pytest.mark.parametrize(
    ("contents", "number"), [("Site,,Costs,\nname,city,fixed,unit\nA,X,1,2\n", 2), ("Lanes\nfrom,to\nA,X\nA,Y\n", 2)]
)
def test_a_doubtful_header_is_announced_until_it_is_stated(read, contents, number):
    assert f"header {number}" in read(contents).warnings[0].hint
    assert read(contents, header=number).warnings == []
    assert read(contents, header=number).headers == read(contents).headers


def test_a_file_without_a_header_does_not_lose_its_first_row_in_silence(outline):
    assert "row 1 (`A`) looks like data" in outline("A,10\nB,20\n")[1]


def test_a_header_that_was_missed_is_suggested(read):
    with pytest.raises(Fault, match="no column `demand`") as caught:
        read("Who,What\nname,demand\nA,1\n").column("demand")
    assert "header 2" in caught.value.hint


@pytest.mark.parametrize(
    ("rows", "finding"),
    [
        ("A,1\nB,2\nTotal,3", "row 4 (`Total`) is a total"),
        ("A,1\nB,2\n\nGRAND TOTAL:,3", "row 5 (`GRAND TOTAL:`) is a total"),
        ("A,1\nB,2\n合計,3", "is a total"),
        ("A,1\nB,2\n,3", "is a total"),
        ("Total,3\nA,1\nB,2", "row 2 (`Total`) is a total"),
        ('A,"1,5"\nB,"1.000,5"\nSumme,1.002', "is a total"),
        ("A,1\nEast Total,1\nB,2\nWest Total,2\nTotal,3", "likewise 2 more rows"),
        ("A,1\n\ufeffNAME,Demand\nB,2", "row 3 (`NAME`) repeats the header"),
        (",kg\nA,1\nB,2", "row 2 (`kg`) holds units"),
        ("A,1\nB,2\n\nSource: ERP", "is a remark"),
        ("\x1b[32mA\x1b[0m,1\nB,2\n```", "is a remark"),
    ],
)
def test_rows_that_are_not_data_are_left_out_with_a_warning(outline, rows, finding):
    names, warnings = outline("name,demand\n" + rows)
    assert names == "A B"
    assert finding in warnings


def test_a_total_may_hold_an_average_beside_a_sum(outline):
    assert outline("name,demand,price\nA,1,10\nB,2,20\nTotal,3,15\n")[0] == "A B"


@pytest.mark.parametrize(
    ("contents", "names"),
    [
        ("name,demand\nShell,10\nTotal,10\nBP,5\n", "Shell Total BP"),
        ("name,demand\nTotal,7\nShell,7\n", "Total Shell"),
        ("name,city,demand\nShell,London,1\nBP,London,2\nTotal,Paris,7\n", "Shell BP Total"),
        ("name,demand\nShell,1\nBP,2\nTotal Wine,7\n", "Shell BP Total Wine"),
        ("name,kind,demand\nA,total,1\nB,total,2\nC,total,3\n", "A B C"),
    ],
)
def test_a_customer_may_be_called_total(outline, contents, names):
    assert outline(contents) == (names, "")


def test_a_last_total_that_does_not_add_up_is_kept_with_a_warning(outline):
    names, warnings = outline("name,demand\nA,1\nB,2\nTotal,7\n")
    assert names == "A B Total"
    assert "does not add up" in warnings


def test_a_header_alone_is_an_empty_table(outline):
    assert outline("name,demand\n") == ("", "")


@pytest.mark.parametrize(
    "rows",
    [
        "A,kg,1,4\nB,kg,2,6\nTotal,kg,3,5",
        "A,kg,1,4\nB,kg,2,6\nTotal North,kg,3,5",
        "A,kg,1,4\nSumme Nord,,1,4\nB,kg,2,6\nSumme Süd,,2,6\nGesamt,,3,5",
        "A,kg,1,4\nB,kg,2,6\nTotal,,3,\nAverage,,1.5,5",
        "A,kg,1,4\nB,kg,2,6\n** Total **,,3,99",
        "A,kg,1,4\nB,kg,2,6\nSumme Nord,,3,99",
        "A,kg,1,4\nB,kg,2,6\n東北計,,3,5",
        "A,kg,1,4\nB,kg,2,6\nAll customers,,3,5",
        "Total North,,3,5\nA,kg,1,4\nB,kg,2,6",
    ],
)
def test_subtotals_may_repeat_a_unit_and_hold_averages(outline, rows):
    names, warnings = outline("name,unit,units,price\n" + rows)
    assert names == "A B"
    assert "is a total" in warnings


def test_a_row_of_which_only_a_part_adds_up_is_kept_with_a_warning(outline):
    names, warnings = outline("name,units,price\nA,1,4\nB,2,6\nTotal North,3,99\n")
    assert (names, "kept as data" in warnings) == ("A B Total North", True)


def test_a_subtotal_of_one_row_is_known_by_its_like(outline):
    assert (
        outline("name,n\nA,5\nTotal West,5\nB,1\nC,2\nTotal East,3\nD,4\nE,4\nTotal Wine,9\n")[0]
        == "A B C D E Total Wine"
    )
