"""Whatever a command does, a user's program can do too."""

import ast
from pathlib import Path

import pytest

import deduce.cli

FILES = sorted(Path(deduce.cli.__file__).parent.glob("*.py"))
# Beside the API: errors, files, the limits' defaults, pure formatting, and the playground's server.
ALLOWED = ["api", "cli", "display", "playground", "core.errors", "core.files", "core.limits"]
# One file reads lines of text, in whatever encoding, for all commands, and names the semirings in help.
ALSO_ALLOWED = {"common.py": ["notation.decoding", "core.semirings"]}


def imported_modules(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_a_command_uses_the_public_api_alone(file):
    tree = ast.parse(file.read_text(encoding="utf-8"))
    allowed = tuple(f"deduce.{name}." for name in ALLOWED + ALSO_ALLOWED.get(file.name, []))
    inner = [m for m in imported_modules(tree) if m.startswith("deduce.") and not f"{m}.".startswith(allowed)]
    private = [
        ast.unparse(node)
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and node.attr.startswith("_")
        and not node.attr.endswith("__")
        and ast.unparse(node.value) not in ("self", "os", "atexit")
    ]
    assert inner + private == []


def test_a_textbook_sentence_loads_no_large_library(deduce_command):
    done = deduce_command("parse", "fish", "fish people", PYTHONPROFILEIMPORTTIME="1")
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "nltk", "llvmlite", "torch", "loky"}
    assert not [name for name in loaded if name.startswith("deduce.learning")]
