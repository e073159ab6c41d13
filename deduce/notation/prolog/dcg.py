"""Reading grammars in Prolog's DCG notation."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from deduce.core.errors import DeduceWarning, InputError, Place, Source
from deduce.core.feature_terms import MEANING
from deduce.core.graphs import needed_by
from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.program import Clause, Directive, Premise
from deduce.core.terms import Signature, Struct, Term, Var, arguments, signature, subterms
from deduce.notation.characters import character_tokenizer
from deduce.notation.declarations import assemble
from deduce.notation.prolog.goal_kinds import PHRASE, calls_in, can_wait, extended
from deduce.notation.prolog.loading import Loader, predicates_in
from deduce.notation.prolog.reader import Node, PlainRules
from deduce.notation.prolog.rule_bodies import EMPTY_SIGNS, RuleReader
from deduce.notation.prolog.rule_files import as_clauses, split_weight
from deduce.notation.reading import read_weight
from deduce.notation.repetition.patterns import (
    Definition,
    Goal,
    WrittenRule,
    as_production,
    is_row,
    steps,
    terms_of,
)

__all__ = ["EMPTY_SIGNS", "read_dcg"]

_NAME = re.compile(r"[^\W_]\w*")
_SPLIT_AWAY = {("|", 2), ("{}", 1)}
_EXPANSIONS = (("term_expansion", 2), ("goal_expansion", 2))


def read_dcg(source: Source, others: Sequence[Source] = (), tokenizer: str | None = None) -> ProductionSet:
    """The grammar in a file, the `others` that come with it, and all that they load.

    A step that few files need is imported only for those, so that a plain grammar starts quickly.
    """
    loader = Loader([source, *others])
    directives = loader.directives
    reader = RuleReader(tokenizer or character_tokenizer(directives))
    # The text of each clause that has a body, by its place.
    written: dict[Place | None, Node] = {}
    rules, clauses = _rules_and_clauses(loader, reader, written)
    if reader.pushback and not rules:
        raise reader.pushback
    _refuse_rules_written_as_clauses(rules, written.values())
    _warn_of_capitalised_words(rules)
    _warn_of_changes(reader, clauses)
    if any(isinstance(last, Var | Struct) for c in clauses for last in arguments(c.head)[1:]):
        from deduce.notation.prolog.difference_lists import with_difference_lists

        rules, clauses = with_difference_lists(rules, clauses, directives)
    interpreter = _interpreter(rules, loader, reader)
    rules += interpreter
    clauses, as_prolog = _for_goals(rules, clauses, loader, written)
    productions, helpers, hidden = _expanded(rules, clauses, as_prolog)
    hidden |= {signature(rule.lhs)[0] for rule in interpreter}
    return replace(
        assemble(source, productions, directives, clauses + helpers, hidden),
        other_sources=tuple(loader.sources[1:]),
        operators=tuple(loader.syntax.operators.declarations),
        has_meanings=any(f"'{MEANING}" in part.text for part in loader.sources),
        tabled=frozenset(_declared("table", directives) & {signature(clause.head) for clause in clauses}),
    )


def _rules_and_clauses(
    loader: Loader, reader: RuleReader, written: dict[Place | None, Node]
) -> tuple[list[WrittenRule | Production], list[Clause]]:
    first = loader.sources[0]
    found = [(file, d) for file, node in loader.statements for d in _definitions(node, reader, written)]
    if len(loader.sources) > 1 or loader.libraries:
        from deduce.notation.prolog.modules import without_clashes

        found = without_clashes(found, _declared("multifile", loader.directives))
        # The first rule of the first file gives the start symbol, even if it comes after a `consult`.
        found.sort(key=lambda pair: not isinstance(pair[1], Clause) and not _is_in(pair[1], first))
    return [d for _, d in found if not isinstance(d, Clause)], [d for _, d in found if isinstance(d, Clause)]


def _interpreter(
    rules: list[WrittenRule | Production], loader: Loader, reader: RuleReader
) -> list[WrittenRule]:
    symbols = (step for rule in rules if isinstance(rule, WrittenRule) for step in steps(rule.body))
    if not any(isinstance(symbol, Struct) and symbol.name in (PHRASE, "phrase") for symbol in symbols):
        return []
    from deduce.notation.prolog.variable_bodies import interpreter_rules

    return interpreter_rules(rules, (node for _, node in loader.statements), reader)


def _for_goals(
    rules: list[WrittenRule | Production],
    clauses: list[Clause],
    loader: Loader,
    written: dict[Place | None, Node],
) -> tuple[list[Clause], bool]:
    """The clauses as the grammar keeps them, and whether its goals must run just as Prolog would run them."""
    called = _called(rules, clauses)
    for library in loader.libraries:
        clauses = [c for c in clauses if signature(c.head) in called or not _is_in(c, library)]
    defined = {signature(clause.head) for clause in clauses}
    empty = _declared("dynamic", loader.directives) & (called - defined)
    clauses = [*clauses, *map(_never_holding, sorted(empty))]
    if not all(map(can_wait, called - _SPLIT_AWAY - defined - empty)):
        return clauses, True
    return [part for clause in clauses for part in _split(clause, written, has_rules=bool(rules))], False


def _expanded(
    rules: list[WrittenRule | Production], clauses: list[Clause], as_prolog: bool
) -> tuple[list[Production], list[Clause], set[str]]:
    if all(map(is_row, rules)):
        return [*map(as_production, rules)], [], set()
    from deduce.notation.repetition.expansion import expand

    return expand(rules, clauses, as_prolog)


def _definitions(
    node: Node | PlainRules, reader: RuleReader, written: dict[Place | None, Node]
) -> Iterable[Definition]:
    if isinstance(node, PlainRules):
        return _plain_productions(node)
    weight, clause = split_weight(node)
    if clause.applies(2, "-->"):
        return reader.read(node)
    _refuse_single_arrow(clause)
    if not clause.applies(2, ":-"):
        return as_clauses(node)
    head, body = clause.parts
    written[node.place] = node
    premises = tuple(Premise(goal.checked(), goal.place) for goal in body.operands(","))
    return [Clause(as_clauses(head)[0].head, premises, weight, node.place, node.end)]


def _is_in(definition: Definition, source: Source) -> bool:
    return definition.place is not None and definition.place.source is source


def _declared(kind: str, directives: Iterable[Directive]) -> set[Signature]:
    """The predicates that `dynamic`, `multifile` or `table` directives name."""
    return {name for d in directives if signature(d.term)[0] == kind for name in predicates_in(d.term)}


def _called(rules: Sequence[WrittenRule | Production], clauses: Sequence[Clause]) -> set[Signature]:
    """The predicates that the goals of the rules can come to call."""
    goals = [
        s.term for r in rules if isinstance(r, WrittenRule) for s in steps(r.body) if isinstance(s, Goal)
    ]
    defined = {signature(clause.head) for clause in clauses} if goals else set()

    def called(terms: Iterable[Term]) -> list[Signature]:
        return [predicate for _, predicate in calls_in(terms, defined.__contains__)]

    uses = ((signature(c.head), called(p.term for p in c.premises)) for c in clauses if c.body and goals)
    return needed_by(called(goals), uses)


def _never_holding(predicate: Signature) -> Clause:
    """A `dynamic` predicate without clauses fails, where any other would be a fault."""
    name, arity = predicate
    return Clause(extended(name, *(Var(f"_#{n}") for n in range(arity))), (Premise("fail"),))


def _split(clause: Clause, written: dict[Place | None, Node], has_rules: bool) -> list[Clause]:
    """A clause in the form that rule files can read too: one for each alternative of its body."""
    if not clause.body or (node := written.get(clause.place)) is None:
        return [clause]
    # Beside a grammar there is often a `main` with cuts, which nothing calls.
    with suppress(*[InputError] * has_rules):
        body = split_weight(node)[1].parts[1]
        if [p.term for p in clause.premises] == [goal.term for goal in body.operands(",")]:
            return [replace(part, head=clause.head) for part in as_clauses(node)]
    return [clause]


def _warn_of_changes(reader: RuleReader, clauses: Iterable[Clause]) -> None:
    """Say where the grammar will not do what Prolog does."""
    if reader.cuts:
        others = f", as are {len(reader.cuts) - 1:,} more" if len(reader.cuts) > 1 else ""
        message = f"this cut is dropped{others}, so more parses may be found than Prolog finds"
        hint = "a chart finds all parses at once; a cut does work in a clause that a `{ }` goal calls"
        warnings.warn(DeduceWarning(message, reader.cuts[0], hint), stacklevel=2)
    for place in reader.compound_words[:1]:
        message = "no word of a sentence can match this compound term"
        warnings.warn(DeduceWarning(message, place, "if it is meant as one word, quote it"), stacklevel=2)
    expanding = (clause for clause in clauses if signature(clause.head) in _EXPANSIONS)
    if clause := next(expanding, None):
        message = f"{signature(clause.head)[0]} is not applied, so the clauses are read as they are written"
        warnings.warn(DeduceWarning(message, clause.place), stacklevel=2)


def _plain_productions(block: PlainRules) -> Iterator[Production]:
    source, offset = block.place
    for line in block.text[:-1].split("\n"):
        place, parts = Place(source, offset), line.split(" ")
        weights = (read_weight(parts[0], place),) if parts[1] == "::" else ()
        lhs, _, *rhs = parts[2:] if weights else parts
        yield Production(lhs.strip("'"), tuple(map(_plain_symbol, rhs)), weights, (), place)
        offset += len(line) + 1


@lru_cache(maxsize=4096)
def _plain_symbol(text: str) -> Symbol:
    """A symbol of a plain rule, with the comma or full stop that follows it."""
    return Word(text[1:-2].strip("'")) if text[0] == "[" else text[:-1].strip("'")


def _refuse_single_arrow(node: Node) -> None:
    if next(node.operands(";", "|")).applies(2, "->"):
        hint = "write `-->`; `->` belongs to NLTK's notation, in a .cfg file"
        raise InputError("`->` is not the arrow of a grammar rule", node.place, hint)


def _refuse_rules_written_as_clauses(rules: list[WrittenRule | Production], clauses: Iterable[Node]) -> None:
    """`noun :- [owl].` would load the file owl.pl in Prolog. Where `noun` is a nonterminal, it is a slip."""
    for head, body in (split_weight(node)[1].parts for node in clauses):
        for words in (goal for goal in body.operands(",", ";", "|") if goal.form == "list"):
            if any(signature(term) == signature(head.term) for rule in rules for term in terms_of(rule)):
                hint = "a grammar rule has `-->`, not `:-`; words can stand only there"
                raise InputError("this cannot be a premise", words.place, hint)


def _warn_of_capitalised_words(rules: list[WrittenRule | Production]) -> None:
    """`[John]` matches every word, which is seldom what was meant. One warning makes the point."""
    for rule in rules:
        if isinstance(rule, Production):
            continue
        words = [
            step.text for step in steps(rule.body) if isinstance(step, Word) and isinstance(step.text, Var)
        ]
        terms = terms_of(rule) if words else []
        counts = Counter(part for term in terms for part in subterms(term) if isinstance(part, Var))
        for word in words:
            if counts[word] == 1 and _NAME.fullmatch(word.name):
                message = f"[{word.name}] is a variable, and matches any word"
                hint = f"write ['{word.name}'] for that word, or [_] for any word"
                warnings.warn(DeduceWarning(message, rule.place, hint), stacklevel=2)
                return
