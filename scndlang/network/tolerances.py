"""The numerical tolerances of the stages that lie above the solvers.

The solvers' own are in `solve/tolerances.py`. The verifier keeps its own on purpose.
"""

# Relative.
LITERAL_ERROR = 1e-15  # what a number may be off by once it has been read and multiplied, unless it is whole
SAME = 1e-12  # values closer than this differ only by rounding, as after factors of 10 and 0.1
TRACE = 1e-9  # of what passes a balance: less is a rounding error
RULE_VIOLATION = 1e-8  # of the continuous terms in a rule on the design; those in whole numbers are exact
NEGLIGIBLE = 1e-6  # of a scenario's demand: too little to warn of
ROUTE_MISMATCH = 1e-5  # of what passes a balance: the most by which routes may differ from the flows

# Absolute, in the scaled units of a `Program`.
NOISE = 1e-10  # a solver's amount that is smaller counts as 0
