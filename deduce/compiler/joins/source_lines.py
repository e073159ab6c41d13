"""Collecting generated Python, line by line."""

from __future__ import annotations


class SourceLines:
    def __init__(self, depth: int = 0) -> None:
        self.lines: list[str] = []
        self.depth = depth

    def write(self, *lines: str) -> None:
        self.lines += ["    " * self.depth + line for line in lines]

    def open(self, header: str) -> None:
        """Write the header of a block, and indent what follows."""
        self.write(header)
        self.depth += 1
