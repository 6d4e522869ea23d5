"""Solves `withstand` without solving all its sets of threats."""
