"""Checks and transformations of grammars."""
