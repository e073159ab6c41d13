"""Taking out of a treebank's trees what a context-free parser does not find: traces and indices."""

from __future__ import annotations

import re
from functools import lru_cache

from deduce.core.tree import Tree

ROOT = "ROOT"
TRACE = "-NONE-"

_LABEL = re.compile(r"(-[^-]+-|.[^-=|]*)(.*)")


def is_preterminal(node: Tree) -> bool:
    return len(node.children) == 1 and isinstance(node.children[0], str)


def without_features(label: str) -> str:
    """The SPMRL treebanks write a word's morphology in its tag, as in `NC##lem=chat|n=s##`."""
    return label.partition("##")[0] or label if label.endswith("##") else label


@lru_cache(maxsize=4096)
def split_label(label: str) -> tuple[str, tuple[str, ...]]:
    """A phrase's category and its function tags, without indices.

    >>> split_label("NP-SBJ-1"), split_label("ADVP|PRT=2")
    (('NP', ('SBJ',)), ('ADVP', ()))
    """
    match = _LABEL.fullmatch(label)
    if match is None:
        return label, ()
    return match[1], tuple(tag for tag in re.findall(r"-([^-=|]+)", match[2]) if not tag.isdigit())


def clean(tree: Tree) -> Tree | None:
    """The tree without traces and the phrases that they leave empty; `None` if no word is left.

    An unlabelled root becomes `ROOT`, and any other unlabelled bracket gives its children to its parent.
    """
    built: list[list[Tree | str]] = []
    for node in reversed(list(tree.walk())):
        if isinstance(node, str):
            built.append([node])
            continue
        children = [child for _ in node.children for child in built.pop()]
        label = without_features(node.label) or (ROOT if node is tree else "")
        if label == TRACE or not children:
            built.append([])
        else:
            built.append([Tree(label, children)] if label else children)
    return next((root for root in built[0] if isinstance(root, Tree)), None)
