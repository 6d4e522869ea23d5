"""The tasks that look for better designs, and prove nothing."""
