"""Variables. Which one a word means is settled once; its value is worked out on first use."""

from __future__ import annotations

import itertools
import unicodedata
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from scndlang.compiler.context import Context
from scndlang.compiler.state.errors import AlreadyReported, too_deep
from scndlang.compiler.state.steps import Env as Env
from scndlang.compiler.state.steps import Reader as Reader
from scndlang.compiler.state.steps import Step
from scndlang.compiler.state.steps import Variable as Variable
from scndlang.syntax import tree
from scndlang.text.diagnostics import Fault
from scndlang.text.source import Span

# Slots that the language fills. REPEATS is how often the enclosing loops are sure to run.
TRAIL = -1
LANE = -2
COMMODITY = -3
REPEATS = -4
FORBIDDEN = frozenset({"commodity", "cost", "distance", "from", "lane", "material", "node", "product", "rest", "to"})
NOTHING: frozenset[Variable] = frozenset()
_PENDING = object()
FAILED = object()  # the value of a variable or an attribute whose definition has an error
UNKNOWN = object()  # what `attempt` gives for a value that has a fault


class Lazy:
    """A value that is worked out on first use, so that a `let` waits until the phase that needs it."""

    __slots__ = ("compute", "context", "env", "span", "value")

    def __init__(self, context: Context, compute: Reader, span: Span | None, env: Env) -> None:
        self.context = context
        self.compute = compute
        self.span = span
        self.env = env
        self.value: Any = _PENDING

    def get(self, _env: Env | None = None) -> Any:
        """Return the value. If it has a fault, that is reported once, and later uses fail in silence."""
        if self.value is _PENDING:
            self.value = FAILED
            try:
                self.value = self.compute(self.env)
            except (Fault, AlreadyReported) as failure:
                if self.context.memory.is_probing:
                    self.value = _PENDING
                    raise
                self.context.failures.report(failure, self.span)
            except RecursionError:
                self.context.failures.report(too_deep(self.span), self.span)
        if self.value is FAILED:
            raise AlreadyReported
        return self.value


def attempt(context: Context, read: Reader, env: Env) -> Any:
    """Return a value that the model has not asked for yet, or UNKNOWN. Its faults wait until the model does ask."""
    memory = context.memory
    was_probing = memory.is_probing
    memory.is_probing = True
    try:
        return read(env)
    except (Fault, AlreadyReported):
        return UNKNOWN
    finally:
        memory.is_probing = was_probing


CHANCE = Variable("", "builtin", None, lambda _: None)  # stands among the variables of whatever draws a random number


class Mark(NamedTuple):
    """A moment while a program is compiled, from which to ask what its expressions have used since."""

    seen: int
    draws: int


