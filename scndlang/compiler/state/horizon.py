"""The periods of a model."""

from scndlang.compiler.state.drafts import PeriodDraft
from scndlang.text.source import NOWHERE, Span


class Horizon:
    """The periods that the model declares. A model that declares none has a single period."""

    def __init__(self) -> None:
        self.periods = [PeriodDraft("1", NOWHERE, 0)]
        self.by_name: dict[str, PeriodDraft] = {}  # empty without a `periods` statement
        self.by_number: dict[int, PeriodDraft] | None = {1: self.periods[0]}  # None unless all names are numbers
        self.discount: tuple[float, Span] | None = None
        self.lead_in: tuple[int, Span] | None = None

    def add(self, key: str, period: PeriodDraft) -> None:
        """Append a period, whose name has this key."""
        if not self.by_name:
            self.periods.clear()
            self.by_number = {}
        self.by_name[key] = period
        self.periods.append(period)
        if self.by_number is not None and key.isdecimal() and len(key) < 15 and int(key) not in self.by_number:
            self.by_number[int(key)] = period
        else:
            self.by_number = None
