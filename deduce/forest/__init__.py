"""Queries over proofs, written once for every rule file."""
