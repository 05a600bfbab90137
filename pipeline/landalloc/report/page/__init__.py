"""report.html. `assembly` puts its parts together."""
