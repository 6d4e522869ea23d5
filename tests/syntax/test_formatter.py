from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scndlang.syntax import formatter
from scndlang.syntax.parser import CONTINUES_LINE, parse
from scndlang.text.decoding import read_source
from scndlang.text.diagnostics import ModelError
from scndlang.text.source import Source

TESTS = Path(__file__).parents[1]
EVERY_WORD = (TESTS / "editor" / "every_word.scnd").read_text(encoding="utf-8")
SAMPLES = [read_source(path, path.name).text for path in sorted(TESTS.glob("cases/[smt]*/*.scnd"))]


def module(text):
    return parse(Source("m.scnd", text))


def formatted(text):
    return formatter.format_module(module(text))


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", ""),
        ("\n\n;\n", ""),
        ("param  x=- 1+2*( 3 -4 )^-2", "param x = -1 + 2 * (3 - 4) ^ -2\n"),
        ("require a :open ( x->y , k )<=sum (r . x for r in t)", "require a: open(x -> y, k) <= sum(r.x for r in t)\n"),
        ('for i in 1 .. n,x in[ 1,2 ]{node r [ "a" ]{}}', 'for i in 1..n, x in [1, 2] { node r["a"] {} }\n'),
        ("for i in 1 .. .5e1 {}", "for i in 1.. .5e1 {}\n"),
        ("minimize(a)", "minimize (a)\n"),
        ('depot  "a  { r . x }  # b"', 'depot "a  { r . x }  # b"\n'),
        ("type a;type b;\n\n\n\ntype c", "type a\ntype b\n\ntype c\n"),
        ("type a{x=1;;y=2;}", "type a { x = 1; y = 2 }\n"),
        ("type a {\n\n}", "type a {}\n"),
        ("type a { x=1; y=2\n\n\tz=3\n\n}", "type a {\n  x = 1\n  y = 2\n\n  z = 3\n}\n"),
        ("type a {} type b", "type a {}\ntype b\n"),
        ("if a {\nx=1\n}\n\nelse if b {x=2}else{x=3}", "if a {\n  x = 1\n} else if b { x = 2 } else { x = 3 }\n"),
        ("if a {} # why\nelse {}", "if a {}  # why\nelse {}\n"),
        ("let x = 1 +\n2 +\n# why\n3", "let x = 1 +\n    2 +\n    # why\n    3\n"),
        ("let x = max(\n1, # one\n[\n2\n]\n)", "let x = max(\n  1,  # one\n  [\n    2\n  ]\n)\n"),
        ("type a { # one\n#two  \n}#three", "type a {  # one\n  #two\n}  #three\n"),
        ("type 東京 # a\ntype b # b\n\ntype c # c", "type 東京  # a\ntype b     # b\n\ntype c  # c\n"),
        ("periods 1 .. 12,extra", "periods 1..12, extra\n"),
        ("periods [ a,b ]", "periods [a, b]\n"),
        ("during a lasting(n+1),3 ..4{scale price by 2}", "during a lasting (n + 1), 3..4 { scale price by 2 }\n"),
        ("discount   8%;lead_in(n)", "discount 8%\nlead_in (n)\n"),
        ('title"a  b";unit money,k="€"', 'title "a  b"\nunit money, k = "€"\n'),
        ("type a{phase  in\nphase out}", "type a {\n  phase in\n  phase out\n}\n"),
        ("type a{phase in;stores  k at-1}", "type a { phase in; stores k at -1 }\n"),
        ("type a{reserve k,m up to 1 at 2}", "type a { reserve k, m up to 1 at 2 }\n"),
        ("type a{commit to(1);surge up  to 2 at 3}", "type a { commit to (1); surge up to 2 at 3 }\n"),
        ("product a{recipe b{needs c=1}}", "product a { recipe b { needs c = 1 } }\n"),
        ('type a{makes k with"b c"at 1}', 'type a { makes k with "b c" at 1 }\n'),
        ("hazard h{foreseen from 2;destroy  stock at a}", "hazard h { foreseen from 2; destroy stock at a }\n"),
        ("decide x [ a,b ]{whole;up to 3;per  scenario}", "decide x[a, b] { whole; up to 3; per scenario }\n"),
        ("set x [a->b mode m ,-1]=1", "set x[a -> b mode m, -1] = 1\n"),
        ("maximize-within( 1 ..3,open(a->b,rail))", "maximize -within(1..3, open(a -> b, rail))\n"),
        ("open a as b from(t);reserve k at a=1", "open a as b from (t)\nreserve k at a = 1\n"),
        ('table t="a"header none range"B4:C9"', 'table t = "a" header none range "B4:C9"\n'),
        ("unit . kind  unit . name;surge  commit", "unit.kind unit.name\nsurge commit\n"),
    ],
)
def test_layout(before, after):
    assert formatted(before) == after
    assert formatted(after) == after


def test_a_line_that_is_too_long_spreads_its_outer_block_first():
    inner = f"depot {'x' * 90} {{ capacity = 1 }}"
    assert formatted(f"for r in sites {{ {inner} }}") == f"for r in sites {{\n  {inner}\n}}\n"


def test_a_syntax_error_is_refused():
    with pytest.raises(ModelError, match="never closed"):
        formatted("type a {")


def test_a_layout_that_would_change_the_model_is_refused(monkeypatch):
    monkeypatch.setattr(formatter._Writer, "_needs_space", lambda self, token: False)
    with pytest.raises(ModelError, match="would change"):
        formatted("type a")


def test_long_expressions_and_chains_need_no_recursion():
    text = "let x = " + " + ".join(["1"] * 3000) + "\nif a {}" + " else if a {}" * 1500 + "\n"
    assert formatted(text) == text


def scrambled(text, random):
    """The same model, with other spaces, line ends, semicolons and comments."""
    pieces, depth, quotes, at = [], 0, 0, 0
    for token in module(text).tokens:
        pieces.append(text[at : token.end])
        at = token.end
        quotes += (token.type == "QUOTE") - (token.type == "UNQUOTE")
        depth += (token.type in ("(", "[")) - (token.type in (")", "]"))
        if quotes or token.type == "COMMENT":
            continue
        gaps = ["", "", " ", "\t  ", "\u3000"]
        ends_statement = token.type in ("{", "SEMICOLON")
        if depth or ends_statement or token.type in ("NEWLINE", "}") or token.type in CONTINUES_LINE:
            gaps += ["\n", "\n\n\n", f" # {random.random()} {{\n"]
        pieces.append(random.choice(gaps + [";"] * ends_statement))
    return "".join(pieces)


@settings(max_examples=60)
@given(st.just(EVERY_WORD) | st.sampled_from([s for s in SAMPLES if len(s) < 3000]), st.randoms(use_true_random=True))
def test_any_layout_keeps_its_tree_and_comments_and_settles_at_once(text, random):
    messy = module(scrambled(text, random))
    tidy = module(formatter.format_module(messy))
    assert repr(tidy.block) == repr(module(text).block)
    assert [c.text for c in tidy.comments] == [c.text.rstrip() for c in messy.comments]
    assert formatter.format_module(tidy) == tidy.source.text
    assert not any(line.endswith(" ") for line in tidy.source.text.split("\n"))
