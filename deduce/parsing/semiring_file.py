"""A semiring in a user's Python file, named as `FILE.py:CLASS`."""

from __future__ import annotations

import io
import linecache
import sys
import tokenize
import traceback
from types import ModuleType
from typing import Any, NamedTuple

from deduce.core.errors import InputError, Place, Source, did_you_mean
from deduce.core.files import note_input


class SemiringFile(NamedTuple):
    """It holds the file's text, so that it also loads on a worker that has no such file."""

    source: Source
    name: str

    @classmethod
    def read(cls, spelling: str) -> SemiringFile:
        path, _, name = spelling.rpartition(":")
        if not path or not name.isidentifier():
            raise InputError(f"{spelling!r} names no class", hint="write it like my_file.py:MySemiring")
        try:
            with tokenize.open(note_input(path)) as file:
                return cls(Source(path, file.read()), name)
        except (OSError, SyntaxError, ValueError) as error:
            raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None

    def load(self) -> Any:
        """Run the file, as importing it would, and give what it defines under the name."""
        module = ModuleType(f"deduce_semiring_{abs(hash(self.source))}")
        module.__file__ = self.source.name
        sys.modules[module.__name__] = module
        # The compiler looks for the methods' source here. With no time of change, the file is not read again.
        lines = io.StringIO(self.source.text).readlines()
        linecache.cache[self.source.name] = len(self.source.text), None, lines, self.source.name
        try:
            exec(compile(self.source.text, self.source.name, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            what = error.msg if isinstance(error, SyntaxError) else error
            raise InputError(f"{type(error).__name__}: {what}", self._place(error)) from error
        if self.name not in vars(module):
            classes = [name for name, value in vars(module).items() if isinstance(value, type)]
            hint = did_you_mean(self.name, classes) or f"its classes are: {', '.join(classes) or 'none'}"
            raise InputError(f"{self.source.name} does not define {self.name}", hint=hint)
        found = vars(module)[self.name]
        if not isinstance(found, type) and not hasattr(found, "plus"):
            raise InputError(f"{self.name} in {self.source.name} is neither a class nor a semiring")
        return found

    def _place(self, error: BaseException) -> Place:
        """The last place in the user's file that the error passed through."""
        frames = traceback.extract_tb(error.__traceback__)
        spots = [(frame.lineno, frame.colno) for frame in frames if frame.filename == self.source.name]
        if isinstance(error, SyntaxError) and error.filename == self.source.name:
            spots = [(error.lineno, (error.offset or 1) - 1)]
        line, column = spots[-1] if spots else (1, 0)
        before = self.source.text.split("\n")[: (line or 1) - 1]
        offset = sum(map(len, before)) + len(before) + (column or 0)
        return Place(self.source, min(offset, len(self.source.text)))
