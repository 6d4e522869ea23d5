"""The public `Model`, and the functions that make one."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scndlang.compiler.inputs import Inputs, RepeatableCompilation
from scndlang.network.threats import count_sets
from scndlang.solve.control import Options, ProgressCallback
from scndlang.text.diagnostics import Diagnostic, ModelError
from scndlang.text.names import counted
from scndlang.text.source import Source

if TYPE_CHECKING:
    import linopy

    from scndlang.api.cases import Cases
    from scndlang.api.comparison import Comparison
    from scndlang.api.given import Against
    from scndlang.api.solution import Solution
    from scndlang.api.stress import Stress
    from scndlang.api.sweep import Sweep
    from scndlang.solution.design import Design

PathLike = str | os.PathLike[str]


class Model:
    """A model that compiled without errors. Get one from `load` or `loads`.

    It keeps its files and frames as they were when it was loaded, and can be pickled with them.
    """

    def __init__(self, source: Inputs | RepeatableCompilation) -> None:
        self._compilation = source.compile() if isinstance(source, Inputs) else source
        self._inputs = self._compilation.inputs
        if self._compilation.network is None:
            raise ModelError(self._compilation.diagnostics)
        self._network = self._compilation.network

    @property
    def diagnostics(self) -> list[Diagnostic]:
        """Return the model's warnings."""
        return list(self._compilation.diagnostics)

    def solve(
        self,
        method: str = "auto",
        gap: float = 1e-4,
        time_limit: float | None = None,
        *,
        workers: int | None = None,
        solver: str | None = None,
        scheduler: Any = None,
        progress: ProgressCallback | None = None,
        against: Against | None = None,
        alternatives: int = 0,
    ) -> Solution:
        """Return the best design, verified. A time limit, Ctrl-C or `progress` returning True gives the best so far.

        `against` is today's design, as a file, a `Design` or a `Solution`: it is evaluated too, and the output
        starts with what changes. A file may only fix the design. `alternatives` is how many next-best designs to find.
        """
        from scndlang.api.solution import Solution
        from scndlang.report.facts.provenance import Provenance
        from scndlang.solve.run import solve_network

        options = _options(method, gap, time_limit, workers, solver, scheduler, progress, alternatives)
        baseline = None
        also_read = []
        if against is not None:
            from scndlang.api.against import solve_against
            from scndlang.api.given import given_design

            given = given_design(against, self._inputs, self._network)
            also_read = [given.compilation] if given.compilation else []
        try:
            if against is None:
                result = solve_network(self._network, options)
            else:
                result, baseline = solve_against(self._network, against, given, options)
        except ModelError as refusal:
            raise ModelError([*self.diagnostics, *refusal.diagnostics]) from None
        diagnostics = [*self.diagnostics, *result.diagnostics]
        if (history := self._compilation.context.stated.history) and not (baseline and baseline.history):
            message = "`shipped` restricts no design, and nothing is compared with it here"
            hint = "put it in the file of today's design, and give that file to `--against`"
            diagnostics.append(Diagnostic("warning", message, next(iter(history.values())).span, hint))
        if result.status == "infeasible":
            from scndlang.analysis.infeasibility.investigation import investigate
            from scndlang.report.wording.infeasibility.explanation import explain

            diagnostics += explain(investigate(result.network, options))
        result = replace(result, diagnostics=diagnostics)
        provenance = Provenance.of(self._compilation, options, against)
        return Solution(self._compilation, result, baseline, also_read, alternatives, provenance)

    def stress(
        self,
        design: Solution | Design | PathLike | None = None,
        *,
        scenario: str | None = None,
        pairs: bool = False,
        lasting: int | Iterable[int] | None = None,
        start: str | int | None = None,
        stock_ships: bool = False,
        by: str | None = None,
        worst: int | None = None,
        against: Against | None = None,
        **options: Any,
    ) -> Stress:
        """Try each threat, knock out each node and each used lane in turn, and rank the damage.

        The design is a `Design`, a solution's, a design file's, or else the optimal one. The scenario is by default the
        likeliest. A knock-out comes unforeseen in the period `start` (the first), `lasting` so many (to the end).
        With `stock_ships`, the stricken site's own stock may leave.

        Several lengths give a table. `by` is an attribute, whose sites are also knocked out together. `worst` finds
        the so many groups, threats or sites that hurt most together. `against` is a design to test beside this one.
        The options are those of `solve`, and the time limit is for all the work.
        """
        from scndlang.api.stress import run_stress

        model, given = (self._with_file(design), None) if isinstance(design, str | os.PathLike) else (self, design)
        asked = scenario, pairs, lasting, start, stock_ships, by, worst, against
        return run_stress(self._inputs, model._compilation, given, *asked, _options(**options))

    def compare(
        self, against: Against | Sequence[Against] = (), *, fresh: int | None = None, **options: Any
    ) -> Comparison:
        """Compare the optimal design with those planned on mean values and on the likeliest scenario, and `against`.

        Each of those is the path of a design file, a `Design` or a `Solution`.

        A sampled model's designs are also tried on `fresh` new draws: 1,000 by default, 0 for none. Stating it also
        bounds the optimality gap. The options are those of `solve`, and the time limit is for all the work.
        """
        from scndlang.api.comparison import run_comparison

        return run_comparison(self._inputs, self._compilation, against, fresh, _options(**options))

    def cases(self, names: Iterable[str] | None = None, **options: Any) -> Cases:
        """Solve the base and each `case`, or those of these names: afresh, and with the base's design held.

        The options are those of `solve`, and the time limit is for all the work.
        """
        from scndlang.api.cases import run_cases

        base = self if self._inputs.case is None else Model(replace(self._inputs, case=None))
        return run_cases(base._compilation, names, _options(**options))

    def sweep(self, param: str, values: Iterable[object], **options: Any) -> Sweep:
        """Solve for each value of a `param`. The options are those of `solve`; the values share the time limit."""
        from scndlang.api.sweep import run_sweep

        return run_sweep(self._inputs, param, values, _options(**options))

    def _with_file(self, path: PathLike) -> Model:
        return Model(replace(self._inputs, files=(*self._inputs.files, Path(path))))

    def to_linopy(self) -> linopy.Model:
        """Return the arc formulation in the model's own units, with labelled variables, to extend and solve."""
        from scndlang.interop.labelled import to_linopy

        return to_linopy(self._network)

    def from_linopy(self, lp: linopy.Model, gap: float = 1e-4) -> Solution:
        """Turn a solved `to_linopy()` model, perhaps extended, into a verified `Solution`.

        It is `optimal` if the objective is still the model's and the solver's bound lies within the gap. That is a
        claim about the plans which the additions allow. Raises ValueError if `lp` is another model's or has no
        solution, or if its solution does not meet this model.
        """
        from scndlang.api.solution import Solution
        from scndlang.interop.from_linopy import from_linopy
        from scndlang.report.facts.provenance import Provenance

        result = from_linopy(self._network, lp, gap)
        result = replace(result, diagnostics=[*self.diagnostics, *result.diagnostics])
        # No command knows what was added to `lp`.
        provenance = replace(Provenance.of(self._compilation), is_repeatable=False)
        return Solution(self._compilation, result, provenance=provenance)

    def export(self, path: PathLike) -> None:
        """Write the arc formulation as an `.mps` or `.lp` file: all of it or nothing, and never over an input."""
        from scndlang.interop.export import check_kind, write_program
        from scndlang.report.output.files import write_files

        target = Path(path)
        check_kind(target)
        contents = {target.name: partial(write_program, self._network, target.suffix)}
        write_files(target.parent, contents, self._compilation.context.files.read)

    def __str__(self) -> str:
        network = self._network
        sets = sum(count_sets(network, statement) for statement in range(len(network.withstands)))
        return ", ".join(
            [
                counted(len(network.nodes), "node"),
                counted(len(network.lanes), "lane"),
                counted(len(network.commodities), "commodity", "commodities"),
                counted(len(network.scenarios), "scenario"),
                counted(len(network.choices), "design choice"),
                counted(len(network.activities) * len(network.scenarios), "flow variable"),
                *([counted(sets, "set of threats", "sets of threats")] if sets else []),
            ]
        )

    def __repr__(self) -> str:
        return f"<scndlang.Model: {self}>"

    def _repr_html_(self) -> str:
        from scndlang.report.html.model_overview import model_overview

        return model_overview(self._compilation)


