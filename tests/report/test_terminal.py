from dataclasses import replace

import pytest

import scndlang
from scndlang.report.facts.answer import Answer
from scndlang.report.terminal import summary as terminal
from scndlang.report.wording.text import display_width


def summary(solution, **changes):
    return terminal.summary(Answer(replace(solution._result, **changes), solution._provenance))


def design_of(solution):
    return next((section for section in str(solution).split("\n\n") if section.startswith("# The design")), "")


def test_the_whole_screen(bikes):
    assert (
        summary(bikes, method="path", reason="lanes are many", seconds=1.26, statistics={"paths": 1200})
        == """\
optimal: objective 69,400, gap 0%
path method, 1.3 s, 1,200 paths; chosen because lanes are many

# The design costs 10,300
open muroran          # cost 1,500, throughput 720
expand nagoya by 200  # cost 5,000, 92% used (peak 100%)
open tokyo as large   # cost 3,800, 76.7% used (peak 83.3%)
close osaka

Expected cost          69,400
  fixed                 5,300    7.6%
  expansion             5,000    7.2%
  supply               15,440   22.2%
  making               32,200   46.4%
  handling                460    0.7%
  lane                  4,600    6.6%
    supplier → plant    1,840    2.7%
    depot → customer    1,840    2.7%
    plant → depot         920    1.3%
  shortage              6,400    9.2%

On average
  Fill rate                          98.3%
  Mean distance of the last leg   39.63 km
  Demand within 50 km                98.3%
  bought                             7,360

Scenario   probability     cost   fill rate   bought
  calm             70%   61,150        100%    7,200
  boom             20%   98,800       92.6%    8,000
  quake            10%   68,350        100%    7,200

Short             expected   at worst
  bike at chiba         16         80 in “boom”"""
    )


@pytest.mark.parametrize(
    ("changes", "first_line"),
    [
        (
            {"status": "feasible", "bound": 62_460},
            "feasible, stopped before a proof: objective 69,400, bound 62,460, gap 10%",
        ),
        (
            {"status": "feasible", "bound": None, "interrupted": True},
            "feasible, interrupted before a proof: objective 69,400, gap unknown",
        ),
        ({"status": "unknown", "accounts": None, "bound": 0.0}, "unknown: stopped before any design was found"),
        (
            {"status": "unknown", "accounts": None, "bound": 12.0, "interrupted": True},
            "unknown: interrupted before any design was found; none has an objective below 12",
        ),
        ({"status": "infeasible", "accounts": None, "bound": None}, "infeasible: no design can meet the model"),
    ],
)
def test_each_status_says_what_is_known(bikes, changes, first_line):
    text = summary(bikes, **changes)
    assert text.splitlines()[0] == first_line
    assert "optimal" not in text
    assert ("# The design" in text) == ("accounts" not in changes)


def test_the_design_lines_are_valid_statements(case):
    path, solution = case
    again = scndlang.loads(f"{path.read_text('utf-8')}\n{design_of(solution)}", root=path.parent).solve(gap=0)
    assert again.objective == pytest.approx(solution.objective, rel=1e-3)


@pytest.mark.parametrize(
    ("demand", "most", "shown"),
    [
        ("100 / 3", "99", "33.34"),
        ("12_345.01", "1e6", "12_346"),
        ("1e-5 / 3", "1", "3.334e-06"),
        ("1.00001", "1.00002", "1.00002"),
    ],
)
def test_an_expansion_is_rounded_up_but_not_past_its_maximum(demand, most, shown):
    text = f"product p\ntype site\nsite a {{ supplies p; expand up to {most} at 1; demand p = {demand} }}\n"
    design = design_of(scndlang.loads(text).solve())
    assert f"expand a by {shown} " in design
    assert scndlang.loads(text + design).solve().status == "optimal"


def test_a_large_answer_stays_on_one_screen():
    text = """
product p
type site, shop { shortage = 50 }
for i in 1..40 { site "a long name of a site {i}" { supplies p at i; fixed_cost = 1 } }
for i in 1..150 { shop "shop {i}" { demand p = 1 } }
lane "a long name of a site 1" -> shop { cost = 1; fixed_cost = 1; capacity = 1 }
for i in 1..12 { scenario "s{i}" { scale demand by 1 + i / 100 } }
"""
    lines = str(scndlang.loads(text).solve(method="arc")).splitlines()
    assert len(lines) <= 44
    assert max(map(display_width, lines[2:])) <= 100
    assert "# … and 136 more decisions, costing 136; `--out` writes them all" in lines
    heading = next(at for at, line in enumerate(lines) if line.startswith("Most expected loss, of 12"))
    assert lines[heading + 2].startswith("  s12 ")


def test_a_name_cannot_drive_the_terminal():
    text = 'product p\ntype site\nsite "a\x1b[2Jb" { supplies p; fixed_cost = 1; demand p = 1 }'
    assert "\x1b" not in str(scndlang.loads(text).solve())


def test_a_reserve_at_a_site_that_usually_ships_nothing_has_no_column_of_cover():
    text = """
        product p; type site, shop
        site main { supplies p at 1 }
        site store { reserve p up to 50 at 1; restock p = 2 }
        shop s { demand p = 10; shortage = 100 }
        lane site -> shop { cost = 0 }
        hazard fire { probability = 10%; disrupt main }"""
    solution = scndlang.loads(text).solve()
    assert "drawn on in" in str(solution)
    assert "covers" not in str(solution)
    assert "<th>Covers" not in solution.report()
