from scndlang.report.facts.provenance import Provenance  # noqa: F401
