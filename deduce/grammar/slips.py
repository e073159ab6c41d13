"""Students' commonest slips: text that is a valid grammar, but not the one that was meant."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

from deduce.core.errors import Place
from deduce.core.feature_terms import category_name, is_feature_structure
from deduce.core.printing import format_atom
from deduce.core.productions import Production, ProductionSet, Word
from deduce.core.terms import CONS, NIL, signature
from deduce.grammar.findings import Finding, mention, symbol_name

# Words, comments and meanings are matched first, so that nothing inside them is taken for a feature.
_FEATURE = re.compile(
    r"""'[^'\n]*'|"[^"\n]*"|#.*|(?<==) *<(?:->|[^>\n])*>"""
    r"|(?<=[\[,])\s*(?:[+-](?P<flag>\w+)|(?P<name>\w+) *(?==|->))(?:= *(?P<value>\w+)(?=\s*[,\]]))?"
)
_LISTS = ((CONS, 2), signature(NIL))


def slips(grammar: ProductionSet) -> list[Finding]:
    """Each has a place and a hint."""
    return [*_clauses_for_rules(grammar), *_letter_case(grammar)]


def word_hint(name: str, production: Production) -> str:
    """How to write a word, in the notation of the production that has it as a nonterminal."""
    text, offset = (production.place.source.text, production.place.offset) if production.place else ("", 0)
    arrow = re.compile("-+>|→|::=").search(text, offset)
    if arrow and arrow[0].startswith("--"):
        return f"if the word is meant, write [{format_atom(name)}]"
    return f"""if the word is meant, write {f'"{name}"' if "'" in name else f"'{name}'"}"""


def unmarked_words(grammar: ProductionSet) -> dict[str, Finding]:
    """The nonterminals with no production, by name, each as a word that lacks its brackets or quotes."""
    defined = {signature(production.lhs) for production in grammar.productions}
    first_uses: dict[str, Production] = {}
    for production in grammar.productions:
        for symbol in (symbol for symbol in production.rhs if not isinstance(symbol, Word)):
            if signature(symbol) not in defined and (isinstance(symbol, str) or is_feature_structure(symbol)):
                first_uses.setdefault(category_name(signature(symbol)[0]), production)
    return {
        name: Finding(
            "undefined",
            True,
            f"{name} is a nonterminal here, and has no production",
            (name,),
            mention(use.place, name),
            word_hint(name, use),
        )
        for name, use in first_uses.items()
    }


def _clauses_for_rules(grammar: ProductionSet) -> Iterator[Finding]:
    """`s :- np, vp.` calls nonterminals or lists of words as if they were predicates."""
    if not grammar.clauses:
        return
    predicates = {signature(clause.head) for clause in grammar.clauses}
    nonterminals = {signature(production.lhs) for production in grammar.productions}
    used = {signature(s) for p in grammar.productions for s in p.rhs if not isinstance(s, Word)}
    undefined = used - nonterminals
    # Prolog calls a nonterminal with two more arguments, which rules out a real call.
    suspects = (nonterminals - predicates).union(_LISTS)
    for clause in grammar.clauses:
        head = signature(clause.head)
        calls = [signature(premise.term) for premise in clause.premises]
        is_rule = any(call in suspects for call in calls) or (calls and head in undefined)
        if is_rule and clause.place:
            neck = clause.place.source.text.find(":-", clause.place.offset, clause.end or None)
            place = Place(clause.place.source, neck) if neck >= 0 else clause.place
            message = f"this defines {head[0]} as a Prolog predicate, not as a nonterminal"
            yield Finding(
                "clause", True, message, (symbol_name(head),), place, "write `-->` in place of `:-`"
            )


def _letter_case(grammar: ProductionSet) -> Iterator[Finding]:
    """`num` beside `NUM` is another feature, which nothing constrains; `Sg` beside `sg` is another value."""
    if not any(is_feature_structure(production.lhs) for production in grammar.productions):
        return
    # For each name in lower case, and for each feature's values: every spelling, and where it stands.
    groups: defaultdict[tuple[str, ...], dict[str, list[Place]]] = defaultdict(dict)
    for source in (grammar.source, *grammar.other_sources):
        for found in _FEATURE.finditer(source.text):
            if part := "flag" if found["flag"] else "name" if found["name"] else None:
                name = found[part]
                groups[name.casefold(),].setdefault(name, []).append(Place(source, found.start(part)))
                if value := found["value"]:
                    spellings = groups[name.casefold(), value.casefold()]
                    spellings.setdefault(value, []).append(Place(source, found.start("value")))
    for key, spellings in groups.items():
        usual, *others = sorted(spellings, key=lambda spelling: -len(spellings[spelling]))
        for other in others:
            what = "feature" if len(key) == 1 else "value"
            message = f"the {what} {other} differs from {usual} only in case, so they are two {what}s"
            hint = f"write {usual} if they are meant to be one"
            yield Finding("letter-case", False, message, (other, usual), spellings[other][0], hint)
