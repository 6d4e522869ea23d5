"""From the duals of a subproblem to cuts, the ways to strengthen them, and their pool."""
