"""How a model splits into subproblems, and how each is solved at a design."""
