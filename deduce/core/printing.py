"""Writing terms, weights and clauses as text that reads back the same."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction

from deduce.core.feature_terms import (
    QUOTED_SIGNS,
    as_printed,
    feature_pieces,
    is_feature_structure,
    is_meaning,
    meaning_pieces,
)
from deduce.core.operators import (
    ARGUMENT_PRIORITY,
    IMPLICATION,
    INFIX,
    PREFIX,
    Operator,
    Operators,
)
from deduce.core.program import NOT, Clause, Premise, Program, SideCondition, Weight
from deduce.core.terms import CONS, NIL, Struct, Term, Var, signature, split_list, subterms

_TOP_PRIORITY = 1200
_TIGHT_PRIORITY = 400
_IDENTIFIER = re.compile(r"[^\W\d]\w*")
_SIGNS = re.compile(r"[,;|]|[-+*/\\^<>=~:.?@#&$\x80-\U0010ffff]+")
_ESCAPES = {"\\": "\\\\", "'": "\\'", "\n": "\\n", "\t": "\\t"}
# Without quotes, these mean something of their own to our reader or to SWI-Prolog's.
_RESERVED = {
    *INFIX,
    *PREFIX,
    *("ε", "ϵ", "not", "call", "divmod", "tdiv", "tnot"),
}
_STANDARD = Operators()

# Text as it stands, or a term with the highest priority that it may have without brackets.
Piece = str | tuple[Term, int]


def format_term(
    term: Term,
    priority: int = _TOP_PRIORITY,
    names: Mapping[Var, str] | None = None,
    operators: Operators = _STANDARD,
) -> str:
    """A term in Prolog's syntax. Terms of one clause share their `names`, from `variable_names`."""
    names = variable_names([term]) if names is None else names
    return _render(term, priority, lambda part, room: _pieces(part, room, names, format_atom, " ", operators))


def format_label(term: Term, operators: Operators = _STANDARD) -> str:
    """A term as the label of a tree's node: `np(sg,3)` or `NP[NUM=sg]`, with no quotes and no spaces."""
    return term if isinstance(term, str) else _label(term, operators, str, ",")


def format_feature_value(value: Term) -> str:
    """The value of a feature. One that has a meaning in it is written as NLTK prints it."""
    if value in QUOTED_SIGNS.values():
        return as_printed(str(value))
    if not any(map(is_meaning, subterms(value))):
        return format_label(value)
    text = _label(value, _STANDARD, lambda atom: atom if atom in QUOTED_SIGNS.values() else repr(atom), ", ")
    return text[1:-1] if text[0] == "<" else text


def _label(term: Term, operators: Operators, atom: Callable[[str], str], comma: str) -> str:
    names = variable_names([term])
    counts = Counter(part for part in subterms(term) if isinstance(part, Var))

    def variable(part: Var) -> str:
        return "?" + names[part].removeprefix("_")

    def pieces(part: Term, room: int) -> list[Piece]:
        if is_meaning(part):
            found = meaning_pieces(part, variable, None)
        elif is_feature_structure(part):
            found = feature_pieces(part, counts, variable, atom, comma)
        else:
            return _pieces(part, room, names, str, "", operators)
        return [piece if isinstance(piece, str) else (piece, 0) for piece in found]

    return _render(term, _TOP_PRIORITY, pieces)


def format_atom(name: str) -> str:
    if name[:1].islower() and _IDENTIFIER.fullmatch(name) and name not in _RESERVED and _is_composed(name):
        return name
    plain = str.isprintable if _is_composed(name) else lambda c: c.isascii() and c.isprintable()
    return "'" + "".join(_ESCAPES.get(c) or (c if plain(c) else f"\\x{ord(c):x}\\") for c in name) + "'"


def _is_composed(text: str) -> bool:
    return unicodedata.is_normalized("NFC", text)


def variable_names(terms: Iterable[Term]) -> dict[Var, str]:
    """What to call each variable of a clause: its own name if Prolog can read that, `_` if it has none."""
    counts = Counter(part for term in terms for part in subterms(term) if isinstance(part, Var))
    taken = {variable.name for variable in counts}
    spare = (name for number in range(1, 2 * len(counts) + 1) if (name := f"_G{number}") not in taken)
    names = {}
    for variable, count in counts.items():
        name = variable.name
        if _IDENTIFIER.fullmatch(name) and (name[0].isupper() or name[0] == "_") and name != "_":
            names[variable] = name
        else:
            names[variable] = "_" if count == 1 else next(spare)
    return names


def _render(term: Term, priority: int, expand: Callable[[Term, int], list[Piece]]) -> str:
    written = []
    stack: list[Piece] = [(term, priority)]
    while stack:
        piece = stack.pop()
        if isinstance(piece, str):
            written.append(piece)
        else:
            stack += reversed(expand(*piece))
    return "".join(written)


