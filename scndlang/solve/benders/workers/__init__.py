"""Where the subproblems are solved: on threads, or on a Dask cluster."""
