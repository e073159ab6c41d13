"""Options of one kind are read, and refused, alike in every command."""

import pytest

from deduce.cli.main import execute


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("parse fish fish --trees x", "--trees takes a number or `all`, not 'x'"),
        ("generate fish --count x", "--count takes a number or `all`, not 'x'"),
        ("parse fish fish --sample -1", "--sample must be at least 0, not -1"),
        ("next fish fish --top -1", "--top must be at least 0, not -1"),
        (
            "parse fish fish --decode mbr --bracket-penalty 2",
            "--bracket-penalty must be from 0 to 1, not 2.0",
        ),
        ("parse fish fish --trees 0 -f svg", "asking for 0 trees needs --format text, json or forest"),
        ("parse fish fish -f xml", "there is no format called 'xml'"),
        ("convert fish -f xml", "there is no notation called 'xml'"),
    ],
)
def test_bad_values(command, message, capsys):
    assert execute(command.split()) == 2
    assert capsys.readouterr().err.startswith(f"error: {message}\n")


@pytest.mark.parametrize(
    "command",
    [
        "check ccg -g categorial",
        "run cky -g fish --sentence fish",
        "parse fish fish --trees 0 -f forest",
        f"parse fish fish --trees {10**30}",
        f"explain fish fish --steps {10**30}",
        f"generate brackets --length 2 --count {10**30}",
    ],
)
def test_good_values(command):
    assert execute(command.split()) == 0
