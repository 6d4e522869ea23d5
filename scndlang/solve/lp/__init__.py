"""The one way to solve a linear program: the compiled simplex method and HiGHS, with checks and retries."""
