"""Where memory may not be made executable, everything runs in CPython."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's PR_SET_MDWE")

UNSUPPORTED = 77
PRELUDE = f"""
import ctypes, sys, warnings
import deduce
warnings.simplefilter("always")
def forbid():
    if ctypes.CDLL(None).prctl(65, *map(ctypes.c_ulong, (1, 0, 0, 0))):
        sys.exit({UNSUPPORTED})
def show(grammar):
    result = deduce.Parser(grammar, backend="native").parse("fish people fish tanks")
    print(result._chart.route.backend == "python", result.value("counting"))
"""


def run(script):
    done = subprocess.run([sys.executable, "-c", PRELUDE + script], capture_output=True, text=True)
    if done.returncode == UNSUPPORTED:
        pytest.skip("this kernel has no PR_SET_MDWE")
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("DeduceWarning: memory may not be made executable") == 1
    return done.stdout.splitlines()


def test_the_native_back_end_warns_once_and_loads_no_compiler():
    script = "forbid(); show('fish'); show('fish'); print({'llvmlite', 'numpy'} & set(sys.modules))"
    assert run(script) == ["True 4", "True 4", "set()"]


def test_a_process_may_give_up_the_right_after_it_has_used_it():
    assert run("show('fish'); forbid(); show('fish')") == ["False 4", "True 4"]


def test_latent_states_are_still_induced():
    script = """
forbid()
trees = [deduce.Tree("S", (deduce.Tree("A", (word,)), deduce.Tree("B", (word,)))) for word in "ab" * 30]
from deduce.api.treebank import induce
print(deduce.Parser(induce(trees, latent=1), backend="python").parse("a a").best())
"""
    assert run(script) == ["(S (A a) (B a))"]
