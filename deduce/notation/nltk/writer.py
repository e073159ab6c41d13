"""Writing a grammar as NLTK's `.cfg`, `.pcfg` or `.fcfg`, so that NLTK loads it too."""

from __future__ import annotations

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction

from deduce.core.errors import DeduceWarning, InputError
from deduce.core.feature_terms import (
    QUOTED_SIGNS,
    category_name,
    feature_pieces,
    functor,
    is_feature_structure,
    is_meaning,
    meaning_pieces,
)
from deduce.core.literals import MAX_DIGITS
from deduce.core.printing import exact_decimal, format_label, format_term
from deduce.core.productions import Production, ProductionSet, Symbol, Word
from deduce.core.program import Weight
from deduce.core.terms import CONS, NIL, Signature, Struct, Term, Var, signature, subterms, variables
from deduce.notation.declarations import declarations, nonterminals
from deduce.notation.decoding import normalise
from deduce.notation.nltk.layouts import MAX_STRUCTURE_NESTING
from deduce.notation.prolog.dcg import EMPTY_SIGNS
from deduce.notation.renaming import Renaming, announce, choose_names

_LABEL = re.compile(r"(?!.*->)[\w/][\w/^<>-]*")
_CATEGORY = re.compile(r"\w[\w-]*")
_BARE_VALUE = re.compile(r"(?!(?:True|False|None)$)[a-zA-Z_][a-zA-Z0-9_]*")
# NLTK wants the weights of each left side to sum to one, this nearly.
_TOLERANCE = 0.0099
_ROUNDING_ERROR = 1e-9
_USE_DCG = "write it as a .dcg file"


def format_cfg(grammar: ProductionSet, weighted: bool) -> str:
    """`.pcfg` if `weighted`, else `.cfg`."""
    _refuse_prolog(grammar, weighted)
    symbols = dict.fromkeys(nonterminals(grammar))
    for symbol in symbols:
        if not isinstance(symbol, str) and variables(symbol):
            message = f"a context-free grammar cannot hold the variables of {format_label(symbol)}"
            raise InputError(message, hint="write it as a .dcg or .fcfg file")
    unfit = [s for s in symbols if not (isinstance(s, str) and _fits(s, _LABEL))]
    renaming = _new_names(grammar, unfit, _respell_label)
    if not grammar.words:
        # Otherwise a symbol with no rule would be read back as a word.
        defined = {production.lhs for production in grammar.productions}
        renaming = {s: s for s in symbols if s not in defined} | dict(renaming)
    if weighted:
        _check_probabilities(grammar)
    lines = _heading(str(renaming.get(grammar.start or "", grammar.start)), renaming, declarations(grammar))
    for production in grammar.productions:
        rule = _rule(production, renaming, lambda symbol: str(renaming.get(symbol, symbol)))
        lines += [f"{rule} [{_probability(w)}]" for w in production.weights or [1.0]] if weighted else [rule]
    return "\n".join(lines) + "\n"


def format_fcfg(grammar: ProductionSet) -> str:
    _refuse_prolog(grammar, weighted=False)
    unfit = dict.fromkeys(s for s in nonterminals(grammar) if isinstance(s, str) and not _fits(s, _CATEGORY))
    renaming = _new_names(grammar, unfit, _respell_category)
    writer = _CategoryWriter(grammar, renaming)
    rules = [_rule(p, renaming, writer.for_terms([p.lhs, *p.rhs])) for p in grammar.productions]
    start = grammar.start or ""
    heading = _heading(writer.for_terms([start])(start), renaming, declarations(grammar, writer.hidden()))
    if writer.categories:
        message = "the arguments of nonterminals are written as the features ARG1, ARG2, ..."
        warnings.warn(DeduceWarning(message), stacklevel=2)
    return "\n".join(heading + rules) + "\n"


