"""Passes from IR to IR. `compiler.driver` runs them in order, and verifies the result of each."""
