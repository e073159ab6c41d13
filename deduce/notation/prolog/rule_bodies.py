"""Reading one grammar rule: its words, nonterminals, goals and control constructs."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce

from deduce.core.built_ins import step_of
from deduce.core.errors import InputError, LimitError, Place
from deduce.core.productions import Word
from deduce.core.program import Clause, Premise
from deduce.core.terms import NIL, Struct, Term, Var, make_list, signature, split_list, subterms, variables
from deduce.notation.characters import character_word
from deduce.notation.prolog.goal_kinds import AHEAD, PHRASE, extended, has_control, without_cuts
from deduce.notation.prolog.nodes import Node
from deduce.notation.prolog.rule_files import bodies, split_weight
from deduce.notation.reading import MAX_NESTING, word_value
from deduce.notation.repetition.patterns import Goal, Group, Pattern, Step, WrittenRule

EMPTY_SIGNS = ("ε", "ϵ")

_NOTHING = Group(",", [])


def reading_ahead(goal: Term, before: Var, after: Var) -> list[Step]:
    """The steps that run a goal on the unread words `before`, and then read up to those that it leaves."""
    words = Var(f"{before.name}#words")
    goals = [Struct(AHEAD, (before,)), goal, Struct("$consumed", (before, after, words))]
    return [*map(Goal, goals), Struct(PHRASE, (words,))]


class RuleReader:
    """With a `tokenizer`, a string is a row of characters; without, a row of words."""

    def __init__(self, tokenizer: str | None) -> None:
        self._tokenizer = tokenizer
        # The cuts that were dropped, and the terminals that no word of a sentence can match.
        self.cuts: list[Place] = []
        self.compound_words: list[Place] = []
        # The fault of a grammar whose only rules put words back.
        self.pushback: InputError | None = None
        self._rule: Term = NIL

    def read(self, node: Node) -> list[WrittenRule] | list[Clause]:
        """A rule for each alternative of the right side."""
        weight, rule = split_weight(node)
        head, body = rule.parts
        self._rule = rule.term
        if head.applies(2, ","):
            return [self._looking_ahead(head, body)]
        lhs, weights = _left_side(head), () if weight is None else (weight,)
        alternatives = [body] if body.bracketed else _alternatives(body)
        return [
            WrittenRule(lhs, self._pattern(alternative, 0), weights, node.place)
            for alternative in alternatives
        ]

    def words_of(self, text: str) -> list[Word]:
        if self._tokenizer:
            return [Word(character_word(character, self._tokenizer)) for character in text]
        return [Word(word) for word in text.split()]

    def _looking_ahead(self, head: Node, body: Node) -> Clause:
        """`peek(W), [W] --> [W]` as Prolog's clause. A parse stops if it puts back unread words."""
        nonterminal, put_back = head.parts
        (words, tail), read = split_list(self._as_term(put_back)), self._as_term(body)
        hint = "the left side is one nonterminal; pass what follows as an argument"
        self.pushback = InputError("pushback (`a, [b] --> c`) is not supported here", put_back.place, hint)
        if tail != NIL:
            raise self.pushback
        before, between, after = Var("#before"), Var("#between"), Var("#after")
        goals = [extended("phrase", read, before, between), extended("=", after, make_list(words, between))]
        premises = tuple(Premise(goal, body.place) for goal in goals)
        return Clause(extended(_left_side(nonterminal), before, after), premises, None, head.place)

    def _pattern(self, node: Node, nesting: int) -> Pattern:
        if nesting > MAX_NESTING:
            raise LimitError(f"groups may be nested at most {MAX_NESTING} deep", node.place)
        if node.applies(2, ","):
            return _row([self._pattern(part, nesting + 1) for part in node.operands(",")])
        if _is_conditional(node):
            return self._conditional(node, nesting + 1)
        if node.applies(2, ";", "|"):
            return Group(";", [self._pattern(part, nesting + 1) for part in _alternatives(node)])
        if node.applies(1, "?", "*", "+") and isinstance(node.term, Struct):
            return Group(node.term.name, [self._pattern(node.parts[0], nesting + 1)])
        if node.form == "list":
            return self._terminals(node)
        if node.form == "string":
            return Group(",", self.words_of(str(node.parts[0].term)))
        if node.form == "braces":
            return Group(",", [*map(Goal, self._goals(node))])
        return self._single(node)

    def _single(self, node: Node) -> Pattern:
        if node.form == "bare" and node.term in ("!", *EMPTY_SIGNS):
            self.cuts += [node.place] * (node.term == "!")
            return _NOTHING
        if isinstance(node.term, Var) and self._can_be_bound(node.term):
            return Struct(PHRASE, (node.term,))
        if _is_unquoted(node, "\\+") and len(node.parts) == 1:
            return self._negation(node.parts[0])
        if _is_unquoted(node, "call") and node.parts:
            node.checked()
            closure, *more = (part.term for part in node.parts)
            if not isinstance(closure, Var):
                return extended(closure, *more)
            whole = _new_variable("call", node)
            return Group(
                ",", [Goal(extended("$extended", closure, make_list(more), whole)), extended(PHRASE, whole)]
            )
        return _nonterminal(node)

    def _can_be_bound(self, variable: Var) -> bool:
        return sum(isinstance(part, Var) and part == variable for part in subterms(self._rule)) > 1

    def _negation(self, body: Node) -> Group:
        if body.form == "braces" and body.parts:
            return Group(",", [Goal(extended("\\+", body.parts[0].checked()))])
        unread = _new_variable("unread", body)
        attempt = extended("phrase", self._as_term(body), unread, _new_variable("left", body))
        return Group(",", [Goal(extended(AHEAD, unread)), Goal(extended("\\+", attempt))])

    def _conditional(self, node: Node, nesting: int) -> Pattern:
        """`If -> Then ; Else` is `once(If), Then ; \\+ If, Else`."""
        choice = node if node.applies(2, "->", "*->") else node.parts[0]
        condition, then = choice.parts
        if choice.applies(2, "*->"):
            test = self._pattern(condition, nesting)
        elif condition.form == "braces" and condition.parts:
            test = Goal(extended("once", condition.parts[0].checked()))
        else:
            before, after = _new_variable("before", condition), _new_variable("after", condition)
            attempt = extended("once", extended("phrase", self._as_term(condition), before, after))
            test = Group(",", reading_ahead(attempt, before, after))
        taken = _row([test, self._pattern(then, nesting)])
        if choice is node:
            return taken
        return Group(";", [taken, _row([self._negation(condition), self._pattern(node.parts[1], nesting)])])

    def _as_term(self, body: Node) -> Term:
        """A body as `phrase/3` takes it, with its strings as lists of words."""
        body.checked()
        if body.form == "string":
            texts = [str(word.text) for word in self.words_of(str(body.parts[0].term))]
            return make_list(texts if self._tokenizer == "chars" else map(word_value, texts))
        if body.applies(2, ",", ";", "|", "->", "*->") or _is_unquoted(body, "\\+"):
            return extended(signature(body.term)[0], *map(self._as_term, body.parts))
        return body.term

    def _goals(self, braces: Node) -> list[Term]:
        """A choice stays one goal, so that it weighs one where several of its alternatives hold."""
        if not braces.parts:
            return []
        parts = list(braces.parts[0].operands(","))
        if any(has_control(part.checked()) for part in parts):
            self.cuts += [part.place for part in parts if without_cuts(part.term) != part.term]
            return [goal for part in parts if (goal := without_cuts(part.term)) != "true"]
        choices = [
            [p.term for p in body if isinstance(p, Premise)] for body in bodies(braces, in_braces=True)
        ]
        if len(choices) == 1:
            return choices[0]
        return [_joined(";", [_joined(",", goals or ["true"]) for goals in choices])]

    def _terminals(self, node: Node) -> Pattern:
        elements, tail = split_list(node.term)
        if isinstance(tail, Var) and self._can_be_bound(tail):
            return extended(PHRASE, node.checked())
        if tail != NIL or len(elements) != len(node.parts) or any(part.form == "list" for part in node.parts):
            hint = "write [a, b], or [a] | [b]"
            raise InputError("words are written as a flat list with no `|`", node.place, hint)
        return _row([self._terminal(part) for part in node.parts if part.term != ""])

    def _terminal(self, node: Node) -> Pattern:
        if node.form == "number":
            text = node.text.strip("() ")
            return Word(text if set(text) <= set("0123456789.eE+-") else str(node.term))
        if node.form == "string":
            return Word(str(node.parts[0].term))
        if isinstance(node.term, str | Var):
            return Word(node.term)
        if node.form != "compound" and not variables(node.term):
            raise InputError("a word cannot be a compound term", node.place, f"quote it: '{node.text[:40]}'")
        self.compound_words.append(node.place)
        token = _new_variable("token", node)
        return Group(",", [Word(token), Goal(extended("=", token, node.checked()))])


