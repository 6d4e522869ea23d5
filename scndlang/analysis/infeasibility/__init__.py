"""Finds why no design can meet a model, and what would fix it. Start at `investigation.py`."""
