"""The REST API, the metrics and the page."""
