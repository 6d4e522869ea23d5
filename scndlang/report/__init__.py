"""The answer for a reader. Data moves from facts/ through wording/ to terminal/, html/ and workbook/, then output/."""
