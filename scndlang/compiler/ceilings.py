"""How large a model may be. Each is far above real use; past one, compiling stops at once."""

from scndlang.syntax.diagnostics import Fault
from scndlang.syntax.source import Span

INCLUDE_DEPTH = 20
INCLUDED_FILES = 1_000
LOOP_ITERATIONS = 10_000_000
TEXT_LENGTH = 10_000
COMMODITIES = 10_000
NODES = 200_000
LANES = 1_500_000
LANE_COMMODITY_PAIRS = 10_000_000
LISTED_COMBINATIONS = 1_024
SCENARIOS = 50_000


class TooLarge(Exception):
    """Not a Fault, so that nothing catches it and carries on."""

    def __init__(self, what: str, ceiling: int, span: Span | None, hint: str) -> None:
        self.fault = Fault(f"this passes the limit of {ceiling:,} {what}", span, hint)


def check_iterations(count: float, span: Span) -> None:
    if count > LOOP_ITERATIONS:
        hint = "loop over fewer things, or list the pairs that you need in a table"
        raise TooLarge("loop iterations in a model", LOOP_ITERATIONS, span, hint)
