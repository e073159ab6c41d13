"""Writing a grammar as a `.gr` file, which the courses' own tools read too."""

from __future__ import annotations

import re
import warnings
from collections import defaultdict
from decimal import Context
from fractions import Fraction

from deduce.core.errors import DeduceWarning, InputError
from deduce.core.printing import exact_decimal, format_label, format_term
from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.program import Weight
from deduce.core.terms import Struct, Term, variables
from deduce.notation.courses.gr import ENTRY_MARK, ROUNDING
from deduce.notation.courses.rule_lines import USUAL_STARTS
from deduce.notation.declarations import declarations, nonterminals
from deduce.notation.decoding import normalise
from deduce.notation.nltk.cfg import ARROW
from deduce.notation.renaming import Renaming, announce, choose_names

_ROOT = USUAL_STARTS[0]
_USE_DCG = "write it as a .dcg file"


def format_gr(grammar: ProductionSet) -> str:
    _refuse_what_cannot_be_written(grammar)
    weights = _weights(grammar)
    renaming = _new_names(grammar)

    def spell(symbol: Symbol) -> str:
        written = renaming.get(symbol, symbol)
        return str(written.text if isinstance(written, Word) else written)

    declared = declarations(grammar) + announce(renaming, "the .gr format")
    start, lines = spell(grammar.start or ""), []
    if start != _ROOT:
        declared.insert(0, Struct("start", (start,)))
        if _ROOT not in {*map(spell, nonterminals(grammar)), *grammar.words}:
            lines.append(f"1\t{_ROOT}\t{start}\t{ENTRY_MARK}")
    lines = [*(f"#% {format_term(term)}." for term in declared), *lines]
    for production, written in zip(grammar.productions, weights):
        rule = f"{spell(production.lhs)}\t{' '.join(map(spell, production.rhs))}"
        lines += [f"{weight}\t{rule}" for weight in written]
    return "\n".join(lines) + "\n"


def _refuse_what_cannot_be_written(grammar: ProductionSet) -> None:
    for clause in grammar.clauses[:1]:
        raise InputError("a .gr file cannot hold facts and clauses", clause.place, _USE_DCG)
    defined = {production.lhs for production in grammar.productions}
    for production in grammar.productions:
        terms = [s.text if isinstance(s, Word) else s for s in (production.lhs, *production.rhs)]
        if production.goals or variables(*terms):
            raise InputError("a .gr file cannot hold variables or goals", production.place, _USE_DCG)
        for symbol in production.rhs:
            if not isinstance(symbol, Word) and symbol not in defined:
                message = f"{format_label(symbol)} has no rule, so a .gr file would make it a word"
                raise InputError(message, production.place, "give it a rule, or delete this production")


def _weights(grammar: ProductionSet) -> list[list[str]]:
    """Each production's weights as text. Those that would be read back as other numbers are refused."""
    if not grammar.weighted:
        message = "a .gr file needs weights, so each symbol's productions get equal odds"
        warnings.warn(DeduceWarning(message), stacklevel=4)
        return [["1"] for _ in grammar.productions]
    totals: defaultdict[Term, Fraction] = defaultdict(Fraction)
    for production in grammar.productions:
        for weight in production.weights or [Fraction(1)]:
            if 0 <= weight <= 1 + ROUNDING:
                totals[production.lhs] += Fraction(weight)
            if not 0 <= weight <= 1 + ROUNDING or totals[production.lhs] > 1 + ROUNDING:
                raise _not_probabilities(production)
    exact = {w for production in grammar.productions for w in production.weights if isinstance(w, Fraction)}
    if rounded := [weight for weight in exact if exact_decimal(weight) is None]:
        message = f"a .gr file has no fractions, so weights such as {max(rounded)} are rounded to 17 digits"
        warnings.warn(DeduceWarning(message, hint="a .dcg file keeps them exactly"), stacklevel=4)
    return [[*map(_decimal, production.weights)] or ["1"] for production in grammar.productions]


def _not_probabilities(production: Production) -> InputError:
    message = f"the weights of {format_label(production.lhs)} are not probabilities, as a .gr file needs"
    return InputError(message, production.place, f"convert it with `--to normalized`, or {_USE_DCG}")


def _decimal(weight: Weight) -> str:
    if not isinstance(weight, Fraction):
        return repr(abs(float(weight)))
    exact = exact_decimal(weight)
    return f"{Context(prec=17).divide(weight.numerator, weight.denominator) if exact is None else exact:g}"


def _new_names(grammar: ProductionSet) -> Renaming:
    """Words and nonterminals look alike in the file, so no two of them may share a spelling."""
    symbols = dict.fromkeys(nonterminals(grammar))
    # A rule such as `a -> a` can be read back as giving the word `a`.
    loops = {
        p.lhs for p in grammar.productions if p.rhs == (p.lhs,) and not any(map(str.isalpha, str(p.lhs)))
    }
    unfit: list[Symbol] = [
        symbol
        for symbol in symbols
        if not (isinstance(symbol, str) and _fits(symbol)) or symbol in grammar.words or symbol in loops
    ]
    unfit += [Word(word) for word in sorted(grammar.words) if not _fits(word)]
    taken = {format_label(symbol) for symbol in symbols} | grammar.words
    return choose_names(unfit, taken, _respell)


def _fits(text: str) -> bool:
    is_one_field = bool(re.fullmatch(r"[^\s#]+", text)) and text.isprintable()
    return is_one_field and normalise(text) == text and not ARROW.fullmatch(text)


def _respell(text: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9_]", "_", text)
    return plain if any(map(str.isalpha, plain)) else f"X{plain}"
