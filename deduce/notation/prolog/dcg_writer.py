"""Writing a grammar in DCG notation. Without weights, the file is plain Prolog."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import groupby, pairwise

from deduce.core.operators import ARGUMENT_PRIORITY, BEYOND_PROLOG, declaration
from deduce.core.printing import (
    format_atom,
    format_clause,
    format_directive,
    format_term,
    format_weight,
    variable_names,
)
from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.terms import CONS, Struct, Term, Var, signature, subterms
from deduce.notation.declarations import declarations, default_start, nonterminals
from deduce.notation.renaming import Renaming, announce, choose_names, rename, rename_term
from deduce.notation.repetition.patterns import Goal, row_of

# Prolog adds two arguments to a nonterminal, and does not let a file redefine the standard's predicates.
_STANDARD_PREDICATES = {
    2: r""", ; | -> *-> . : :- --> = \= == \== < > =< >= =:= =\= @< @> @=< @>= =.. is atom_chars atom_codes
        atom_length char_code char_conversion close copy_term current_char_conversion current_prolog_flag
        get_byte get_char get_code length message_queue_create mutex_create number_chars number_codes
        peek_byte peek_char peek_code phrase predicate_property put_byte put_char put_code read read_term
        keysort clause set_prolog_flag set_stream_position sort stream_property subsumes_term term_variables
        with_mutex unify_with_occurs_check write write_canonical write_term writeq thread_signal
        thread_property thread_send_message thread_get_message thread_peek_message mutex_property
        message_queue_property""",
    3: """arg atom_concat bagof catch compare current_op findall functor numbervars op open phrase read_term
        setof write_term thread_create thread_get_message""",
    4: "open",
    5: "sub_atom",
}
_CONTROL = {",", ";", "|", "->", "*->", ":", "\\+", "!", "{}", "call", CONS}
_SLASHES = (("/", 2), ("\\", 2))


def format_dcg(grammar: ProductionSet) -> str:
    for_prolog = not grammar.weighted
    renaming = _prolog_names(grammar) if for_prolog else {}
    productions = [rename(p, renaming) for p in grammar.productions] if renaming else grammar.productions
    own = [*announce(renaming, "Prolog"), *declarations(grammar)]
    if grammar.start is not None and grammar.start != default_start(grammar.productions):
        own.insert(0, Struct("start", (rename_term(grammar.start, renaming),)))
    # Prolog would try to run deduce's own directives, so there they are written as comments.
    heading = [f"%# {format_term(term)}." if for_prolog else format_directive(term) for term in own]
    body = [*(line for p in productions for line in _rules(p)), *map(format_clause, grammar.clauses)]
    heading += [f":- table {format_atom(name)}/{arity}." for name, arity in sorted(grammar.tabled)]
    # The text above is written with the standard operators. The grammar's own say how answers are printed.
    body += map(format_directive, grammar.operators)
    if for_prolog:
        heading += _prolog_settings(grammar, "".join(heading + body).isascii())
    return "\n".join([*heading, "", *body] if heading else body) + "\n"


def _prolog_names(grammar: ProductionSet) -> Renaming:
    signatures = dict.fromkeys(map(signature, nonterminals(grammar)))
    reserved = {(name, arity - 2) for arity, names in _STANDARD_PREDICATES.items() for name in names.split()}
    unfit = dict.fromkeys(name for name, arity in signatures if name in _CONTROL or (name, arity) in reserved)
    taken = {name for name, _ in signatures}
    return choose_names(unfit, taken, lambda name: name + "_" if re.match(r"\w", name) else f"sign{name}")


def _prolog_settings(grammar: ProductionSet, is_ascii: bool) -> list[str]:
    terms: list[Term] = [term for p in grammar.productions for term in _terms(p) if not isinstance(term, str)]
    terms += [term for c in grammar.clauses for term in (c.head, *(premise.term for premise in c.premises))]
    parts = [part for term in terms for part in subterms(term)]
    used = {part.name for part in parts if isinstance(part, Struct) and len(part.args) == 2}
    heads = [signature(production.lhs) for production in grammar.productions]
    runs = 1 + sum(head != previous for previous, head in pairwise(heads))
    needed = {
        ":- encoding(utf8).": not is_ascii,
        ":- style_check(-discontiguous).": runs > len(set(heads)) or grammar.clauses,
        ":- style_check(-singleton).": any(isinstance(part, Var) and not part.anonymous for part in parts),
    }
    operators = [format_directive(declaration(name)) for name in BEYOND_PROLOG if name in used]
    return [line for line, is_needed in needed.items() if is_needed] + operators


def _terms(production: Production) -> list[Term]:
    rhs = (symbol.text if isinstance(symbol, Word) else symbol for symbol in production.rhs)
    return [production.lhs, *rhs, *production.goals]


def _rules(production: Production) -> Iterator[str]:
    """The production, once for each weight that was written for it."""
    compound = [term for term in _terms(production) if not isinstance(term, str)]
    names = variable_names(compound) if compound else {}
    parts = []
    for are_goals, run in groupby(row_of(production), lambda step: isinstance(step, Goal)):
        texts = [
            format_term(step.term, ARGUMENT_PRIORITY, names)
            if isinstance(step, Goal)
            else _symbol(step, names)
            for step in run
        ]
        parts += ["{ " + ", ".join(texts) + " }"] if are_goals else texts
    rule = f"{_symbol(production.lhs, names)} --> {', '.join(parts) or '[]'}."
    if not production.weights:
        yield rule
    for weight in production.weights:
        yield f"{format_weight(weight)} :: {rule}"


_atom = lru_cache(maxsize=4096)(format_atom)


def _symbol(symbol: Symbol, names: Mapping[Var, str]) -> str:
    if isinstance(symbol, str):
        return _atom(symbol)
    if isinstance(symbol, Word):
        return f"[{_atom(symbol.text) if isinstance(symbol.text, str) else names[symbol.text]}]"
    if not isinstance(symbol, Struct) or signature(symbol) in _SLASHES:
        return format_term(symbol, ARGUMENT_PRIORITY, names)
    # Any other operator would mean something of its own in a rule's body.
    return f"{_atom(symbol.name)}({', '.join(format_term(a, ARGUMENT_PRIORITY, names) for a in symbol.args)})"
