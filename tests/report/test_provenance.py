"""Every form of an answer names its inputs, and gives a command with the same figures."""

import html
import json
import os
import re
import shlex
from dataclasses import replace

import openpyxl
import pytest
from click.testing import CliRunner

import scndlang
from scndlang.cli.commands import commands
from scndlang.cli.output import exit_code
from scndlang.report.output.folder import design_text
from scndlang.text.source import Source

MODEL = """
param rate = 1
param label = "x"
param sizes = [1]
param extra = 1 < 0
product p
type site
site a { supplies p at rate; fixed_cost = 7 }
site b { demand p = sum(size for size in sizes) }
lane a -> b { cost = 1 }
if extra { node a { handling = 100 } }
"""
PARAMS = {"rate": 2.5, "label": "it's  $HOME `x`", "sizes": [10, 20], "extra": True}
OBJECTIVE = 7 + 30 * (2.5 + 1 + 100)
pytestmark = pytest.mark.skipif(os.name == "nt", reason="the commands are split as a POSIX shell does")


@pytest.fixture
def objective_of(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my model.scnd").write_text(MODEL)

    def run(command):
        assert exit_code(commands, [*shlex.split(command)[1:], "--json"]) == 0
        return json.loads(capsys.readouterr().out)["objective"]

    return run


def test_each_form_names_the_params_and_its_command_gives_the_same_objective(objective_of, tmp_path):
    solution = scndlang.load("my model.scnd", PARAMS).solve()
    assert solution.objective == OBJECTIVE
    solution.write("out", "design,report,workbook")
    design = (tmp_path / "out/design.scnd").read_text("utf-8")
    pages = [(tmp_path / "out/report.html").read_text("utf-8"), solution._repr_html_()]
    cells = [row[0].value or "" for row in openpyxl.load_workbook("out/solution.xlsx").active]
    for text in (design, *pages, " ".join(cells), str(solution), solution.annotate()):
        assert "with rate = 2.5, label" in text
    found = re.findall("scndlang run .*", design) + [cell for cell in cells if cell.startswith("scndlang")]
    found += [html.unescape(re.search('class="command">(.*?)<', page)[1]) for page in pages]
    assert [objective_of(command) for command in found] == [OBJECTIVE] * 4
    assert "out/design.scnd" in found[0]


def test_changes_that_are_in_no_file_are_listed(objective_of, tmp_path):
    model = scndlang.load("my model.scnd")
    changes = Source("changes.scnd", "node a { handling = 5 }\n")
    solution = scndlang.Model(replace(model._inputs, files=(*model._inputs.files, changes))).solve()
    design = design_text(solution._provenance, solution._result)
    assert "#   node a { handling = 5 }" in design
    (tmp_path / "changes.scnd").write_text(changes.text)
    (tmp_path / "design.scnd").write_text(design)
    assert objective_of(re.search("scndlang run .*", design)[0]) == solution.objective == 14


@pytest.mark.parametrize("params", [{"label": "a\nclose a"}, {"label": ["a, b"]}])
def test_no_command_is_given_where_none_has_the_same_inputs(objective_of, params):
    solution = scndlang.load("my model.scnd", params).solve()
    design = design_text(solution._provenance, solution._result)
    assert "scndlang run" not in design + solution._repr_html_()
    assert [line for line in design.splitlines() if not line.startswith("#")] == ["", "open a"]


def test_the_command_of_a_stopped_run_has_the_time_limit_as_it_was_given(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.scnd").write_text(MODEL)
    arguments = ["compare", "model.scnd", "--time-limit", "1e-06"]
    CliRunner().invoke(commands, [*arguments, "--out", "out"])
    assert f"{' '.join(arguments)}</code>" in (tmp_path / "out" / "compare.html").read_text(encoding="utf-8")
