"""Parsing as deduction."""
