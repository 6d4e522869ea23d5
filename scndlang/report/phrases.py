from scndlang.report.wording.numbers import gap_text  # noqa: F401
from scndlang.report.wording.phrases import objective_unit  # noqa: F401
from scndlang.report.wording.text import some  # noqa: F401
