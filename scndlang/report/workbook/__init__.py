"""solution.xlsx and the CSV files."""
