"""Text to a tree. Parsing never fails: a statement with a syntax error becomes a `Broken` node and a diagnostic."""

from bisect import bisect_right

from scndlang.syntax import tree
from scndlang.syntax.builder import Leaf
from scndlang.syntax.errors import syntax_error
from scndlang.syntax.forms import NO_EXAMPLES, Examples
from scndlang.syntax.grammar import Machine, terminals
from scndlang.syntax.later_words import LATER_WORDS, reading_at, with_own_words, words_declared_as_types
from scndlang.syntax.lexer import tokenize
from scndlang.syntax.tree import Token
from scndlang.text.diagnostics import Diagnostic
from scndlang.text.names import RESERVED
from scndlang.text.source import Source, Span

MAX_NESTING = 50
MAX_SYNTAX_ERRORS = 100
MAX_TOKENS = 1_500_000
CONTINUES_LINE = frozenset(
    {",", "=", "+=", "+", "-", "*", "/", "^", "->", "<->", "==", "!=", "<", "<=", ">", ">=", "..", ":"}
    | {"and", "or", "not", "in"}
)
OPENERS = {"(": ")", "[": "]", "HOLE": "UNHOLE"}
NESTING = frozenset({*OPENERS, "{"})
ENDS = frozenset({"NEWLINE", "SEMICOLON", "EOF"})
STRUCTURAL = ENDS | NESTING | {"}"}


def parse(source: Source, examples: Examples = NO_EXAMPLES) -> tree.Module:
    """Return the tree of a file. The examples only improve the wording of its syntax errors."""
    tokens = tokenize(source.text, MAX_TOKENS)
    if len(tokens) > MAX_TOKENS:
        return _refused(source, tokens[-1])
    parser = _Parser(source, [t for t in tokens if t.type != "COMMENT"], examples)
    block = tree.Block(Span(source, 0, len(source.text)), parser.statements())
    block = with_own_words(block, words_declared_as_types(block))
    return tree.Module(source, block, tuple(tokens), tuple(parser.diagnostics))


def _refused(source: Source, at: Token) -> tree.Module:
    message = f"this passes the limit of {MAX_TOKENS:,} words and symbols in a file"
    diagnostic = Diagnostic("error", message, Span(source, at.start, at.end), "put data in tables")
    whole = Span(source, 0, len(source.text))
    return tree.Module(source, tree.Block(whole, (tree.Broken(whole, ("include",), None),)), (), (diagnostic,))


