"""A compiled method gives what Python gives, to the last bit, or NaN where Python raises."""

import importlib.util
import itertools
import math
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

from deduce.compiler.ir import building as ir
from deduce.compiler.ir.nodes import Element, Function, Return, Variable
from deduce.compiler.ir.records import address
from deduce.compiler.ir.types import DOUBLES, FLOAT, INT, LANES, vector_of
from deduce.compiler.llvm.tuning import Tuning
from deduce.compiler.methods.translation import translate
from deduce.compiler.runtime import numbers, own
from deduce.engine.native import kernel

SAMPLES = [
    0.0,
    1.0,
    -1.0,
    0.1,
    0.7,
    2.0,
    -2.5,
    3.0,
    7.0,
    -4.0,
    800.0,
    1e-300,
    1e300,
    math.inf,
    -math.inf,
    math.nan,
]
PAIRS = list(itertools.product(SAMPLES, repeat=2))
HEADER = "import math\nimport numpy as np\nfrom math import inf, log\nP, N, HUGE = 2.5, 3, 10**20\n"


def defined(folder, body, parameters="a, b"):
    path = folder / "method.py"
    path.write_text(f"{HEADER}def method({parameters}):\n" + "".join(f"    {n}\n" for n in body.split("\n")))
    spec = importlib.util.spec_from_file_location("method", path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module.method


def on_pairs(method):
    """The compiled method's results, a number at a time and then a vector at a time."""
    compiled, code = translate({"plus": method}), ir.BlockBuilder()
    parameters = a, b, *outputs = [Variable(name, DOUBLES) for name in "abcd"]
    for output, held, step in zip(outputs, (FLOAT, vector_of(FLOAT)), (1, LANES)):
        with code.scope():
            n = code.loop("n", 0, len(PAIRS) - 1, step)
            value = ir.call("plus", Element(a, n, held), Element(b, n, held), gives=held)
            code.assign(Element(output, n, held), value)
    code.add(Return(ir.expression(0)))
    functions = (Function("each", tuple(parameters), code.body, INT), *compiled.functions)
    each = kernel.Kernel("each", (numbers, own), functions, (), Tuning(fuses=False), compiled.supplied)
    arrays = [*np.array(PAIRS).T.copy(), *np.zeros((2, len(PAIRS)))]
    kernel.load(each)(*map(address, arrays))
    return arrays[2:]


def in_python(method, a, b):
    try:
        with np.errstate(all="ignore"):
            return math.nan if math.isnan(a) or math.isnan(b) else float(method(a, b))
    except (ArithmeticError, ValueError, TypeError, UnboundLocalError):
        return math.nan


@pytest.fixture(params=["llvm", "interpreter"])
def anywhere(request):
    with kernel.interpreted() if request.param == "interpreter" else nullcontext():
        yield


EXACT = [
    "return a / b",
    "return a % b",
    "return a ** b",
    "return pow(a, -N) if b else math.pow(a, P)",
    "return a // b if math.isfinite(a) and not math.isinf(b) else 0",
    "return a * b - a * b if a < 9 > b else -a",
    "return max(a, b, -1) + min(abs(a), N) / 2",
    "return a and b or N",
    "return b and 1 / b",
    "return float(0 < a <= 1 / a) + (a != b) * 0.5",
    "return a == b or a >= 2",
    "return max(0, log(a))",
    "return 1 if math.sqrt(a) > math.exp(b) else 2",
    "unused = 1 / a\nreturn b",
    "if a > 0:\n    c = b\nreturn max(1, c)",
    "if a > 0:\n    return b",
    "if a == -inf:\n    return b\nelif b == float('-inf'):\n    return a\nelse:\n    a += 1\nreturn a / b",
    "'A note.'\nif a < b:\n    a, b = b, a\nhigh: float = a\nif b < 0:\n    if a > 2:\n        return 5\n"
    "    high = 1 / (a - 7)\nreturn high",
    "return math.floor(a) - math.ceil(b) if a < 9 > b else math.pi",
    "return math.log(a, b)",
    "return math.fmod(a, b)",
    "return N ** 2 // 2 - 2 ** -1 + np.maximum(a, b) * 1.0 if a else np.minimum(np.abs(b), P)",
    *(
        f"return math.{name}(a)"
        for name in ("exp2", "expm1", "log2", "log10", "log1p", "tan", "cosh", "atanh")
    ),
]


@pytest.mark.parametrize("body", EXACT)
def test_it_is_what_python_gives(tmp_path, anywhere, body):
    method = defined(tmp_path, body)
    expected = [in_python(method, *pair) for pair in PAIRS]
    for found in on_pairs(method):
        # Where Python's own arithmetic is out of range, it is enough to hand the work back.
        handed_back = np.isnan(found) & [1e300 in pair and " // b" in body for pair in PAIRS]
        np.testing.assert_array_equal(found[~handed_back], np.array(expected)[~handed_back])


@pytest.mark.parametrize("body", ["return np.logaddexp(a, b)", "return np.log(a)", "return math.hypot(a, b)"])
def test_functions_that_python_works_out_in_its_own_way(tmp_path, anywhere, body):
    method = defined(tmp_path, body)
    for found in on_pairs(method):
        np.testing.assert_allclose(found, [in_python(method, *pair) for pair in PAIRS], rtol=1e-15)


@pytest.mark.parametrize("body", ["return N ** 40 + 1 - N ** 40", "return max(1, a * 0 * inf)"])
def test_a_rounded_integer_and_a_nan_are_handed_back(tmp_path, anywhere, body):
    assert np.isnan(on_pairs(defined(tmp_path, body))).all()


@pytest.mark.parametrize(
    "body",
    [
        "for _ in range(2):\n    a += b\nreturn a",
        "return sum([a, b])",
        "return max(a, b, key=abs)",
        "return a if a is b else b",
        "return HUGE + a",
        "return unknown + a",
        "return a.real",
        "return (np.exp(a) > 1) + (np.exp(b) > 1)",
        "global P\nP = a\nreturn b",
        "max = min\nreturn max(a, b)",
        "return a\nyield b",
        "return float('1.5')",
    ],
)
def test_anything_else_is_left_to_cpython(tmp_path, body):
    assert translate({"plus": defined(tmp_path, body)}) is None


@pytest.mark.parametrize("parameters", ["a, b, P=1.0", "a, b, *, P=1.0", "a, b, *P"])
def test_so_are_other_parameters(tmp_path, parameters):
    assert translate({"plus": defined(tmp_path, "return a + b", parameters)}) is None


def test_a_name_means_what_it_is_bound_to(tmp_path):
    method = defined(tmp_path, "return max(a, b)")
    method.__globals__["max"] = min
    assert on_pairs(method)[0][PAIRS.index((2.0, 3.0))] == 2.0
    method.__globals__["max"] = lambda a, b: a
    assert translate({"plus": method}) is None


def test_source_that_has_been_edited_or_lost_is_not_trusted(tmp_path):
    method, path = defined(tmp_path, "return a + b + 1.0"), tmp_path / "method.py"
    assert translate({"plus": method})
    path.write_text(path.read_text().replace("1.0", "2.0") + "\n")
    assert translate({"plus": method}) is None
    path.unlink()
    assert translate({"plus": method}) is None


def test_numbers_come_from_closures_and_attributes():
    near, settings = 100, SimpleNamespace(far=1000.0)

    class Holder:
        shared = 1.0

        def __init__(self):
            self.own = np.float64(10)

        def stored(self, a, b):
            return a + self.shared + self.own + near + settings.far + Holder.shared

        @property
        def fickle(self):
            return 1.0

        def computed(self, a, b):
            return self.fickle

    assert on_pairs(Holder().stored)[1][0] == 1112
    assert translate({"plus": Holder().computed}) is None


def test_a_lambda_is_compiled_if_it_is_alone_on_its_line():
    assert translate({"plus": lambda a, b: a + b})
    assert translate({"plus": lambda a, b: a + b, "times": lambda a, b: a * b}) is None