def _pieces(
    term: Term,
    room: int,
    names: Mapping[Var, str],
    atom: Callable[[str], str],
    gap: str,
    operators: Operators,
) -> list[Piece]:
    """One level of a term. `gap` follows a comma, and is empty in labels."""
    if isinstance(term, Var):
        return [names[term]]
    if isinstance(term, str):
        return [atom(term)]
    if not isinstance(term, Struct):
        return [_format_number(term)]
    name, args = term
    if (name == CONS and len(args) == 2) or (not args and term == NIL):
        elements, tail = split_list(term)
        rest: list[Piece] = [] if tail == NIL else [f"{gap}|{gap}", (tail, ARGUMENT_PRIORITY)]
        return ["[", *_separated(elements, gap), *rest, "]"]
    if name == "{}" and len(args) == 1:
        return ["{", (args[0], _TOP_PRIORITY), "}"]
    if written := _as_operator(term, gap, operators):
        pieces, priority = written
        return pieces if priority <= room else ["(", *pieces, ")"]
    return [name if name == "-" else atom(name), "(", *_separated(args, gap), ")"]


def _as_operator(term: Struct, gap: str, operators: Operators) -> tuple[list[Piece], int] | None:
    """A term written around its operator, and that operator's priority. None if it has no such form."""
    name, args = term
    is_word = bool(_IDENTIFIER.fullmatch(name))
    if (is_word and not gap) or not (is_word or _SIGNS.fullmatch(name)):
        return None
    if len(args) == 2 and name in operators.infix and name != "--->":
        priority, left, right = _infix(name, operators)
        is_tight = (priority <= _TIGHT_PRIORITY or name == ":") and not is_word
        spelt = f"{gap}{name}{gap}" if not is_tight or _may_begin_with_sign(args[1], operators) else name
        if priority > ARGUMENT_PRIORITY:  # SWI-Prolog's `=>` would take in the whole of this term
            left, right = (0 if signature(a) == ("=>", 2) else side for a, side in zip(args, (left, right)))
        return [(args[0], left), f",{gap}" if name == "," else spelt, (args[1], right)], priority
    if len(args) != 1 or (name not in operators.declared and name != NOT[0]):
        return None
    if name in operators.prefix and not isinstance(args[0], int | float):
        priority, _, right = operators.prefix[name]
        is_spaced = (
            is_word or name == NOT[0] or (isinstance(args[0], Struct) and _is_operator(args[0], operators))
        )
        return [name + gap * is_spaced, (args[0], right)], priority
    if name in operators.postfix:
        priority, left, _ = operators.postfix[name]
        return [(args[0], left), gap + name], priority
    return None


def _infix(name: str, operators: Operators) -> Operator:
    return IMPLICATION if name == "=>" and name not in operators.declared else operators.infix[name]


def _is_operator(term: Struct, operators: Operators) -> bool:
    return any(term.name in table for table in (operators.infix, operators.prefix, operators.postfix))


def _may_begin_with_sign(term: Term, operators: Operators) -> bool:
    while isinstance(term, Struct) and len(term.args) == 2 and term.name in operators.infix:
        term = term.args[0]
    if isinstance(term, Struct):
        return term.name == "-" or (len(term.args) == 1 and term.name in operators.declared)
    return isinstance(term, int | float) and str(term)[0] == "-"


def _separated(terms: Iterable[Term], gap: str) -> list[Piece]:
    pieces: list[Piece] = []
    for term in terms:
        pieces += [f",{gap}", (term, ARGUMENT_PRIORITY)]
    return pieces[1:]


def _format_number(number: int | float) -> str:
    if isinstance(number, int):
        return str(Decimal(number))  # `str` refuses very long integers
    text = repr(number)
    return text.replace("e", ".0e") if "." not in text else text


def format_weight(weight: Weight) -> str:
    """The shortest exact spelling of a written weight; a computed one reads back as the same double."""
    if not isinstance(weight, Fraction):
        return repr(float(weight))
    decimal = exact_decimal(weight)
    if decimal is None:
        return f"{Decimal(weight.numerator)}/{Decimal(weight.denominator)}"
    return format(decimal, "f" if -7 < decimal.adjusted() < 16 else "e")


def exact_decimal(weight: Fraction) -> Decimal | None:
    """The decimal that equals a fraction, if there is one."""
    places = weight.denominator.bit_length()
    scaled, remainder = divmod(weight.numerator * 10**places, weight.denominator)
    if remainder:
        return None
    if not scaled:
        return Decimal(0)
    digits = str(Decimal(scaled))
    significant = digits.rstrip("0")
    return Decimal(f"{significant}e{len(digits) - len(significant) - places}")


def format_clause(clause: Clause) -> str:
    """A fact or rule on one line, with its full stop."""
    names = variable_names(clause.terms)

    def written(part: Premise | SideCondition) -> str:
        if isinstance(part, SideCondition):
            return "{ " + ", ".join(map(written, part.premises)) + " }"
        return "!" if part.term == "!" else format_term(part.term, ARGUMENT_PRIORITY, names)

    weight = "" if clause.weight is None else f"{format_weight(clause.weight)} :: "
    if clause.computed_weight is not None:
        weight = f"{format_term(clause.computed_weight, ARGUMENT_PRIORITY, names)} :: "
    body = " :- " + ", ".join(map(written, clause.body)) if clause.body else ""
    return f"{weight}{format_term(clause.head, ARGUMENT_PRIORITY, names)}{body}."


def format_directive(term: Term) -> str:
    return f":- {format_term(term, _TOP_PRIORITY - 1)}."


def format_program(program: Program) -> str:
    """A whole rule file."""
    directives = [format_directive(directive.term) for directive in program.directives]
    return "".join(f"{line}\n" for line in [*directives, *map(format_clause, program.clauses)])
