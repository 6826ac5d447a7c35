import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.signals.arrays import complex_normal
from cfolab.signals.constellations import modulate
from cfolab.zp_ofdm import detection, semiblind, subspace
from cfolab.zp_ofdm.pilots import pilot_block
from cfolab.zp_ofdm.uplink import Uplink

SMALL = Uplink(subcarriers=16, padding_samples=3, taps=4, blocks=60, max_cfo_spacings=3.5)
METHODS = ["coarse", "TS", "BLUE", "BLUE mended"]


def projector(channels):
    rows = channels.reshape(len(channels), -1)
    return rows.T @ rows.conj()


def test_blind_channels_equal_algorithm_1_with_the_taps_reversed(rng, dense):
    data = SMALL.draw(rng, 1, 15).data[0]
    expected = dense.algorithm_1(data, 2, 16)[:, ::-1]
    assert_allclose(projector(subspace.blind_channels(data, 2, 16)), projector(expected), atol=1e-10)


def test_printed_order_of_the_taps_loses_noiseless_data(rng, dense):
    frames = SMALL.draw(rng, 4, np.inf)
    blind = np.array([dense.algorithm_1(data, 2, 16) for data in frames.data])
    found = semiblind.resolve(blind, subspace.separate(frames.training, blind), frames.pilots)
    assert frames.symbol_errors(detection.equalise(frames.data, found.channels, found.cfo)).mean() > 0.7


def test_separation_equals_dense_least_squares(rng, dense):
    blind, block = complex_normal(rng, (2, 4, 3)), complex_normal(rng, (19, 3))
    expected = np.linalg.lstsq(dense.toeplitz(blind, 16), block.ravel())[0]
    assert_allclose(subspace.separate(block, blind).T.ravel(), expected)


