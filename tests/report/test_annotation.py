import pytest

import scndlang
from scndlang.report.terminal.annotation import MARK

SMALL = """\
product p
type site
site a { supplies p at 1 }
site b { demand p += 3 }
lane a -> b { cost = 2 }
"""


def note_on(text, start):
    [line] = [line for line in text.splitlines() if line.strip().startswith(start)]
    return line.partition(MARK)[2].strip()


@pytest.mark.parametrize(
    ("start", "note"),
    [
        ("option small", "not chosen"),
        ("option large", "chosen at tokyo"),
        ("type depot", "1 of 2 open (tokyo), 76.7% used (peak 83.3%)"),
        ("depot tokyo", "open as large, 76.7% used (peak 83.3%)"),
        ("depot osaka", "closed"),
        ("supplier muroran", "open, throughput 720"),
        ("makes bike", "makes 920"),
        ("capacity = 800", "92% used (peak 100%)"),
        ("expand up to", "expanded by 200"),
        ("customer chiba", "fill rate 98.3%"),
        ("lane plant -> depot", "1 of 2 lanes used, flow 920"),
        ("lane tokyo", "flow 920"),
        ("lane osaka", "unused"),
        ("scenario boom", "cost 98,800, fill rate 92.6%"),
        ("measure", "expected 7,360, from 7,200 to 8,000"),
        ("require open", "binds"),
        ("require expansion", "slack 50"),
    ],
)
def test_the_answer_stands_beside_its_statement(bikes, start, note):
    assert note_on(bikes.annotate(), start) == note


def test_layout_and_comments_are_intact(bikes, bikes_text):
    lines = bikes.annotate().splitlines()[1:]
    assert [line.partition(MARK)[0].rstrip() for line in lines] == bikes_text.splitlines()


def test_the_output_is_the_same_model_and_does_not_pile_up(case):
    path, solution = case
    once = solution.annotate()
    again = scndlang.loads(once, root=path.parent).solve(method="arc", gap=0)
    assert again.objective == pytest.approx(solution.objective)
    assert again.annotate() == once


def test_stale_notes_go_and_marks_inside_strings_stay():
    text = SMALL + f'site "x  {MARK} y"\nparam q = 1  # mine  {MARK} stale\n{MARK} stale\n'
    annotated = scndlang.loads(text).solve().annotate()
    assert "stale" not in annotated
    assert f'site "x  {MARK} y"' in annotated
    assert "param q = 1  # mine\n" in annotated


def test_loops_hazards_and_statements_over_several_lines():
    text = """
product p
type site, shop
site a { supplies p at 1; capacity = 5 }
for i in 1..3 { shop "s{i}" { demand p = i; shortage = 9 + i } }
lane a ->
  shop { cost = 1 }
for s in shop { require short(s) <= 2 }
hazard fire { probability = 10%; disrupt a by 60% }
hazard never { probability = 0; disrupt a }
"""
    annotated = scndlang.loads(text).solve().annotate()
    assert note_on(annotated, "for i") == "3 nodes, fill rate 78.3%"
    assert note_on(annotated, "lane a") == "2 of 3 lanes used, flow 4.70"
    assert note_on(annotated, "for s").startswith("binds for 1 of 3: ")
    assert note_on(annotated, "hazard fire") == "cost 48, fill rate 33.3%"
    assert note_on(annotated, "hazard never") == "never occurs"
    assert scndlang.loads(annotated).solve().annotate() == annotated


def test_included_files_are_shown_but_do_not_count_twice(tmp_path):
    (tmp_path / "net.scnd").write_text(SMALL)
    (tmp_path / "main.scnd").write_text('if 1 > 2 { include "absent.scnd" }\ninclude "net.scnd"')
    (tmp_path / "more.scnd").write_text("require flow(a -> b) <= 10\n")
    annotated = scndlang.load([tmp_path / "main.scnd", tmp_path / "more.scnd"]).solve().annotate()
    assert f"{MARK} lane a -> b {{ cost = 2 }}" in annotated
    assert note_on(annotated, "require") == "slack 7"
    again = scndlang.loads(annotated, root=tmp_path).solve()
    assert again.objective == pytest.approx(9)
    assert again.annotate().count("lane a -> b") == 1


def test_without_a_design_only_the_status_is_added():
    text = SMALL + "require flow(a -> b) <= 1\n"
    assert scndlang.loads(text).solve().annotate() == f"{MARK} infeasible: no design can meet the model\n{text}"
