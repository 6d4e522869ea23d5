"""Expressions, scopes, loops and joins."""
