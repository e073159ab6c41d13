"""Finding and reading rule files."""

from __future__ import annotations

import os
from typing import TypeAlias

from deduce.core.arguments import check_text, check_type
from deduce.core.errors import Source
from deduce.core.files import locate
from deduce.core.productions import ProductionSet
from deduce.core.program import Program
from deduce.grammar.defaults import default_rules
from deduce.notation.decoding import normalise, read_source
from deduce.notation.prolog.rule_files import read_program


class Rules:
    """A rule file. Make one with `load` or `from_text`."""

    def __init__(self, _program: Program) -> None:
        wanted = "made by Rules.load or Rules.from_text"
        self._program = check_type("Rules", _program, Program, wanted)

    @classmethod
    def load(cls, name: str | os.PathLike[str]) -> Rules:
        """Read the file at a path, or a shipped rule file by its name."""
        return cls(read_program(read_source(locate(name, "rules"))))

    @classmethod
    def from_text(cls, text: str) -> Rules:
        """Read the text of a rule file."""
        return cls(read_program(Source("<rules>", normalise(check_text("text", text)))))

    def to_latex(self) -> str:
        """Each rule as premises over a conclusion, for LaTeX with `amsmath`."""
        from deduce.display.pictures.latex import rules_latex

        return rules_latex(self._program)

    def __repr__(self) -> str:
        return f"<Rules {self._program.source.name}: {len(self._program.clauses)} clauses>"


RulesLike: TypeAlias = Rules | str | os.PathLike[str]


def program_of(rules: RulesLike) -> Program:
    check_type("rules", rules, (Rules, str, os.PathLike), "a path, a shipped name or Rules")
    return (rules if isinstance(rules, Rules) else Rules.load(rules))._program


def program_for(rules: RulesLike | None, grammar: ProductionSet) -> Program:
    """The rules that were asked for; with None, those that the grammar declares, or else CKY."""
    return program_of(default_rules(grammar) if rules is None else rules)
