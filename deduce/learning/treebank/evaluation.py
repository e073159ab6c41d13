"""A parser's scores over many sentences, and evalb's report of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from deduce.core.arguments import check_number
from deduce.learning.treebank.scoring import SentenceScore
from deduce.notation.evalb_params import Parameters

_STATUS_CODES = {"ok": 0, "error": 1, "skip": 2}
_RULE = "=" * 76
_HEADER = (
    "  Sent.                        Matched  Bracket   Cross        Correct Tag\n"
    " ID  Len.  Stat. Recal  Prec.  Bracket gold test Bracket Words  Tags Accracy"
)


def _percent(part: int, whole: int) -> float:
    return 100.0 * part / whole if whole else 0.0


class Brackets(NamedTuple):
    """Counts of brackets, and the scores in percent that follow from them."""

    matched: int
    gold: int
    test: int

    @property
    def recall(self) -> float:
        return _percent(self.matched, self.gold)

    @property
    def precision(self) -> float:
        return _percent(self.matched, self.test)

    @property
    def f1(self) -> float:
        return _percent(2 * self.matched, self.gold + self.test)

    def as_dict(self) -> dict[str, Any]:
        return {"recall": self.recall, "precision": self.precision, "f1": self.f1, **self._asdict()}


@dataclass(frozen=True, repr=False)
class Evaluation:
    """Scores in percent. As in evalb, they leave out the sentences that `problems` lists."""

    sentences: tuple[SentenceScore, ...]
    parameters: Parameters

    def __repr__(self) -> str:
        return f"<Evaluation: F1 {self.f1:.2f} on {len(self._valid)} of {len(self.sentences)} sentences>"

    @cached_property
    def _valid(self) -> list[SentenceScore]:
        return [sentence for sentence in self.sentences if sentence.status == "ok"]

    @cached_property
    def problems(self) -> dict[int, SentenceScore]:
        """The sentences that could not be scored, by their numbers from 1."""
        return {n: sentence for n, sentence in enumerate(self.sentences, 1) if sentence.status != "ok"}

    @cached_property
    def labelled(self) -> Brackets:
        """Counts and scores, where a bracket must match in its span and its label."""
        return _total(self._valid, labelled=True)

    @cached_property
    def unlabelled(self) -> Brackets:
        """Counts and scores, where a bracket need match only in its span."""
        return _total(self._valid, labelled=False)

    @property
    def _brackets(self) -> Brackets:
        return self.labelled if self.parameters.labelled else self.unlabelled

    @property
    def recall(self) -> float:
        """The share of the gold brackets that the parser found."""
        return self._brackets.recall

    @property
    def precision(self) -> float:
        """The share of the parser's brackets that are right."""
        return self._brackets.precision

    @property
    def f1(self) -> float:
        """The harmonic mean of recall and precision."""
        return self._brackets.f1

    @property
    def exact_match(self) -> float:
        """The share of sentences whose brackets are exactly the gold ones."""
        totals = (_total([sentence], self.parameters.labelled) for sentence in self._valid)
        return _percent(sum(matched == gold == test for matched, gold, test in totals), len(self._valid))

    @property
    def average_crossing(self) -> float:
        """The brackets in a sentence that cross a gold one; not in percent."""
        return sum(sentence.crossing for sentence in self._valid) / max(len(self._valid), 1)

    def crossing_at_most(self, most: float) -> float:
        """The share of sentences with at most so many brackets that cross a gold one."""
        most = check_number("most", most)
        return _percent(sum(sentence.crossing <= most for sentence in self._valid), len(self._valid))

    @property
    def tagging_accuracy(self) -> float:
        """The share of scored words that have the gold tag."""
        return _percent(sum(s.correct_tags for s in self._valid), sum(s.words for s in self._valid))

    @cached_property
    def by_label(self) -> dict[str, Brackets]:
        """Labelled scores for each label, commonest first."""
        matched, gold, test = Counter[str](), Counter[str](), Counter[str]()
        for sentence in self._valid:
            matched.update(sentence.matched)
            gold.update(sentence.gold)
            test.update(sentence.test)
        labels = sorted(gold | test, key=lambda label: (-gold[label], -test[label], label))
        return {label: Brackets(matched[label], gold[label], test[label]) for label in labels}

    def up_to(self, length: float) -> Evaluation:
        """The scores of the sentences with at most so many words."""
        length = check_number("length", length)
        return Evaluation(tuple(s for s in self.sentences if s.length <= length), self.parameters)

    def as_dict(self) -> dict[str, Any]:
        """All figures, as `deduce eval --json` prints them."""
        cutoff = self.parameters.cutoff
        return {
            **self._summary(),
            "cutoff": {"length": cutoff, **self.up_to(cutoff)._summary()},
            "labels": {label: brackets.as_dict() for label, brackets in self.by_label.items()},
            "problems": [
                {"sentence": n, "status": s.status, "reason": s.problem} for n, s in self.problems.items()
            ],
        }

    def _summary(self) -> dict[str, Any]:
        statuses = Counter(sentence.status for sentence in self.sentences)
        return {
            **self._brackets.as_dict(),
            "unlabelled": self.unlabelled.as_dict(),
            "exact_match": self.exact_match,
            "average_crossing": self.average_crossing,
            "no_crossing": self.crossing_at_most(0),
            "at_most_two_crossing": self.crossing_at_most(2),
            "tagging_accuracy": self.tagging_accuracy,
            "sentences": len(self.sentences),
            "valid": statuses["ok"],
            "errors": statuses["error"],
            "skipped": statuses["skip"],
        }

    def evalb_report(self) -> str:
        """The text that evalb prints."""
        lines = [_HEADER, _RULE]
        for number, s in enumerate(self.sentences, 1):
            b = _total([s], self.parameters.labelled)
            lines.append(
                f"{number:4}  {s.length:3}    {_STATUS_CODES[s.status]}  {b.recall:6.2f} {b.precision:6.2f}"
                f"   {b.matched:3}    {b.gold:3}  {b.test:3}    {s.crossing:3}"
                f"   {s.words:4}  {s.correct_tags:4}   {_percent(s.correct_tags, s.words):6.2f}"
            )
        cutoff = self.parameters.cutoff
        lines += [_RULE, self._evalb_totals(), "=== Summary ==="]
        lines += self._evalb_summary("All") + self.up_to(cutoff)._evalb_summary(f"len<={cutoff}")
        return "\n".join(lines)

    def _evalb_totals(self) -> str:
        b = self._brackets
        crossing = sum(s.crossing for s in self._valid)
        words, correct = sum(s.words for s in self._valid), sum(s.correct_tags for s in self._valid)
        brackets = f"{b.recall:22.2f} {b.precision:6.2f} {b.matched:6} {b.gold:5} {b.test:5}  {crossing:5}"
        return (
            f"{brackets if b.gold and b.test else ''}  {words:5} {correct:5}   {self.tagging_accuracy:6.2f}"
        )

    def _evalb_summary(self, title: str) -> list[str]:
        figures = self._summary()
        counts = {
            "Number of sentence": "sentences",
            "Number of Error sentence": "errors",
            "Number of Skip  sentence": "skipped",
            "Number of Valid sentence": "valid",
        }
        scores = {
            "Bracketing Recall": "recall",
            "Bracketing Precision": "precision",
            "Bracketing FMeasure": "f1",
            "Complete match": "exact_match",
            "Average crossing": "average_crossing",
            "No crossing": "no_crossing",
            "2 or less crossing": "at_most_two_crossing",
            "Tagging accuracy": "tagging_accuracy",
        }
        return [
            f"\n-- {title} --",
            *(f"{name:26}= {figures[key]:6}" for name, key in counts.items()),
            *(f"{name:26}= {figures[key]:6.2f}" for name, key in scores.items()),
        ]


def _total(sentences: Iterable[SentenceScore], labelled: bool) -> Brackets:
    matched = gold = test = 0
    for sentence in sentences:
        matched += sentence.matched.total() if labelled else sentence.matched_spans
        gold += sentence.gold.total()
        test += sentence.test.total()
    return Brackets(matched, gold, test)
