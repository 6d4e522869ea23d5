"""The functions for raw tables, and what `check --data` says of them."""

import json
import statistics

import pytest

from scndlang.cli.commands import commands
from scndlang.cli.output import exit_code

TABLE = 'table t = "t.csv"\n'
RAW = """zip,kg,due,note
07743,10,2025-02-20,DN-12
10115,See note,tbd,
20095,5,,ｄｎ  3
07001,,2025-03-01,other
20095,21,2025-02-30,a dn
"""


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("count(r for r in t)", 5),
        ("count(r for r in t where is_number(r.kg))", 3),
        ("count(r for r in t where is_date(r.due))", 2),
        ("count(r for r in t, i in 1..2 where r.zip == 20095)", 4),
        ("count(r for r in t where r.zip == 1)", 0),
        ("mean(r.kg for r in t where is_number(r.kg))", 12),
        ("stdev(r.kg for r in t where is_number(r.kg))", statistics.stdev([10, 5, 21])),
        ("stdev(1e9 + i for i in 1..3)", 1),
        ("sum(r.kg if is_number(r.kg) else 100 for r in t)", 236),
        ('count(r for r in t where contains(r.note, "Dn"))', 3),
        ('count(r for r in t where starts_with(r.note, "dn 3"))', 1),
        ("count(r for r in t where starts_with(r.zip, 07))", 2),
        ('count(r for r in t where left(r.zip, 2) == "07")', 2),
        ("sum(left(r.zip, 1) for r in t)", 5),
        ('count(r for r in t where left(r.note, 2) == "dn")', 2),
        ('is_number(lookup(r.kg for r in t where r.zip == "x")) + is_number(a.size) + is_number(3)', 1),
        ("1 if 1 > 2 else 2 if 0 else 3", 3),
        ("2 * 3 if 1 or 0 else 1 / 0", 6),
        ("1 / 0 if 0 else\n 4", 4),
    ],
)
def test_value(desk, expression, expected):
    assert desk.value(expression, TABLE, t_csv=RAW) == pytest.approx(expected)


@pytest.mark.parametrize(
    "names",
    [
        ["-1", "2", "10", "n.n."],
        ["Jan", "Feb", "Sep", "December"],
        ["Januar", "März", "Mai", "Dezember"],
        ["Nov 2024", "Feb 2025", "Apr 2025", "Total"],
        ["30/12/2024", "02/01/2025", "01/02/2025"],
        ["2024-W52", "2025-W02", "2025-W10"],
        ["Anna", "bert", "Jan", "Zoe"],
    ],
)
def test_sorted_gives_each_kind_its_own_order(desk, names):
    text = "+" + TABLE + "for x in sorted(distinct(r.x for r in t)) { site x }"
    network = desk.network(text, t_csv="x,y\n" + "".join(f"{name},1\n" for name in [*names[:0:-1], names[0]]))
    assert [node.name for node in network.nodes][2:] == names


def test_a_number_with_two_readings_is_not_passed_over(desk):
    text = f"+{TABLE}measure m = count(r for r in t where is_number(r.kg))"
    assert "mixes decimal points" in desk.only("error", text, t_csv='kg,x\n"1,5",a\n2.5,b').split("(and")[0]


def test_distance_to_a_point_is_that_to_a_node_there(desk):
    for kind in ("location", "position"):
        nodes = f"node a {{ {kind} = 22.3, 114.2 }}\nnode c {{ {kind} = -3, 100 }}"
        assert desk.value("distance(a, -3, 100)", nodes) == desk.value("distance(a, c)", nodes) > 28


@pytest.mark.parametrize(
    ("text", "unused", "used_kg"),
    [
        ("for r in t where is_number(r.kg) { node c { demand good += r.kg } }", 2, 36),
        ("for r in t { if r.zip == 20095 { node c { demand good += r.kg } } }", 3, 26),
        ("for r in t { for z in [7743] where r.zip == z { node c { demand good += r.kg } } }", 4, 10),
        ("for z in [7743, 1] { measure z = sum(r.kg for r in t where r.zip == z) }", 4, 10),
        ("for r in t { if lookup(s.kg for s in t where s.zip == 7743) > 99 { close a } }", 4, 10),
    ],
)
def test_a_row_is_used_once_it_reaches_a_statement(desk, text, unused, used_kg):
    [use] = desk.compile("+" + TABLE + text, t_csv=RAW).data
    assert (use.rows, use.unused, use.columns[-1]) == (5, unused, ("kg", 36, used_kg, 2))


def test_check_shows_the_data(desk, capsys):
    desk.write(f"+{TABLE}measure m = sum(r.kg for r in t where r.kg > 2)", t_csv="kg\n1234567.89\n2\n")
    assert exit_code(commands, ["check", "m.scnd", "--data"]) == 0
    assert "t kg 1,234,569.89 1,234,567.89 0" in " ".join(capsys.readouterr().out.split())
    exit_code(commands, ["check", "m.scnd", "--data", "--json"])
    [use] = json.loads(capsys.readouterr().out)["data"]
    assert (use["unused"], use["first_unused"], use["columns"][0]["total"]) == (1, "t.csv row 3", 1234569.89)
