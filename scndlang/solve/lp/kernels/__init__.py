"""The inner loops of the decomposition, in C. Where they cannot be compiled, HiGHS and SciPy stand in."""
