"""Small treebanks for the tests."""

import random

from deduce.core.brackets import read_brackets

PENN = """\
*x* A copyright banner (as in some of the Penn Treebank's files) *x*

( (S
    (NP-SBJ-1 (DT The) (NN dog) )
    (VP (VBD tried)
      (S
        (NP-SBJ (-NONE- *-1) )
        (VP (TO to) (VP (VB bark) ))))
    (. .) ))
((S (NP-SBJ=2 (DT The) (JJ old) (JJ grey) (NN cat)) (VP (VBD saw) (NP (DT the) (NN dog))) (. .)))
"""


def trees(text):
    return [entry.tree for entry in read_brackets(text.split("\n"), "sample.mrg") if entry]


def cased_treebank(size, seed=0):
    """Subjects are always `he` or `she` and objects `him` or `her`, which the labels do not show."""
    choose = random.Random(seed).choice
    return trees(
        "\n".join(
            f"(ROOT (S (PRP {choose(['he', 'she'])}) "
            f"(VP (VBD {choose(['saw', 'met'])}) (PRP {choose(['him', 'her'])}))))"
            for _ in range(size)
        )
    )
