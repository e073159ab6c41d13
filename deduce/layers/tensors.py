"""PyTorch's tensors, in and out. Nothing here imports PyTorch unless a tensor has been given."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np

from deduce.core.sparse_arrays import is_sparse
from deduce.layers.batch import Array


def is_tensor(value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get("torch"), "Tensor", ()))


def plain(value: Any) -> Any:
    """A tensor as a NumPy array, which shares its memory where it can. Anything else is left as it is."""
    if (
        type(value) is np.ndarray
        or not is_tensor(value)
        or value.is_complex()
        or is_sparse(value)
        or value.is_meta
    ):
        return value
    tensor = value.detach().cpu()
    return (tensor.double() if tensor.is_floating_point() else tensor).resolve_neg().numpy()


class Output:
    """Turns results into the inputs' kind: tensors if any input is one, of the same type and device."""

    def __init__(self, inputs: Iterable[Any]) -> None:
        self._tensors, floats = [], set()
        for value in inputs:
            if not isinstance(value, np.ndarray):
                if is_tensor(value):
                    self._tensors.append(value)
            elif value.dtype.kind == "f":
                floats.add(value.dtype)
        self._type = reduce(np.promote_types, floats or [np.dtype(np.float64)])

    def of(self, numbers: Array) -> Any:
        """Numbers that no tensor can hold, such as fractions and huge counts, stay in a NumPy array."""
        is_float = numbers.dtype.kind == "f"
        if not self._tensors or numbers.dtype.kind == "O":
            if not is_float or numbers.dtype == self._type:
                return numbers[()]
            with np.errstate(over="ignore"):
                return numbers.astype(self._type)[()]
        import torch

        types = [tensor.dtype for tensor in self._tensors if tensor.is_floating_point()] or [torch.float64]
        kind = reduce(torch.promote_types, types) if is_float else None
        return torch.from_numpy(np.require(numbers, requirements="C")).to(self._tensors[0].device, kind)


def needs_gradient(inputs: Sequence[Any]) -> bool:
    return any(getattr(value, "requires_grad", False) for value in inputs)


def differentiable(
    value: Callable[[], Any], gradients: Callable[[Array], list[Array]], inputs: Sequence[Any]
) -> Any:
    """The value as a node of PyTorch's graph.

    `gradients` gives one for each input, from that of the value.
    """
    return _function().apply(value, gradients, *inputs)


@cache
def _function() -> Any:
    import torch

    class Deduction(torch.autograd.Function):  # type: ignore[misc, unused-ignore]
        @staticmethod
        def forward(context: Any, value: Any, gradients: Any, *inputs: Any) -> Any:
            context.gradients = gradients
            # PyTorch then refuses to go backward if an input has been changed in place.
            context.save_for_backward(*(given if is_tensor(given) else None for given in inputs))
            return value().clone()

        @staticmethod
        @torch.autograd.function.once_differentiable  # type: ignore[untyped-decorator, unused-ignore]
        def backward(context: Any, above: Any) -> Any:
            inputs, found = context.saved_tensors, context.gradients(plain(above).reshape(-1))
            own = zip(inputs, found, context.needs_input_grad[2:])
            return (
                None,
                None,
                *(torch.from_numpy(np.asarray(g)).to(given) if wanted else None for given, g, wanted in own),
            )

    return Deduction