def _refuse_prolog(grammar: ProductionSet, weighted: bool) -> None:
    for clause in grammar.clauses[:1]:
        raise InputError("NLTK's notations cannot hold facts and clauses", clause.place, _USE_DCG)
    for production in grammar.productions:
        if production.goals:
            raise InputError("NLTK's notations cannot hold `{ }` goals", production.place, _USE_DCG)
        if any(isinstance(symbol, Word) and isinstance(symbol.text, Var) for symbol in production.rhs):
            raise InputError("NLTK's notations cannot hold a variable as a word", production.place, _USE_DCG)
        if production.weights and not weighted:
            hint = "write it as a .pcfg or .dcg file"
            raise InputError("this notation cannot hold the grammar's weights", production.place, hint)


def _fits(name: str, pattern: re.Pattern[str]) -> bool:
    # Regular expression libraries disagree on whether a character such as `²` is part of a word.
    is_plain = name.isascii() or all(c.isascii() or c.isalpha() for c in name)
    return is_plain and bool(pattern.fullmatch(name)) and name not in EMPTY_SIGNS and normalise(name) == name


def _is_quotable(word: str) -> bool:
    return bool(word) and not ("'" in word and '"' in word) and word.isprintable() and normalise(word) == word


def _respell_label(name: str) -> str:
    return _respell(name, r"[^A-Za-z0-9_/^<-]|^[-^<]")


def _respell_category(name: str) -> str:
    return _respell(name, r"[^A-Za-z0-9_]")


def _respell(name: str, unfit: str) -> str:
    return re.sub(unfit, "_", name) or "_"


def _new_names(grammar: ProductionSet, unfit: Iterable[Term], respell: Callable[[str], str]) -> Renaming:
    taken = {category_name(signature(symbol)[0]) for symbol in nonterminals(grammar)}
    words = [Word(word) for word in sorted(grammar.words) if not _is_quotable(word)]
    new_words = choose_names(words, set(grammar.words), lambda word: _respell(word, r"[^!#-~]"))
    return {**choose_names(unfit, taken, respell), **new_words}


def _heading(start: str, renaming: Renaming, declared: list[Term]) -> list[str]:
    return [
        f"%start {start}",
        *(f"#% {format_term(term)}." for term in declared + announce(renaming, "NLTK")),
    ]


def _rule(production: Production, renaming: Renaming, label: Callable[[Term], str]) -> str:
    def spell(symbol: Symbol) -> str:
        if not isinstance(symbol, Word):
            return label(symbol)
        word = renaming.get(symbol, symbol)
        return _quoted(str(word.text if isinstance(word, Word) else word))

    return " ".join([label(production.lhs), "->", *map(spell, production.rhs)])


def _quoted(text: str) -> str:
    return f'"{text}"' if "'" in text else f"'{text}'"


def _check_probabilities(grammar: ProductionSet) -> None:
    hint = f"convert it with `--to normalized`, or {_USE_DCG}"
    totals: dict[Term, float] = defaultdict(float)
    for production in grammar.productions:
        for weight in production.weights or [1]:
            if not 0 <= weight <= (1 + _ROUNDING_ERROR if isinstance(weight, float) else 1):
                raise InputError("a weight in a .pcfg file must lie between 0 and 1", production.place, hint)
            totals[production.lhs] += float(weight)
    for lhs, total in totals.items():
        if abs(total - 1) > _TOLERANCE:
            message = (
                f"the weights of {format_label(lhs)} sum to {total:.6g}; in a .pcfg file they must sum to 1"
            )
            raise InputError(message, hint=hint)
    weights = {w for production in grammar.productions for w in production.weights if isinstance(w, Fraction)}
    if rounded := [weight for weight in weights if exact_decimal(weight) is None]:
        message = f"NLTK reads no fractions, so weights such as {max(rounded)} are rounded to 17 digits"
        warnings.warn(DeduceWarning(message, hint="a .dcg file keeps them exactly"), stacklevel=3)


