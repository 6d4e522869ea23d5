"""The gazetteer and the command are tested in one file, since the towns take seconds to load."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest

from scndlang.cli.main import commands
from scndlang.cli.output import exit_code
from scndlang.places.gazetteer import Address, match
from scndlang.tables import TableOptions, read_table


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def locate(capsys, line, code=0):
    assert exit_code(commands, ["locate", *line.split(), "--json"]) == code
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("address", "how", "lat", "lon"),
    [
        ("MUNCHEN||Deutschland|80331", "city", 48.1, 11.6),  # which is no ZIP code there
        ("Lodz||POL|", "city", 51.8, 19.5),
        ("東京||日本|", "city", 35.7, 139.7),
        ("Windhoek||NA|", "city", -22.6, 17.1),
        ("Roma||Italia|", "city", 41.9, 12.5),
        ("London|Ontario|Canada|", "city", 43.0, -81.2),
        ("Frankfurt|Brandenburg|DE|", "city", 52.3, 14.6),
        ("Saint Louis|missouri||", "city", 38.6, -90.2),
        ("Portland, ME||U.S.A.|", "city", 43.7, -70.3),
        ("Wall|SD|US|", "city", 44.0, -102.2),  # too small for any list but the post's
        ("Boston|MA||2134", "zip", 42.4, -71.1),
        ("|||94103-1234", "zip", 37.8, -122.4),
        ("Chicago|IL|US|00000", "city", 41.9, -87.6),
    ],
)
def test_an_address_is_placed(address, how, lat, lon):
    found = match(Address(*address.split("|")), largest=False)
    assert (found.how, found.place.lat, found.place.lon) == pytest.approx((how, lat, lon), abs=0.15)


@pytest.mark.parametrize(
    ("address", "how", "detail"),
    [
        ("Springfield||US|", "ambiguous", "Springfield (IL, US)"),
        ("Frankfurt||DE|", "ambiguous", "Frankfurt (Oder)"),
        ("Dallas|TX|US|02134", "conflict", "Allston (MA, US)"),
        ("Los Angeles||US|94103", "conflict", "San Francisco"),
        ("Chicgo|IL|US|", "not found", "did you mean `Chicago`?"),
        ("Chicago|Texs|US|", "not found", "no region of US"),
        ("Lyon||Atlantis|", "not found", "no known country"),
        ("||DE|10115", "not found", "no ZIP code"),
        ("LAX||US|", "not found", "no town"),
        ("||US|", "blank", "names no place"),
    ],
)
def test_nothing_is_guessed(address, how, detail):
    found = match(Address(*address.split("|")), largest=False)
    assert (found.how, found.place) == (how, None) and detail in found.detail


def test_the_copy_keeps_every_cell_and_reads_as_a_table(capsys):
    text = "Customers 2025\n\nName;Ort;PLZ;Kg\n=1+1;Dresden;01067;-1,5\n001;Frankfurt;60311;2,25\n"
    Path("in.csv").write_text(text, encoding="utf-16")
    answer = locate(capsys, "in.csv --city ort --zip PLZ --country DE --to out.csv")
    assert (answer["placed"], [(each["match"], each["rows"]) for each in answer["unplaced"]]) == (
        1,
        [("ambiguous", [5])],
    )
    rows = list(csv.reader(Path("out.csv").read_text(encoding="utf-8-sig").splitlines(), delimiter=";"))
    assert rows[:3] == [["Customers 2025"], [], ["Name", "Ort", "PLZ", "Kg", "lat", "lon", "match", "matched_to"]]
    assert [row[:4] for row in rows[3:]] == [
        ["'=1+1", "Dresden", "01067", "-1,5"],
        ["001", "Frankfurt", "60311", "2,25"],
    ]

    again = locate(capsys, "out.csv --city ort --country DE --largest --to again.csv")
    table = read_table(Path("again.csv"), TableOptions(), "again.csv")
    assert (again["matches"], len(table.headers)) == ({"given": 1, "largest": 1}, 8)
    assert [table.number(row, 4) for row in (0, 1)] == pytest.approx([51.05, 50.11], abs=0.05)
    assert [table.text(row, 6) for row in (0, 1)] == ["city", "largest of 2"]


def test_a_workbook_keeps_its_texts_and_the_zeros_of_its_zip_codes(capsys):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Shops")
    for row in [("Shop", "Zip", "Match", "Lat"), ("=x", 2134, "cup", None), ("007", "10001", "final", 1.5)]:
        sheet.append(row)
    sheet["A2"].data_type = "s"
    book.save("in.xlsx")
    locate(capsys, "in.xlsx --sheet Shops --zip Zip --to out.xlsx")
    copy = openpyxl.load_workbook("out.xlsx")["Shops"]
    header, first, second = copy.values
    assert header == ("Shop", "Zip", "Match", "Lat", "lon", "place_match", "matched_to")
    assert first[:6] == pytest.approx(("=x", "02134", "cup", 42.35, -71.13, "zip"), abs=0.05)
    assert (copy["A2"].data_type, second[:6]) == ("s", ("007", "10001", "final", 1.5, None, "given"))


def test_only_its_own_unchanged_copy_is_written_over(capsys):
    Path("in.csv").write_text("City,Kg\nDresden,1\n")
    line = "in.csv --city City --country DE --to "
    assert "never written over" in locate(capsys, line + "./in.csv", 2)["diagnostics"][0]["message"]
    locate(capsys, line + "out.csv")
    locate(capsys, line + "out.csv")
    Path("out.csv").write_text("mine")
    locate(capsys, line + "out.csv", 2)
    assert (Path("in.csv").read_text(), Path("out.csv").read_text()) == ("City,Kg\nDresden,1\n", "mine")


def test_a_wrong_column_and_a_missing_extra_get_a_remedy(capsys, monkeypatch):
    Path("in.csv").write_text("City,Kg\nDresden,1\n")
    assert locate(capsys, "in.csv --city Citty --to out.csv", 1)["diagnostics"][0]["hint"] == "did you mean `City`?"
    monkeypatch.setattr("scndlang.api.locate.find_spec", lambda _: None)
    assert "scndlang[places]" in locate(capsys, "in.csv --city City --to out.csv", 1)["diagnostics"][0]["hint"]
    assert not Path("out.csv").exists()
