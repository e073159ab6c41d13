"""What a grammar file says beside its productions: the start symbol, hidden symbols, other directives."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sequence

from deduce.core.errors import DeduceWarning, InputError, Place, Source, did_you_mean
from deduce.core.printing import format_label
from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.program import START, Clause, Directive
from deduce.core.terms import NIL, Struct, Term, Var, arguments, make_list, signature, split_list, subterms
from deduce.notation.duplicates import merge_duplicates
from deduce.notation.renaming import RENAMED, read_renaming, rename, rename_term

# The grammar's defaults for the options of the same names, each with an example of its value.
_DEFAULTS = {"semiring": "tropical", "rules": "earley", "decode": "mbr"}
_KEPT = {"tokenizer", "unknown_words", "annotation", "ensemble", *_DEFAULTS}
_MEANT_FOR_PROLOG = {
    *("table", "dynamic", "discontiguous", "multifile", "initialization", "module", "use_module"),
    *("ensure_loaded", "encoding", "set_prolog_flag", "style_check", "meta_predicate", "public", "op"),
}
_MAX_WARNINGS = 5
_NAMES_A_LINE = 8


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
    hidden_names, kept, unknown = set(hidden), list[Directive](), list[Directive]()
    renaming: dict[Symbol, Symbol] = {}
    for directive in directives:
        name, arity = signature(directive.term)
        if (name, arity) == START:
            start = _only_start(start, directive)
        elif name == "hidden":
            hidden_names.update(_hidden_names(directive))
        elif name == RENAMED:
            renaming.update([read_renaming(directive)])
        elif name in _DEFAULTS:
            kept += _new_default(directive, kept)
        elif name in _KEPT:
            kept.append(directive)
        elif name not in _MEANT_FOR_PROLOG:
            unknown.append(directive)
    for directive in unknown[:_MAX_WARNINGS]:
        _warn_ignored(directive)
    productions = [rename(production, renaming) for production in productions] if renaming else productions
    symbol = default_start(productions)
    if start:
        symbol = resolve_start(rename_term(arguments(start.term)[0], renaming), productions, start.place)
    merged = merge_duplicates(productions, warn=True)
    return ProductionSet(merged, symbol, frozenset(hidden_names), tuple(clauses), tuple(kept), source)


def declarations(grammar: ProductionSet, hidden: Iterable[str] | None = None) -> list[Term]:
    """The directives that a grammar's file needs, but for its start symbol."""
    names = sorted(grammar.hidden if hidden is None else hidden)
    lists = [make_list(names[at : at + _NAMES_A_LINE]) for at in range(0, len(names), _NAMES_A_LINE)]
    return [
        *(directive.term for directive in grammar.directives),
        *(Struct("hidden", (part,)) for part in lists),
    ]


def declared_default(grammar: ProductionSet, option: str) -> Directive | None:
    """The directive, such as `:- semiring(tropical).`, that gives an option's default. It holds one atom."""
    return next((d for d in grammar.directives if signature(d.term) == (option, 1)), None)


def nonterminals(grammar: ProductionSet) -> Iterator[Term]:
    """Every occurrence of a nonterminal."""
    if grammar.start is not None:
        yield grammar.start
    for production in grammar.productions:
        yield production.lhs
        yield from (symbol for symbol in production.rhs if not isinstance(symbol, Word))


def default_start(productions: Sequence[Production]) -> Term | None:
    return most_general(productions[0].lhs) if productions else None


def _warn_ignored(directive: Directive) -> None:
    name = signature(directive.term)[0]
    hint = did_you_mean(name, {"start", "hidden", *_KEPT})
    warnings.warn(DeduceWarning(f"the directive `{name}` is ignored", directive.place, hint), stacklevel=3)


def _only_start(earlier: Directive | None, directive: Directive) -> Directive:
    if earlier and format_label(earlier.term) != format_label(directive.term):
        raise InputError("the start symbol is declared twice", directive.place, "keep one declaration")
    return directive


def _new_default(directive: Directive, earlier: Iterable[Directive]) -> list[Directive]:
    """The directive with its value as one atom, unless it repeats an earlier one."""
    name, values = signature(directive.term)[0], arguments(directive.term)
    # Prolog reads a name such as earley-leo as a subtraction.
    if len(values) != 1 or not all(
        isinstance(part, str) or signature(part) == ("-", 2) for part in subterms(values[0])
    ):
        raise InputError(f"`{name}` takes one name", directive.place, f"write {name}({_DEFAULTS[name]})")
    term = Struct(name, (format_label(values[0]),))
    others = [other.term for other in earlier if signature(other.term)[0] == name]
    if others and others != [term]:
        raise InputError(f"`{name}` is declared twice", directive.place, "keep one declaration")
    return [] if others else [Directive(term, directive.place)]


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
    name, arity = start.name if isinstance(start, Var) else signature(start)[0], ""
    if signature(start) == ("//", 2):
        name, arity = map(format_label, arguments(start))
    named = [lhs for key, lhs in defined.items() if key[0] == name and arity in ("", str(key[1]))]
    if named and (arity or not isinstance(start, Struct)):
        return most_general(named[0])
    if named:
        hint: str | None = f"its rules have the form {format_label(most_general(named[0]))}"
    else:
        hint = did_you_mean(name, {key[0] for key in defined})
    hint = hint or f"the first rule is for {format_label(most_general(productions[0].lhs))}"
    raise InputError(f"the start symbol {format_label(start)} has no rule", place, hint)
