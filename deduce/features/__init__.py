"""Grammars whose symbols have arguments: unification, goals, and the instances that a sentence uses."""
