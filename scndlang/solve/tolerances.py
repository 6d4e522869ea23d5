"""The numerical tolerances of the solvers and the analyses.

Some are relative, and their users multiply them by the size of the terms concerned. The others are absolute, in the
scaled units of a `Program`, where typical amounts and costs are near 1.
"""

# Relative.
LAST_DIGITS = 1e-15  # what each term of a sum may lose, and so what a cut gives up to stay valid
CANCELLATION = 1e-14  # what is left of two equal doubles, after a few operations, when one is taken from the other
ROUNDING = 1e-12  # what a long sum of doubles may be off by
EQUAL = 1e-9  # two results of LPs that differ by less are the same: plans tie, and a bound meets a value
ROW_VIOLATION = 1e-8  # by how much of its terms a solution may miss a row or a rule
SMALLEST_GAP = 1e-8  # the LP's tolerance allows no finer proof than this

# Absolute.
LP_TOLERANCE = 1e-9  # the primal and dual feasibility tolerance of every LP
ZERO = 1e-8  # a smaller amount, violation or dual may be a mere effect of that tolerance
MIP_TOLERANCE = 1e-7  # the feasibility tolerance of a MIP, and of an LP that fails at LP_TOLERANCE
INTEGRALITY = 1e-6  # a value this near to a whole number counts as whole
SMALL_AMOUNT = 1e-5  # far above every solver's tolerance, and far below any real quantity