def _is_conditional(node: Node) -> bool:
    choice = node.parts[0] if node.applies(2, ";", "|") else node
    return choice.applies(2, "->", "*->")


def _alternatives(node: Node) -> Iterator[Node]:
    """`a`, `b` and `c`, for `a ; b | c`. A part in brackets stays whole, and so does an if-then-else."""
    stack = [node]
    while stack:
        part = stack.pop()
        if part.applies(2, ";", "|") and not _is_conditional(part) and (part is node or not part.bracketed):
            stack += reversed(part.parts)
        else:
            yield part


def _is_unquoted(node: Node, name: str) -> bool:
    return (
        node.form in ("compound", "operator")
        and signature(node.term)[0] == name
        and node.text.lstrip("( ")[0] != "'"
    )


def _new_variable(role: str, node: Node) -> Var:
    return Var(f"#{role}{node.place.offset}")


def _joined(operator: str, terms: list[Term]) -> Term:
    return reduce(lambda rest, term: Struct(operator, (term, rest)), reversed(terms))


def _row(parts: list[Pattern]) -> Group:
    nested = (part.parts if isinstance(part, Group) and part.operator == "," else [part] for part in parts)
    return Group(",", [part for row in nested for part in row])


def _left_side(head: Node) -> Term:
    if (
        head.form in ("list", "braces", "string")
        or head.applies(2, ";", "|", "->", "*->")
        or head.applies(1, "?", "*", "+", "\\+")
    ):
        raise InputError("the left side of a rule must be one nonterminal", head.place)
    return _nonterminal(head)


