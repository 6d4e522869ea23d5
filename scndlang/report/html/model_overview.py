"""What a notebook shows of a model that has not been solved."""

from collections import Counter
from collections.abc import Sequence
from html import escape

from scndlang.compiler.compilation import Compilation
from scndlang.network.network import Network
from scndlang.network.threats import count_sets
from scndlang.text.names import counted
from scndlang.text.numbers import amount, percent

MOST_ROWS = 8
MOST_NAMES = 4


def model_overview(compilation: Compilation) -> str:
    """Return HTML tables of the model's nodes, lanes and scenarios, and its warnings."""
    network = compilation.network
    assert network is not None
    files = ", ".join(module.source.path for module in compilation.context.modules)
    goods = _some([commodity.name for commodity in network.commodities])
    heading = "Supply chain model" + (f": {network.labels.title}" if network.labels.title else "")
    periods = network.periods.names[network.periods.first :]
    horizon = f". Periods: {periods[0]} to {periods[-1]}" if len(periods) > 1 else ""
    horizon += ", with no foresight" if network.no_foresight else ""
    threats = [("Threats", _some([threat.name for threat in network.threats]))] if network.threats else []
    threats += [
        (each.effect.name, counted(count_sets(network, at), "set")) for at, each in enumerate(network.withstands)
    ]
    likeliest = sorted(network.scenarios, key=lambda scenario: -scenario.probability)
    parts = [
        f"<p><strong>{escape(heading)}</strong> {escape(files)}<br>Commodities: {escape(goods)}{escape(horizon)}</p>",
        _table(("Type", "Nodes", "Candidates", "Names"), _node_rows(network)),
        _table(("From", "To", "Lanes"), _lane_rows(network)),
        _table(
            ("Scenario", "Probability"), [(each.name, percent(each.probability)) for each in likeliest if likeliest[1:]]
        ),
        *(f"<p>{escape(name)}: {escape(text)}</p>" for name, text in threats[:MOST_ROWS]),
        *(f"<p>{escape(str(warning))}</p>" for warning in compilation.diagnostics[:MOST_ROWS]),
    ]
    # The classes keep a notebook from reading a name with dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _node_rows(network: Network) -> list[tuple[str, ...]]:
    names: dict[str, list[str]] = {}
    for node in network.nodes:
        names.setdefault(node.type, []).append(node.name)
    candidates = Counter(node.type for node in network.nodes if node.is_candidate)
    return [(kind, amount(len(each)), amount(candidates[kind]), _some(each)) for kind, each in names.items()]


def _lane_rows(network: Network) -> list[tuple[str, ...]]:
    types = [node.type for node in network.nodes]
    ends = zip(network.lanes.origin.tolist(), network.lanes.destination.tolist(), strict=True)
    counts = Counter((types[origin], types[destination]) for origin, destination in ends)
    return [(*pair, amount(count)) for pair, count in counts.items()]


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:MOST_NAMES]) + (", …" if len(names) > MOST_NAMES else "")


def _table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    lines = [line("th", headers), *(line("td", row) for row in rows[:MOST_ROWS])]
    if len(rows) > MOST_ROWS:
        lines.append(line("td", [f"… and {len(rows) - MOST_ROWS:,} more"]))
    return f"<table>{''.join(lines)}</table>" if rows else ""
