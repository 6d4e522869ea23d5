"""The compiled model: immutable arrays, names and source spans. It knows no syntax and no solver."""
