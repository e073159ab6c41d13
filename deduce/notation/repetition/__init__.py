"""Rules with `?`, `*`, `+` and groups, and the plain productions that they stand for."""
