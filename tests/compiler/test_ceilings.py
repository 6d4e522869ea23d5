"""Past a limit a model is refused, and before it has cost much."""

from pathlib import Path

import pytest

from scndlang.compiler.state import ceilings
from scndlang.syntax import parser

GRID = 'for i in 1..300 { site "s{i}" { supplies good }; customer "c{i}" { demand good = 1 } }\n'
MANY = 'for i in 1..2500 { site "s{i}" }\n'


@pytest.mark.parametrize(
    "text",
    [
        "for i in 1..1e12 { }",
        "for i in 1..unlimited { }",
        "for i in -1e300..1e300 { }",
        "for i in 1..1e4, j in 1..1e4 { }",
        "for i in 1..300 { for j in 1..300 { for k in 1..300 { } } }",
        "for i in 1..2 { " * 40 + "}" * 40,
        "let x = sum(sum(i * j for j in 1..1e5) for i in 1..1e5)",
        "for i in 1..1e5 where i > 0 { for j in i..1e5 { } }",
        "for i in 1..4e6 { node a { " + "handling = 1; " * 2000 + "} }",
        "let x = 9^9^9^9",
        "let x = " + "(" * 10_000,
        "let x = " + "-" * 10_000 + "1",
        "for i in 1..40 { hazard i { probability = 1% } }",
        "sample 1e9",
        "for i in 1..2000 { hazard i { probability = 1% } }\nsample 50_000",
        'let x = "ab"\n' + 'let x = "{x}{x}"\n' * 40,
        "let x = [a, a]\n" + "let x = [x, x]\n" * 40 + "close x",
        MANY + "lane site -> site { cost = 1 }",
        MANY + "lane site -> site where from != to { cost = 1 }",
        MANY + 'for i in 1..2000 { product "p{i}" }\ntype site { demand = 1 }',
        MANY + "type site { for i in 1..1000 { option i } }",
    ],
    ids=lambda text: text[-50:],
)
def test_refused_early(desk, text):
    compilation = desk.compile("+" + text)
    assert [d.message for d in compilation.diagnostics if "limit" not in d.message] == []
    assert compilation.network is None and len(compilation.context.declared.lanes) < 10


@pytest.mark.parametrize(
    ("ceiling", "text"),
    [
        ("NODES", GRID),
        ("COMMODITIES", "for i in 1..200 { product i }"),
        ("TYPES", "for i in 1..200 { type i }"),
        ("LANES", GRID + "for s in site { lane s -> c { cost = 1 } }"),
        ("MODES", "for i in 1..200 { lane a -> c mode i { cost = 1 } }"),
        ("LANE_PAIRS", "for i in 1..200 { product i }"),
        ("NODE_PAIRS", GRID),
        ("VALUES", GRID),
        ("LIMITS", GRID + "node site { capacity = 1 }"),
        ("SCENARIOS", "for i in 1..200 { scenario i }"),
        ("CHANGED", "for i in 1..200 { scenario i { node c { demand good = i } } }"),
        ("RULES", "for i in 1..200 { require cost <= i }"),
        ("TERMS", GRID + "require output(site) <= 1"),
        ("ERRORS", 'for i in 1..200 { close "x{i}" }'),
        ("WAITING_STEPS", "for i in 1..200 { site i; close i }"),
        ("ITERATIONS", "measure m = worst(cost)\n" + "measure m = m + m\n" * 60),
    ],
)
def test_each_ceiling_is_enforced(desk, monkeypatch, ceiling, text):
    lowered = getattr(ceilings, ceiling)._replace(most=100)
    monkeypatch.setattr(ceilings, ceiling, lowered)
    assert f"this passes the limit of 100 {lowered.what}" in [d.message for d in desk.compile("+" + text).diagnostics]


def test_includes_that_multiply(desk):
    files = {f"f{i}_scnd": f'include "f{i + 1}.scnd"\n' * 10 for i in range(9)} | {"f9_scnd": ""}
    assert "1,000 included files" in desk.only("error", '+include "f0.scnd"', **files)


def test_includes_that_go_deep(desk):
    files = {f"f{i}_scnd": f'include "f{i + 1}.scnd"' for i in range(30)}
    assert "includes within includes" in desk.only("error", '+include "f0.scnd"', **files)


def test_a_large_file_included_again_and_again(desk):
    assert "included again" in desk.only("error", "+" + 'include "f.scnd"\n' * 900, f_scnd="#" * 100 + "\n" * 5_000)


def test_a_file_of_too_many_words(desk, monkeypatch):
    monkeypatch.setattr(parser, "MAX_TOKENS", 100)
    assert "words and symbols" in desk.only("error", "+" + "site x\n" * 100)


def test_long_sums_and_chains_of_definitions_are_within_the_limits(desk):
    assert desk.value(" + ".join(["1"] * 3000)) == 3000
    assert desk.value("x", "let x = 0\n" + "let x = x + 1\n" * 1000) == 1000


def test_one_heavy_turn_is_no_forecast(desk):
    assert desk.value("sum(sum(1 for j in 1..(i == 1) * 210_000) for i in 1..1000)") == 210_000


def test_the_docs_state_every_ceiling():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    stated = [c for c in vars(ceilings).values() if isinstance(c, ceilings.Ceiling)]
    assert stated and [c for c in stated if f"| {c.what} | {c.most:,}" not in page] == []
