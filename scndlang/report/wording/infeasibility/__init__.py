"""The wording of why no design can meet a model, and of what would fix it."""
