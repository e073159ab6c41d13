"""From the methods of a user's semiring to the IR."""
