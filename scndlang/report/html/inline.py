"""Templates, libraries and data as parts of an HTML page that needs no other file."""

import json
import os
import re
from importlib.resources import files
from typing import Any

from scndlang.network.network import Network
from scndlang.report.wording.numbers import figure, roughly, signed
from scndlang.report.wording.text import titled
from scndlang.text.numbers import amount, percent


def asset(name: str) -> str:
    """Return the text of a library or map that ships with the package."""
    return (files("scndlang.report") / "assets" / name).read_text(encoding="utf-8")


def licence(package: str) -> str:
    """Return an HTML comment with the licence that must go with each copy."""
    return f"<!-- {package}\n{asset(f'LICENSE-{package}.txt').replace('--', '- -')}-->"


def chart_library() -> str:
    """Return a script that defines `echarts`. Its tooltips are HTML, so pass names through `format.encodeHTML`."""
    return f"{licence('echarts')}\n<script>{asset('echarts.min.js')}</script>"


def json_element(element_id: str, data: Any) -> str:
    """Return data for `JSON.parse(element.textContent)`. No text in it can end the element."""
    text = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return f'<script type="application/json" id="{element_id}">{text}</script>'


def outline_scripts(layouts: list[dict[str, Any]]) -> str:
    """Return the countries that geography.js draws, if one of the layouts is a map."""
    if not any(layout["kind"] == "map" for layout in layouts):
        return ""
    outlines = json_element("world", json.loads(asset("countries-50m.json")))
    library = f"<script>{asset('topojson-client.min.js')}</script>"
    return "\n".join([licence("world-atlas"), outlines, licence("topojson-client"), library])


def with_code(message: str, network: Network) -> str:
    """Return a diagnostic's words as HTML, with code for what they put in backticks. Those of a name stay text."""
    from markupsafe import Markup, escape

    named: list[Any] = [*network.nodes, *network.commodities, *network.scenarios, *network.distinct_effects]
    names = {*(each.name for each in (*named, *network.choices)), *network.periods.names}
    ticked = sorted((name for name in names if "`" in name and name.strip("`")), key=len, reverse=True)
    letter = "|".join([*map(re.escape, ticked), "[^`]"])
    parts = re.finditer(f"(?:{letter})++|`((?:{letter})++)`|`", message)
    return Markup().join(Markup("<code>{}</code>").format(part[1]) if part[1] else escape(part[0]) for part in parts)


def render(template: str, **context: Any) -> str:
    """Fill in a file of `templates/`, with all text escaped."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader("scndlang.report")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters.update(amount=amount, percent=percent, roughly=roughly, basename=os.path.basename)
    environment.filters.update(with_code=with_code)
    environment.globals.update(figure=figure, signed=signed, titled=titled)
    return environment.get_template(template).render(context)
