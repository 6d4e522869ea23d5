"""Solves the small LPs of a decomposition, each thousands of times, from its last basis."""
