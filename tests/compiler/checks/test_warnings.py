import json
from pathlib import Path

import pytest

import scndlang

REJECT = Path(__file__).parents[2] / "cases" / "reject"
EXPECTED = json.loads((REJECT / "expected.json").read_text())
BIKES = "material steel\nproduct bike { needs steel = 2 }\nnode a { makes bike at 3 }\nnode c { demand bike = 1 }\n"
FILES = {"t_csv": "name,region\nx,north\ny,south\n", "empty_csv": "name,size\n"}
PLACES = "node a { position = 0, 0 }\nsite b { supplies good; position = 0, 60 }\nlane b -> c { cost = 1 }\n"


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        ("customer d { demand good = 1; shortage = 5 }", "all of it goes short"),
        ("node customer { handling = 1 }\ncustomer d { demand good = 0 }", "declared so far: 1 of 2"),
        ("for n in customer { node n { handling = 1 } }\ncustomer d { demand good = 0 }", "declared so far"),
        ("node a { handling good = 1 }\nnode a { handling = 2 }", "changes nothing"),
        ("node a { option s; expand up to 20 at 1 }", "no capacity but what is expanded"),
        ("site b { supplies good }\nlane site -> c { cost = 2 }", "changes 1 lane and creates 1"),
        ("site b { supplies good }\nlane b -> c mode air { cost = 1 }\nlane b -> c { cost = 2 }", "without a mode"),
        ("scenario s { disrupt a by 50% }", "no limit"),
        ("node a { capacity = unlimited }\nscenario s { disrupt a by 50% }", "no limit"),
        ("scenario s { disrupt a -> c by 50% }", "no limit"),
        ("site b, d\nlane b -> d { cost = 1 }\nlane d -> c { cost = 1 }", "nothing can reach `b`"),
        ("site b, d\nlane a -> b { cost = 1 }\nlane b -> d { cost = 1 }", "nothing from `d`"),
        (BIKES, "no source of `steel` can reach `a`, so it cannot make `bike`"),
        ("node c { shortage = 0.9 }", "less than the cheapest delivery at 1,"),
        (BIKES + "node a { supplies steel at 5; handling = 1 }\nnode c { shortage = 14 }", "delivery at 15,"),
        ("param rate = 1", "`rate` is never used"),
        ("node c { shortage = 1e15 }", "costs run from 1 to 1e+15"),
        ("customer d { demand good = 1e-12 }\nlane a -> d { cost = 1 }", "too far apart"),
        ("scenario s { scale demand at site by 2 }", "no such demand to scale"),
        ("scenario s { scale cost at c by 2 }", "no such cost to scale"),
        ("require flow(customer -> site) <= 1", "the other way round"),
        ("lane a -> c mode air where 1 > 2 { cost = 1 }", "no lane meets"),
        ("lane a -> a { cost = 1 }", "makes no lane"),
        ('let area = "north"\ntable t = "t.csv"\nlet n = sum(1 for r in t where r.region == aera)', "`area`?"),
        ('table t = "t.csv"\nlet n = sum(1 for r in t where r.region in [north, suoth])', "`south`?"),
        ("let n = sum(1 for l in lane where l.to != paris)", "no node, type or commodity"),
        ("let n = 0\nfor i in 1..3 { let n = n + i }", "does not change `n`"),
    ],
)
def test_a_likely_mistake_gets_one_warning(desk, text, finding):
    assert finding in desk.only("warning", "+" + text, **FILES)


@pytest.mark.parametrize(
    "text",
    [
        "",
        'type hub\ntable t = "empty.csv"\nfor r in t { hub r.name }\n'
        "lane hub -> c { cost = 1 }\nrequire flow(hub -> c) <= 1",
        "node a { handling = 2; handling good = 1 }",
        "for l in lane { lane l.to -> l.from { cost = 1 } }",
        'for n in site { site "{n} 2" { supplies good }; lane "{n} 2" -> c { cost = 1 } }',
        "lane a -> c mode air { cost = 2 }",
        "lane site <-> site { cost = 1 }",
        "site b { supplies good }\nfor n in site { lane n <-> site { cost = 1 } }",
        "node c { shortage = 1 }",
        "node c { shortage = 0 }\nrequire short(c) <= 1",
        "node c { shortage = 0.9 }\nscenario s\nscenario t { scale cost at a -> c by 0.5 }",
        "node a { capacity = 1e15 }\ncustomer d { demand good = 1e10 }\nlane a -> d { cost = 1e-3 }",
        "scenario s { for n in node { scale demand at n by 2 } }",
        "scenario s { node a { capacity = 30 }; disrupt a by 50% }",
        "param plan = plan_a\nif plan == plan_b { close a }",
        'table t = "t.csv"\nlet n = sum(1 for r in t where r.region == west or r.region == "nort")',
        "for x in node, y in node { require flow(x -> y) <= 10 }",
    ],
)
def test_an_ordinary_model_gets_none(desk, text):
    assert desk.compile("+" + text, **FILES).diagnostics == []


