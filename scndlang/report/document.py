from scndlang.report.facts.document import FORMAT, design_document, label_keys, stated  # noqa: F401
