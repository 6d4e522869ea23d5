"""A case is the model with some params replaced, and with its other statements in a later file."""

import pickle
from dataclasses import replace
from pathlib import Path

import pytest

from scndlang.compiler.compilation import check_cases, compile_model
from scndlang.compiler.inputs import Inputs
from scndlang.compiler.state.files import Files

RATE = "+param rate = 2\nmeasure result = rate\n"


def chosen(desk, text, case, params=None, **files):
    return compile_model([desk.write(text, **files)], params, case=case)


def result(desk, text, case, params=None, **files):
    compilation = chosen(desk, text, case, params, **files)
    assert compilation.network, list(map(str, compilation.diagnostics))
    return compilation.network.measures[0].expression.constant


def checked(desk, text, most_work=1e6, **files):
    base = desk.compile(text, **files)
    assert base.network, list(map(str, base.diagnostics))
    return list(map(str, check_cases([Path("m.scnd")], base, most_work)))


def test_cases_are_listed_and_change_nothing_even_if_wrong(desk):
    base = desk.compile(RATE + 'case b, "A 1" { param rate = 5 }\ncase B { close nowhere; param nothing = 1 }')
    assert (base.cases, base.diagnostics, base.network.measures[0].expression.constant) == (("b", "A 1"), [], 2)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("case x { param rate = 5 }", 5),
        ('case "X" { param rate = rate * 1.5 }', 3),
        ("param other = 1\ncase x { param other = 4; param rate = other + rate }", 6),
        ("case x { let up = 2 * rate; if up > 3 { param rate = up } }", 4),
        ("case x { param rate = 5 }\ncase x { param rate = 7 }\ncase y { param rate = 9 }", 7),
        ('for rate in [4, 8] { case "x" { if rate == 8 { param rate = rate } } }', 8),
        ('case x { include "more.scnd" }', 11),
        ("case x { measure result = rate + late; param rate = 3 }\nlet late = 10", 13),
        ("case x { measure result = 1 }\nmeasure result = 0", 1),
        ("if rate > 5 { case y } else { case x { measure result = 8 } }", 8),
        ("case x { threat b }\nmeasure result = sum(1 for n in threat)\ntype threat", 1),
    ],
)
def test_a_case_gives_params_and_later_statements(desk, text, expected):
    assert result(desk, RATE + text, "x", more_scnd="param rate = 11") == expected


def test_a_case_builds_on_a_given_param_and_warns_if_it_replaces_it(desk):
    text = RATE + "case up { param rate = 2 * rate }\ncase flat { param rate = 3 }"
    assert (result(desk, text, "up", {"rate": "10"}), result(desk, text, "flat", {"rate": "10"})) == (20, 3)
    assert [len(chosen(desk, text, name, {"rate": 10}).diagnostics) for name in ("up", "flat")] == [0, 1]


def test_a_table_gives_cases_by_rows_or_by_columns(desk):
    model = '+param rate = 2\nparam zip = "1"\nmeasure result = rate + 100 * (zip == "07")\ntable t = "t.csv"\n'
    long = model + "for r in t { case r.case { param r.name = r.value } }"
    rows = "case;name;value\nx;rate;1,5\ny;rate;9\nx;zip;07"
    assert (result(desk, long, "x", t_csv=rows), result(desk, long, "y")) == (101.5, 9)
    wide = model + 'for r in t { case r.case { for p in columns(t) where p != "case" { param p = r[p] } } }'
    assert result(desk, wide, "x", t_csv="case,rate,zip\nx,3,07\ny,4,08") == 103


def test_a_loop_over_nodes_gives_cases_that_come_after_every_statement(desk):
    text = """+for s in site { case "Big {s}" { node s { let size = 9 } } }
    site b; node site { let size = 1 }
    measure result = 10 * a.size + b.size"""
    assert (result(desk, text, "big a"), result(desk, text, "big b")) == (91, 19)


def test_a_param_that_only_a_case_reads_is_used(desk):
    assert desk.warnings("+param boom = 20\ncase x { node c { demand good = boom } }") == []
    assert "never used" in desk.only("warning", "+param boom = 20\ncase x { param boom = 1 }")


def test_a_file_that_is_added_later_comes_after_the_case_and_pickling_keeps_the_case(desk):
    path = desk.write(RATE + "case x { measure result = 5 }", later_scnd="measure result = 6")
    first = pickle.loads(pickle.dumps(Inputs((path,), {}, {}, case="X").compile()))
    second = replace(first.inputs, files=(path, Path("later.scnd"))).compile()
    assert [each.context.declared.measures["result"].expression.constant for each in (first, second)] == [5, 6]
    assert (first.case, first.cases) == ("x", ("x",))


def test_an_unknown_case_is_an_error(desk):
    [error] = chosen(desk, RATE + "case growth", "grwth").diagnostics
    assert (error.message, error.hint) == ("the model has no case `grwth`", "did you mean `growth`?")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("case x { case y }", "9:10: error: in the case `x`: a case cannot stand in another"),
        ("case x { param rat = 1 }", "9:16: error: in the case `x`: unknown param `rat` (did you mean `rate`?"),
        ("case x { param size = 1 }", "`size` is a `let`"),
        ("case x { param rate = high }", "9:23: error: in the case `x`: the param `rate` is a number, not `high`"),
        ("case x { for i in 1..2 { param rate = i } }", "set twice"),
        ("case x { node a { param rate = 1 } }", "cannot stand in a node"),
        ("case x, y { close nowhere }", "in the cases `x` and `y`: unknown node"),
        ("case x { param rate = -1 }\nnode a { capacity = 10 * rate }", "10:21: error: in the case `x`"),
        (
            "case x { let rate = 4 }",
            "warning: in the case `x`: this does not change `rate` outside the case (write `param",
        ),
        ("case x { scale demand by 2 }", "for t in period { during t { scale"),
        ("if rate < 3 { case x { param rate = 4; close a } }", "its own `for` or `if`"),
    ],
)
def test_checking_finds_what_is_wrong_with_a_case(desk, text, message):
    [error] = checked(desk, RATE + "let size = 1\n" + text)
    assert message in error


def test_among_too_many_cases_the_wrong_one_is_still_found(desk):
    text = '+table t = "t.csv"\nfor r in t { case "c{r.size}" { node r.site { capacity = r.size } } }'
    rows = "".join(f"{'b' if size == 35 else 'a'},{size}\n" for size in range(10, 40))
    error, warning = checked(desk, text, most_work=0, t_csv="site,size\n" + rows)
    assert "in the case `c35`: unknown node" in error
    assert "29 cases had only a quick check" in warning


def test_all_cases_share_one_reading_of_a_table(desk):
    files = Files()
    path = desk.write(RATE + 'table t = "t.csv"\ncase x { param rate = 1 }', t_csv="a\n1")
    base = compile_model([path], files=files)
    Path("t.csv").unlink()
    assert check_cases([path], base) == []
