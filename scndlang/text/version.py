"""The package's version, which pages and the command show."""

VERSION = "0.3.0"
