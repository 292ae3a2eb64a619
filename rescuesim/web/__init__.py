"""The what-if page: a local server around the studies, and the page that it serves."""
