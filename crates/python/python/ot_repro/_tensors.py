"""PyTorch's tensors, in and out. Whoever has one has imported torch, so this module need not."""

import sys
from typing import Any

import numpy as np


def is_tensor(value: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def model_of(*values: Any) -> Any:
    """An empty tensor with the type and device that results get; None if no value is a tensor."""
    torch = sys.modules.get("torch")
    tensors = [value for value in values if isinstance(value, torch.Tensor)] if torch else []
    if torch is None or not tensors:
        return None
    types = [tensor.dtype for tensor in tensors if tensor.is_floating_point()]
    widest = max(types, key=lambda dtype: dtype.itemsize, default=torch.float64)
    return torch.empty(0, dtype=widest, device=max(tensors, key=lambda own: own.ndim).device)


def tracks_gradient(*values: Any) -> bool:
    is_wanted = any(is_tensor(value) and value.requires_grad for value in values)
    return is_wanted and sys.modules["torch"].is_grad_enabled()


def untensored(value: Any) -> Any:
    """A tensor as an array, a SciPy matrix or a number, also within a tuple."""
    if type(value) is tuple:
        return tuple(map(untensored, value))
    if not is_tensor(value):
        return value
    tensor = value.detach().cpu()
    if tensor.is_floating_point() and tensor.element_size() < 4:
        tensor = tensor.float()
    if tensor.layout != sys.modules["torch"].strided:
        from scipy.sparse import coo_array

        listed = tensor.to_sparse_coo().coalesce()
        return coo_array((listed.values().numpy(), tuple(listed.indices().numpy())), listed.shape)
    return tensor.numpy() if tensor.ndim else tensor.item()


def like(model: Any, value: Any) -> Any:
    """Every array and real number in `value` as a tensor like `model`, unless that is None."""
    if model is None:
        return value
    torch = sys.modules["torch"]
    if type(value) in (list, tuple):
        return type(value)(like(model, own) for own in value)
    if isinstance(value, dict):
        return {key: like(model, own) for key, own in value.items()}
    if hasattr(value, "tocoo"):
        listed = value.tocoo()
        places = np.stack([listed.row, listed.col])
        sparse = torch.sparse_coo_tensor(places, listed.data, listed.shape, check_invariants=False)
        return sparse.to(model)
    if not isinstance(value, np.ndarray | np.floating | float):
        return value
    tensor = torch.as_tensor(value, dtype=torch.float64 if type(value) is float else None)
    return tensor.to(model) if tensor.is_floating_point() else tensor.to(model.device)
