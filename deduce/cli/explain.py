"""`deduce explain`"""

from __future__ import annotations

import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from deduce.api.explain import Explanation
from deduce.api.explain import explain as explain_sentence
from deduce.api.lattice import Lattice
from deduce.api.parser import Parser
from deduce.cli import common
from deduce.core.errors import DeduceError, InputError
from deduce.core.files import check_output, shipped
from deduce.core.limits import MAX_ITEMS, MAX_MEMORY
from deduce.display.terminal.steps_text import STEPS

# A rule file, or None for the grammar's own, and a chaining.
Strategy = tuple[str | Path | None, str]

_PIPED_WIDTH = 110
# Unless others are asked for, the page of a small run offers these beside it.
_USUAL = [("cky", "forward"), ("earley-textbook", "forward"), ("cky", "backward")]
_CHAININGS = ("forward", "backward", "depth-first", "magic")
_SMALL_RUN = 1500


def explain(
    grammar: common.GrammarArgument,
    sentence: Annotated[str | None, typer.Argument(metavar="SENTENCE", help="The words, in quotes.")] = None,
    rules: common.RulesOption = None,
    semiring: common.SemiringOption = None,
    chaining: common.ChainingOption = "forward",
    item: Annotated[
        str | None, typer.Option(metavar="TERM", help="Show this item's proof. `_` matches any argument.")
    ] = None,
    steps: Annotated[str, typer.Option(metavar="N|all", help="How many steps to list.")] = str(STEPS),
    helpers: Annotated[
        bool, typer.Option("--helpers", help="Also show the relations that only side conditions use.")
    ] = False,
    html: Annotated[Path | None, typer.Option(metavar="OUT", help="Write a page to step through.")] = None,
    beside: Annotated[
        list[str] | None,
        typer.Option(
            metavar="RULES:CHAINING",
            help="A strategy to set beside this one on the page; either half will do.",
        ),
    ] = None,
    as_json: common.JsonOption = False,
    start: common.StartOption = None,
    with_files: common.WithOption = None,
    chars: common.CharsOption = False,
    codes: common.CodesOption = False,
    tokenize: common.TokenizeOption = None,
    tagged: common.TaggedOption = False,
    lattice: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A lattice, in place of the sentence.")
    ] = None,
    transducer: common.TransducerOption = None,
    max_items: common.MaxItemsOption = MAX_ITEMS,
    max_memory: common.MaxMemoryOption = MAX_MEMORY,
    timeout: common.TimeoutOption = None,
) -> None:
    """Show a deduction: the chart, the agenda step by step, and any item's proof.

    \b
    Examples:
      deduce explain fish "fish people fish tanks"
      deduce explain fish "fish people fish tanks" --item 'constit(vp, 1, 4)'
      deduce explain fish "fish people" --rules earley-textbook
      deduce explain fish "fish people" --chaining backward
      deduce explain fish "fish people fish tanks" --html fish.html --beside earley
    """
    step_count = common.number_or_all("--steps", steps)
    if beside and html is None:
        raise InputError(
            "--beside sets a strategy on the page", hint="add --html OUT, or use `deduce compare`"
        )
    if as_json and item is not None:
        raise InputError("--json lists every item, so it cannot go with --item")
    words = sentence if lattice is None else Lattice.load(lattice, transducer=transducer)
    if words is None or None not in (sentence, lattice):
        raise InputError("explain takes one sentence, or else --lattice FILE")
    common.warn_of_file_names([sentence or ""], "explain takes the words themselves, in quotes")
    if html is not None:
        check_output(html)
    loaded = common.load_grammar(grammar, start, with_files, chars, codes)

    def run(strategy: Strategy) -> Explanation:
        parser = Parser(
            loaded,
            strategy[0],
            semiring=semiring,
            chaining=strategy[1],
            max_items=max_items,
            max_memory=max_memory,
            timeout=timeout,
        )
        return explain_sentence(parser, words, tokenize=tokenize, tagged=tagged)

    shown = run((rules, chaining))
    if html is not None:
        asked = [run(_strategy(name, rules)) for name in beside or ()]
        shown.write_html(html, asked or _usual_others(shown, run), paired=bool(asked))
    if as_json:
        for record in shown.items():
            common.say(common.json_line({**record, "value": common.plain(record["value"])}))
    elif item is not None and not shown.stopped:
        common.say(shown.proof(item))
    elif html is not None:
        common.say(f"{shown.summary()}\nwrote {html}")
    else:
        width = shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPED_WIDTH
        common.say(shown.to_text(width, step_count, helpers=helpers))
    if shown.stopped:
        raise shown.stopped
    raise typer.Exit(0 if shown.result is not None and shown.result.accepted else 1)


def _strategy(name: str, rules: str | None) -> Strategy:
    """`earley`, `backward` or `earley:backward`."""
    first, _, last = name.rpartition(":")
    return (first or rules, last) if last in _CHAININGS else (name, "forward")


def _usual_others(shown: Explanation, run: Callable[[Strategy], Explanation]) -> list[Explanation]:
    others = []
    if shown.inferences is not None and shown.inferences <= _SMALL_RUN:
        for rules, chaining in _USUAL:
            with suppress(DeduceError):  # a grammar of facts suits only its own rule file
                if f"{rules}, {chaining}" != shown.name:
                    others.append(run((shipped("rules")[rules], chaining)))
    return others