def printed_cfos(y, pattern, users):
    """(21)-(29) or (34)-(41) for one user's samples y, (P, users), with the paper's own constants."""
    p, n, lags = len(y), len(y) * users, np.arange(1, len(y) // 2 + 1)
    phi = np.array([np.vdot(y[: p - r], y[r:]) / (p - r) for r in range(p // 2 + 1)])
    period = p if pattern == "periodic" else n
    coarse = period / (2 * np.pi) * np.angle(phi[1])
    left = np.angle(phi[1:] * np.exp(-2j * np.pi * coarse * lags / period))
    rho = (np.diff(np.angle(phi)) + np.pi) % (2 * np.pi) - np.pi
    eq26 = 12 / (np.pi * (p + 1) * (p + 2)) * lags @ left
    eq29 = 3 / (np.pi * (p**2 - 1)) * ((p - lags) * (p - lags + 1) - p**2 / 4) @ rho
    if pattern == "periodic":
        return [coarse, coarse + eq26, eq29, eq29]
    weights = (n - lags) * (n - lags + 1) - p * (2 * n - p) / 4
    eq41 = 3 * users / (np.pi * (p**2 - 3 * n * p + 3 * n**2 - 1)) * weights @ rho
    return [coarse, coarse + users * eq26, eq41, users * eq29]


@pytest.mark.parametrize("pattern", ["periodic", "consecutive"])
def test_estimates_equal_the_printed_equations(rng, pattern):
    pilots = pilot_block(pattern, 3, 24)
    blind, separated = complex_normal(rng, (3, 4, 5)), complex_normal(rng, (3, 24))
    for user in range(3):
        times = np.flatnonzero(pilots[user])
        for method, cfo in zip(METHODS, printed_cfos(separated[:, times].T, pattern, 3), strict=True):
            found = semiblind.resolve(blind, separated, pilots, method)
            column = separated[:, times] @ np.exp(-2j * np.pi * cfo * times / 24) / (8 * np.sqrt(3))  # (30), (42)
            assert found.cfo[user] == pytest.approx(cfo)
            assert_allclose(found.ambiguity[:, user], column)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"pattern": "consecutive", "max_cfo_spacings": 8},
        {"antennas": 2, "qam_order": 64},
        {"users": 1, "antennas": 1},
        {"taps": 2, "padding_samples": 6, "max_delay_samples": 5},
        {"users": 4, "antennas": 5, "subcarriers": 22, "blocks": 88, "max_cfo_spacings": 2.7},
        {"subcarriers": 4, "padding_samples": 4, "taps": 5, "max_cfo_spacings": 1},
    ],
    ids=str,
)
def test_noiseless_frames_give_exact_cfos_channels_and_symbols(rng, changes, method):
    frames = replace(SMALL, **changes).draw(rng, 3, np.inf)
    found = semiblind.estimate(frames.training, frames.data, frames.pilots, method)
    assert_allclose(found.cfo, frames.cfo, atol=1e-8)
    assert_allclose(found.channels, frames.channels, atol=1e-8)
    equalised = detection.equalise(frames.data, found.channels, found.cfo)
    assert_allclose(equalised, modulate(frames.symbols, frames.qam_order), atol=1e-6)


def test_pilots_may_have_any_gains_and_rounding_in_their_gaps(rng):
    frames = SMALL.draw(rng, 2, np.inf)
    frames = replace(frames, pilots=np.fft.ifft(np.fft.fft(frames.pilots * [[0.3j], [-2 + 1j]])))
    assert_allclose(semiblind.estimate(frames.training, frames.data, frames.pilots).channels, frames.channels)


def test_periodic_pilots_wrap_unless_a_start_is_given(rng):
    frames = replace(SMALL.draw(rng, 1, np.inf), cfo=np.array([[6.5, -4.2]]))
    arrays = frames.training, frames.data, frames.pilots
    assert_allclose(semiblind.estimate(*arrays).cfo, [[-1.5, 3.8]])
    assert_allclose(semiblind.estimate(*arrays, coarse_cfo=[7.4, -5.1]).cfo, frames.cfo)


def test_mended_blue_meets_the_bound_in_white_noise_and_the_printed_one_does_not(rng):
    pilots, frames, variance = pilot_block("consecutive", 2, 32), 10_000, 1e-3
    separated = pilots + complex_normal(rng, (frames, 2, 32), 2 * variance)
    bound = 6 * variance / (16 * (16**2 - 1)) * (32 / (2 * np.pi)) ** 2  # a tone of 16 samples and unknown phase
    mended, printed = (
        np.mean(semiblind.resolve(np.ones((frames, 2, 1, 2), complex), separated, pilots, method).cfo ** 2)
        for method in ("BLUE mended", "BLUE")
    )
    assert mended == pytest.approx(bound, rel=0.04)
    assert 10 * np.log10(printed / mended) == pytest.approx(0.55, abs=0.1)


@pytest.mark.parametrize("scale", [1e-25, 1, 1e25])
def test_single_precision_agrees_at_any_scale_and_batch_shape(rng, scale):
    frames = SMALL.draw(rng, 4, 25)
    expected = semiblind.estimate(frames.training, frames.data, frames.pilots)
    training, data = (np.complex64(scale * x).reshape(2, 2, *x.shape[1:]) for x in (frames.training, frames.data))
    found = semiblind.estimate(training, data, frames.pilots)
    equalised = detection.equalise(data, found.channels, found.cfo)
    assert found.channels.dtype == equalised.dtype == np.complex64
    assert_allclose(found.cfo.reshape(4, 2), expected.cfo, atol=1e-5)
    assert_allclose(equalised[1, 0], detection.equalise(frames.data, expected.channels, expected.cfo)[2], atol=5e-3)


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("data", lambda x: x[:31], "31 blocks"),
        ("data", lambda x: x[:, :16], "padding"),
        ("data", lambda x: x[..., :1], "1 antennas"),
        ("data", lambda x: x * np.nan, "data contains NaN"),
        ("training", np.real, "training is real"),
        ("training", lambda x: x[:16], "like a block of data"),
        ("pilots", np.fft.fft, "time domain"),
        ("pilots", lambda x: x * [[1], [0]], "same number"),
        ("pilots", lambda x: x[:, [1, 0, *range(2, 16)]], "periodic or consecutive"),
        ("method", lambda _: "ML", "method must be"),
        ("coarse_cfo", lambda _: [1, 2, 3], "coarse_cfo must be shaped"),
    ],
)
def test_input_outside_the_conditions_is_refused(rng, name, change, cause):
    frames = SMALL.draw(rng, 1, 20)
    arguments = {"training": frames.training[0], "data": frames.data[0], "pilots": frames.pilots}
    with pytest.raises(ValueError, match=cause):
        semiblind.estimate(**arguments | {name: change(arguments.get(name))})


def test_documented_example_recovers_its_cfos_and_symbols():
    page = Path(__file__).parents[2] / "docs/papers/zeng2007.md"
    names = {}
    exec(re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S)[0], names)
    assert_allclose(names["found"].cfo, [3.3, -6.1], atol=0.005)
    assert abs(names["symbols"] - names["sent"]).max() < 0.5


def test_second_step_brings_back_a_coarse_estimate_that_crossed_the_edge(rng):
    frames = replace(SMALL, max_cfo_spacings=4).draw(rng, 150, 15)
    frames = replace(frames, cfo=np.sign(frames.cfo) * 3.96)
    blind = subspace.blind_channels(frames.data, 2, 16)
    known = blind, subspace.separate(frames.training, blind), frames.pilots
    wrapped = semiblind.resolve(*known).cfo
    plain = semiblind.resolve(*known, coarse_cfo=semiblind.resolve(*known, "coarse").cfo).cfo
    assert np.abs(wrapped).max() <= 4 < np.abs(plain).max()
    assert np.sum(np.abs(wrapped - frames.cfo) > 4) < np.sum(np.abs(plain - frames.cfo) > 4) / 1.5
