"""Designs side by side: the optimal one against simpler ones, against a given one, and across a sweep."""
