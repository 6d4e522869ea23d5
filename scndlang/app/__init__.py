"""A model in a web page on this machine, for asking "what if" without a terminal. A thin front over `api`."""
