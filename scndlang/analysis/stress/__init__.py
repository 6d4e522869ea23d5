"""What a fixed design loses when its sites and lanes are knocked out."""
