"""Benders decomposition: a master over the design, and a solver for each scenario."""
