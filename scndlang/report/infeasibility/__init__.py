"""Forwards to wording/infeasibility/."""
