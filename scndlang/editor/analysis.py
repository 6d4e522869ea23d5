"""One check of one open file, within its model."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from scndlang.compiler.compilation import Compilation, check_cases, compile_model, work_out_cases
from scndlang.compiler.inputs import Inputs, RepeatableCompilation, Snapshot
from scndlang.compiler.state.ceilings import TooLarge
from scndlang.editor.parts import Neighbourhood, includes, named_models, needs_a_model, statements
from scndlang.editor.store import EditorFiles, Store
from scndlang.editor.symbols import Symbols
from scndlang.syntax import tree
from scndlang.text.diagnostics import Diagnostic, has_errors
from scndlang.text.source import Span

MOST_WORK_ON_CASES = 20_000  # for each keystroke; past it, the cases get only the quick check


@dataclass
class Analysis:
    """The compilation of the model that an open file belongs to."""

    module: tree.Module
    inputs: tuple[Path, ...]  # as they would stand on the command line
    compilation: Compilation
    files: EditorFiles
    diagnostics: list[Diagnostic]

    @cached_property
    def symbols(self) -> Symbols:
        return Symbols(self.compilation.context, self.compilation.context.modules)

    def repeatable(self) -> RepeatableCompilation:
        """Return the compilation with the texts that it read, saved or not, as the Python API takes it."""
        sources = {Path(module.source.path): module.source for module in self.compilation.context.modules}
        inputs = Inputs(self.inputs, {}, {}, snapshot=Snapshot(sources))
        return RepeatableCompilation(**vars(self.compilation), inputs=inputs)


def checked(path: Path, inputs: Sequence[Path], files: EditorFiles) -> Analysis:
    """Check the model of these inputs, and its cases, for one of its files."""
    module = files.module(path)
    compilation = compile_model(inputs, files=files)
    of_cases = [each for each in check_cases(inputs, compilation, MOST_WORK_ON_CASES) if each.severity == "error"]
    with suppress(TooLarge):
        work_out_cases(compilation.context)
    return Analysis(module, tuple(inputs), compilation, files, [*compilation.diagnostics, *of_cases])


def analyse(path: Path, store: Store) -> Analysis:
    """Check the file by itself, or within the model that it is a part of."""

    def compiled(inputs: Sequence[Path]) -> Analysis:
        return checked(path, inputs, EditorFiles(store))

    def after(models: Sequence[Path]) -> Analysis:
        both = compiled([*models, path])
        return compiled(models) if _times_read(both, path) > 1 else both

    searched = EditorFiles(store)
    module = searched.module(path)
    if models := named_models(module, searched):
        analysis = after(list(models))
        if missing := [model for model in models if store.text(model) is None]:
            hint = "give the model's path, relative to this file"
            analysis.diagnostics = [Diagnostic("error", f"cannot read `{m}`", models[m], hint) for m in missing]
            analysis.diagnostics += module.diagnostics
        return analysis

    alone = compiled([path])
    if not has_errors(alone.diagnostics):
        return alone
    around = Neighbourhood(path, searched)
    for includer in around.includers()[:1]:
        if _times_read(whole := compiled([includer]), path):
            return whole
    if needs_a_model(module):
        if model := around.usual_model():
            return after([model])
        if not any(isinstance(s, tree.DeclareNodes) for s in statements(module.block)):
            alone.diagnostics = [*module.diagnostics, *_orphan_warning(module)]
    return alone


def _times_read(analysis: Analysis, path: Path) -> int:
    return sum(Path(module.source.path) == path for module in analysis.compilation.context.modules)


def _orphan_warning(module: tree.Module) -> list[Diagnostic]:
    message = "this file has no nodes and no model was found for it, so only its syntax is checked"
    hint = "if it is part of a model, name that in a comment: `# model: ../model.scnd`"
    return [Diagnostic("warning", message, first.span, hint) for first in module.block.statements[:1]]


def errors_elsewhere(analysis: Analysis) -> list[Diagnostic]:
    """Report the errors in the model's other files, so that a broken model does not look sound in this one."""
    module = analysis.module
    found: dict[Path, Diagnostic] = {}
    places = {**named_models(module, analysis.files), **includes(module, analysis.files)}
    for diagnostic in analysis.diagnostics:
        if diagnostic.severity == "error" and diagnostic.file not in (None, module.source.path):
            found.setdefault(Path(diagnostic.file or ""), diagnostic)
    return [
        Diagnostic("error", f"in {path.name}, line {d.line}: {d.message}", places.get(path, Span(module.source, 0, 0)))
        for path, d in found.items()
    ]
