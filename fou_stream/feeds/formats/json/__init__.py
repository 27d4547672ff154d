"""Tables and series within JSON."""
