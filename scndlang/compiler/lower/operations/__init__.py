"""Builds the activities and limits of one period, and repeats them over all periods."""
