"""Running rule files under several strategies, for `compare`."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePath

from deduce.compiler.lint import warn_of_slips
from deduce.core.errors import DeduceError, LimitError, LoopError
from deduce.core.limits import Limits
from deduce.core.productions import ProductionSet
from deduce.core.program import Program
from deduce.core.semirings import tidy
from deduce.core.sentence import Sentence
from deduce.engine.backward.datalog import DatalogEngine
from deduce.engine.backward.rows import PYDATALOG, Row, Status, Trial
from deduce.engine.chart import Engine, reported
from deduce.engine.weighted_program import WeightedProgram
from deduce.parsing.compiled_parser import CompiledParser
from deduce.parsing.metering import MeteredParser
from deduce.parsing.semiring_choice import SemiringChooser, SemiringLike


class _DatalogParser(CompiledParser):
    def engine_for(self, grammar: ProductionSet) -> tuple[Engine, WeightedProgram]:
        weighted_program = WeightedProgram(self.program, grammar)
        self.datalog = DatalogEngine(weighted_program)
        return self.datalog, weighted_program


class Contest:
    """A comparison that is ready to run. Faults that no strategy could get past are raised at once."""

    def __init__(
        self,
        grammar: ProductionSet,
        sentences: Sequence[Sentence],
        programs: Sequence[Program],
        semiring: SemiringLike | None,
        limits: Limits,
    ) -> None:
        self._grammar, self._sentences, self._limits = grammar, sentences, limits
        self.programs = _named(programs)
        clauses = tuple(clause for program in programs for clause in program.clauses)
        self.semiring = SemiringChooser(grammar, Program(clauses), semiring).choose(None)
        self._warned: set[str] = set()
        with self._each_warning_once():
            for program in programs:
                self._check(program)

    @contextmanager
    def _each_warning_once(self) -> Iterator[None]:
        """Each row prepares the same rules and grammar again, and would repeat their warnings."""
        caught: list[warnings.WarningMessage] = []
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                yield
        finally:
            for warning in caught:
                if str(warning.message) not in self._warned:
                    self._warned.add(str(warning.message))
                    warnings.warn(warning.message, stacklevel=1)

    def _check(self, program: Program) -> None:
        """Depth-first search takes any rules, so what it refuses is at fault under every strategy."""
        try:
            parser = CompiledParser(self._grammar, program, "depth-first", "python", self._limits)
        except LoopError:
            return
        warn_of_slips(program, self._grammar)
        if self._grammar.context_free:
            parser.weighted_program.weights(self.semiring)

    def row(self, name: str, strategy: str) -> Row:
        """Short sentences go first, and the first that does not finish ends the row."""
        trials: list[Trial] = []
        status: Status = "ok"
        reason, where = None, ""
        try:
            with self._each_warning_once():
                parser = self._parser(self.programs[name], strategy)
                if strategy not in (parser.chaining, PYDATALOG):
                    reason = "the rules are goal_directed, so it runs their magic rewrite"
                for number, sentence in sorted(enumerate(self._sentences), key=lambda s: s[1].length):
                    where = f"sentence {number + 1}: " if len(self._sentences) > 1 else ""
                    trials.append(self._trial(parser, number, sentence))
        except DeduceError as error:
            place = f" ({PurePath(error.place.source.name).name}:{error.place.line})" if error.place else ""
            status, reason = _status(error), f"{where}{error.message}{place}"
        return Row(name, strategy, status, reason, tuple(sorted(trials, key=lambda trial: trial.sentence)))

    def _parser(self, program: Program, strategy: str) -> MeteredParser | _DatalogParser:
        if strategy == PYDATALOG:
            return _DatalogParser(self._grammar, program, "backward", "python", self._limits)
        return MeteredParser(self._grammar, program, strategy, "python", self._limits)

    def _trial(self, parser: MeteredParser | _DatalogParser, number: int, sentence: Sentence) -> Trial:
        chart, semiring = parser.derive(sentence).chart, self.semiring
        provable = chart.root is not None
        if isinstance(parser, _DatalogParser):
            return Trial(number, sentence.length, provable, provable, None, None, parser.datalog.seconds)
        began = time.perf_counter()
        values = chart.values(semiring)
        value = reported(values)
        seconds = parser.meter.seconds + time.perf_counter() - began
        log_value = tidy(semiring.log(values.total)) if semiring.has_logs else None
        return Trial(number, sentence.length, provable, value, log_value, parser.meter.work(), seconds)


def _status(error: DeduceError) -> Status:
    if isinstance(error, LoopError):
        return "loop"
    return "limit" if isinstance(error, LimitError) else "unsupported"


def _named(programs: Sequence[Program]) -> dict[str, Program]:
    """A rule file goes by its stem, with a number if another has that stem too."""
    stems = [PurePath(program.source.name).stem for program in programs]
    return {
        stem if stems.count(stem) == 1 else f"{stem} ({stems[: n + 1].count(stem)})": program
        for n, (stem, program) in enumerate(zip(stems, programs))
    }