def _nonterminal(node: Node) -> Term:
    if isinstance(node.term, Var):
        hint = f"a name with a capital is a variable: write {node.text.lower()} or '{node.text}'"
        raise InputError(f"the variable {node.text} cannot be a nonterminal", node.place, hint)
    if node.form == "number":
        raise InputError("a number cannot be a nonterminal", node.place, f"as a word, write it [{node.text}]")
    if node.applies(2, "*", "+"):
        raise InputError("a comma is missing after `*` or `+`", node.parts[1].place)
    if node.applies(2, "::", "-->", ":-") or node.applies(1, ":-", "?-"):
        hint = "give each alternative a rule of its own, with its weight first: `0.5 :: s --> np, vp.`"
        raise InputError("a weight or a rule cannot stand inside a rule", node.place, hint)
    if step_of(node.term) in ("match", "differ", "is", "compare"):
        raise InputError("a goal in a grammar rule needs braces", node.place, f"write {{ {node.text} }}")
    if node.form == "operator" and not node.applies(2, "/", "\\"):
        for part in (part for part in node.parts if part.form in ("list", "number")):
            hint = "commas join the parts of a rule, and its weight goes first: `0.5 :: s --> np, [runs].`"
            raise InputError(
                f"`{signature(node.term)[0]}` cannot take words or numbers here", part.place, hint
            )
    return node.checked()
