import lark
import pytest

from scndlang.language.reading import parse
from scndlang.syntax import tree
from scndlang.syntax.grammar import grammar_text
from scndlang.text.source import Source


def parsed(text):
    return parse(Source("m.scnd", text))


def kinds(module):
    return [type(statement).__name__ for statement in module.block.statements]


def test_the_grammar_has_no_conflicts():
    def build(text):
        return lark.Lark(text, parser="lalr", lexer="basic", strict=True)

    build(grammar_text())
    with pytest.raises(lark.GrammarError, match="onflict"):
        build(grammar_text().replace('sum ("+" | "-") term', 'sum ("+" | "-") sum'))


def test_the_tree_keeps_comments_and_spans():
    module = parsed("# top\ndepot 東京 { capacity = 1 + 2 }  # side\n")
    assert [comment.text for comment in module.comments] == ["# top", "# side"]
    spans = [part.span for part in module.block.walk() if isinstance(part, tree.Binary | tree.Property)]
    assert [(span.text, span.line, span.column) for span in spans] == [("capacity = 1 + 2", 2, 12), ("1 + 2", 2, 23)]


@pytest.mark.parametrize(
    "text", ["let x = 1 +\n\n 2", "let x = (1\n + 2)", "let x = [1\n, 2,\n]", "site a, # one\n b", "lane a ->\n b"]
)
def test_a_line_goes_on_in_brackets_and_after_a_comma_or_an_operator(text):
    module = parsed(text)
    assert (module.diagnostics, len(module.block.statements)) == ((), 1)


@pytest.mark.parametrize(
    "broken", ["let x =", "let x = (1", 'site "a', "site a b c", "}", "let x = 1 $ 2", "lane a { cost = 1 }"]
)
def test_parsing_goes_on_after_a_broken_statement(broken):
    module = parsed(f"type site\n{broken}\nlet y = 2\nsite a {{ capacity = 1 }}")
    assert [d.line for d in module.diagnostics] == [2]
    assert kinds(module) == ["Declare", "Broken", "Define", "DeclareNodes"]


@pytest.mark.parametrize(
    ("text", "line", "expected"),
    [
        ("site a {\n  capacity = 1\n\nsite b { }", 1, ["DeclareNodes"] * 2),
        ("site a { capacity = 1\nsite b { }", 1, ["DeclareNodes"] * 2),
        ("for r in t {\n  site a {\n    capacity = 1\n}\nclose a", 2, ["Loop", "OpenOrClose"]),
        ("site a {\ncapacity = 1\n}\nsite b {", 4, ["DeclareNodes"] * 2),
    ],
)
def test_indentation_shows_which_block_lacks_its_end(text, line, expected):
    module = parsed(text)
    assert ([d.line for d in module.diagnostics], kinds(module)) == ([line], expected)


def test_syntax_errors_stop_at_a_hundred():
    assert len(parsed("site a {\n" + "let = 1\n" * 1000).diagnostics) == 101
