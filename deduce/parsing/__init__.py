"""A grammar, a rule file and a semiring made ready to parse, and the way from a sentence to its chart."""
