"""Gradients for PyTorch. Only a call with a tensor that requires one imports this module."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch

from ot_repro._tensors import is_tensor, like, model_of, untensored

# From the gradient by a result to that by each input.
Pullback = Callable[[Any], Sequence[Any]]


class _Given(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(context: Any, value: Any, pullback: Pullback, *inputs: Any) -> Any:
        context.pullback, context.inputs = pullback, inputs
        return value.clone()

    @staticmethod
    @torch.autograd.function.once_differentiable  # type: ignore[untyped-decorator]
    def backward(context: Any, upstream: Any) -> Any:
        gradients = context.pullback(np.asarray(untensored(upstream), dtype=np.float64))
        each = zip(gradients, context.inputs, context.needs_input_grad[2:], strict=True)
        return None, None, *(_shaped(own, given) if needed else None for own, given, needed in each)


def _shaped(gradient: Any, given: Any) -> Any:
    if hasattr(gradient, "toarray"):
        # With an entry for each pair of the cost, as optimisers expect.
        return (like(model_of(given), gradient) + 0 * given.detach().to_sparse_coo()).coalesce()
    return torch.as_tensor(gradient).to(given.device, given.dtype).reshape(given.shape)


def with_gradients(value: Any, inputs: Sequence[Any], pullback: Pullback) -> Any:
    return _Given.apply(value, pullback, *inputs)


def without_gradients(result: Any, inputs: Sequence[Any], name: str) -> Any:
    """A result through which `backward` raises, since a silent zero would be a wrong gradient."""

    def refuse(_: Any) -> Any:
        raise NotImplementedError(f"ot_repro.pot lacks the gradient of {name}; detach its inputs")

    if type(result) in (list, tuple):
        return type(result)(without_gradients(own, inputs, name) for own in result)
    if isinstance(result, dict):
        return {key: without_gradients(own, inputs, name) for key, own in result.items()}
    is_real = is_tensor(result) and result.is_floating_point() and not result.is_sparse
    return with_gradients(result, inputs, refuse) if is_real else result
