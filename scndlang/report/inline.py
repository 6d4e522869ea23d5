"""Libraries and data as elements of an HTML page that needs no other file."""

import json
from importlib.resources import files
from typing import Any


def asset(name: str) -> str:
    return (files("scndlang.report") / "assets" / name).read_text(encoding="utf-8")


def licence(package: str) -> str:
    """An HTML comment with the licence that must go with each copy."""
    return f"<!-- {package}\n{asset(f'LICENSE-{package}.txt').replace('--', '- -')}-->"


def chart_library() -> str:
    """A script element that defines `echarts`. Its tooltips are HTML: pass names through `format.encodeHTML`."""
    return f"{licence('echarts')}\n<script>{asset('echarts.min.js')}</script>"


def json_element(element_id: str, data: Any) -> str:
    """Data for `JSON.parse(element.textContent)`. No text in it can end the element."""
    text = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return f'<script type="application/json" id="{element_id}">{text}</script>'
