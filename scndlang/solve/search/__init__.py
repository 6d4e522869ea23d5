"""One loop over tasks: its state, its clock, which tasks a model gets, and all settings."""
