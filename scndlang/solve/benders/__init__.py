"""Benders decomposition: a master over the design, subproblems that answer with cuts, and the tasks that use them."""
