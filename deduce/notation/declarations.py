"""What a grammar file says beside its productions: the start symbol, hidden symbols, other directives."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence

from deduce.errors import DeduceWarning, InputError, Place, Source, did_you_mean
from deduce.notation.duplicates import merge_duplicates
from deduce.notation.term_writer import format_label
from deduce.productions import Production, ProductionSet
from deduce.program import START, Clause, Directive
from deduce.terms import NIL, Struct, Term, Var, arguments, signature, split_list

_KEPT = {"tokenizer", "unknown_words", "annotation"}
_MEANT_FOR_PROLOG = {
    *("table", "dynamic", "discontiguous", "multifile", "initialization", "module", "use_module"),
    *("encoding", "set_prolog_flag", "style_check"),
}
_MAX_WARNINGS = 5


def assemble(
    source: Source,
    productions: Sequence[Production],
    directives: Iterable[Directive],
    clauses: Sequence[Clause] = (),
    hidden: Iterable[str] = (),
) -> ProductionSet:
    """The grammar that a file's parts make up."""
    if not productions and not clauses:
        hint = "a rule looks like `s --> np, vp.`, or in NLTK's notation `S -> NP VP`"
        raise InputError("this grammar has no rules", Place(source, 0), hint)
    start: Directive | None = None
    hidden_names, kept, unknown = set(hidden), [], []
    for directive in directives:
        name, arity = signature(directive.term)
        if (name, arity) == START:
            start = _only_start(start, directive)
        elif name == "hidden":
            hidden_names.update(_hidden_names(directive))
        elif name in _KEPT:
            kept.append(directive)
        elif name not in _MEANT_FOR_PROLOG:
            unknown.append(directive)
    for directive in unknown[:_MAX_WARNINGS]:
        name = signature(directive.term)[0]
        hint = did_you_mean(name, {"start", "hidden", *_KEPT})
        warnings.warn(
            DeduceWarning(f"the directive `{name}` is ignored", directive.place, hint), stacklevel=2
        )
    if start:
        symbol: Term | None = resolve_start(arguments(start.term)[0], productions, start.place)
    else:
        symbol = most_general(productions[0].lhs) if productions else None
    merged = merge_duplicates(productions, warn=True)
    return ProductionSet(merged, symbol, frozenset(hidden_names), tuple(clauses), tuple(kept), source)


def _only_start(earlier: Directive | None, directive: Directive) -> Directive:
    if earlier and format_label(earlier.term) != format_label(directive.term):
        raise InputError("the start symbol is declared twice", directive.place, "keep one declaration")
    return directive


def _hidden_names(directive: Directive) -> list[str]:
    names = []
    for argument in arguments(directive.term):
        elements, tail = split_list(argument)
        names += elements if tail == NIL else [argument]
    if not all(isinstance(name, str) for name in names):
        raise InputError(
            "`hidden` takes a list of names", directive.place, "write hidden([name, other_name])"
        )
    return list(map(str, names))


def most_general(symbol: Term) -> Term:
    """A nonterminal with a variable of its own for each argument."""
    if not isinstance(symbol, Struct):
        return symbol
    return Struct(symbol.name, tuple(Var(f"_#{n}") for n in range(1, len(symbol.args) + 1)))


def resolve_start(start: Term, productions: Sequence[Production], place: Place | None) -> Term:
    """The start symbol that a term names. A bare name, or `name//2`, stands for any arguments."""
    if not productions:
        return start
    if any(production.lhs == start for production in productions if isinstance(production.lhs, str)):
        return start
    defined = {signature(production.lhs): production.lhs for production in productions}
    if isinstance(start, Struct) and signature(start) in defined:
        return start
    name, arity = (start.name, None) if isinstance(start, Var) else (signature(start)[0], None)
    if signature(start) == ("//", 2):
        name, arity = map(format_label, arguments(start))
    named = [lhs for key, lhs in defined.items() if key[0] == name and arity in (None, str(key[1]))]
    if named and (arity or not isinstance(start, Struct)):
        return most_general(named[0])
    if named:
        hint: str | None = f"its rules have the form {format_label(most_general(named[0]))}"
    else:
        hint = did_you_mean(name, {key[0] for key in defined})
    hint = hint or f"the first rule is for {format_label(most_general(productions[0].lhs))}"
    raise InputError(f"the start symbol {format_label(start)} has no rule", place, hint)
