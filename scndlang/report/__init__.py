"""The terminal, the annotation, tables, the workbook and HTML: wording, with no solving."""
