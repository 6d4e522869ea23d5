"""From a network to matrices: scaling, bounds and risk measures."""
