"""The simplex method and shortest paths, in C. Where they cannot be compiled, HiGHS and SciPy stand in."""
