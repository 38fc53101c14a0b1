"""Fast permuted copies of PyTorch tensors. No other module imports PyTorch."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch.utils._device import DeviceContext

from ._native import _copy_tensor

__all__ = ["contiguous", "permute"]

# Below this many bytes, PyTorch's own copy is done before Python has described the two tensors.
LEAST_BYTES = 32 << 10

# The same where runs of this many elements stay whole, which PyTorch copies as fast as anyone.
LONG_RUN = 64
LEAST_BYTES_IN_RUNS = 2 << 20

PLAIN_TYPES = (torch.Tensor, torch.nn.Parameter)

# Looking these up in each call would take as long as the checks themselves.
IN_ORDER = torch.contiguous_format
is_compiling, is_tracing = torch.compiler.is_compiling, torch._C._is_tracing
has_torch_function = torch.overrides.has_torch_function_unary


def copied(t: torch.Tensor, memory_format: torch.memory_format) -> torch.Tensor:
    result, conj, width = torch.empty_like(t, memory_format=memory_format), t.is_conj(), t.itemsize
    if t.is_neg() or (conj and (t.dtype not in (torch.complex64, torch.complex128) or t.data_ptr() % width)):
        return result.copy_(t)
    # The addresses are safe to pass: `is_for_us` has found that `t` has memory, and `result` is new.
    source, target = (t.data_ptr(), t.stride()), (result.data_ptr(), result.stride())
    _copy_tensor(t.shape, source, target, width, conj, torch.get_num_threads())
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


def keeps_runs(t: torch.Tensor) -> bool:
    """Whether its last axis, or its last two together, are a long run in memory."""
    strides = t.stride()
    if strides[-1] != 1:
        return False
    shape = t.shape
    return shape[-1] >= LONG_RUN or (len(shape) > 1 and strides[-2] == shape[-1] and shape[-2] * shape[-1] >= LONG_RUN)


def is_for_us(t: torch.Tensor, memory_format: torch.memory_format) -> bool:
    """Whether it is a plain tensor in this process's memory, whose copy would be faster than PyTorch's. A tracer, a mode
    or a transform must see what happens to it. Those that would even notice a look at its sizes are asked first."""
    if is_compiling() or type(t) not in PLAIN_TYPES or is_tracing() or has_torch_function(t):
        return False
    try:
        size = t.nbytes
        if size < LEAST_BYTES or (size < LEAST_BYTES_IN_RUNS and memory_format is IN_ORDER and keeps_runs(t)):
            return False
        is_transformed = torch._C._are_functorch_transforms_active() or torch._is_functional_tensor(t)
        if is_transformed or torch._C._len_torch_dispatch_stack():
            return False
        return t.is_cpu and t.layout is torch.strided and not (t.is_quantized or t.is_nested) and t.data_ptr() != 0
    except RuntimeError:
        # It has no strides, or no memory of its own.
        return False


def changed(t: torch.Tensor, memory_format: torch.memory_format) -> torch.Tensor:
    """`contiguous`, for a tensor that is for us."""
    if memory_format is torch.preserve_format or t.is_contiguous(memory_format=memory_format):
        return t.contiguous(memory_format=memory_format)
    if not (t.requires_grad and torch.is_grad_enabled()) and torch.autograd.forward_ad._current_level < 0:
        return copied(t, memory_format)
    apply: Callable[..., torch.Tensor] = Copy.apply
    return apply(t, memory_format)


def has_only_a_default_device(t: torch.Tensor) -> bool:
    """Whether the only function modes are those of `set_default_device` or `with torch.device(..)`. They leave a copy alone."""
    if is_compiling() or not has_torch_function(t) or type(t) not in PLAIN_TYPES:
        return False
    modes = map(torch._C._get_function_stack_at, range(torch._C._len_torch_function_stack()))
    return all(type(mode) is DeviceContext for mode in modes)


def contiguous(t: torch.Tensor, memory_format: torch.memory_format = torch.contiguous_format) -> torch.Tensor:
    """A faster `t.contiguous(memory_format=memory_format)`, with gradients."""
    if not is_for_us(t, memory_format):
        if has_only_a_default_device(t):
            with torch._C.DisableTorchFunction():
                return contiguous(t, memory_format)
        if not isinstance(t, torch.Tensor) and not torch.overrides.is_tensor_like(t):
            raise TypeError(f"`t` is a {type(t).__name__}; pass a tensor, or use `ttc_transpose.transpose`")
        return t.contiguous() if memory_format is IN_ORDER else t.contiguous(memory_format=memory_format)
    return changed(t, memory_format)


def permute(t: torch.Tensor, dims: Sequence[int]) -> torch.Tensor:
    """A faster `t.permute(dims).contiguous()`, with gradients."""
    view = torch.permute(t, tuple(dims))
    if is_for_us(view, IN_ORDER):
        return changed(view, IN_ORDER)
    return contiguous(view) if has_only_a_default_device(view) else view.contiguous()
