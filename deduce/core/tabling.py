"""Tabling (SLG resolution: Chen and Warren 1996), for any representation of goals and answers."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeAlias

# A function, and its one argument.
Task: TypeAlias = tuple[Callable[[Any], object], Any]
# Called with what a waiting rule kept, and with answers that it has not seen.
Resume: TypeAlias = Callable[[Any, Sequence[Any]], object]


class Negations:
    """Work that waits to learn that an item has no proof.

    Each item has a level, and its proofs negate only items of lower levels. So when nothing else is left to
    do, the lowest level that is waited for can gain no more items.
    """

    def __init__(self) -> None:
        self._waiting: dict[Any, list[Task]] = {}
        self._levels: list[Any] = []
        self.count = 0

    def add(self, level: Any, task: Task) -> None:
        if level not in self._waiting:
            self._waiting[level] = []
            heapq.heappush(self._levels, level)
        self._waiting[level].append(task)
        self.count += 1

    def run_lowest(self) -> bool:
        """Do the tasks of the lowest level. Says if there were any."""
        if not self._levels:
            return False
        tasks = self._waiting.pop(heapq.heappop(self._levels))
        self.count -= len(tasks)
        for function, argument in tasks:
            function(argument)
        return True


class Tabler:
    """Solves each goal once, and brings each answer once to each rule that waits for it.

    A table holds the answers that fit one way of asking, and the rules that asked. Starting a goal and
    passing on an answer are tasks on one stack, so Python's own stack sets no limit on depth.
    """

    def __init__(self) -> None:
        # Each goal that was called, with whatever its first caller said of it.
        self.goals: dict[Any, Any] = {}
        self.negations = Negations()
        self.tasks: list[Task] = []
        self.waits = 0
        self._tables: dict[Hashable, tuple[list[Any], list[tuple[Resume, Any]]]] = {}

    def call(self, goal: Hashable, start: Callable[[Any], object], about: Any = None) -> None:
        """Have `start(goal)` try the goal's rules, unless it has been called before."""
        if goal not in self.goals:
            self.goals[goal] = about
            self.tasks.append((start, goal))

    def wait(self, table: Hashable, resume: Resume, kept: Any) -> list[Any] | None:
        """Ask for `resume(kept, [answer])` on each later answer, and get the answers so far.

        The result is None if the table is new, and its goal may not have been called yet.
        """
        self.waits += 1
        found = self._tables.get(table)
        if found is None:
            self._tables[table] = ([], [(resume, kept)])
            return None
        found[1].append((resume, kept))
        return found[0]

    def publish(self, table: Hashable, answer: Any) -> None:
        """Add a new answer. Only a task may do this, so that no table grows while a rule reads it."""
        found = self._tables.get(table)
        if found is None:
            self._tables[table] = ([answer], [])
            return
        found[0].append(answer)
        # A rule that begins to wait during this loop finds the answer in the table.
        answers = (answer,)
        for resume, kept in found[1].copy():
            resume(kept, answers)

    def clear(self) -> None:
        """Drop the tables and the rules that wait at them. The goals stay."""
        self._tables.clear()

    def run(self) -> None:
        """Do every task. Those that one task adds come next, in the order in which it added them."""
        tasks = self.tasks
        while tasks or self.negations.run_lowest():
            while tasks:
                function, argument = tasks.pop()
                older = len(tasks)
                function(argument)
                if len(tasks) > older + 1:
                    tasks[older:] = reversed(tasks[older:])
