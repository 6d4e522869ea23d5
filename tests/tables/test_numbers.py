"""One number format for each column, and a question where nothing settles it."""

import math

import pytest

from scndlang.text.diagnostics import Fault


@pytest.fixture
def numbers(read):
    def numbers(*cells, separator=",", beside="x", **clauses):
        lines = [separator.join(["cost", "other"]), *(f'"{cell}"{separator}"{beside}"' for cell in cells)]
        table = read("\n".join(lines), **clauses)
        return [table.number(row, 0) for row in range(len(table))]

    return numbers


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[(cell, 1234.5) for cell in ["1234.5", "1,234.5", "1.234,5", "1 234,5", "1\u202f234,5", "1’234.50"]],
        *[(cell, 1234.5) for cell in ["$1,234.50", "1.234,50 €", "R$ 1.234,5", "CHF 1'234.5", "１，２３４．５円"]],
        *[(cell, -12) for cell in ["-12", "−12", "(12)", "12-", "-$12", "$-12", "($12.00)", "$(12)", "▲12"]],
        *[(cell, 1234567) for cell in ["1,234,567", "1.234.567", "12,34,567", "1_234_567", "1,234567E+06"]],
        ("1.234", 1.234),
        ("0,125", 0.125),
        ("1,234E+03", 1234),
        (".5", 0.5),
        ("007", 7),
        ("7%", 0.07),
        ("12,5 %", 0.125),
        ("Unlimited", math.inf),
    ],
)
def test_a_written_number(numbers, cell, value):
    assert numbers(cell) == [value]


@pytest.mark.parametrize(
    "cell", ["nan", "inf", "1e999", "-", "1,2,3", "1 2", "1.2.2024", "10²", "5 kg", "--5", "(5", "$5%", "1_0", "0x10"]
)
def test_what_is_no_number(numbers, cell):
    with pytest.raises(Fault, match=r"row 2, column `cost` is `.+`, which is not a number"):
        numbers(cell)


@pytest.mark.parametrize(("cell", "separator"), [("1,234", ","), ("1,234", ";"), ("1.234", ";"), ("1.234", "\t")])
def test_where_nothing_settles_the_mark_we_ask(numbers, cell, separator):
    with pytest.raises(Fault, match=r"row 3, column `cost` is `1.234`, which may mean") as caught:
        numbers("5", cell, separator=separator)
    assert 'decimal ","' in caught.value.hint


def test_the_clause_settles_it(numbers):
    assert numbers("1,234", decimal=".") == [1234]
    assert numbers("1,234", decimal=",") == [1.234]
    assert numbers("1.234", decimal=",") == [1234]
    with pytest.raises(Fault, match="not a number with a decimal comma"):
        numbers("1.5", decimal=",")


def test_another_cell_of_the_column_settles_it(numbers):
    assert numbers("1,234", "2.5") == [1234, 2.5]
    assert numbers("1,234", "2,5", beside="1.5") == [1.234, 2.5]
    assert numbers("1.234", "1.000.000", separator=";") == [1234, 1e6]


def test_another_column_settles_it(numbers):
    assert numbers("1,234", beside="34.69") == [1234]
    assert numbers("1.234", separator=";", beside="34,69") == [1234]


def test_another_column_does_not_turn_a_plain_decimal_into_thousands(numbers):
    with pytest.raises(Fault, match="may mean"):
        numbers("1.234", beside="34,69")


def test_a_column_that_mixes_marks_or_currencies_is_refused(numbers):
    with pytest.raises(Fault, match=r"mixes decimal points \(`1.5`\) and decimal commas \(`2,5`\)"):
        numbers("1.5", "2,5")
    with pytest.raises(Fault, match=r"mixes \$ and €"):
        numbers("$5", "€6")


def test_decoration_that_changes_a_value_is_not_lost_among_plainer_cells(numbers):
    assert numbers("$1,200.50", "($3.25)", "−4.5", "2.5e3") == [1200.5, -3.25, -4.5, 2500]
    assert numbers("0,5", "25%", "３,5") == [0.5, 0.25, 3.5]


def test_a_bad_cell_does_not_spoil_the_others(read):
    table = read("name,cost\nA,tbd\nB,2.5\n")
    assert table.number(1, 1) == 2.5


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[(cell, 0) for cell in [" $ -   ", "- €", "£-", "CHF –"]],
        *[(cell, 20) for cell in ["20,- €", "€ 20,--", "Fr. 20.–", "20,=", "20:-", "20,-"]],
        *[(cell, 1200) for cell in ["￥1,200", "$1,200", "£1,200", "1,200円", "Rp 1.200", "1.200 ₫", "1.200,- €"]],
        ("€1,200", 1200),
        ("-20,- €", -20),
        ("$3.499", 3.499),
    ],
)
def test_money_as_it_is_written(numbers, cell, value):
    assert numbers(cell) == [value]


@pytest.mark.parametrize("cell", ["15.250 €", "€ 15.250", "$ 15.000", "R$ 1.250", "1,799 €", "12.500 kr"])
def test_money_that_may_be_thousands_is_not_guessed(numbers, cell):
    with pytest.raises(Fault, match="may mean"):
        numbers(cell)


def test_round_euros_between_semicolons_are_thousands(numbers):
    assert numbers("1.200 €", "800 €", separator=";") == [1200, 800]


@pytest.mark.parametrize("separator", [";", "\t"])
def test_coordinates_do_not_settle_the_mark_of_another_column(read, separator):
    table = read("site;units;Breite\nA;1.234;50.94\n".replace(";", separator))
    with pytest.raises(Fault, match="may mean"):
        table.number(0, 1)
    assert read("site;units;price;lat\nA;1.234;0,5;50.94\n").number(0, 1) == 1234


@pytest.mark.parametrize("cell", ["Err:502", "#n/a", "#NV", "#¿NOMBRE?", "#ДЕЛ/0!", "#N/B", "Fehler:522", "#####"])
def test_an_error_value_is_no_name(read, cell):
    table = read(f"site,n\n{cell},1\n#1,2\nGate:502,3\n")
    with pytest.raises(Fault, match="holds the error"):
        table.text(0, 0)
    assert [table.text(row, 0) for row in (1, 2)] == ["#1", "Gate:502"]
