"""PyTorch's own `permute` and `contiguous` are the oracle."""

import pytest
import ttc_transpose as ttc
from hypothesis import given, settings
from hypothesis import strategies as st

torch = pytest.importorskip("torch")

ours = pytest.importorskip("ttc_transpose.torch")
make_fx = pytest.importorskip("torch.fx.experimental.proxy_tensor").make_fx
FakeTensorMode = pytest.importorskip("torch._subclasses").FakeTensorMode

NAMES = "bool uint8 int16 int64 float16 bfloat16 float32 float64 complex64 complex128 float8_e4m3fn float8_e5m2"


def tensor(shape, dtype=torch.float32):
    numbers = torch.randint(0, 8, (2, *shape), generator=torch.Generator().manual_seed(0)).double()
    return (torch.complex(*numbers) if dtype.is_complex else numbers[0]).to(dtype)


def assert_same(found, expected):
    for detail in ["dtype", "shape", "requires_grad"]:
        assert getattr(found, detail) == getattr(expected, detail)
    assert found.stride() == expected.stride()
    assert torch.equal(found.to(torch.complex128), expected.to(torch.complex128))


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    st.sampled_from(NAMES.split()), st.permutations([0, -2, 2]), st.sampled_from([(2, 3, 4), (70, 60, 50)]), st.data()
)
def test_every_dtype_and_layout(name, dims, shape, data):
    t = tensor(shape, getattr(torch, name))
    views = [t, t[1:, ::2], t[:1].expand(shape), t.mT] + ([t.mH, t.conj().imag] if t.is_complex() else [])
    view = views[data.draw(st.integers(0, len(views) - 1))]
    assert_same(ours.permute(view, dims), view.permute(dims).contiguous())


def test_the_native_module_does_large_copies(monkeypatch):
    calls, native = [], ours._copy_tensor
    monkeypatch.setattr(ours, "_copy_tensor", lambda *given: calls.append(given) or native(*given))
    t = tensor((300, 200))
    assert_same(ours.permute(t, (1, 0)), t.T.contiguous())
    assert [it[-1] for it in calls] == [torch.get_num_threads()]
    assert ours.contiguous(t) is t and t.resize_(400, 200).numel() == 80_000


def test_channels_last():
    for shape, layout in [((4, 30, 20, 10), torch.channels_last), ((2, 9, 10, 11, 12), torch.channels_last_3d)]:
        t = tensor(shape)
        found = ours.contiguous(t, layout)
        assert_same(found, t.contiguous(memory_format=layout))
        assert_same(ours.contiguous(found), t)
    with pytest.raises(RuntimeError, match="rank 4"):
        ours.contiguous(tensor((300, 200)), torch.channels_last)


@pytest.mark.parametrize("dtype", [torch.float64, torch.complex128])
def test_gradients(dtype):
    def gradients(permute):
        weights = torch.nn.Parameter(tensor((40, 30, 20), dtype))
        loss = (permute(weights.conj(), (2, 0, 1)) * tensor((20, 40, 30), dtype)).abs().square().sum()
        (first,) = torch.autograd.grad(loss, weights, create_graph=True)
        first.abs().sum().backward()
        return first, weights.grad

    for found, expected in zip(gradients(ours.permute), gradients(lambda t, dims: t.permute(dims).contiguous())):
        assert torch.equal(found, expected)


def test_what_has_no_memory_here_goes_to_pytorch():
    assert ours.permute(torch.empty(300, 200, device="meta"), (1, 0)).shape == (200, 300)
    batch = tensor((3, 300, 200))
    assert_same(torch.func.vmap(lambda t: ours.permute(t, (1, 0)))(batch), batch.mT.contiguous())


def swapped(t):
    return ours.permute(t, (1, 0))


@pytest.mark.parametrize(
    "traced",
    [
        lambda x: make_fx(swapped)(x),
        lambda x: make_fx(swapped, tracing_mode="fake")(x),
        lambda x: make_fx(swapped, pre_dispatch=True)(x),
        lambda x: torch.func.linearize(swapped, x)[1],
        lambda _: torch.func.functionalize(swapped),
        lambda _: torch.fx.symbolic_trace(swapped),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_a_tracer_records_the_copy(traced):
    x = tensor((400, 300))
    assert_same(traced(x)(x + 1), (x + 1).T.contiguous())


def test_modes_see_the_copy():
    x, seen = tensor((400, 300)), []
    with FakeTensorMode(allow_non_fake_inputs=True):
        assert swapped(x).shape == (300, 400)

    class Watching(torch.overrides.TorchFunctionMode):
        def __torch_function__(self, function, _, arguments=(), keywords=None):
            seen.append(function.__name__)
            return function(*arguments, **keywords or {})

    with Watching():
        swapped(x)
    assert "contiguous" in seen


def test_lazy_signs_reach_the_result():
    z = tensor((30, 20), torch.complex64)
    for lazy in [z.conj().imag, z.conj()]:
        assert torch.equal(torch.from_numpy(ttc.transpose(lazy)), lazy.T)
        with pytest.raises(ValueError, match="lazily"):
            ttc.transpose(lazy.T.clone(), out=lazy)
    assert torch.equal(z, tensor((30, 20), torch.complex64))


@pytest.mark.parametrize("write", [lambda t: ttc.transpose(torch.zeros(3, 3), out=t), ttc.transpose_in_place])
def test_autograd_notices_a_write(write):
    weights, saved = torch.ones(3, 3, requires_grad=True), tensor((3, 3))
    loss = (weights * saved).sum()
    write(saved)
    with pytest.raises(RuntimeError, match="modified by an inplace operation"):
        loss.backward()
    with torch.inference_mode():
        write(tensor((3, 3)))


@pytest.mark.parametrize("device", ["cpu", "meta"])
def test_a_default_device_leaves_the_copy_to_the_native_module(device, monkeypatch):
    calls, native, t = [], ours._copy_tensor, tensor((300, 200))
    monkeypatch.setattr(ours, "_copy_tensor", lambda *given: calls.append(native(*given)))
    torch.set_default_device(device)
    try:
        results = [swapped(t), ours.contiguous(t.T)]
    finally:
        torch.set_default_device(None)
    assert len(calls) == 2 and all(torch.equal(result, t.T) for result in results)
