"""What the outputs tell of where an answer came from."""

from dataclasses import dataclass
from pathlib import PurePath

from scndlang.compiler.compilation import Compilation
from scndlang.report.model_files import ModelFiles


@dataclass(frozen=True)
class Provenance:
    """The little of a compilation that the outputs need."""

    paths: tuple[PurePath, ...]  # of the model's files, the first being the one that was given
    params: dict[str, str]  # those that were replaced, as text
    variables: frozenset[str]  # the words that would not be read as names in statements that follow the model
    files: ModelFiles

    @classmethod
    def of(cls, compilation: Compilation, *others: Compilation) -> "Provenance":
        """The files of the `others` are guarded against being written over too."""
        context = compilation.context
        variables = [variable.name for variable in context.variables if variable.kind != "loop"]
        return cls(
            tuple(PurePath(module.source.path) for module in context.modules),
            {name: str(value) for name, value in context.params.items()},
            frozenset([*variables, *context.frames]),
            ModelFiles([compilation, *others]),
        )
