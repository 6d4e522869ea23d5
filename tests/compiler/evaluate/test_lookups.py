"""`lookup`, `distinct`, `columns`, `split`, dates, and truth values in cells."""

import pytest

RATES = "zone,least,below,rate,ports\nA,0,10,4,Kobe; Osaka\nA,10,,3,Kobe;\nB,0,,2.5,Moji\nB,0,,2.50,Moji\nC,0,,,Moji\n"
TABLE = 'table t = "t.csv"'
BAND = "r.least <= 10 and 10 < default(r.below, unlimited)"


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (f'lookup(r.rate for r in t where r.zone == "a" and {BAND})', 3),
        ("lookup(r.rate for r in t where r.zone == B)", 2.5),
        ('default(lookup(r.rate for r in t where r.zone == "C"), 9)', 9),
        ('default(lookup(r.rate for r in t where r.zone == "D"), 9)', 9),
        ('blank(lookup(r.rate for r in t where r.zone == "D"))', 1),
        ("sum(1 for z in distinct(r.zone for r in t))", 3),
        ("sum(x for x in distinct(r.least for r in t))", 10),
        ('sum(1 for p in distinct(p for r in t, p in split(r.ports, ";")))', 3),
        ('sum(1 for r in t where kobe in split(r.ports, ";"))', 2),
        ('sum(x for x in split("1 | 2.5||", "|"))', 3.5),
        ('sum(default(r[h], 0) for r in t, h in columns(t) where h in ["least", "below"])', 20),
        ('10000 * year("2024-12-30") + 100 * month("30 Dec 2024") + week("2024-12-30")', 20241201),
        ('month("01/02/2025", "dmy") * 10 + month("01/02/2025", "mdy")', 21),
    ],
)
def test_value(desk, expression, expected):
    assert desk.value(expression, TABLE, t_csv=RATES) == expected


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ('lookup(r.rate for r in t where r.zone == "D")', "`lookup` finds nothing in `t` for `r.zone` = `D`"),
        ("sum(lookup(r.rate for r in t where r.zone == z) for z in [B, E])", "for `z` = `E`"),
        ('lookup(r.rate for r in t where r.zone == "A")', "`4` in t.csv row 2 and `3` in t.csv row 3"),
        ('lookup(r.rate for r in t where r.zone == "C")', "t.csv row 6, column `rate` is blank"),
        ('lookup(rate for r in t where r.zone == "B")', "did you mean the cell `r.rate`"),
        ("lookup(t, 1)", "write it like `lookup(r.rate for r in rates"),
        ("vlookup(1)", "write it like `lookup(r.rate for r in rates"),
        ("t.rate", "`lookup(r.x for r in"),
        ("sum(1 for h in columns(5))", "expected a table"),
        ('sum(1 for x in split("a", ""))', "needs a mark"),
        ("sum(month(r.zone) for r in t)", "t.csv row 2, column `zone` is `A`, which is not a date"),
        ('month("01/02/2025")', 'may mean 2025-02-01 (`"dmy"`) or 2025-01-02 (`"mdy"`)'),
        ("month(2025-03-01)", "a date needs quotes"),
        ('week("2025-03")', "has no single week"),
        ('month("1/2/2025", "uk")', "no order of day, month and year"),
    ],
)
def test_error(desk, expression, words):
    assert words in desk.only("error", f"+{TABLE}\nmeasure m = {expression}", t_csv=RATES)


def test_a_gap_is_a_blank_until_it_is_used(desk):
    before = f'{TABLE}\nlet gap = lookup(r.rate for r in t where r.zone == "D")'
    rows = f"{TABLE}\nlet b = lookup(r for r in t where r.least == 10)\nlet d = lookup(r for r in t where r.zone == D)"
    assert desk.value("b.rate + default(d.rate, 7)", rows, t_csv=RATES) == 10
    assert desk.value("default(gap, 5)", before, t_csv=RATES) == 5
    assert "finds nothing" in desk.only("error", f"+{before}\nsite gap", t_csv=RATES)


def test_distinct_keeps_the_order_and_the_first_spelling(desk):
    text = f"+{TABLE}\nfor n in distinct(r.name for r in t) {{ site n }}"
    nodes = desk.network(text, t_csv="name,n\nYork,1\nBath,2\nYORK,3\n007,4\n7,5\n").nodes
    assert [node.name for node in nodes[2:]] == ["York", "Bath", "007", "7"]


def test_headers_read_as_cells_do(desk):
    table = ",2024,2025\nYork,1,2\n"
    assert desk.value("sum(y * r[y] for r in t, y in columns(t) where y >= 2025)", TABLE, t_csv=table) == 4050
    table = "site,01/02/2025,13/02/2025\nYork,1,2\n"
    assert desk.value('sum(month(d) for d in columns(t) where d != "site")', TABLE, t_csv=table) == 4


def test_columns_by_position_in_a_block(desk):
    table = "Plan,,,\n,York,1,2\n,Bath,3,4\n,note,5,6\n"
    before = 'table t = "t.csv" range "B2:D3" header none'
    assert desk.value("sum(r[i] for r in t, i in 2..3) + sum(r[3] for r in t)", before, t_csv=table) == 16


def test_a_model_keeps_names_that_are_now_functions(desk):
    before = 'param year = 2\nparam none = 1\nlet lookup = 3\ntable columns = "t.csv" header none\nmeasure split = 4'
    expression = 'year * lookup * split + year("2025-01-01") + sum(r.least for r in columns)'
    assert desk.value(expression, before, t_csv=RATES) == 24 + 2025 + 10


@pytest.mark.parametrize(("yes", "no"), [("WAHR", "FALSCH"), ("VRAI", "FAUX"), ("True", "False"), ("TRUE", "FALSE")])
@pytest.mark.parametrize("condition", ["r.on", 'r.on == "yes"', "r.on == true", "r.on != no", "r.on in [yes]"])
def test_truth_values_in_any_language(desk, yes, no, condition):
    assert desk.value(f"sum(r.n for r in t where {condition})", TABLE, t_csv=f"on,n\n{yes},1\n{no},2\n") == 1


def test_a_yes_that_the_data_spells_otherwise_gets_a_warning(desk):
    text = f'+{TABLE}\nmeasure m = sum(r.n for r in t where r.on == "yes")'
    assert "never matches, as the data says `Y`" in desk.only("warning", text, t_csv="on,n\nY,1\nN,2\n")


def test_a_country_is_no_truth_value(desk):
    assert desk.value('sum(r.n for r in t where r.land == "NO")', TABLE, t_csv="land,n\nNO,1\nNE,2\n0,4\n") == 1


@pytest.mark.parametrize(("uses", "expected"), [("r.fee + r.toll", 3.625), ("r.fee", None)])
def test_only_a_column_that_is_used_settles_an_unusual_decimal_mark(desk, uses, expected):
    text, files = f"+{TABLE}\nmeasure m = sum({uses} for r in t)", {"t_csv": "site;fee;toll\nYork;1.125;2.5\n"}
    if expected:
        assert desk.network(text, **files).measures[0].expression.constant == expected
    else:
        assert "may mean 1.125" in desk.only("error", text, **files)
