"""Running one task over many inputs, on other cores or on a cluster."""
