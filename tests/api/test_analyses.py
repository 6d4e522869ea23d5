"""Every analysis in every form of output: text, JSON, files, and in a notebook."""

import json
import pickle
from pathlib import Path

import pytest

import scndlang

MODELS = Path(__file__).parents[2] / "models"
SHIPPED = sorted([*MODELS.glob("*.scnd"), *MODELS.glob("*/model.scnd")])
SAMPLED = """
param rent = 1
product good
type site
site "$near$ <b>" { supplies good; expand up to unlimited at rent }
site shop { demand good = 10; shortage = 5 }
lane "$near$ <b>" -> shop { cost = 0 }
scenario any { scale demand by uniform(1, 2) }
sample 4 seed 7
"""


def each_answer(model, param, value, **options):
    yield model.stress(pairs=True, **options)
    yield model.compare(fresh=0, **options)
    yield model.sweep(param, [value], **options)


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: str(path.relative_to(MODELS)))
def test_every_form_on_every_shipped_model(path, tmp_path):
    """However far an analysis comes in its time, each form must show it."""
    (tmp_path / "idle.scnd").write_text("param idle = 0\nmeasure echo = idle")
    model = scndlang.load([path, tmp_path / "idle.scnd"])
    for answer in each_answer(model, "idle", 1, gap=0.5, time_limit=0.4, workers=1):
        document, *tables, page = answer.write(tmp_path / "out")
        assert json.loads(document.read_text(encoding="utf-8"))["status"] == answer.status != "infeasible"
        assert all(table.stat().st_size for table in tables)
        assert f'class="badge {answer.status}"' in page.read_text(encoding="utf-8")
        assert str(answer).strip()
        assert "<strong>" in answer._repr_html_()


def test_each_form_says_that_it_is_about_a_sample(tmp_path):
    for answer in each_answer(scndlang.loads(SAMPLED), "rent", 2):
        assert answer.to_dict()["sample"] == {"draws": 4, "seed": 7}
        for text in (str(answer), answer._repr_html_(), answer.write(tmp_path)[-1].read_text(encoding="utf-8")):
            assert "are a sample (4 draws, seed 7)" in text
        assert "<b>" not in answer._repr_html_()
        assert str(pickle.loads(pickle.dumps(answer))) == str(answer)
    assert scndlang.loads(SAMPLED.partition("scenario any")[0]).stress().to_dict()["sample"] is None


def test_a_notebook_shows_a_model_and_every_answer():
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    pytest.importorskip("ipykernel")
    wanted = {
        f"import scndlang\nmodel = scndlang.loads({SAMPLED!r})\nmodel": "Supply chain model",
        "model.solve()": "&lt;b&gt;",
        "model.stress()": "Losing $near$ &lt;b&gt; hurts most",
        "model.compare(fresh=0)": "Value of perfect information",
        "model.sweep('rent', [1, 9])": "The design changes as rent goes from 1 to 9",
    }
    book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code in wanted])
    where = {"metadata": {"path": str(Path(scndlang.__file__).parents[1])}}
    nbclient.NotebookClient(book, timeout=None, startup_timeout=600, kernel_name="python3", resources=where).execute()
    for cell, words in zip(book.cells, wanted.values(), strict=True):
        [output] = cell.outputs
        assert words in output.data["text/html"]
        assert output.data["text/plain"].startswith("<scndlang.")
