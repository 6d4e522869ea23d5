"""Finds why no design can meet a model, and what would mend it. Start at `investigation.py`."""
