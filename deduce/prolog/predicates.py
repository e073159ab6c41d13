"""Which predicates a grammar's goals can come to call, and the refusal of those that cannot be run."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from functools import cache, cached_property
from pathlib import Path

from deduce.compiler.lowering.check import arity_hint
from deduce.core.built_ins import BUILT_INS
from deduce.core.errors import DeduceWarning, InputError, Place, did_you_mean
from deduce.core.productions import Production, ProductionSet
from deduce.core.program import Clause, Premise
from deduce.core.terms import Signature, arguments, signature, signatures
from deduce.grammar.analysis import by_left_side, callees
from deduce.notation.decoding import read_source
from deduce.notation.prolog.goal_kinds import AHEAD, PHRASE, calls_in, can_wait
from deduce.notation.prolog.reader import Node, read_clauses

# The interpreter runs these itself.
CONTROL = signatures(
    rf",/2 ;/2 |/2 ->/2 *->/2 \+/1 !/0 :/2 call/1,2,3,4,5,6,7,8 findall/3 {AHEAD}/1 $unknown_body/1"
)

_SIDE_EFFECTS = {
    "read input": """read read_term get get0 get_char get_code get_byte peek_char peek_code peek_byte skip
        get_single_char readln read_line_to_codes read_line_to_string read_string getenv current_input""",
    "use a file": """open close see seen tell told seeing telling append set_input set_output put_byte consult
        ensure_loaded use_module load_files exists_file delete_file rename_file make_directory
        phrase_from_file read_file_to_terms read_file_to_codes read_file_to_string with_output_to""",
    "change the program": """assert asserta assertz retract retractall abolish erase recorda recordz flag op
        setarg nb_setarg set_prolog_flag""",
    "keep state between goals": "nb_setval b_setval nb_getval b_getval gensym reset_gensym",
    "run a command": "shell system process_create halt abort break thread_create setenv sleep",
}


@cache
def library() -> dict[Signature, list[Clause]]:
    clauses: dict[Signature, list[Clause]] = {}
    for node in read_clauses(read_source(Path(__file__).with_name("library.pl"))):
        assert isinstance(node, Node)
        head, *body = arguments(node.term) if node.applies(2, ":-") else [node.term]
        clauses.setdefault(signature(head), []).append(Clause(head, tuple(map(Premise, body))))
    return clauses


class Predicates:
    """A grammar's clauses and productions by name, and what the start symbol can reach of them."""

    def __init__(self, grammar: ProductionSet) -> None:
        self.grammar = grammar
        self.clauses: dict[Signature, list[Clause]] = {}
        for clause in grammar.clauses:
            self.clauses.setdefault(signature(clause.head), []).append(clause)

    @cached_property
    def productions(self) -> dict[Signature, list[Production]]:
        return by_left_side(self.grammar.productions)

    def nonterminal_of(self, predicate: Signature) -> list[Production]:
        """The productions that Prolog would make clauses of this predicate."""
        return self.productions.get((predicate[0], predicate[1] - 2), [])

    @cached_property
    def reached(self) -> dict[Signature, list[Premise]]:
        """The calls that the start symbol can come to make, as far as the text shows, by their predicates."""
        if not any(production.goals for production in self.grammar.productions):
            return {}
        start = self.grammar.start
        return self._calls_under(self.productions if start is None else [signature(start)], [])

    def under(self, predicate: Signature) -> set[Signature]:
        """The predicates that the clauses of one can come to call."""
        return set(self._calls_under([], [p for clause in self.clauses[predicate] for p in clause.premises]))

    def _calls_under(
        self, roots: Iterable[Signature], goals: list[Premise]
    ) -> dict[Signature, list[Premise]]:
        nonterminals = list(roots)
        # A variable body could be any nonterminal. Its goals are checked if it comes to that.
        seen = {*nonterminals}
        calls: dict[Signature, list[Premise]] = {}
        while nonterminals or goals:
            if nonterminals:
                name = nonterminals.pop()
                productions = self.productions.get(name, [])
                goals += reversed([Premise(goal, p.place) for p in productions for goal in p.goals])
                found = [] if name[0] == PHRASE else [callee for p in productions for callee in callees(p)]
            else:
                premise, found = goals.pop(), []
                for goal, name in calls_in([premise.term], self.clauses.__contains__):
                    if name not in calls and name in self.clauses:
                        goals += reversed([p for clause in self.clauses[name] for p in clause.premises])
                    elif not can_wait(name) and self.nonterminal_of(name):
                        found.append((name[0], name[1] - 2))
                    calls.setdefault(name, []).append(Premise(goal, premise.place))
            nonterminals += [name for name in dict.fromkeys(found) if name not in seen]
            seen.update(found)
        return calls

    def check(self) -> None:
        """Refuse the first goal within reach that cannot be run."""
        for name, calls in self.reached.items():
            if name in self.clauses:
                continue
            if not self._is_known(name):
                raise self.refusal(name, calls[0].place)
            for call in calls if name in BUILT_INS else ():
                if signature(call.term) == name:  # `call/N` and its like add arguments
                    BUILT_INS[name].check_arguments(arguments(call.term), call.place)

    def _is_known(self, name: Signature) -> bool:
        return name in BUILT_INS or name in CONTROL or bool(self.nonterminal_of(name)) or name in library()

    def refusal(self, predicate: Signature, place: Place | None) -> InputError:
        """The error for a predicate that nothing defines."""
        name, arity = predicate
        for effect, names in _SIDE_EFFECTS.items():
            if name in names.split() and (name != "append" or arity == 1):
                hint = "goals only compute; pass what they need as an argument, or state it as facts"
                return InputError(f"{name}/{arity} would {effect}, which a grammar may not do", place, hint)
        known = {*self.clauses, *BUILT_INS, *CONTROL, *library()}
        if arities := [count for other, count in known if other == name]:
            hint = arity_hint(name, arities)
        elif predicate in self.productions:
            hint = f"{name} is a nonterminal: write it outside the braces"
        else:
            spelling = did_you_mean(name, {other for other, _ in known if other[0] != "$"})
            hint = spelling or "define it in the grammar file, or add the file that does with --with"
        return InputError(f"nothing defines the goal {name}/{arity}", place, hint)


def needed_clauses(grammar: ProductionSet) -> dict[Signature, list[Clause]]:
    """The clauses that the grammar's goals can come to use. A goal that cannot be run is refused."""
    predicates = Predicates(grammar)
    predicates.check()
    reached = predicates.reached
    is_open = any(name in ("call", "$unknown_body") for name, _ in reached)
    needed = {name: clauses for name, clauses in predicates.clauses.items() if is_open or name in reached}
    weighted = (c for name in reached for c in needed.get(name, ()) if c.weight is not None)
    if clause := next(weighted, None):
        message = "a `{ }` goal weighs one, so the weights of the clauses that prove it do not count"
        hint = "to weigh a word, give it a production: `0.3 :: noun --> [owl].`"
        warnings.warn(DeduceWarning(message, clause.place, hint), stacklevel=2)
    return needed
