"""The workbook for a whole company: its sheets, and the model that reads them."""
