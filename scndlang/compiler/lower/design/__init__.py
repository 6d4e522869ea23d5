"""Turns options, expansions and reserves into the choices of the design."""
