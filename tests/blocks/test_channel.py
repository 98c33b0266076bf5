# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import reference
from gnuradio import blocks, gr, zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.blocks.python_block import PythonBlock
from harness import run_block
from scipy import stats

SILENCE = [np.zeros(200_000, complex)] * 2


def test_gains(simd):
    x1, x2 = reference.complex_normal(np.random.default_rng(0), (2, 1001))
    z1, z2 = run_block(zcnoma.z_channel(1 + 2j, "-0.5i", 3), [x1, x2])
    np.testing.assert_allclose(z1, (1 + 2j) * x1 - 0.5j * x2, atol=3e-6)
    np.testing.assert_allclose(z2, 3 * x2, atol=3e-6)


def test_noise_is_white_circular_and_gaussian(simd):
    z1, z2 = run_block(zcnoma.z_channel(1, 1, 1, (2, 8)), SILENCE)
    parts = np.array([z1.real, z1.imag, z2.real / 2, z2.imag / 2])
    for part in parts:
        assert stats.kstest(part, "norm").pvalue > 1e-3
    assert stats.kstest(np.angle(z1), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3
    shifted = np.concatenate([np.roll(parts, lag, 1) for lag in (0, 1, 16, 256)])
    assert np.abs(np.cov(shifted) - np.eye(16)).max() < 0.012


class TailCounter(PythonBlock):
    def __init__(self, sigmas):
        super().__init__("tails", in_sig=[np.complex64])
        self.sigmas, self.counts = sigmas, 0

    def general_work(self, inputs, _):
        size = np.abs(inputs[0].view(np.float32))
        self.counts += (size[size > self.sigmas[0], None] > self.sigmas).sum(axis=0)
        self.consume_each(len(inputs[0]))
        return 0


def test_noise_tails_reach_past_five_and_a_half_sigma():
    count, sigmas = 250_000_000, np.array([4, 5, 5.5])
    top, channel, tails = gr.top_block(), zcnoma.z_channel(1, 1, 1, 2), TailCounter(sigmas)
    head = blocks.head(8, count)
    top.connect(blocks.null_source(8), head, channel, tails)
    top.connect(head, (channel, 1), blocks.null_sink(8))
    top.run()
    low, high = stats.poisson.interval(0.999, 4 * count * stats.norm.sf(sigmas))
    assert low[-1] > 0
    assert np.all((low <= tails.counts) & (tails.counts <= high))


@pytest.mark.parametrize("block_length", [0, 37])
def test_output_depends_on_the_seed_alone(monkeypatch, block_length):
    def output(seed, buffer=100_000):
        channel = zcnoma.z_channel(1, 1, 1, 0.1, seed, block_length)
        return np.array(run_block(channel, [np.full(5000, 0.3 - 0.7j)] * 2, buffer))

    first = output(0)
    assert not np.any(output(1) == first) and not np.any(output(2**32) == first)
    for path, buffer in zip(_native.simd_paths() * 3, (1, 7, 333), strict=False):
        monkeypatch.setenv("ZCNOMA_SIMD", path)
        assert np.array_equal(output(0, buffer), first)


def test_block_fading_is_rayleigh_with_the_given_variances():
    ones, zeros = np.ones(100_000, complex), np.zeros(100_000, complex)
    settings = {"seed": 3, "block_length": 5, "variances": (1, 0.25, 4)}
    h11, _ = run_block(zcnoma.z_channel(1, 1, 1, **settings), [ones, zeros])
    h21, h22 = run_block(zcnoma.z_channel(1, 1, 1, **settings), [zeros, ones])
    gains = np.array([h11, 2 * h21, h22 / 2]).reshape(3, -1, 5)
    assert np.all(gains == gains[..., :1])
    for link in gains[..., 0]:
        assert stats.kstest(np.abs(link) ** 2, "expon").pvalue > 1e-3
    assert np.abs(np.cov(gains[..., 0]) - np.eye(3)).max() < 0.03