def variable_key(name: str) -> str:
    """Return the key of a variable's name. Variables differ by letter case, but not by the width of their letters."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name)


class Program:
    """What all scopes of a model share.

    Expressions nest, so `expressions` must compile calls and sums, whose modules compile expressions in turn. It does
    so through `compile_compound`, which is the one place where that recursion crosses modules.
    """

    def __init__(self, context: Context, compile_compound: Callable[[tree.Expression, Scope], Reader]) -> None:
        self.context = context
        self.compile_compound = compile_compound
        self.slots = itertools.count(1)
        self.seen: list[Variable] = []  # the variables that the expressions compiled so far have used
        self.readers: list[Reader] = []  # how each of those was read: as a whole, or just one cell or attribute of it
        self.draws: list[Span] = []  # the calls that draw random numbers


class Scope:
    """The top level, a loop or a block. `place` is the kind of block that its statements stand in."""

    def __init__(self, around: Scope | Program, place: str | None = None) -> None:
        parent = around if isinstance(around, Scope) else None
        self.parent: Scope | None = parent
        self.program: Program = around.program if isinstance(around, Scope) else around
        self.context: Context = around.context
        self.seen: list[Variable] = around.seen
        self.readers: list[Reader] = around.readers
        self.draws: list[Span] = around.draws
        self.place: str = place or (parent.place if parent else "model")
        self.names: dict[str, Variable] = {}
        self.lazies: list[tuple[int, Reader, Span | None]] = []
        self.is_global = parent is None
        self.is_conditional: bool = bool(parent and parent.is_conditional)
        self.in_loop: bool = bool(parent and parent.in_loop)
        self.in_report: bool = bool(parent and parent.in_report)  # where terms need not combine linearly
        self.in_case: bool = bool(parent and parent.in_case)
        # Puts a step within the loops and branches around this scope once more, as a step of the top level.
        self.repeat: Callable[[Step], Step] = parent.repeat if parent else lambda step: step
        self.in_scenario: bool = self.place == "scenario" or bool(parent and parent.in_scenario)

    def branch(self) -> Scope:
        """Return the scope for one arm of an `if`.

        Its variables live in this scope, so that they may outlast the arm.
        """
        arm = Scope(self)
        arm.lazies = self.lazies
        arm.is_global = self.is_global
        arm.is_conditional = True
        return arm

    def find(self, name: str) -> Variable | None:
        """Return the variable that a word means here, if any."""
        key = variable_key(name)
        scope: Scope | None = self
        while scope and key not in scope.names:
            scope = scope.parent
        return scope.names[key] if scope else None

    def use(self, word: tree.Word) -> Variable | None:
        """Return the variable that a word means here, if any, and note the use."""
        variable = self.find(word.text)
        if variable:
            self.seen.append(variable)
            self.readers.append(variable.read)
            pending = [variable]
            while pending:
                (each := pending.pop()).uses.append(word.span)
                pending += [other for other in each.alternatives if other.uses[-1:] != [word.span]]
        return variable

    def mark(self) -> Mark:
        """Return a mark for the present moment."""
        return Mark(len(self.seen), len(self.draws))

    def narrow(self, mark: Mark, read: Reader) -> Reader:
        """Note that the one variable that was used since `mark` matters only by what `read` makes of it."""
        if len(self.seen) == mark.seen + 1 and len(self.draws) == mark.draws:
            self.readers[-1] = read
        return read

    def varying_since(self, mark: Mark) -> frozenset[Variable]:
        """Return the variables of this scope and those around it, constants aside, that were used since `mark`."""
        used = frozenset(filter(self._varies, self.seen[mark.seen :]))
        return used | {CHANCE} if len(self.draws) > mark.draws else used

    def inputs_since(self, mark: Mark) -> list[Reader]:
        """Return the values that were read from those variables."""
        uses = zip(self.seen[mark.seen :], self.readers[mark.seen :], strict=True)
        return list(dict.fromkeys(read for variable, read in uses if self._varies(variable)))

    def _varies(self, variable: Variable) -> bool:
        return not variable.is_constant and self.find(variable.name) is variable

    def used_since(self, mark: int) -> frozenset[Variable]:
        """Return the builtin and loop variables behind all that was compiled since `len(seen)` was `mark`."""
        if not (used := self.seen[mark:]):
            return NOTHING
        return frozenset(v for v in used if v.kind in ("builtin", "loop")).union(*(v.depends_on for v in used))

    def visible(self) -> list[str]:
        """Return the names of the variables here, for a hint."""
        return [variable.name for scope in self._outwards() for variable in scope.names.values()]

    def loop_variables(self) -> list[Variable]:
        """Return the variables of the enclosing loops, outermost first."""
        scopes = reversed(list(self._outwards()))
        return [variable for scope in scopes for variable in scope.names.values() if variable.kind == "loop"]

    def _outwards(self) -> Iterator[Scope]:
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.parent

    def define(
        self, word: tree.Word, kind: str, read: Reader, depends_on: frozenset[Variable] = frozenset()
    ) -> Variable:
        """Define a variable of the model's own, which holds from here to the end of this scope."""
        if word.text in FORBIDDEN:
            message = f"a variable may not be called `{word.text}`, which has a meaning of its own"
            self.context.log.error(Fault(message, word.span, f"choose another name, such as `my_{word.text}`"))
        variable = self.names[variable_key(word.text)] = Variable(word.text, kind, word.span, read, depends_on)
        variable.is_constant = self.is_global
        self.context.variables.append(variable)
        return variable

    def provide(self, name: str, read: Reader) -> Variable:
        """Define a word that a block gives a value, such as `distance`."""
        variable = self.names[name] = Variable(name, "builtin", None, read)
        return variable

    def new_slot(self) -> int:
        """Return a key of the environment that nothing else has."""
        return next(self.program.slots)

    def lazy(self, compute: Reader, span: Span | None) -> Reader:
        """Return a reader that computes once for each run of this scope."""
        if self.is_global:
            return Lazy(self.context, compute, span, {TRAIL: None}).get
        slot = self.new_slot()
        self.lazies.append((slot, compute, span))
        return lambda env: env[slot].get()

    def enter(self, env: Env) -> Env:
        """Return the environment for one run of this scope, in which its `let`s are yet to be worked out."""
        if self.lazies:
            env = dict(env)
            for slot, compute, span in self.lazies:
                env[slot] = Lazy(self.context, compute, span, env)
        return env