class _Parser:
    """Feeds Lark, deciding which words are keywords and which line ends close a statement."""

    def __init__(self, source: Source, tokens: list[Token], examples: Examples) -> None:
        self.source = source
        self.examples = examples
        self.tokens = [*tokens, Token("EOF", "", len(source.text), len(source.text))]
        self.terminals = terminals()
        self.machine = Machine()
        self.diagnostics: list[Diagnostic] = []
        self.at = 0
        self.first = 0  # where the current statement began
        self.last = -1  # the token fed most recently
        self.blocks: list[Token] = []
        self.brackets: list[Token] = []
        self.continued = False
        self.unclosed = sum((t.type == "{") - (t.type == "}") for t in tokens)

    def statements(self) -> tuple[tree.Statement, ...]:
        while self.at < len(self.tokens):
            self.step(self.tokens[self.at])
        end = self.tokens[-1]
        if self.blocks and len(self.diagnostics) < MAX_SYNTAX_ERRORS:
            self.report("this `{` is never closed", self.blocks[-1], "add `}` where its block should end")
        for _ in self.blocks:
            self.feed(self.terminals["}"], end)
            self.feed("END", end)
        self.feed("$END", end)
        return self.machine.values[0]

    def step(self, token: Token) -> None:
        if token.type not in STRUCTURAL:
            self.advance(token)
        elif token.type == "NEWLINE" and (self.brackets or self.continued):
            self.at += 1
        elif token.type in ENDS or (token.type == "}" and self.blocks):
            if token.type != "}" and self.at == self.first and self.unclosed <= 0:
                self.begin_statement(self.at + 1)  # an empty statement
                return
            if not self.feed("END", token):
                self.recover()
                return
            if token.type == "NEWLINE" and self.unclosed > 0:
                self.close_by_indentation(token)
            if token.type == "}":
                self.close_block(token)
            else:
                self.begin_statement(self.at + 1)
        elif token.type in NESTING and len(self.blocks) + len(self.brackets) >= MAX_NESTING:
            self.report(
                f"brackets and blocks nest deeper than the limit of {MAX_NESTING}", token, "name inner parts with `let`"
            )
            self.skip_statement()
            self.at = len(self.tokens) - 1
            self.blocks_given_up()
        else:
            self.advance(token)

    def advance(self, token: Token) -> None:
        reading = reading_at(self.tokens, self.at) if self.starts_with_later_word(token) else None
        terminal = "WORD" if reading == "word" else self.terminal_for(token)
        if not self.feed(terminal, token):
            self.recover()
            return
        if reading == "either":
            self.machine.values[-1].is_ambiguous = True
        is_operator = token.text in CONTINUES_LINE or (token.text == "else" and self.at != self.first)
        self.continued = is_operator and terminal not in ("WORD", "CHARS")
        self.last = self.at
        self.at += 1
        if self.continued and token.text == "in":
            self.continued = not self.machine.accepts("END")  # `phase in` is complete
        if token.type in OPENERS:
            self.brackets.append(token)
        elif token.type in (")", "]", "UNHOLE"):
            self.brackets.pop()
        elif token.type == "{":
            self.blocks.append(token)
            self.begin_statement(self.at)

    def starts_with_later_word(self, token: Token) -> bool:
        return self.at == self.first and token.type == "WORD" and token.text in LATER_WORDS

    def terminal_for(self, token: Token) -> str:
        if token.type != "WORD":
            return self.terminals.get(token.type, token.type)
        keyword = self.terminals.get(token.text)
        if keyword is None or self.tokens[self.at - 1].type == ".":
            return "WORD"
        if token.text in RESERVED:
            return keyword
        if token.text == "up" and self.tokens[self.at + 1].text != "to":
            return "WORD"
        return keyword if self.machine.accepts(keyword) else "WORD"

    def feed(self, terminal: str, token: Token, words: tuple[str, ...] = ()) -> bool:
        return self.machine.feed(Leaf(terminal, token.text, Span(self.source, token.start, token.end), words))

    def begin_statement(self, at: int) -> None:
        self.at = self.first = at
        self.brackets = []
        self.continued = False

    def close_block(self, token: Token) -> None:
        self.feed(self.terminals["}"], token)
        self.blocks.pop()
        following = self.at + 1
        while self.tokens[following].type == "NEWLINE":
            following += 1
        if self.tokens[following].text == "else" and self.machine.accepts(self.terminals["else"]):
            self.begin_statement(following)
        else:
            self.feed("END", token)
            self.begin_statement(self.at + 1)

    def recover(self) -> None:
        """Report the token at hand, and go on after its statement."""
        line_end = self.cut_short_at()
        if line_end is not None and line_end < self.last:
            # The parser has read on into the next statement, so it can no longer say what it expected.
            self.at = line_end
            before = self.tokens[line_end - 1]
            if self.brackets and self.brackets[-1].start < before.end:
                self.report(f"this `{self.brackets[-1].text}` is never closed", self.brackets[-1], "close it")
            else:
                self.report(
                    f"the statement stops short after `{before.text}`",
                    before,
                    "complete it; the next line starts another",
                )
            self.brackets = []
        else:
            self.at = self.at if line_end is None else line_end
            fed = self.tokens[self.first : self.last + 1]
            self.diagnostics.append(
                syntax_error(self.source, fed, self.tokens, self.at, self.brackets, self.expects, self.examples)
            )
        self.skip_statement()
        if len(self.diagnostics) >= MAX_SYNTAX_ERRORS:
            self.report(f"stopped at the limit of {MAX_SYNTAX_ERRORS} syntax errors", self.tokens[self.at], None)
            self.at = len(self.tokens) - 1
            self.blocks_given_up()

    def cut_short_at(self) -> int | None:
        """Return where the statement was cut short, if it was.

        A statement that ran on over a line end is more often cut short there than wrong on its next line.
        """
        start = self.at
        while start > self.first and self.tokens[start - 1].type != "NEWLINE":
            start -= 1
        head = self.tokens[start]
        token = self.tokens[self.at]
        if start == self.at:
            is_new = token.type in ("WORD", "EOF", "}")
        else:
            is_known = self.examples.knows(head.text)
            is_new = head.type == "WORD" and start + 1 == self.at and (is_known or token.type == "WORD")
        if start == self.first or not is_new:
            return None
        while self.tokens[start - 1].type == "NEWLINE":
            start -= 1
        return start

    def expects(self, text: str) -> bool:
        return self.machine.accepts(self.terminals.get(text, text))

    def skip_statement(self) -> None:
        """Replace the current statement by ERROR, stopping at its end or at its block, which is still parsed."""
        depth = len(self.brackets)
        previous = ""
        while (token := self.tokens[self.at]).type not in ("EOF", "SEMICOLON", "{"):
            if token.type == "}" and self.blocks:
                break
            if token.type == "NEWLINE" and previous not in CONTINUES_LINE and not (depth > 0 and self.closes(depth)):
                break
            depth += (token.type in OPENERS) - (token.type in OPENERS.values())
            previous = token.text
            self.at += 1
        self.machine.back_up_to("ERROR")
        skipped = self.tokens[self.first : self.at] or [self.tokens[self.at]]
        words = tuple(t.text for t in skipped if t.type in ("WORD", "CHARS", "NUMBER", "BAD", ".", "[", "HOLE"))
        self.feed("ERROR", Token("ERROR", "", skipped[0].start, skipped[-1].end), words)
        self.brackets = []
        self.continued = False

    def closes(self, depth: int) -> bool:
        """Return whether the open brackets close before anything that can only be another statement."""
        for token in self.tokens[self.at : self.at + 2_000]:
            if token.type in ("=", "{", "}", "SEMICOLON"):
                return False
            depth += (token.type in OPENERS) - (token.type in OPENERS.values())
            if depth == 0:
                return True
        return False

    def blocks_given_up(self) -> None:
        """Close the open blocks without complaint, as the rest of the file was not read."""
        end = self.tokens[-1]
        for _ in self.blocks:
            self.feed("END", end)
            self.feed(self.terminals["}"], end)
        self.blocks = []

    def close_by_indentation(self, line_end: Token) -> None:
        """End the blocks that the next line has left, so that a file that lacks a `}` still reads as meant."""
        following = self.tokens[self.at + 1]
        while self.blocks and self.unclosed > 0 and following.type not in ("NEWLINE", "EOF"):
            opener = self.blocks[-1]
            outer = self.indent(opener)
            inner = self.indent(following)
            if inner > outer or (inner == outer and (following.type == "}" or not self.is_indented(opener))):
                return
            before = self.source.locate(following.start)[0]
            self.report("this `{` is never closed", opener, f"add `}}` before line {before}")
            self.feed(self.terminals["}"], line_end)
            self.feed("END", line_end)
            self.blocks.pop()
            self.unclosed = self.unclosed - 1 if len(self.diagnostics) < MAX_SYNTAX_ERRORS - 1 else 0

    def indent(self, token: Token) -> int:
        start = self.source.line_starts[self.source.locate(token.start)[0] - 1]
        head = self.source.text[start : start + 200]
        return len(head) - len(head.lstrip(" \t"))

    def is_indented(self, opener: Token) -> bool:
        """Return whether the block's first statement stands on the line of its `{`, or further in."""
        after = bisect_right(self.tokens, opener.start, key=lambda token: token.start)
        first = next((t for t in self.tokens[after : after + 20] if t.type != "NEWLINE"), opener)
        return first is self.tokens[after] or self.indent(first) > self.indent(opener)

    def report(self, message: str, token: Token, hint: str | None) -> None:
        self.diagnostics.append(Diagnostic("error", message, Span(self.source, token.start, token.end), hint))
