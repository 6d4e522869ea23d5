"""The reference's sections on words, data and repetition."""

import math

import numpy as np
import pandas as pd
import pytest

import scndlang

ROWS = "Name,Fixed Cost,Ship to,note,active\nx,5,c,,yes\ny,7,c,late,NO\n"
TABLE = 'table t = "t.csv"\n'


def names(network):
    return [node.name for node in network.nodes][2:]


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("12 + 1_200 + 2.5e3 + 5%", 3712.05),
        ("min(unlimited, 3)", 3),
        ("2 + 3 * 4 - 6 / 4", 12.5),
        ("10 - 3 - 2", 5),
        ("-2 ^ 2", -4),
        ("2 ^ -1", 0.5),
        ("2 ^ 3 ^ 2", 512),
        ("2 * 3 ^ 2", 18),
        ("(1 +\n 2) *\n 3", 9),
        ("max(1,\n 2 # two\n)", 2),
        ("abs(-2) + ceil(1.2) + floor(-1.2) + sqrt(9)", 5),
        ("ceil(1.1 * 100) + floor(0.29 * 100)", 139),
        ("log(exp(2))", 2),
        ("round(2.5) + round(1.005, 2)", 4.01),
        ("sum(i for i in 1..4)", 10),
        ("sum(i for i in 3..2)", 0),
        ("sum(i * j for i in 1..3, j in i..3 where i != j)", 11),
        ("min(i for i in [3, 1, 2]) + max(i for i in 1..2 + 3)", 6),
        ("sum(1 for n in node) + 10 * sum(1 for l in lane) + 100 * sum(1 for k in commodity)", 112),
        ("sum(1 for k in material) + sum(2 for k in product) + sum(4 for s in site)", 6),
        ("5 * (2 > 1)", 5),
    ],
)
def test_expressions(desk, expression, value):
    assert desk.value(expression) == pytest.approx(value)


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("1 < 2 and 2 <= 2 and 3 > 2 and 2 >= 2 and 1 != 2", True),
        ("1 > 2 and 1 > 2 or 2 > 1", True),
        ("not 1 == 2", True),
        ("1 > 2 and 1 / 0 > 1", False),
        ('"São  Paulo " == "SÃO PAULO"', True),
        ('"ＡＢＣ" == abc', True),
        ('"001" == 001 and "001" != "1"', True),
        ("a in [b, A]", True),
        ("a not in [b, a]", False),
        ("a in site and not c in site", True),
        ("5 in 1..1e12 and 2.5 in 1..3 and 3.5 not in 1..3", True),
        ("a.type == site and a.name == a", True),
        ("true and not no and 1", True),
    ],
)
def test_conditions(desk, condition, holds):
    assert desk.value("x", f"if {condition} {{ let x = 1 }} else {{ let x = 0 }}") == holds


@pytest.mark.parametrize(
    ("text", "declared"),
    [
        ('site 東京, Zürich, मुंबई, "São Paulo"', ["東京", "Zürich", "मुंबई", "São Paulo"]),
        ('site Osaka, " OSAKA ", ｏｓａｋａ; SITE "New  York", "new york"', ["Osaka", "New York"]),
        ("site 001, 1, NA", ["001", "1", "NA"]),
        (r'site "\{x}", "a\"b", "a\\b"', ["{x}", 'a"b', "a\\b"]),
        ('for i in 1..2 { site "DC {i * 2}" }', ["DC 2", "DC 4"]),
        ("for n in [p, 007] { site n }", ["p", "007"]),
        ("site plantation, format, order, android, instance", ["plantation", "format", "order", "android", "instance"]),
        (
            "site table, mode, to, open, seed, as, of, up, cost",
            ["table", "mode", "to", "open", "seed", "as", "of", "up", "cost"],
        ),
        ("site x,\n y; site z {} site w # site v", ["x", "y", "z", "w"]),
        ("site good, base", ["good", "base"]),
        ("param x = 3\nsite x", ["x"]),
        (TABLE + "for r in t { site r.name }", ["x", "y"]),
        (TABLE + 'for r in t { site "{r.NAME} {r["Ship to"]} {r.fixed_cost} {r[2]}" }', ["x c 5 5", "y c 7 7"]),
        (TABLE + "for r in t where blank(r.note) { site r.name }", ["x"]),
        (TABLE + "for r in t where r.active { site r.name }", ["x"]),
        ("for i in 1..3 { if i == 1 { site p } else if i == 2 { site q }\nelse { site r } }", ["p", "q", "r"]),
        ("shop x\ntype shop", ["x"]),
    ],
)
def test_names(desk, text, declared):
    assert names(desk.network("+" + text, t_csv=ROWS)) == declared


def test_words_are_special_only_where_a_statement_expects_them(desk):
    text = """+table demand = "t.csv"
    param capacity = 4
    let scale = 2
    site mode { supplies good at 3 }
    lane mode -> c mode mode { cost = 0 }
    for option in demand { node a { capacity = capacity * scale; handling option.product = option.in } }
    """
    assert desk.optimum(text, t_csv="product,in\ngood,0.5\n") == 8 * 1.5 + 2 * 3


def test_a_matrix_is_read_by_the_name_in_a_variable(desk):
    matrix = ",2,1,c\nx,10,20,30\n"
    assert desk.value("sum(r[i] for r in t, i in [1])", TABLE, t_csv=matrix) == 20
    assert desk.value("sum(r[2] for r in t)", TABLE, t_csv=matrix) == 10
    assert desk.value("sum(r[n] for r in t, n in customer)", TABLE, t_csv=matrix) == 30


