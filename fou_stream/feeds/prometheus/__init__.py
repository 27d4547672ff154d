"""Prometheus as a source: `pages` has a `cursor` for each of the `queries` to a `client`."""
