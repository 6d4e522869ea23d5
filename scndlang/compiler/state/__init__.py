"""What one compilation keeps track of. `Context` holds these parts together."""
