"""Trees, charts and steps in the terminal."""
