"""How the members of an ensemble differ, and how they become one grammar."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import cycle

from deduce.learning.treebank.annotation import Category, Settings
from deduce.learning.treebank.counting import Child, LatentState
from deduce.learning.treebank.estimation import Table
from deduce.learning.treebank.survey import Survey

# Ensembles from nearby seeds then have no member in common.
_SEED_STEP = 1_000_003


def member_settings(settings: Settings, survey: Survey) -> list[Settings]:
    """Each member has its own seed. They also see the trees differently, so that their errors differ more.

    The first is the grammar that would be induced alone.
    """
    head_final = survey.head_final_labels() if settings.latent else frozenset()
    # The labels that branch to the right, and whether to keep function tags. Members take these in turn.
    views = [(head_final, False), (frozenset(), True), (frozenset(), False), (head_final, True)]
    return [
        replace(
            settings,
            seed=settings.seed + member * _SEED_STEP,
            right_branching=right_branching,
            function_tags=function_tags if settings.function_tags is None else settings.function_tags,
        )
        for member, (right_branching, function_tags) in zip(range(settings.ensemble), cycle(views))
    ]


def mixture(members: Iterable[tuple[LatentState, Table]]) -> tuple[LatentState, Table]:
    """Join the members' start symbols and rules, under a start symbol that rewrites as each equally often."""
    joined: Table = {}
    roots: list[LatentState] = []
    for number, (start, table) in enumerate(members):
        roots.append(LatentState(Category(start.category.label, siblings=()), member=number))

        def own(symbol: LatentState, start: LatentState = start, number: int = number) -> LatentState:
            return roots[number] if symbol == start else symbol._replace(member=number)

        for lhs, row in table.items():
            assert isinstance(lhs, LatentState)
            joined[own(lhs)] = {
                tuple[Child, ...](
                    own(child) if isinstance(child, LatentState) else child for child in rhs
                ): count
                for rhs, count in row.items()
            }
    top = LatentState(Category(roots[0].category.label, root=True))
    joined[top] = {(root,): 1.0 for root in roots}
    return top, joined
