"""What happens when several files define the same predicate or nonterminal."""

from __future__ import annotations

import warnings
from collections.abc import Container, Mapping
from dataclasses import replace

from deduce.core.errors import DeduceWarning
from deduce.core.productions import Word
from deduce.core.program import Clause
from deduce.core.terms import Signature, Struct, Term, arguments, signature
from deduce.notation.prolog.goal_kinds import with_calls
from deduce.notation.prolog.loading import File
from deduce.notation.repetition.patterns import Definition, Goal, Step, WrittenRule, as_rule, with_steps


def _predicate_of(definition: Definition) -> Signature:
    """As in Prolog, a nonterminal is a predicate with two more arguments."""
    if isinstance(definition, Clause):
        return signature(definition.head)
    name, arity = signature(definition.lhs)
    return name, arity + 2


def without_clashes(
    definitions: list[tuple[File, Definition]], multifile: Container[Signature]
) -> list[tuple[File, Definition]]:
    """As in Prolog: a module keeps its predicates to itself; otherwise the later file wins."""
    owners: dict[Signature, dict[File, Definition]] = {}
    for file, definition in definitions:
        owners.setdefault(_predicate_of(definition), {}).setdefault(file, definition)
    renamed: dict[tuple[str, Signature], str] = {}
    replaced: set[tuple[File, Signature]] = set()
    for predicate, files in owners.items():
        if len(files) == 1 or predicate in multifile:
            continue
        plain = [file for file in files if file.exports is None or file.is_given]
        exporting = [file for file in files if predicate in (file.exports or ())]
        for file in (file for file in files if file not in (plain or exporting[:1])):
            renamed[file.module, predicate] = f"{file.module}:{predicate[0]}"
        for file in plain[:-1] if not all(file.is_given for file in plain) else ():
            replaced.add((file, predicate))
            _warn_replaced(file, files[plain[-1]])
    kept = [(file, d) for file, d in definitions if (file, _predicate_of(d)) not in replaced]
    modules = {file.module for file, _ in definitions if file.module}
    return [(file, _qualified(d, file.module, modules, renamed)) for file, d in kept] if modules else kept


def _warn_replaced(earlier: File, definition: Definition) -> None:
    name, arity = _predicate_of(definition)
    written = f"{name}/{arity}" if isinstance(definition, Clause) else f"{name}//{arity - 2}"
    message = f"as in Prolog, this replaces all that {earlier.source.name} says of {written}"
    hint = f"to keep both, write `:- multifile {written}.`"
    warnings.warn(DeduceWarning(message, definition.place, hint), stacklevel=2)


def _qualified(
    definition: Definition, module: str, modules: Container[str], renamed: Mapping[tuple[str, Signature], str]
) -> Definition:
    def call(term: Term, called: Signature, within: str = module) -> Term:
        if called == (":", 2):
            other, goal = arguments(term)
            return (
                call(goal, signature(goal), str(other)) if (str(other), signature(goal)) in renamed else term
            )
        name = renamed.get((within, called))
        return term if name is None else Struct(name, term.args) if isinstance(term, Struct) else name

    def nonterminal(term: Term, within: str = module) -> Term:
        if signature(term) == (":", 2) and arguments(term)[0] in modules:
            return nonterminal(arguments(term)[1], str(arguments(term)[0]))
        return call(term, (signature(term)[0], len(arguments(term)) + 2), within)

    def step(part: Step) -> Step:
        if isinstance(part, Goal):
            return Goal(with_calls(part.term, call))
        return part if isinstance(part, Word) else nonterminal(part)

    if not renamed and not isinstance(definition, WrittenRule):
        return definition
    if isinstance(definition, Clause):
        clause = definition.with_premises(lambda p: [replace(p, term=with_calls(p.term, call))])
        return replace(clause, head=call(clause.head, signature(clause.head)))
    rule = as_rule(definition)
    return rule._replace(lhs=nonterminal(rule.lhs), body=with_steps(rule.body, step))
