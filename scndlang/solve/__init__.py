"""The methods that find the best design and prove it."""
