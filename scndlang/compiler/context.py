"""The state of one compilation. Each part has one job, and is defined in `state/`."""

import random
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol

from scndlang.compiler.state.agenda import Agenda, Deferred
from scndlang.compiler.state.budget import Budget
from scndlang.compiler.state.drafts import CaseDraft, DecisionDraft, Draft, LaneDraft, NodeDraft
from scndlang.compiler.state.errors import Failures, Log
from scndlang.compiler.state.files import Files
from scndlang.compiler.state.horizon import Horizon
from scndlang.compiler.state.memory import Memory
from scndlang.compiler.state.model import Declared, References, Stated
from scndlang.compiler.state.steps import Variable
from scndlang.network.linear import Linear
from scndlang.syntax import tree
from scndlang.text.source import Span


class Terms(Protocol):
    """What a rule may ask of the network. `lower/terms.py` answers it."""

    def open(self, owners: Sequence[Draft], option: str | None = None) -> Linear: ...
    def expansion(self, nodes: Sequence[NodeDraft]) -> Linear: ...
    def reserve(self, nodes: Sequence[NodeDraft], commodities: set[int] | None) -> Linear: ...
    def decision(self, draft: DecisionDraft) -> Linear: ...
    def flow(self, lanes: Sequence[LaneDraft], commodities: set[int] | None) -> Linear: ...
    def at_nodes(self, term: str, nodes: Sequence[NodeDraft], commodities: set[int] | None) -> Linear: ...
    def charge(self, key: str) -> Linear: ...
    def within(self, expression: Linear, periods: Sequence[int]) -> Linear: ...
    def option_names(self, owners: Sequence[Draft]) -> list[str]: ...
    def can_be_closed(self, lane: LaneDraft) -> bool: ...


class Reading:
    """What the compiler notes while it turns the files into steps, before any step runs."""

    def __init__(self, own_words: frozenset[str]) -> None:
        self.including: list[str] = []  # the files that are being read, outermost first
        self.included: set[str] = set()
        self.own_words = own_words  # keywords that stand for this model's types
        self.first_words: dict[str, set[str]] = {}  # keywords that might, with the name keys that each stood for
        self.decision_words: set[str] = set()  # the keys of the names in `decide`
        self.report_words: set[str] = set()  # and in `report`
        self.params: dict[str, tree.Define] = {}  # by variable key
        self.cases: list[tuple[tree.Declare, Any]] = []  # with their scopes
        self.seeks_params = False  # of the cases, whose other statements then do not run


class Context:
    """The inputs of one compilation, what its statements have said so far, and what is still to do."""

    def __init__(
        self,
        files: Files,
        params: Mapping[str, object],
        frames: Mapping[str, object],
        own_words: frozenset[str],
        case: CaseDraft | None,
    ) -> None:
        self.files = files
        self.params = params
        self.frames = frames
        self.frame_variables: dict[str, Variable] = {}
        self.case = case  # the chosen one, as the model without it has declared it
        self.modules: list[tree.Module] = []
        self.variables: list[Variable] = []
        self.reading = Reading(own_words)

        self.declared = Declared()
        self.stated = Stated()
        self.horizon = Horizon()
        self.references = References()
        self.terms: Terms | None = None  # until there is a network for rules to refer to

        self.log = Log()
        self.failures = Failures(self.log)
        self.budget = Budget(files.checkpoint)
        self.deferred = Deferred()
        self.agenda = Agenda(self.budget, self.failures, self.deferred)
        self.memory = Memory()
        self.random = random.Random(0)

    @property
    def touched(self) -> Mapping[Span, Mapping[Draft, None]]:
        """All that each statement declared or changed."""
        return self.references.touched

    @cached_property
    def variable_names(self) -> frozenset[str]:
        return frozenset(variable.name for variable in self.variables)

    def words_of_types(self) -> frozenset[str]:
        """Return the keywords that began a statement, and turn out to name types."""
        types = self.declared.types
        return frozenset(word for word, keys in self.reading.first_words.items() if not keys.isdisjoint(types))