def test_demand_cut_off_by_where_names_the_nearest_source(desk):
    text = (
        "+"
        + PLACES
        + "customer d { demand good = 1; position = 0, 100 }\nlane site -> d where distance < 30 { cost = 1 }"
    )
    assert "the nearest source is `b`, 40 from `d`" in desk.only("error", text)


def test_the_gap_may_lie_further_up_the_chain(desk):
    text = """+site hub { position = 0, 100 }
    customer d { demand good = 1 }
    lane hub -> d { cost = 1 }
    lane a, b -> hub where distance < 30 { cost = 1 }
    """
    assert "the nearest source is `b`, 40 from `hub`" in desk.only("error", "+" + PLACES + text[1:])


def test_a_thousand_alike_are_summed_up(desk):
    rows = "name,size\n" + "".join(f"n{i},big {i}\n" for i in range(1000))
    message = desk.only("error", '+table t = "t.csv"\nfor r in t { site r.name { capacity = r.size } }', t_csv=rows)
    assert "t.csv row 2, column `size` is `big 0`" in message and "999 more" in message


def test_a_cell_error_in_a_workbook_names_its_place_and_statement(desk):
    import openpyxl

    book = openpyxl.Workbook()
    book.create_sheet("Sites").append(["name", "size"])
    book["Sites"].append(["x", "large"])
    book.save("data.xlsx")
    text = '+table t = "data.xlsx" sheet "Sites"\nfor r in t { site r.name { capacity = r.size } }'
    message = desk.only("error", text)
    assert [
        part for part in ("m.scnd:7:", "data.xlsx", "Sites", "row 2", "`size`", "`large`") if part not in message
    ] == []


@pytest.mark.parametrize("name", EXPECTED)
def test_rejected_case(name):
    errors = [d for d in scndlang.check(REJECT / name) if d.severity == "error"]
    text = "\n".join(f"{d.message} {d.hint}" for d in errors)
    assert len(errors) == max(1, len(EXPECTED[name]["lines"]))
    assert set(EXPECTED[name]["lines"]) <= {d.line for d in errors}
    assert [word for word in EXPECTED[name]["mentions"] if word not in text] == []


def test_a_sample_names_the_hazards_that_it_never_drew(desk):
    text = '+node c { shortage = 5 }\nfor i in 1..9 { hazard "fire {i}" { probability = 2%; disrupt a } }\nsample '
    drawn = {part for scenario in desk.network(text + "40").scenarios for part in scenario.name.split("+")}
    warning = desk.only("warning", text + "40")
    assert 1 < len(drawn) < 10
    assert all((f"`fire {i}`" in warning) != (f"fire {i}" in drawn) for i in range(1, 10))
    assert "`sample 40 balanced`" in warning
    assert desk.warnings(text + "40 balanced") == []


def test_a_param_that_is_declared_again(desk):
    use = "lane a -> c { cost = rate }\n"
    assert "--set rate" in desk.only("warning", f"+param rate = 5\n{use}param rate = 10")
    assert "--set rate" in desk.only("warning", f'+param rate = 5\n{use}include "p.scnd"', p_scnd="param rate = 10")
    assert desk.warnings(f"+param rate = 5\nparam rate = 10\n{use}") == []


def test_a_stray_point_makes_a_second_node(desk):
    text = (
        '+table t = "t.csv"\nfor r in t { customer r.name { demand good += r.units }; lane a -> r.name { cost = 1 } }'
    )
    assert "are two nodes" in desk.only("warning", text, t_csv="name,units\nBasel,1\nBasel.,2\n")
