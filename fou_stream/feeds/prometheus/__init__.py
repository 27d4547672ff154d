"""A Prometheus server as a source: `pages` asks `queries` of a `client`, and `history` keeps."""
