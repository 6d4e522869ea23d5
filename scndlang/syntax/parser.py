"""Text to a tree. Parsing never fails: a statement with a syntax error becomes a `Broken` node and a diagnostic."""

from scndlang.syntax import tree
from scndlang.syntax.builder import Leaf
from scndlang.syntax.complaints import complain
from scndlang.syntax.diagnostics import Diagnostic
from scndlang.syntax.grammar import accepts, lark_parser, terminals
from scndlang.syntax.lexer import tokenize
from scndlang.syntax.names import RESERVED
from scndlang.syntax.source import Source, Span
from scndlang.syntax.tree import Token

MAX_NESTING = 50
MAX_SYNTAX_ERRORS = 100
CONTINUES_LINE = frozenset(
    {",", "=", "+=", "+", "-", "*", "/", "^", "->", "<->", "==", "!=", "<", "<=", ">", ">=", "..", ":"}
    | {"and", "or", "not", "in"}
)
OPENERS = {"(": ")", "[": "]", "HOLE": "UNHOLE"}
ENDS = frozenset({"NEWLINE", "SEMICOLON", "EOF"})


def parse(source: Source) -> tree.Module:
    tokens = tokenize(source.text)
    parser = _Parser(source, [t for t in tokens if t.type != "COMMENT"])
    block = tree.Block(Span(source, 0, len(source.text)), parser.statements())
    return tree.Module(source, block, tuple(tokens), tuple(parser.diagnostics))


class _Parser:
    """Feeds Lark, deciding which words are keywords and which line ends close a statement."""

    def __init__(self, source: Source, tokens: list[Token]) -> None:
        self.source = source
        self.tokens = [*tokens, Token("EOF", "", len(source.text), len(source.text))]
        self.terminals = terminals()
        self.state = lark_parser().parse_interactive().parser_state
        self.diagnostics: list[Diagnostic] = []
        self.at = 0
        self.first = 0  # where the current statement began
        self.last = -1  # the token fed most recently
        self.blocks: list[Token] = []
        self.brackets: list[Token] = []
        self.continued = False

    def statements(self) -> tuple[tree.Statement, ...]:
        while self.at < len(self.tokens):
            self.step(self.tokens[self.at])
        end = self.tokens[-1]
        if self.blocks and len(self.diagnostics) < MAX_SYNTAX_ERRORS:
            self.report("this `{` is never closed", self.unclosed_block(), "add `}` where its block should end")
        for _ in self.blocks:
            self.feed(self.terminals["}"], end)
            self.feed("END", end)
        return self.state.feed_token(Leaf("$END", ""), True)

    def step(self, token: Token) -> None:
        if token.type == "NEWLINE" and (self.brackets or self.continued):
            self.at += 1
        elif token.type in ENDS or (token.type == "}" and self.blocks):
            if not accepts(self.state, "END"):
                self.recover()
                return
            self.feed("END", token)
            if token.type == "}":
                self.close_block(token)
            else:
                self.begin_statement(self.at + 1)
        elif token.type in (*OPENERS, "{") and len(self.blocks) + len(self.brackets) >= MAX_NESTING:
            self.report(
                f"brackets and blocks nest deeper than the limit of {MAX_NESTING}", token, "name inner parts with `let`"
            )
            self.skip_statement()
            self.at = len(self.tokens) - 1
            self.blocks_given_up()
        else:
            self.advance(token)

    def advance(self, token: Token) -> None:
        terminal = self.terminal_for(token)
        if not accepts(self.state, terminal):
            self.recover()
            return
        self.feed(terminal, token)
        self.last = self.at
        self.at += 1
        self.continued = token.text in CONTINUES_LINE and terminal not in ("WORD", "CHARS")
        if token.type in OPENERS:
            self.brackets.append(token)
        elif token.type in OPENERS.values():
            self.brackets.pop()
        elif token.type == "{":
            self.blocks.append(token)
            self.begin_statement(self.at)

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
        return keyword if accepts(self.state, keyword) else "WORD"

    def feed(self, terminal: str, token: Token, words: tuple[str, ...] = ()) -> None:
        leaf = Leaf(terminal, token.text)
        leaf.span, leaf.words = Span(self.source, token.start, token.end), words
        self.state.feed_token(leaf)

    def begin_statement(self, at: int) -> None:
        self.at = self.first = at
        self.brackets, self.continued = [], False

    def close_block(self, token: Token) -> None:
        self.feed(self.terminals["}"], token)
        self.blocks.pop()
        following = self.at + 1
        while self.tokens[following].type == "NEWLINE":
            following += 1
        if self.tokens[following].text == "else" and accepts(self.state, self.terminals["else"]):
            self.begin_statement(following)
        else:
            self.feed("END", token)
            self.begin_statement(self.at + 1)

    def recover(self) -> None:
        """Report the token at hand, and go on after its statement."""
        fed = self.tokens[self.first : self.last + 1]
        # A statement that ran on over a line end is more often cut short than wrong on its next line.
        cut_short = bool(fed) and self.at > self.last + 1 and self.tokens[self.at].type in ("WORD", "EOF", "}")
        if cut_short:
            self.at = self.last + 1
        self.diagnostics.append(complain(self.source, fed, self.tokens, self.at, self.brackets, self.expects))
        self.skip_statement()
        if len(self.diagnostics) == MAX_SYNTAX_ERRORS:
            self.report(f"stopped at the limit of {MAX_SYNTAX_ERRORS} syntax errors", self.tokens[self.at], None)
            self.at = len(self.tokens) - 1

    def expects(self, text: str) -> bool:
        return accepts(self.state, self.terminals.get(text, text))

    def skip_statement(self) -> None:
        """Replace the current statement by ERROR, stopping at its end or at its block, which is still parsed."""
        depth, previous = len(self.brackets), ""
        while (token := self.tokens[self.at]).type not in ("EOF", "SEMICOLON", "{"):
            if token.type == "}" and self.blocks:
                break
            if token.type == "NEWLINE" and previous not in CONTINUES_LINE and not (depth > 0 and self.closes(depth)):
                break
            depth += (token.type in OPENERS) - (token.type in OPENERS.values())
            previous = token.text
            self.at += 1
        while not accepts(self.state, "ERROR"):
            self.state.state_stack.pop()
            self.state.value_stack.pop()
        skipped = self.tokens[self.first : self.at] or [self.tokens[self.at]]
        words = tuple(t.text for t in skipped if t.type in ("WORD", "CHARS", "NUMBER", "BAD", ".", "[", "HOLE"))
        self.feed("ERROR", Token("ERROR", "", skipped[0].start, skipped[-1].end), words)
        self.brackets, self.continued = [], False

    def closes(self, depth: int) -> bool:
        """Whether the open brackets close before anything that can only be another statement."""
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

    def unclosed_block(self) -> Token:
        """The likeliest culprit: the first `{` whose `}` stands on a line indented less than its own."""

        def indent(token: Token) -> int:
            line = self.source.line_text(self.source.locate(token.start)[0])
            return len(line) - len(line.lstrip())

        opened: list[Token] = []
        for token in self.tokens:
            if token.type == "{":
                opened.append(token)
            elif token.type == "}" and opened and indent(token) < indent(opener := opened.pop()):
                return opener
        return self.blocks[-1]

    def report(self, message: str, token: Token, hint: str | None) -> None:
        self.diagnostics.append(Diagnostic("error", message, Span(self.source, token.start, token.end), hint))