def test_an_exact_header_wins(desk):
    assert desk.value('sum(r["a b"] + 10 * r.ab for r in t)', TABLE, t_csv="ab,a b\n1,2\n") == 12


def test_default_replaces_a_blank(desk):
    assert desk.value("sum(default(r.x, 100) for r in t)", TABLE, t_csv="n,x\np,1\nq,\n") == 101


@pytest.mark.parametrize(
    ("given", "value"), [("4", 8), ("5%", 0.1), ("1_200", 2400), (4, 8), (np.int64(4), 8), (np.float32(0.5), 1)]
)
def test_a_param_can_be_replaced(desk, given, value):
    assert desk.value("x", "param p = 3\nlet x = 2 * p", {"p": given}) == pytest.approx(value)


@pytest.mark.parametrize("given", ["c", '"c"', "[c]", ["c"], np.array(["c"])])
def test_a_param_may_hold_names(desk, given):
    network = desk.network('+param shut = "a"\nscenario s { disrupt shut }', {"shut": given})
    assert network.remaining(network.scenarios[0])[0].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("params", "finding"),
    [
        ({"rat": 1}, "did you mean `rate`"),
        ({"rate": "x"}, "is a number"),
        ({"rate": 10**400}, "cannot be"),
        ({"rate": math.nan}, "cannot be"),
    ],
)
def test_a_wrong_replacement_is_refused(desk, params, finding):
    assert finding in str(desk.compile("+param rate = 1\nnode a { handling = rate }", params).diagnostics[0])


def test_a_frame_replaces_a_file(desk):
    path = desk.write('+table t = "absent.csv"\nfor r in t { site r.id }')
    model = scndlang.load(path, tables={"t": pd.DataFrame({"ID": [1001, "1001", "x"]})})
    assert names(model._network) == ["1001", "x"]


def test_let_gives_attributes(desk):
    before = """product good { let weight = 2 }
    type site { let tax = 3; let rent = 100 }
    node a { let rent = 5; location = 10, 20 }
    lane a -> c { let days = 7; distance = 11 }"""
    total = "sum(good.weight * l.from.tax * a.rent * l.days * l.distance + a.lat + 2 * a.lon for l in lane)"
    assert desk.value(total, before) == 2 * 3 * 5 * 7 * 11 + 50


def test_paths_are_relative_to_the_file_that_names_them(desk, tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "t.csv").write_text(ROWS)
    (tmp_path / "sub" / "part.scnd").write_text(TABLE + "let x = y + sum(r.fixed_cost for r in t)")
    assert desk.value("x", 'let y = 1\ninclude "sub/part.scnd"') == 13


def test_several_files_are_read_as_if_included_in_order(desk):
    desk.write("+let x = 4", more_scnd="lane a -> c { cost = x }")
    assert scndlang.load(["m.scnd", "more.scnd"]).solve(method="arc").objective == pytest.approx(40)


def test_lanes_scenarios_and_rules_see_what_is_declared_later(desk):
    text = """require flow(a -> c) <= 6
    scenario s { lane site -> c { cost good += 1 } }
    lane site -> customer { cost = from.rate }
    site a { supplies good; let rate = 1 }
    site b { supplies good; let rate = 3 }
    customer c { demand good = 10 }
    type site, customer
    product good"""
    assert desk.optimum(text) == 6 * 2 + 4 * 4


def test_a_loop_over_nodes_may_declare_commodities(desk):
    text = """+for n in customer {
      product "for {n}" { needs good = 2 }
      node n { demand "for {n}" = 3 }
    }
    for p in product where p != good { node a { makes p at 5 } }"""
    assert desk.optimum(text) == 10 + 3 * (5 + 1)


def test_node_type_sees_the_nodes_declared_so_far(desk):
    assert desk.optimum("+node site { handling = 5 }\nsite b { supplies good }\nlane b -> c { cost = 2 }") == 20


def test_a_loop_may_repeat_an_equal_value_and_add_up_demand(desk):
    text = "+" + TABLE + 'for r in t { node r["Ship to"] { handling = 1; demand good += r.fixed_cost } }'
    assert desk.optimum(text, t_csv=ROWS) == (10 + 5 + 7) * 2


@pytest.mark.parametrize(
    ("text", "findings"),
    [
        ("for r in t { node c { handling = r.fixed_cost } }", ["row 2", "row 3"]),
        ("for r in t { node c { demand good = 1 } }", ["row 2", "row 3", "+="]),
        ("for r in t { lane a -> c { cost = r.fixed_cost } }", ["row 2", "row 3"]),
        ("node a { option x, y }\nfor r in t { open a as r.name }", ["row 2", "row 3"]),
        ("for r in t { site r.note }", ["t.csv row 2", "`note`", "blank"]),
        ("site at", ["reserved"]),
        ("let distance = 1", ["may not be called"]),
        ("for site in t { }", ["is a type"]),
        ("type capacity", ["may not be called"]),
        ("type lane", ["may not be called"]),
        ("node a { option none }", ["may not be called"]),
        ("site customer", ["already a type"]),
        ("node a { handling = x }\nlet x = 1", ["not defined here"]),
        ("node b { handling = 1 }\nsite b", ["unknown node `b`"]),
        ("for i in 1..2 { let x = i }\nnode a { handling = x }", ["not defined here"]),
        ("if 2 { }", ["expected a condition"]),
    ],
)
def test_errors(desk, text, findings):
    message = desk.only("error", "+" + TABLE + text, t_csv=ROWS)
    assert [finding for finding in findings if finding not in message] == []
