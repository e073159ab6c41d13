from hypothesis import given
from hypothesis import strategies as st

from deduce.core.printing import format_term
from deduce.core.term_store import TermStore
from deduce.core.terms import Struct, Var, make_list, split_list, substitute, unifier
from deduce.notation.duplicates import variant_key
from deduce.notation.prolog.reader import read_term
from deduce.prolog.indexes import TermIndex

LEAVES = st.sampled_from(["a", "b", 1, 1.0, Var("X"), Var("Y"), Var("Z")])
TERMS = st.recursive(
    LEAVES, lambda inner: st.builds(Struct, st.sampled_from("fg"), st.tuples(inner, inner)), max_leaves=6
)
PAIRS = st.builds(Struct, st.just("p"), st.tuples(TERMS, TERMS))


@given(PAIRS, PAIRS)
def test_unification_agrees_with_the_plain_algorithm(left, right):
    store, bindings = TermStore(), {}
    a, b = store.encode([left, right])
    expected = unifier(left, right)
    assert store.unify(a, b, bindings) == (expected is not None)
    if expected is not None:
        [unified] = store.copy([a], bindings)
        assert variant_key([store.decode(unified)]) == variant_key([substitute(left, expected)])


@given(st.lists(PAIRS, max_size=6), PAIRS)
def test_the_index_loses_no_term_that_unifies(terms, query):
    store = TermStore()
    stored = [store.encode([term])[0] for term in terms]
    [asked] = store.apart(store.encode([query]))
    unifiable = {n for n, term in enumerate(stored) if store.unify(term, asked, {})}
    assert unifiable <= set(TermIndex(store, stored).candidates(asked))


def test_terms_that_differ_only_by_renaming_are_one():
    store = TermStore()
    first, second, third = (
        store.encode([read_term(t, "test")]) for t in ("f(X,Y,X)", "f(B,A,B)", "f(A,A,A)")
    )
    assert first == second != third


def test_deep_terms_need_no_recursion():
    store, bindings = TermStore(), {}
    words, slots = store.encode([make_list(["w"] * 5000), make_list(Var(f"V{n}") for n in range(5000))])
    assert store.unify(words, slots, bindings)
    assert store.copy([slots], bindings) == (words,)
    assert split_list(store.decode(words))[0] == ["w"] * 5000


def test_shared_parts_are_visited_once():
    store, bindings = TermStore(), {}
    open_term, closed = -2, store.constant("a")
    for _ in range(200):
        open_term, closed = (store.compound("f", (term, term)) for term in (open_term, closed))
    assert store.unify(open_term, closed, bindings)
    assert store.copy([open_term], bindings) == (closed,)
    assert format_term(store.sketch(closed, 3)) == "f('...', '...')"
