"""Labelled spans: their probabilities, their weights, and the tree with the most expected brackets."""
