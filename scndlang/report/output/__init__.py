"""What `--out` writes, and how files are written safely."""