def _options(*given: Any, **named: Any) -> Options:
    options = Options(*given, **named)
    if options.solver is None and options.method != "arc":
        return options
    from scndlang.interop.other_solvers import linopy_engine

    return replace(options, engine=linopy_engine(options.solver))


def _paths(path: PathLike | Sequence[PathLike]) -> tuple[Path, ...]:
    return tuple(map(Path, [path] if isinstance(path, str | os.PathLike) else path))


def _kept(given: Mapping[str, object] | None) -> dict[str, object]:
    """Copy lists and frames, so that what the caller does to them later does not change the model."""
    return {name: copy.copy(value) if _is_container(value) else value for name, value in (given or {}).items()}


def _is_container(value: object) -> bool:
    return isinstance(value, list) or hasattr(value, "columns")


def model_inputs(
    path: PathLike | Sequence[PathLike], params: Any, tables: Any, root: PathLike | None, case: str | None = None
) -> Inputs:
    """Return the arguments of `load`, as the compiler takes them."""
    paths = _paths(path)
    if not paths:
        raise ValueError("give at least one model file")
    return Inputs(paths, _kept(params), _kept(tables), None if root is None else Path(root), case=case)


def load(
    path: PathLike | Sequence[PathLike],
    params: Mapping[str, object] | None = None,
    tables: Mapping[str, object] | None = None,
    *,
    root: PathLike | None = None,
    case: str | None = None,
) -> Model:
    """Compile a file, or several as if included in order, with the changes of one `case` if that is given.

    `root` confines `table` and `include` to a folder.
    """
    return Model(model_inputs(path, params, tables, root, case))


def loads(
    text: str,
    params: Mapping[str, object] | None = None,
    tables: Mapping[str, object] | None = None,
    *,
    root: PathLike | None = None,
    case: str | None = None,
) -> Model:
    """Compile a model's text. Its paths are relative to `root`, or else to the working folder."""
    folder = None if root is None else Path(root)
    source = Source(str((folder or Path()) / "<text>"), text)
    return Model(Inputs((source,), _kept(params), _kept(tables), folder, case=case))


def check(
    path: PathLike | Sequence[PathLike],
    params: Mapping[str, object] | None = None,
    tables: Mapping[str, object] | None = None,
    *,
    root: PathLike | None = None,
    case: str | None = None,
) -> list[Diagnostic]:
    """Return every error and warning, without solving. Without `case`, each of the model's cases is checked too."""
    compilation = model_inputs(path, params, tables, root, case).compile()
    return [*compilation.diagnostics, *(compilation.check_cases() if compilation.network else ())]
