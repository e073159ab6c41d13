"""Asking SWI-Prolog for the right answers."""

import shutil
import subprocess

import pytest

from deduce.core.terms import split_list
from deduce.notation.duplicates import variant_key
from deduce.notation.prolog.reader import read_term

needs_swipl = pytest.mark.skipif(not shutil.which("swipl"), reason="SWI-Prolog is not installed")

_ASK = """
ask(Template, Goal) :-
    catch(call_with_inference_limit(findall(Template, Goal, Found), 200000, Outcome), _, Outcome = error),
    ( memberchk(Outcome, [!, true]) -> copy_term(Found, Plain, _) ; Plain = none ),
    write('answer '), write_term(Plain, [quoted(true), ignore_ops(true)]), nl.
"""


def solutions(folder, program, queries):
    """For each template and goal, the keys of its solutions in order; None after an error or a loop."""
    asking = "".join(f":- ask(({template}), ({goal})).\n" for template, goal in queries)
    (folder / "asking.pl").write_text(f":- set_prolog_flag(occurs_check, true).\n{program}\n{_ASK}{asking}")
    command = ["swipl", "-q", "-g", "halt", "asking.pl"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    lines = [line.partition("answer ")[2] for line in done.stdout.splitlines() if "answer " in line]
    assert len(lines) == len(queries), done.stderr
    return [None if line == "none" else [key(t) for t in split_list(read_term(line))[0]] for line in lines]


def key(term):
    """The same for terms that differ only in the names of their variables."""
    return variant_key([term])


def answers(result):
    """The keys of the first argument of each parse."""
    return {key(read_term(str(parse.arguments[0]))) for parse in result.parses()}
