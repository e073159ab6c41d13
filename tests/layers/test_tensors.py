import numpy as np
import pytest

import deduce
from tests.layers.test_structures import STRUCTURES, scores_for

torch = pytest.importorskip("torch")


def leaves(arrays):
    return [torch.tensor(array, requires_grad=True) for array in arrays.values()]


@pytest.mark.parametrize("name", STRUCTURES)
def test_gradcheck(name):
    program, arrays = deduce.compile(name), scores_for(name, [3])
    arrays |= {"move": arrays["move"][0]} if "move" in arrays else {}  # shared by the instances

    def value(*tensors):
        return program(length=torch.tensor([4, 2, 3]), **dict(zip(arrays, tensors))).value()

    assert torch.autograd.gradcheck(value, leaves(arrays), fast_mode=True)


@pytest.mark.parametrize("semiring", ["max-plus", "tropical", "inside", "viterbi"])
def test_gradcheck_in_other_semirings(semiring):
    program, arrays = deduce.compile("chain", semiring=semiring), scores_for("chain", [])
    tensors = leaves({name: np.exp(array) for name, array in arrays.items()})
    assert torch.autograd.gradcheck(
        lambda emit, move: program(emit=emit, move=move, length=4).value(), tensors
    )


@pytest.mark.parametrize("kind", [torch.float32, torch.bfloat16, torch.float64])
def test_results_are_of_the_inputs_type(kind):
    arc = torch.zeros(2, 4, 4, dtype=kind, requires_grad=True)
    result = deduce.compile("arcs")(arc=arc.transpose(1, 2), length=3)
    answers = (
        result.value(),
        result.marginals("arc"),
        result.best("arc"),
        result.sample("arc", 2),
        result.entropy(),
    )
    assert {(answer.dtype, answer.device) for answer in answers} == {(kind, arc.device)}
    result.value().sum().backward()
    assert torch.allclose(arc.grad.transpose(1, 2), result.marginals("arc"))


def test_a_tensor_beside_an_array():
    emit = torch.zeros(3, 2, requires_grad=True)
    deduce.compile("chain")(emit=emit, move=np.zeros((2, 2)), length=3).value().backward()
    assert torch.allclose(emit.grad, torch.full((3, 2), 0.5))
