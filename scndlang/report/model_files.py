from scndlang.report.output.model_files import ModelFiles  # noqa: F401
