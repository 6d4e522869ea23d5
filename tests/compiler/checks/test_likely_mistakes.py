"""Models that do not mean what their author thinks, and their neighbours that do."""

from pathlib import Path

import pytest

import scndlang

CASES = Path(__file__).parents[2] / "cases"
SECOND = "site b { supplies good; fixed_cost = 5; capacity = 40 }\nlane b -> c { cost = 0.5 }\n"
MODES = "lane a -> c mode air { cost = 2 }\n"
FLOOD = "scenario calm { probability = rest }\nscenario flood { probability = 1%; "
BIKES = "material steel, alloy\nproduct bike { needs steel = 2; recipe light { needs alloy = 1 } }\n"
BIKES += "node c { demand bike = 1 }\n"
TRUCKS = "periods 1..3\ndecide trucks { whole; per scenario; cost = 1 }\n"


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        ("for n in site { require throughput(n) >= 5 * open(n) }", "`open(n)` is the constant 1, as `a` cannot be"),
        ("require sum(open(l) for l in lane) <= 1", "as `a -> c` cannot be closed"),
        (SECOND + "require open(site) <= 0", "counts what is always open too"),
        (SECOND + "require open(site -> c) <= 1", "always open while their ends are"),
        ("require expansion(site) <= 5", "is always 0"),
        (MODES + "node c { max_sources = 1 }", "the modes `(none)` and `air` from `a` to `c` each count"),
        (SECOND + MODES + "require open(site -> c) >= 3", "counts lanes, not sources"),
        (SECOND + FLOOD + "disrupt b -> c }\nrequire flow(b -> c) >= 5 * open(b)", "keeps `b` closed"),
        (SECOND + FLOOD + "disrupt b by 90% }\nrequire output(b) >= 5 * open(b)", "in `flood` at most 4 can pass"),
        (SECOND + "hazard fire { probability = 1%; disrupt b }\nrequire 5 * open(b) <= output(b)", "in `base+fire`"),
        (
            f"periods 1..3\n{SECOND}{FLOOD}during 2 {{ disrupt b }} }}\n"
            "during period { require output(b) >= 5 * open(b) }",
            "keeps `b` closed",
        ),
        (SECOND + FLOOD + "disrupt b -> c }\nrequire output(b) >= 5 * open(b)", "nothing can pass"),
        (SECOND + FLOOD + "node b { capacity = 3 } }\nrequire flow(b -> c) >= 5 * open(b)", "at most 3 can pass"),
        ("node c { shortage = 0.5 }\nrequire flow(a -> c) <= 50", "less than the cheapest delivery"),
        (BIKES + "node a { supplies steel at 3; makes bike; shortage steel = 2 }", "made there without it"),
        (BIKES + "node a { supplies steel; makes bike; makes bike with light }", "cannot make `bike` with `light`"),
        ("periods 1..3\nlane a -> c { lead_time = 1; loss = 50% }\nnode c { shortage = 1.5 }", "delivery at 2,"),
        ("periods 1..3\ncustomer d { demand good = 1; shortage = 5 }", "all of it goes short"),
        (TRUCKS + "require flow(a -> c) <= 4 * trucks", "`trucks` is a whole number in each period"),
    ],
)
def test_one_warning_names_the_cause(desk, text, finding):
    assert finding in desk.only("warning", "+" + text)


@pytest.mark.parametrize(
    "text",
    [
        SECOND + "require open(site) <= 1",
        SECOND + "require open(site -> c) >= 2",
        SECOND + "for n in site { require output(n) >= 1 * open(n) }",
        SECOND + "node c { max_sources = 1 }\nrequire open(site -> c) <= 1",
        MODES + "node c { max_sources = 2 }",
        SECOND + FLOOD + "disrupt b by 80% }\nrequire output(b) >= 5 * open(b)",
        SECOND + FLOOD + "disrupt b }\nrequire expected(output(b)) >= 5 * open(b)",
        SECOND + FLOOD + "disrupt b }\nscenario calm { require output(b) >= 5 * open(b) }",
        SECOND + FLOOD + "disrupt b }\nrequire output(site) >= 5 * open(b)",
        SECOND + "node b { surge up to 20 at 1 }\n" + FLOOD + "disrupt b by 90% }\nrequire output(b) >= 5 * open(b)",
        f"periods 1..3\n{SECOND}{FLOOD}during 2 {{ disrupt b }} }}\nrequire output(b) >= 5 * open(b)",
        SECOND + "lane b <-> a { cost = 1 }\n" + FLOOD + "disrupt b -> c }\nrequire output(b) >= 5 * open(b)",
        f"periods 1..2\n{SECOND}node b {{ stores good }}\n{FLOOD}during 2 {{ disrupt b by 90% }} }}\n"
        "during period { require flow(b -> c) >= 5 * open(b) }",
        "node c { shortage = 0; price = 0.5 }",
        "node c { shortage = 0.9 }\nlane a -> c { commit to 10 at 1 }",
        "periods 1..3\nnode c { shortage = 0.9; stock good = 5; closing_stock good = 0 }",
        "periods 1..3\nnode c { shortage = 0.9 }\nduring 2 { scale cost at a -> c by 0.5 }",
        "customer d { demand good = 1; reserve good up to 5 at 1; restock good = 0 }",
        "periods 1..2\ncustomer d { demand good = 1; stock good = 2; closing_stock good = 0 }",
        "periods 1..2\nsite silo { closing_stock good = 2 }\nlane a -> silo { cost = 1 }",
        "site b { option deal { supplies good; fixed_cost = 1 } }\ncustomer d { demand good = 1 }\n"
        "lane b -> d { cost = 1 }",
        "periods 1..3\nlead_in 0\nlane a -> c { lead_time = 2 }\nnode c { backlog = 1 }",
        TRUCKS + "during period { require flow(a -> c) <= 4 * trucks }\nrequire trucks <= 20",
        TRUCKS + "for t in period { require within(t, flow(a -> c) - 4 * trucks) <= 0 }",
    ],
)
def test_its_neighbour_gets_none(desk, text):
    assert desk.compile("+" + text).diagnostics == []


@pytest.mark.parametrize("model", [*CASES.glob("time/*.scnd"), *CASES.glob("money/*.scnd")], ids=lambda p: p.stem)
def test_the_sound_cases_get_no_warning(model):
    assert scndlang.check(model) == []


@pytest.mark.parametrize(
    ("factor", "finding"),
    [("+10%", "multiplies by 0.1, not by 1.1"), ("growth", "`20%` multiplies"), ("r.change", "`+5%` multiplies")],
)
def test_a_factor_that_reads_like_a_rise(desk, factor, finding):
    text = f'+let growth = 20%\ntable t = "t.csv"\nfor r in t {{ scenario r.name {{ scale demand by {factor} }} }}'
    assert finding in desk.only("warning", text, t_csv="name,change\nboom,+5%\n")


@pytest.mark.parametrize("factor", ["90%", "0.1", "1 + 10%", "0%", "r.share"])
def test_a_factor_with_one_reading(desk, factor):
    text = f'+table t = "t.csv"\nfor r in t {{ scenario r.name {{ scale demand by {factor} }} }}'
    assert desk.compile(text, t_csv="name,share\nspring,25%\n").diagnostics == []
