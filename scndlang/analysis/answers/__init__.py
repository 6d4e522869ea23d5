"""What `stress`, `compare` and `sweep` return: the analyses as documents, tables, text and files."""
