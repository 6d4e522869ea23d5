"""Loops and aggregates, the index that makes joins fast, and the warnings about joins."""
