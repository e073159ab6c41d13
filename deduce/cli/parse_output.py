"""Showing what `deduce parse` says of each sentence, and of the whole run."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from deduce.cli import common
from deduce.cli.parse_formats import format_value
from deduce.cli.parse_report import Message


def show_reports(reports: Iterable[Iterable[Message]], output_format: str) -> int:
    """Show each sentence's messages, and give the exit status."""
    status, corpus, as_text = 0, _Perplexity(), output_format == "text"
    with _writer(output_format) as write:
        for number, messages in enumerate(reports, 1):
            if as_text and number > 1:
                write("")
            for message in messages:
                status = max(status, message.status)
                if message.kind == "output":
                    write(message.text)
                elif message.kind == "surprisal":
                    corpus.add(message.bits)
                elif message.kind == "stats":
                    common.note(f"sentence {number}: {message.text}")
                else:
                    common.complain(message.kind, f"sentence {number}: {message.text}")
    if corpus.sentences:
        print("\n" * as_text + str(corpus), file=sys.stdout if as_text else sys.stderr)
    return status


@contextmanager
def _writer(output_format: str) -> Iterator[Callable[[str], None]]:
    """An SVG file holds one picture, so the trees of a whole run are kept, and then stacked into one."""
    if output_format != "svg":
        yield common.say_data if output_format == "bracket" else common.say
        return
    from deduce.display.pictures.tree_svg import stacked

    pictures: list[str] = []
    try:
        yield pictures.append
    finally:
        if pictures:
            common.say(stacked(pictures))


class _Perplexity:
    """Per token, where each sentence's end is a token too. Sentences with no probability are left out."""

    def __init__(self) -> None:
        self.sentences = self._impossible = self._tokens = 0
        self._bits = 0.0

    def add(self, surprisals: Sequence[float]) -> None:
        self.sentences += 1
        if math.inf in surprisals:
            self._impossible += 1
        else:
            self._bits += math.fsum(surprisals)
            self._tokens += len(surprisals)

    def __str__(self) -> str:
        if not self._tokens:
            return "perplexity: none, as no sentence has a probability"
        mean = self._bits / self._tokens
        perplexity = format_value(2 ** min(mean, 1023), mean * math.log(2))
        left_out = (
            f"; {self._impossible:,} of {self.sentences:,} sentences had no probability and are left out"
        )
        counted = f"{mean:.4f} bits for each of {self._tokens:,} words and sentence ends"
        return f"perplexity: {perplexity} ({counted}{left_out if self._impossible else ''})"
