"""Finding and reading a treebank's files."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

from deduce.core.brackets import Entry, read_brackets, starts_with_tree
from deduce.core.errors import DeduceWarning, InputError
from deduce.notation.decoding import read_lines
from deduce.notation.foreign import refuse_foreign

_NAMES_SHOWN = 5


def read_entries(path: str | os.PathLike[str]) -> Iterator[Entry | None]:
    """The trees in a file or folder, with `None` for each empty line between them. `-` is standard input."""
    try:
        if os.fspath(path) == "-":
            yield from read_brackets(read_lines(sys.stdin.buffer, "<stdin>"), "<stdin>")
            return
        for name in _treebank_files(Path(path)) if os.path.isdir(path) else [os.fspath(path)]:
            yield from read_brackets(read_lines(name), name)
    except InputError as error:
        if error.place and not starts_with_tree(error.place.source.text.splitlines()):
            refuse_foreign(error.place.source, "a treebank")
        raise


def _treebank_files(folder: Path) -> list[str]:
    """The files in and below a folder that begin with a tree, in order of name."""
    found: list[str] = []
    others: list[str] = []
    for path in sorted(folder.rglob("*")):
        if path.is_file() and not any(part.startswith(".") for part in path.relative_to(folder).parts):
            (found if _is_treebank(path) else others).append(str(path))
    if not found:
        raise InputError(f"the folder {folder} has no file of bracketed trees")
    if others:
        shown = ", ".join(others[:_NAMES_SHOWN]) + (", ..." if len(others) > _NAMES_SHOWN else "")
        warnings.warn(DeduceWarning(f"skipped {len(others)} file(s) with no trees: {shown}"), stacklevel=2)
    return found


def _is_treebank(path: Path) -> bool:
    try:
        return starts_with_tree(read_lines(path))
    except InputError:
        # Not text. A file that cannot be opened is left in, so that reading it gives the error.
        return not os.access(path, os.R_OK)
