"""Writing functions in the loop language, with each test and look-up as far out as it can stand."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial

from deduce.compiler.analysis.affine import Affine
from deduce.compiler.joins.source_lines import SourceLines
from deduce.compiler.loops.expressions import Expression, code, names_in
from deduce.compiler.loops.inequalities import Loop
from deduce.compiler.loops.stores import Conditions

# What a function may use without defining it: fields of its run, parts of arrays, and the run's numbers.
_FIELDS = (
    "pool|totals|adjoints|slots|earliest|latest|groups|instances|weights|gradients|powers|"
    "by_head|sets|outers|joins|span"
)
_FREE_NAME = re.compile(
    rf"(?<![\w.])(?:(?P<field>{_FIELDS})|(?P<array>array\d+)_(?P<part>entries|offsets|counts|places|apart)"
    r"|(?P<number>(?:store|array)\d+_\w+|[nm]\d*|shortest|widest_word|final_time|(?:table|starts)\d+\w*|radix|bias))\b(?!\()"
)


class Names:
    """The numbers that a run must give its kernels, in the order in which they lie in `run.numbers`."""

    def __init__(self, arrays: Iterable[str]) -> None:
        self.numbers: dict[str, int] = {}
        self._arrays = list(arrays)

    def definition(self, name: re.Match[str]) -> str:
        if name["field"]:
            return f"run.{name['field']}"
        if name["array"]:
            return f"run.arrays[{self._arrays.index(name['array'])}].{name['part']}"
        return f"run.numbers[{self.numbers.setdefault(name['number'], len(self.numbers))}]"


class Function(SourceLines):
    """One function's source, as it is being written.

    A test or a look-up is registered with the names that it needs, and is written as soon as all of them have
    values. So it lands in the outermost loop that it can. `unbound` has the names that have no value yet.
    """

    def __init__(self, header: str, unbound: Iterable[str] = ()) -> None:
        super().__init__(depth=1)
        self._header = header
        self.unbound = set(unbound)
        self._waiting: list[tuple[set[str], Callable[[], None]]] = []

    def when(self, names: Iterable[str], step: Callable[[], None]) -> None:
        self._waiting.append((set(names), step))

    def waits_for(self, name: str) -> bool:
        return any(name in names for names, _ in self._waiting)

    def bind(self, *names: str) -> None:
        self.unbound -= set(names)
        while ready := next((pair for pair in self._waiting if pair[0].isdisjoint(self.unbound)), None):
            self._waiting.remove(ready)
            ready[1]()

    @contextmanager
    def scope(self) -> Iterator[None]:
        """Close, on leaving, the blocks opened inside. Tests that were written there become due again."""
        before = self.depth, set(self.unbound), list(self._waiting)
        yield
        self.depth, self.unbound, self._waiting = before

    def assign(self, name: str, text: str) -> None:
        self.write(f"{name} = {text}")
        self.bind(name)

    def require(self, conditions: Conditions, guards: Iterable[Expression], used: set[str]) -> None:
        """Register the guards, and the computed variables that they or the `used` names need."""
        guards = list(guards)
        used = used.union(*map(names_in, guards))
        for name, value in reversed(list(conditions.definitions.items())):
            if name in used:
                used |= names_in(value)
                self.unbound.add(name)
                self.when(names_in(value), partial(self.assign, name, code(value)))
        for guard in guards:
            self.when(names_in(guard), partial(self.open, f"if {code(guard)}:"))

    def prepare(self, loop: Loop) -> None:
        """Register the working out of a loop's limits, and a test that skips it if it is empty."""

        def limits() -> None:
            first, last = loop.limits()
            self.write(f"{loop.name}_first, {loop.name}_last = {first}, {last}")
            self.open(f"if {loop.name}_first <= {loop.name}_last:")

        self.when(loop.names, limits)

    def loop(self, name: str, step: str = "") -> None:
        self.open(f"for {name} in range({name}_first, {name}_last + 1{step and ', '}{step}):")
        self.bind(name)

    def source(self, names: Names) -> str:
        body = "\n".join(self.lines)
        loads = {name[0]: names.definition(name) for name in _FREE_NAME.finditer(body)}
        return "\n".join([self._header, *(f"    {name} = {text}" for name, text in loads.items()), body, ""])


def product(factors: Iterable[str]) -> str:
    first, *others = [*factors] or ["ONE"]
    for other in others:
        first = f"times({first}, {other})"
    return first


def offset(name: str, coordinates: list[Affine], last_stride: str) -> str:
    """Where these coordinates lie in a block of the store, or in the array, of this name."""
    strides = [*(f"{name}_stride{n}" for n in range(len(coordinates) - 1)), last_stride]
    return " + ".join(
        [f"{name}_origin", *(f"({form}) * {stride}" for form, stride in zip(coordinates, strides))]
    )


def dispatch(header: str, selector: str, cases: Iterable[tuple[int, str]]) -> str:
    lines = [f"    if {selector} == {number}:\n        {call}" for number, call in cases]
    return "\n".join([header, *(lines or ["    pass"]), ""])
