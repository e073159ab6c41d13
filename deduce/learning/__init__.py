"""Learning a grammar from trees, or its weights from sentences."""
