"""Infeasibility, stress, comparison, sweeps and marginals: numbers, with no wording."""
