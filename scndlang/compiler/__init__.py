"""From a tree to a network: statements fill drafts, which are lowered and then checked as a whole."""
