"""The column generation of the paper: the restricted LP, pricing by shortest paths, and the pool of paths."""
