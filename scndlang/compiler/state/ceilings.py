"""How large a model may be. Each is far above real use; past one, compiling stops at once. See docs/limits.md."""

from typing import NamedTuple

from scndlang.text.diagnostics import Fault
from scndlang.text.source import Span

LISTED_COMBINATIONS = 1_024


class TooLarge(Exception):
    """The model passes a ceiling. This is not a Fault, so that nothing catches it and carries on."""

    def __init__(self, fault: Fault) -> None:
        self.fault = fault


class Ceiling(NamedTuple):
    """The most that a model may have of something, and what to do about more."""

    most: int
    what: str
    hint: str

    def check(self, count: float, span: Span | None) -> None:
        if count > self.most:
            raise TooLarge(Fault(f"this passes the limit of {self.most:,} {self.what}", span, self.hint))


INCLUDE_DEPTH = Ceiling(20, "includes within includes", "include them all from one file")
INCLUDED_FILES = Ceiling(1_000, "included files", "put data in tables")
REPEATED_TOKENS = Ceiling(100_000, "words and symbols in files that are included again", "include it once, in a loop")
ITERATIONS = Ceiling(
    5_000_000, "loop iterations in a model", "loop over fewer things, or list the pairs that you need in a table"
)
WAITING_STEPS = Ceiling(
    1_000_000, "statements that wait for later ones", "give nodes, lanes, scenarios and rules each their own loop"
)
ERRORS = Ceiling(50_000, "errors", "correct those shown, and check again")
TEXT_LENGTH = Ceiling(1_000, "characters in a text", "use a shorter name")
COMMODITIES = Ceiling(10_000, "commodities", "group them into families")
TYPES = Ceiling(10_000, "types", "tell nodes apart by an attribute, with `let`")
NODES = Ceiling(200_000, "nodes", "group customers into zones")
OPTIONS = Ceiling(500_000, "options", "use `expand up to` for sizes that vary smoothly")
LANES = Ceiling(1_000_000, "lanes", "keep the plausible ones, as with `where distance < 500`")
MODES = Ceiling(100, "modes between two nodes", "keep the few that are worth using")
CHANGED = Ceiling(2_000_000, "nodes and lanes changed by scenarios", "keep fewer scenarios, or use `scale`")
VALUES = Ceiling(2_000_000, "values stated for single commodities", "state them for a group, or for a type")
NODE_PAIRS = Ceiling(1_000_000, "pairs of a node and a commodity", "name the commodities that each node really has")
LANE_PAIRS = Ceiling(5_000_000, "pairs of a lane and a commodity", "name the commodities that each really carries")
LIMITS = Ceiling(1_000_000, "capacities", "state shared limits in place of one for each commodity")
PERIODS = Ceiling(5_000, "periods", "use longer periods, such as weeks in place of days")
UNROLLED = Ceiling(20_000_000, "flows and other quantities over all periods", "use longer periods, or fewer lanes")
DECISIONS = Ceiling(500_000, "decisions", "declare only those that can be used, with `where`")
SCENARIOS = Ceiling(50_000, "scenarios", "keep fewer, or draw fewer with `sample`")
CASES = Ceiling(10_000, "cases", "keep fewer, or try many values of one param with `sweep`")
RULES = Ceiling(200_000, "rules and measures", "state limits as `capacity`, or one rule for a whole type")
TERMS = Ceiling(5_000_000, "terms in rules and measures", "sum over fewer lanes or nodes in each")
