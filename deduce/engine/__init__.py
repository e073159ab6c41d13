"""Runs compiled rules, and keeps what they derive."""
