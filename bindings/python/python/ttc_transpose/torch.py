"""Fast permuted copies of PyTorch tensors. No other module imports PyTorch."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from ._native import transpose

__all__ = ["contiguous", "permute"]

# Below this many bytes, PyTorch's own copy is done before Python has described the two tensors.
LEAST_BYTES = 64 << 10
COMPLEX = {torch.complex64: "c8", torch.complex128: "c16"}


class Memory:
    """A tensor's memory, for NumPy. `Tensor.numpy` refuses many dtypes, and forbids resizing the tensor for good."""

    def __init__(self, tensor: torch.Tensor) -> None:
        width = tensor.element_size()
        self.tensor = tensor
        self.__array_interface__ = {
            "version": 3,
            "data": (tensor.data_ptr(), False),
            "typestr": "=" + COMPLEX.get(tensor.dtype, f"u{width}"),
            "shape": tuple(tensor.shape),
            "strides": tuple(stride * width for stride in tensor.stride()),
        }


def array(tensor: torch.Tensor) -> NDArray[Any]:
    return np.asarray(Memory(tensor))


def copied(t: torch.Tensor, memory_format: torch.memory_format) -> torch.Tensor:
    t = t.resolve_neg() if t.dtype in COMPLEX else t.resolve_neg().resolve_conj()
    result = torch.empty(t.shape, dtype=t.dtype, device=t.device, memory_format=memory_format)
    transpose(array(t), list(range(t.dim())), array(result), conj=t.is_conj(), threads=torch.get_num_threads())
    return result


class Copy(torch.autograd.Function):
    """A change of layout, whose derivative is the identity."""

    @staticmethod
    def forward(t: torch.Tensor, memory_format: torch.memory_format) -> torch.Tensor:
        return copied(t, memory_format)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
        ctx.memory_format = inputs[1]

    @staticmethod
    def backward(ctx: Any, *gradients: Any) -> Any:
        return gradients[0], None

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> Any:
        return tangents[0].clone(memory_format=ctx.memory_format)


def is_watched(t: torch.Tensor) -> bool:
    """Whether a tracer, a mode, a transform or a subclass wants to see what happens to it."""
    return bool(
        torch.compiler.is_compiling()
        or torch.jit.is_tracing()
        or type(t) not in (torch.Tensor, torch.nn.Parameter)
        or torch.overrides.has_torch_function((t,))
        or torch._C._len_torch_dispatch_stack()
        or torch._C._are_functorch_transforms_active()
        or torch._is_functional_tensor(t)
    )


def is_plain_memory(t: torch.Tensor) -> bool:
    """Whether its elements lie in this process's memory."""
    if not t.is_cpu or t.layout != torch.strided or t.is_quantized or t.is_nested:
        return False
    try:
        return t.data_ptr() != 0
    except RuntimeError:
        # A wrapper that has outlived its transform has no memory of its own.
        return False


def contiguous(t: torch.Tensor, memory_format: torch.memory_format = torch.contiguous_format) -> torch.Tensor:
    """A faster `t.contiguous(memory_format=memory_format)`, with gradients."""
    if not isinstance(t, torch.Tensor) and not torch.overrides.is_tensor_like(t):
        raise TypeError(f"`t` is a {type(t).__name__}; pass a tensor, or use `ttc_transpose.transpose`")
    is_large = not is_watched(t) and is_plain_memory(t) and t.numel() * t.element_size() >= LEAST_BYTES
    if not is_large or memory_format == torch.preserve_format or t.is_contiguous(memory_format=memory_format):
        return t.contiguous(memory_format=memory_format)
    if not t.requires_grad and torch.autograd.forward_ad.unpack_dual(t).tangent is None:
        return copied(t, memory_format)
    apply: Callable[..., torch.Tensor] = Copy.apply
    return apply(t, memory_format)


def permute(t: torch.Tensor, dims: Sequence[int]) -> torch.Tensor:
    """A faster `t.permute(dims).contiguous()`, with gradients."""
    return contiguous(torch.permute(t, tuple(dims)))
