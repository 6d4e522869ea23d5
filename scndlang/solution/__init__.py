"""Designs, flows and accounts, and the independent verifier."""