def _probability(weight: Weight) -> str:
    """Digits and a point only: NLTK reads no exponent."""
    if isinstance(weight, Fraction):
        exact = exact_decimal(weight)
        decimal = (
            Decimal(f"{Decimal(weight.numerator) / weight.denominator:.16e}") if exact is None else exact
        )
    else:
        decimal = Decimal(repr(min(abs(float(weight)), 1.0)))
    text = format(decimal, "f")
    if len(text) > MAX_DIGITS:
        raise InputError(f"the weight {decimal:.3e} is too small for a .pcfg file", hint=_USE_DCG)
    return text


class _CategoryWriter:
    """Spells terms as feature structures. `np(sg, f(X))` becomes `np[ARG1=sg, ARG2=f[ARG1=?X]]`."""

    def __init__(self, grammar: ProductionSet, renaming: Renaming) -> None:
        self.grammar, self.renaming = grammar, renaming
        self.categories: dict[Signature, str] = {}
        own = [s for s in nonterminals(grammar) if isinstance(s, str) or is_feature_structure(s)]
        self.taken = {category_name(signature(symbol)[0]) for symbol in own} | set(
            map(str, renaming.values())
        )

    def hidden(self) -> set[str]:
        """The hidden names as the file has them."""
        made = {new for (name, _), new in self.categories.items() if name in self.grammar.hidden}
        return made | set(map(category_name, self.grammar.hidden))

    def for_terms(self, symbols: list[Symbol]) -> Callable[[Term], str]:
        """The function that spells the categories of one production."""
        terms = [symbol for symbol in symbols if not isinstance(symbol, Word)]
        counts = Counter(part for term in terms for part in subterms(term) if isinstance(part, Var))
        names = _variable_names(counts)
        said = {variable: count if variable.anonymous else 2 for variable, count in counts.items()}

        def spell(term: Term) -> str:
            if not isinstance(term, Struct):
                return str(self.renaming.get(term, term))
            written = []
            stack: list[tuple[str | Struct, int]] = [(term, 0)]
            while stack:
                piece, depth = stack.pop()
                if isinstance(piece, str):
                    written.append(piece)
                elif depth >= MAX_STRUCTURE_NESTING:
                    message = f"{term.name} would have structures nested over {MAX_STRUCTURE_NESTING} deep"
                    raise InputError(message, hint=_USE_DCG)
                elif is_meaning(piece):
                    stack += [
                        (part, depth + 1) for part in meaning_pieces(piece, names.__getitem__, _value)[::-1]
                    ]
                else:
                    pieces = feature_pieces(
                        self._structure(piece), said, names.__getitem__, _value, ", ", depth > 0
                    )
                    stack += [(part, depth + 1) for part in reversed(pieces)]
            return "".join(written)

        return spell

    def _structure(self, term: Struct) -> Struct:
        if any(isinstance(argument, float) for argument in term.args):
            raise InputError(
                f"a feature cannot hold the decimal number in {format_label(term)}", hint=_USE_DCG
            )
        if is_feature_structure(term):
            return term
        key = signature(term)
        if key not in self.categories:
            name = {CONS: "cons", NIL.name: "nil"}.get(term.name, term.name)
            self.categories[key] = str(choose_names([name], self.taken, _respell_category)[name])
        # A structure has at least one feature; an anonymous variable as its value is not written.
        args = term.args or (Var("_#"),)
        return Struct(functor(self.categories[key], (f"ARG{n}" for n in range(1, len(args) + 1))), args)


def _variable_names(found: Iterable[Var]) -> dict[Var, str]:
    wanted = {variable: variable.name.removeprefix("_") for variable in found}
    if len(set(wanted.values())) == len(wanted):
        taken = set(wanted.values())
    else:
        wanted, taken = dict.fromkeys(wanted, ""), set()
    spare = (name for number in range(1, 2 * len(wanted) + 1) if (name := f"v{number}") not in taken)
    return {v: "?" + (name if _BARE_VALUE.fullmatch(name) else next(spare)) for v, name in wanted.items()}


def _value(text: str) -> str:
    if _BARE_VALUE.fullmatch(text) or text in QUOTED_SIGNS.values():
        return text
    return repr(text) if normalise(text) == text else ascii(text)
