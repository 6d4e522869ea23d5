"""Plain text: the summary, the annotated source, diagnostics and progress."""
