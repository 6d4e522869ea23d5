"""From text to a tree, and the formatter."""
