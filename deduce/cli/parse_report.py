"""What `deduce parse` says of one sentence. It runs in the worker, so that only text travels back."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from deduce.api.parser import Parser
from deduce.api.result import Parse
from deduce.cli.common import json_line, plain
from deduce.errors import LimitError
from deduce.tree import Tree


class Report(NamedTuple):
    output: str
    status: int
    complaint: str | None = None


@dataclass
class Reporter:
    parser: Parser
    format: str
    trees: str | None
    tokenize: bool | None

    def __call__(self, text: str) -> Report:
        try:
            return self._report(text)
        except LimitError as error:
            record = {
                "tokens": text.split(),
                "accepted": None,
                "value": None,
                "trees": [],
                "error": error.message,
            }
            return Report(self._render(record, []), error.exit_status, str(error))

    def _report(self, text: str) -> Report:
        result = self.parser.parse(text, tokenize=self.tokenize)
        algebra = self.parser._semirings.choose(None)
        record: dict[str, Any] = {
            "tokens": result.tokens,
            "accepted": result.accepted,
            "value": plain(result.value()),
        }
        if algebra.has_logs:
            record["log_value"] = plain(result.log_value()) if result.accepted else None
        if self.trees == "all":
            result._refuse_endless(algebra)
        count = (
            None
            if self.trees == "all"
            else int(self.trees or (algebra.shows_trees or self.format == "bracket"))
        )
        parses = list(islice(result.parses(), count))
        record["trees"] = [_tree_record(parse) for parse in parses]
        if not result.accepted:
            record["reason"] = result.reason
        return Report(self._render(record, parses), int(not result.accepted), record.get("reason"))

    def _render(self, record: dict[str, Any], parses: list[Parse]) -> str:
        if self.format == "json":
            return json_line(record)
        if self.format == "bracket":
            return str(
                parses[0].tree if parses else Tree("X", [Tree("X", [token]) for token in record["tokens"]])
            )
        return "\n".join([str(record["value"]), *(str(parse.tree) for parse in parses)])


def _tree_record(parse: Parse) -> dict[str, Any]:
    record = {"tree": str(parse.tree), "value": plain(parse.value)}
    return record if parse.log_value is None else {**record, "log_value": plain(parse.log_value)}
