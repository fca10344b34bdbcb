import gzip
import importlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.syspath_prepend(EXAMPLES / "gan")
    return importlib.import_module


def test_the_figures_show_what_the_papers_do(example):
    figures = example("figures")
    curves = [panel.lines[0].get_ydata() for panel in figures.counterexamples().axes]
    assert all(np.diff(curve).max() > 0 for curve in curves[:4]) and all(np.diff(c).max() < 0 for c in curves[4:])
    lines = figures.proximal_point(10).axes[2].lines
    assert np.allclose([line.get_ydata() for line in lines[::2]], [line.get_ydata() for line in lines[1::2]], rtol=1e-3)
    assert all(abs(line.get_ydata()[-1]) < 1e-4 for line in figures.admm(20, 5000).axes[1].lines)


def test_the_layers_are_convolutions(example):
    import jax

    networks, rng = example("networks"), np.random.default_rng(0)
    x, weights = rng.standard_normal((2, 14, 14, 3), np.float32), rng.standard_normal((4, 4, 3, 5), np.float32)
    expected = jax.lax.conv_general_dilated(
        x, weights, (2, 2), [(1, 1)] * 2, dimension_numbers=("NHWC", "HWIO", "NHWC")
    )
    assert np.allclose(networks.convolve(x, weights.reshape(48, 5), 1), expected, atol=1e-4)
    expected = jax.lax.conv_transpose(x, weights[::-1, ::-1], (2, 2), [(2, 2)] * 2)
    quarters = weights.reshape(2, 2, 2, 2, 3, 5).transpose(4, 0, 2, 1, 3, 5).reshape(3, 80)
    assert np.allclose(networks.spread(x, quarters, 1), expected, atol=1e-4)
    sample = rng.standard_normal((500, 3))
    assert example("images").frechet(sample, sample + 2) == pytest.approx(12)


@pytest.mark.parametrize("setup", ["linear", "ball"])
def test_the_gan_takes_a_few_steps_on_made_up_images(example, setup):
    rng = np.random.default_rng(0)
    header = np.array([0x803, 200, 28, 28], ">u4").tobytes()
    Path("train-images-idx3-ubyte.gz").write_bytes(gzip.compress(header + rng.bytes(200 * 784)))
    Path("train-labels-idx1-ubyte").write_bytes(np.array([0x801, 200], ">u4").tobytes() + bytes(range(10)) * 20)
    options = f"{setup} --data . --width 5 --gradients 4 --every 2 --samples 50 --methods EG ACVI-GDA-1 --out o"
    example("train").main(options.split())
    for method in ("EG", "ACVI-GDA-1"):
        rows = pd.read_csv(f"o/{method}-seed-0/metrics.csv")
        assert list(rows["gradients"]) == [0, 2, 4] and rows["frechet_distance"].nunique() == 3
    Path("train-labels-idx1-ubyte").write_bytes(b"\0\0\x08\x01\0\0\0\xc8")
    with pytest.raises(SystemExit, match="train-labels-idx1-ubyte: expected a whole IDX file"):
        example("train").main(options.split())
