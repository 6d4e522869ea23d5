"""Errors and warnings about the model as a whole."""
