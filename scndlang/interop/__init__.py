"""linopy, MPS and LP files, and other solvers."""
