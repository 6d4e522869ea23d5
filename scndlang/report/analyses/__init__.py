"""The wording and the pages of the analyses."""
