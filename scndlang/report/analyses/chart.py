"""sweep.html: a sweep as charts and a table, in one file that works offline."""

from importlib.resources import files
from typing import Any

from scndlang.report.inline import chart_library, json_element

PLOTTED = ("value", "expected_cost", "worst_cost", "cvar", "design_changed")


def sweep_page(param: str, rows: list[dict[str, Any]], cells: list[list[str]], cvar_title: str) -> str:
    """`cells` is the table as text: a header, then the rows, with the design last."""
    from jinja2 import Environment

    points = [
        {key: row[key] for key in PLOTTED} | {"label": texts[0], "design": texts[-1]}
        for row, texts in zip(rows, cells[1:], strict=True)
    ]
    data = json_element("data", {"param": param, "cvar": cvar_title, "points": points})
    template = (files(__package__) / "sweep.html").read_text(encoding="utf-8")
    page = Environment(autoescape=True, keep_trailing_newline=True).from_string(template)
    return page.render(param=param, cvar=cvar_title, cells=cells, rows=rows, data=data, library=chart_library())
