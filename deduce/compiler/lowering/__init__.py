"""From clauses as written to the checked, plain rules that every later stage reads."""
