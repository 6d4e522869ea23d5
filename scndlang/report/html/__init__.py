"""report.html and what a notebook shows, from the files of `templates/` and `assets/`."""
