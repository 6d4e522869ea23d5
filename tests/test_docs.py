"""Runs every example of the README, the docs and examples/.

| fence | what must hold |
| --- | --- |
| scnd | it is a whole model without errors |
| scnd-part | it parses |
| scnd-error | it is rejected, or is infeasible |
| python | it runs; a page's blocks share their variables |
| console | each `$ scndlang` line runs, and gives the objective, errors and warnings that are shown below it |
| console exact | and each line that is shown is printed, with anything for `…` |

A fence with title="NAME" is also saved under that name, in a folder that holds copies of models/ and examples/.
"""

import re
import runpy
import shlex
import shutil
from pathlib import Path
from urllib.parse import unquote

import pytest
from markdown_it import MarkdownIt

import scndlang
from scndlang.cli.main import commands
from scndlang.cli.output import exit_code
from scndlang.syntax.parser import parse
from scndlang.text.source import Source

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
OBJECTIVE = re.compile(r"\bobjective (-?\d[\d,]*(?:\.\d+)?)")


def from_root(path):
    return path.relative_to(ROOT).as_posix()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name in ("models", "examples"):
        shutil.copytree(ROOT / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)


def errors(diagnostics):
    return [str(diagnostic) for diagnostic in diagnostics if diagnostic.severity == "error"]


def run_command(line, shown, capfd, is_exact=False):
    words = shlex.split(line, comments=True)
    end = next((i for i, word in enumerate(words) if word in ("|", ">")), len(words))
    capfd.readouterr()
    code = exit_code(commands, words[1:end])
    out, err = capfd.readouterr()
    if words[end : end + 1] == [">"]:
        Path(words[end + 1]).write_text(out, encoding="utf-8")
    shows_failure = re.search(r'^(error|infeasible)\b|"status": "(error|infeasible)"', shown, re.I | re.M)
    assert code in ((1, 2, 3) if shows_failure else (0,)), out + err
    # Times, and flows that tie, differ between machines. These must not.
    for message in re.findall(r"^(?:error|warning): [^…\n]*", shown, re.M):
        assert " ".join(message.split()) in " ".join((out + err).split())
    for wanted in shown.splitlines() if is_exact else ():
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in wanted.split("…"))
        assert not pattern or any(re.fullmatch(pattern, " ".join(each.split())) for each in out.splitlines()), wanted
    if stated := OBJECTIVE.search(shown):
        printed, expected = (float(match[1].replace(",", "")) for match in (OBJECTIVE.search(out), stated))
        assert printed == pytest.approx(expected, rel=2e-4)


def run_fence(info, text, variables, capfd):
    language, title = info.partition(" ")[0], re.search(r'title="([^"]+)"', info)
    path = Path(title[1] if title else "untitled.scnd")
    if title or language in ("scnd", "scnd-error"):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    if language == "scnd":
        assert errors(scndlang.check(path)) == []
    elif language == "scnd-part":
        assert errors(parse(Source(str(path), text)).diagnostics) == []
    elif language == "scnd-error":
        assert errors(scndlang.check(path)) or scndlang.load(path).solve().status == "infeasible"
    elif language == "python":
        exec(compile(text, "<example>", "exec"), variables)
    elif language == "console":
        for entry in re.split(r"^\$ ", text.replace("\\\n", " "), flags=re.M)[1:]:
            line, _, shown = entry.partition("\n")
            if line.startswith("scndlang"):
                run_command(line, shown, capfd, is_exact=info == "console exact")
    else:
        assert language and not language.startswith("scnd"), "name the fence's language, so that no example is missed"


@pytest.mark.parametrize("page", PAGES, ids=from_root)
def test_the_examples_of_a_page_run(page, folder, capfd):
    variables = {"__name__": "__main__"}
    for token in MarkdownIt().parse(page.read_text(encoding="utf-8")):
        if token.type == "fence":
            try:
                run_fence(token.info, token.content, variables, capfd)
            except Exception as error:
                error.add_note(f"in the example at {from_root(page)}:{token.map[0] + 1}")
                raise


@pytest.mark.parametrize(
    ("info", "text"),
    [
        ("scnd", "nod a"),
        ("scnd-part", "lane a ->"),
        ("scnd-error", "type t\nt a"),
        ("scnd-prat", ""),
        ("python", "assert False"),
        ("console", "$ scndlang run missing.scnd"),
        ("console", "$ scndlang run missing.scnd\nerror: something else"),
        ("console", "$ scndlang run examples/bicycles.scnd\noptimal: objective 1,234"),
        ("console exact", "$ scndlang check examples/bicycles.scnd\nok: 8 nodes, …"),
    ],
)
def test_a_wrong_example_is_caught(info, text, folder, capfd):
    with pytest.raises(AssertionError):
        run_fence(info, text, {}, capfd)


def anchors(page):
    tokens = MarkdownIt().parse(page.read_text(encoding="utf-8"))
    headings = [tokens[i + 1].content for i, token in enumerate(tokens) if token.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=from_root)
def test_the_links_of_a_page_lead_somewhere(page):
    blocks = MarkdownIt().parse(page.read_text(encoding="utf-8"))
    links = [token.attrs.get("href") or token.attrs.get("src") for block in blocks for token in block.children or []]
    broken = []
    for link in (unquote(link) for link in links if link and ":" not in link):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


@pytest.mark.parametrize("path", sorted((ROOT / "examples").rglob("*.scnd")), ids=from_root)
def test_an_example_model_solves_and_the_commands_in_its_comments_run(path, folder, capfd):
    solution = scndlang.load(path).solve()
    assert (solution.status, solution.diagnostics) == ("optimal", [])
    for line in re.findall(r"^# +(scndlang .*)", path.read_text(encoding="utf-8"), re.M):
        run_command(line, "", capfd)


@pytest.mark.parametrize("path", sorted((ROOT / "examples").rglob("*.py")), ids=from_root)
def test_an_example_script_runs(path, folder, capfd):
    runpy.run_path(str(path), run_name="__main__")
    assert capfd.readouterr().out
