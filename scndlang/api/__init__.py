"""`Model`, `Solution` and the analyses' answers."""
