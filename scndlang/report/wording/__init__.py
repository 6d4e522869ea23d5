"""The facts in words, as all forms of the answer share them."""
