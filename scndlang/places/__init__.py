"""Coordinates for names of places, from a gazetteer on this machine."""
